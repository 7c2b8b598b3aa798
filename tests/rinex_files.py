"""Small RINEX recordings to edit in tests, and RTKLIB to check them with."""

import shutil
import subprocess
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pytest

import datasets
from datasets.simulators.gps.receiver import IONOSPHERE, Simulation, simulate
from datasets.simulators.gps.rinex_writer import navigation_text, observation_text
from datasets.simulators.gps.scenarios import Scenario
from tests.tracking import track

TOKYO = (35.68, 139.77, 40.0)
"""All four systems are in view there."""
SMALL = Scenario(place=TOKYO, epochs=8, ideal=True)
END = "END OF HEADER\n"


@dataclass(frozen=True)
class Sample:
    made: Simulation
    obs: str
    nav: str

    def write(self, folder, obs=None, nav=None):
        """The paths of the two files, either of which can be replaced by other text or bytes."""
        paths = folder / "rover.obs", folder / "base.nav"
        for path, own, other in zip(paths, (self.obs, self.nav), (obs, nav), strict=True):
            content = own if other is None else other
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return paths

    def load(self, folder, obs=None, nav=None, **options):
        return datasets.load(self.write(folder, obs, nav), **options)

    def errors_m(self, trace, algorithm="ls"):
        """The distance of each fix from the simulated position."""
        rows = np.abs(self.made.times_s - trace.times_s[:, None]).argmin(axis=1)
        return np.linalg.norm(track(algorithm, trace) - self.made.truth_m[rows], axis=1)


@cache
def sample(**changes):
    made = simulate(replace(SMALL, **changes), np.random.default_rng(1))
    return Sample(
        made,
        observation_text(made.times_s, made.observations),
        navigation_text(made.ephemerides, IONOSPHERE, made.glonass),
    )


def header_line(content, label):
    return f"{content:60}{label}\n"


def split_observations(text):
    """The header, and each epoch as a list of lines."""
    header, body = text.split(END)
    return header + END, [(">" + epoch).splitlines() for epoch in body.split(">")[1:]]


def split_navigation(text):
    header, body = text.split(END)
    lines = body.splitlines()
    return header + END, [lines[at : at + 8] for at in range(0, len(lines), 8)]


def joined(header, groups):
    return header + "".join(line + "\n" for group in groups for line in group)


def with_satellites(epoch, lines):
    return [f"{epoch[0][:32]}{len(lines):3}", *lines]


def edit_satellite_lines(text, edit):
    """`edit` gets the epoch's index and a line, and returns the line or None."""
    header, epochs = split_observations(text)
    edited = [list(filter(None, (edit(index, line) for line in epoch[1:]))) for index, epoch in enumerate(epochs)]
    return joined(header, map(with_satellites, epochs, edited))


def with_value(line, column, value):
    """An observation line with one value replaced. Text stands as it is."""
    at = 3 + 16 * column
    return line[:at] + (f"{value:>14}" if isinstance(value, str) else f"{value:14.3f}") + line[at + 14 :]


def value_of(line, column):
    return float(line[3 + 16 * column :][:14])


def with_field(record, row, column, value):
    """A navigation record with one field replaced."""
    at, field = 4 + 19 * column, f"{value:>19}" if isinstance(value, str) else f"{value:19.12E}"
    return [line[:at] + field + line[at + 19 :] if index == row else line for index, line in enumerate(record)]


def field_of(record, row, column):
    return float(record[row][4 + 19 * column :][:19])


