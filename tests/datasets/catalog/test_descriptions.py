import subprocess
import sys

import pytest

import datasets
from benchmarks.console.terminal import warnings_of
from datasets import catalog
from datasets.adapters import choose_adapter
from datasets.catalog import public
from datasets.loading import opened, read_references, resolve
from datasets.simulators.scenarios import SCENARIOS
from tests.recordings import loaded

PUBLIC = [entry for entry in catalog.entries().values() if entry.source]
TRUE_WARNINGS = {
    "yu-conference-424": "under three anchors",  # the phone hears four access points, and one of them seldom
}


def test_every_file_of_a_public_set_is_pinned_and_every_set_states_its_facts():
    for entry in PUBLIC:
        parts = public.with_needs(entry.source)
        pinned = {(public.data_folder() / part.name / file.name).resolve() for part in parts for file in part.files}
        named = [*entry.recording.inputs, *(track.file for track in entry.references)]
        assert {path.resolve() for path in named} <= pinned, entry.name
        assert entry.credit and entry.licence and entry.truth_quality and entry.description and entry.citation, (
            entry.name
        )


@pytest.mark.parametrize("name", [entry.name for entry in PUBLIC if not entry.simulated])
def test_a_recording_of_the_catalog_loads_with_no_warning(real_data, name):
    assert not [text for text in warnings_of(loaded(name)) if TRUE_WARNINGS.get(name, "\0") not in text]


def test_every_simulator_has_a_description():
    assert {name for name, entry in catalog.entries().items() if entry.origin == "simulator"} == set(SCENARIOS)


def test_listing_imports_no_simulator_and_one_name_reads_one_description():
    program = """
import sys
from datasets import catalog, loading
read, real = [], catalog.read_description
catalog.read_description = lambda path, **how: read.append(path.stem) or real(path, **how)
loading.resolve("walk.csv"), loading.resolve("sim-ftm")
assert read == ["sim-ftm"], read
list(catalog.entries())
assert not [name for name in sys.modules if name.startswith("datasets.simulators")]
"""
    subprocess.run([sys.executable, "-c", program], check=True)


@pytest.fixture
def described(tmp_path):
    (tmp_path / "anchors.csv").write_text("id,x_m,y_m\nA,0,0\nB,6,0\nC,0,8\n")
    (tmp_path / "log.csv").write_text("time_s,anchor,range_m\n0,A,5\n0,B,5\n0,C,5\n")
    (tmp_path / "own.csv").write_text("time_s,x_m,y_m\n0,3.1,4.2\n")

    def describe(text):
        (tmp_path / "walk.toml").write_text(f'files = ["log.csv"]\nanchors = "anchors.csv"\n{text}')
        return tmp_path / "walk.toml"

    return describe


def test_a_set_without_a_venue_is_its_own(described):
    assert resolve(described("")).venue == "walk"
    assert resolve(described('venue = "lab"')).venue == "lab"


def test_a_reference_track_is_read_in_the_traces_frame(described):
    path = described('[[reference]]\nname = "device"\nfile = "own.csv"\nnote = "It has an IMU."')
    [(track, positions)] = read_references(resolve(path), datasets.load(path))
    assert (track.name, track.note) == ("device", "It has an IMU.")
    assert positions.positions_m[:, :2].tolist() == [[3.1, 4.2]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('source = "fen"', "no public download"),
        ("venue = 3", "venue is 3"),
        ("training_s = -1", "above 0"),
        ("simulator = true", "not a setting"),
        ('[[reference]]\nname = "device"', "needs a name and a file"),
    ],
)
def test_a_wrong_fact_is_refused_by_its_key(described, text, message):
    with pytest.raises(datasets.InputError, match=message):
        resolve(described(text))


@pytest.mark.parametrize("name", ["sim-echo", "sim-ftm-house", "sim-uwb", "sim-ctoa-hopping"])
def test_the_format_that_a_simulator_states_is_the_one_that_is_recognised(name):
    with opened(resolve(name)) as recording:
        for part in (recording, *recording.training):
            assert choose_adapter(part.sources(), None).name == part.options.format
