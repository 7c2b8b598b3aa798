import os
import pkgutil
import re
import subprocess
import sys

import pytest

from benchmarks import commands
from benchmarks.shadowing import PACKAGES, PROJECT
from tests.studies import COMMAND, write_walk

NAMES = [module.name for module in pkgutil.iter_modules(commands.__path__) if not module.name.startswith("_")]


@pytest.mark.parametrize("name", NAMES)
def test_every_command_has_an_example_in_its_help(cli, name):
    done = cli(name, "--help")
    assert done.status == 0 and f"tofbench {name}" in done.out.partition("Example")[2]


def test_bad_usage_is_one_line(cli):
    assert cli("rnu", "all").refused("run")
    assert cli("run", "all", "--seeds", "many").refused("--seeds")


def test_help_imports_no_heavy_library():
    script = "import sys, benchmarks.cli as cli; cli.main(['--help']); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert "benchmarks.commands.run" in loaded
    assert {"numba", "pandas", "scipy", "matplotlib", "plotly", "pyarrow"}.isdisjoint(loaded)


def test_piped_output_is_plain_even_in_an_ascii_console(tmp_path):
    words = ["run", write_walk(tmp_path / "walk", name="é\x1b[31m"), "-a", "ls", "-o", tmp_path / "results"]
    done = subprocess.run(
        [*COMMAND, *words], env=os.environ | {"PYTHONIOENCODING": "ascii"}, capture_output=True, check=True
    )
    assert b"Median (m)" in done.stdout and b"\x1b" not in done.stdout + done.stderr


@pytest.mark.parametrize(("variables", "styled"), [({}, True), ({"NO_COLOR": "1"}, False)])
def test_a_terminal_gets_colour_unless_told_not_to(monkeypatch, capsys, variables, styled):
    from benchmarks.console.progress import Progress

    monkeypatch.delenv("NO_COLOR", raising=False)
    for name, value in {"TTY_COMPATIBLE": "1", "TERM": "xterm", **variables}.items():
        monkeypatch.setenv(name, value)
    with Progress(shown=True).bar("Running", 2) as advance:
        advance("one")
    shown = capsys.readouterr().err
    assert "1/2" in shown and ("\x1b[32m" in shown) == styled


def test_a_closed_pipe_ends_the_command_quietly():
    reading, writing = os.pipe()
    os.close(reading)
    done = subprocess.run([*COMMAND, "list", "datasets"], stdout=writing, stderr=subprocess.PIPE)
    os.close(writing)
    assert (done.returncode, done.stderr) == (0, b"")


@pytest.mark.parametrize("name", ["datasets", "gps"])
def test_another_package_of_the_same_name_is_named(tmp_path, name):
    (tmp_path / name).mkdir()
    (tmp_path / name / "__init__.py").write_text("")
    done = subprocess.run([*COMMAND, "list"], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 2 and f'another package named "{name}"' in done.stderr and str(tmp_path) in done.stderr


KERNELS = """
from algorithms.kernels.compiler import kernel
from inner import number

@kernel
def outer():
    return number()

print(outer(), sum(outer.stats.cache_hits.values()))
"""


def run_kernels(folder, value, **variables):
    inner = f"from algorithms.kernels.compiler import kernel\n@kernel\ndef number():\n    return {value}\n"
    for path, text in ((folder / "inner.py", inner), (folder / "outer.py", KERNELS)):
        if not path.exists() or path.read_text() != text:
            path.write_text(text)
    command = [sys.executable, "-B", folder / "outer.py"]
    return subprocess.run(
        command, env=os.environ | variables, capture_output=True, text=True, check=True
    ).stdout.split()


def test_kernels_are_cached_away_from_the_source_and_follow_the_kernels_they_call(tmp_path):
    (tmp_path / "__pycache__").write_text("a file in the way, so that nothing can be cached beside the source")
    cache = {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    assert [run_kernels(tmp_path, value, **cache) for value in (1, 1, 2)] == [["1", "0"], ["1", "1"], ["2", "0"]]


@pytest.mark.skipif(sys.platform != "linux", reason="moves the cache folder in the way of Linux")
def test_kernels_run_where_nothing_can_be_written(tmp_path):
    (tmp_path / "__pycache__").write_text("a file in the way")
    assert run_kernels(tmp_path, 7, XDG_CACHE_HOME=str(tmp_path / "__pycache__"), NUMBA_CACHE_DIR="") == ["7", "0"]


def test_no_source_file_reads_a_pickle():
    """Our own processes hand each other pickles, in memory or through a pipe."""
    sources = {path: path.read_text("utf-8") for package in PACKAGES for path in (PROJECT / package).rglob("*.py")}
    assert len(sources) > 100
    assert not any(word in text for text in sources.values() for word in ("allow_pickle=True", "read_pickle"))
    loads = {
        (path.name, what) for path, text in sources.items() for what in re.findall(r"pickle\.loads?\b\W+([\w.]+)", text)
    }
    assert loads == {
        ("call.py", "call.pickled"),
        ("job.py", "dumps"),
        ("pickled.py", "self.payload"),
        ("read_ahead.py", "pipe"),
    }