def as_version_2(one):
    """GPS only, with eleven observables so that the list and each satellite's values continue over lines."""
    names = ["P2", "L2", "L1", "S2", "D2", "C2", "C1", "C5", "L5", "D1", "S1"]
    columns = [{"C1": 0, "L1": 1, "D1": 2, "S1": 3}.get(name) for name in names]
    listed = "".join(f"{name:>6}" for name in names)
    obs = header_line("     2.11           OBSERVATION DATA    G (GPS)", "RINEX VERSION / TYPE")
    obs += header_line(f"    11{listed[:54]}", "# / TYPES OF OBSERV")
    obs += header_line(f"      {listed[54:]}", "# / TYPES OF OBSERV") + header_line("", END.strip())
    for head, *lines in split_observations(one.obs)[1]:
        ids = "".join(line[:3] for line in lines)
        obs += f" {head[4:35]}" + f"\n{'':32}".join(ids[at : at + 36] for at in range(0, len(ids), 36)) + "\n"
        for line in lines:
            fields = "".join(("" if column is None else line[3 + 16 * column :][:16]).ljust(16) for column in columns)
            obs += "".join(fields[at : at + 80].rstrip() + "\n" for at in range(0, len(fields), 80))
    nav = header_line("     2.11           N: GPS NAV DATA", "RINEX VERSION / TYPE")
    for label, values in (("ION ALPHA", IONOSPHERE.alpha), ("ION BETA", IONOSPHERE.beta)):
        nav += header_line("  " + "".join(f"{value:12.4E}" for value in values).replace("E", "D"), label)
    records = [
        [f"{int(first[1:3]):2} {first[6:20]}{float(first[20:23]):5.1f}{first[23:]}", *(line[1:] for line in rest)]
        for first, *rest in split_navigation(one.nav)[1]
        if first[0] == "G"
    ]
    return obs, nav + header_line("", END.strip()) + joined("", records).replace("E", "D")


def as_version_4(one):
    """With the ionosphere in a record, among records of kinds that are not used."""
    records = split_navigation(one.nav)[1]
    when, numbers = "    " + records[0][0][4:23], "".join(f"{v:19.12E}" for v in IONOSPHERE.alpha + IONOSPHERE.beta)
    groups = [
        ["> STO G01 LNAV", f"{when} GPUT{'':33}UTC(USNO)", "    " + numbers[:76]],
        ["> ION G01 LNAV", when + numbers[:57], "    " + numbers[57:133], "    " + numbers[133:]],
        ["> ION E01 IFNV", when + numbers[:57], "    " + numbers[:19]],
    ]
    for record in records:
        name = record[0][:3]
        groups.append([f"> EPH {name} { {'E': 'INAV', 'C': 'D1'}.get(name[0], 'LNAV') }", *record])
        groups.append([f"> EPH {name} CNAV", *with_field(record, 0, 1, 1e-3), record[-1]])
    header = header_line("     4.01           NAVIGATION DATA     M", "RINEX VERSION / TYPE")
    return one.obs.replace("     3.04", "     4.01", 1), joined(header + header_line("", END.strip()), groups)


def assert_same_epochs(trace, expected, atol=1e-6):
    assert [epoch.anchor_ids for epoch in trace.epochs] == [epoch.anchor_ids for epoch in expected.epochs]
    np.testing.assert_allclose(trace.times_s, expected.times_s, rtol=0, atol=1e-6)
    for name in ("ranges_m", "anchors_m", "cn0_dbhz", "range_rates_mps", "carrier_m", "slips"):
        found, wanted = (np.concatenate([getattr(epoch, name) for epoch in t.epochs]) for t in (trace, expected))
        np.testing.assert_allclose(found.astype(float), wanted.astype(float), rtol=0, atol=atol, err_msg=name)


def faults(trace):
    """The count of each kind of skipped input that a user is warned of."""
    return {note.reason: note.count for note in trace.skipped if not note.routine}


def rtklib_command(files, folder, systems="G", **settings):
    """A single-point solution with a 15° mask and the broadcast models, written to rtklib.pos in the folder."""
    if not shutil.which("rnx2rtkp"):
        pytest.skip("needs RTKLIB's rnx2rtkp")
    settings = {
        "pos1-frequency": "l1",
        "pos1-elmask": 15,
        "pos1-ionoopt": "brdc",
        "pos1-tropopt": "saas",
        "pos1-navsys": sum({"G": 1, "R": 4, "E": 8, "J": 16, "C": 32}[system] for system in systems),
        "out-solformat": "xyz",
        "out-timeform": "tow",
        "out-outhead": "on",
        **{key.replace("_", "-"): value for key, value in settings.items()},
    }
    (folder / "rtklib.conf").write_text("".join(f"{key}={value}\n" for key, value in settings.items()))
    return ["rnx2rtkp", "-k", folder / "rtklib.conf", "-p", "0", "-o", folder / "rtklib.pos", *files]


def solve_with_rtklib(files, folder, systems="G", trace=0, **settings):
    command = rtklib_command(files, folder, systems, **settings)
    subprocess.run([*command, "-x", str(trace)], check=True, capture_output=True)
    return folder / "rtklib.pos"
