"""What real observation files do. The expected result is that of the clean file, or the simulated position."""

import bz2
import gzip
import io
import zipfile

import hatanaka
import ncompress
import numpy as np
import pytest

import datasets
from datasets import InputError
from gps.time import as_datetime, calendar_s
from tests.rinex_files import (
    as_version_2,
    as_version_4,
    assert_same_epochs,
    edit_satellite_lines,
    faults,
    header_line,
    joined,
    sample,
    split_observations,
    value_of,
    with_satellites,
    with_value,
)

ONE = sample()
HEADER, EPOCHS = split_observations(ONE.obs)
GPS_TYPES = header_line("G    4 C1C L1C D1C S1C", "SYS / # / OBS TYPES")
COMMENT = header_line("> Antenne gewechselt, 東京", "COMMENT").strip("\n")


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return ONE.load(tmp_path_factory.mktemp("clean"))


@pytest.fixture(scope="module")
def high(clean):
    """A satellite that every epoch uses."""
    return clean.epochs[0].anchor_ids[0]


def zipped(data):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr("file", data)
    return buffer.getvalue()


def lzw(data):
    return ncompress.compress(data)


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzw, zipped, bytes])
def test_compressed_and_hatanaka_files_read_like_plain_ones(tmp_path, clean, pack):
    for obs in (ONE.obs, hatanaka.rnx2crx(ONE.obs)):
        assert_same_epochs(ONE.load(tmp_path, pack(obs.encode()), pack(ONE.nav.encode())), clean)


def test_version_2_with_continued_lists_and_lines_reads_like_version_3(tmp_path, clean):
    obs, nav = as_version_2(ONE)
    for text in (obs, hatanaka.rnx2crx(obs), obs.replace("G0", "  ").replace("G1", " 1")):
        trace = ONE.load(tmp_path, text, nav)
        assert_same_epochs(trace, clean)
        assert not faults(trace)


def test_version_4_reads_like_version_3(tmp_path):
    trace = ONE.load(tmp_path, *as_version_4(ONE), systems="GECJ")
    assert_same_epochs(trace, ONE.load(tmp_path, systems="GECJ"))
    assert not faults(trace)
    assert not trace.warnings


@pytest.mark.parametrize("texts", [(ONE.obs, ONE.nav), as_version_2(ONE)], ids=["3", "2"])
def test_georinex_can_be_the_reader(tmp_path, clean, texts):
    assert_same_epochs(ONE.load(tmp_path, *texts, reader="georinex"), clean)


def continued_list():
    names = " ".join(f"{kind}{band}" for band in ("2W", "2L", "5Q") for kind in "CLDS")
    types = header_line(f"G   16 {names} C1C", "SYS / # / OBS TYPES")
    types += header_line("       L1C D1C S1C", "SYS / # / OBS TYPES")
    shifted = edit_satellite_lines(ONE.obs, lambda _, line: line[:3] + " " * 192 * (line[0] == "G") + line[3:])
    return shifted.replace(GPS_TYPES, types)


def types_changed_midway():
    def swap(line):
        return with_value(with_value(line, 0, value_of(line, 3)), 3, value_of(line, 0)) if line[0] == "G" else line

    event = [f">{'':30}4  2", COMMENT, GPS_TYPES.replace("C1C L1C D1C S1C", "S1C L1C D1C C1C").strip()]
    return joined(HEADER, [*EPOCHS[:3], event, *(map(swap, epoch) for epoch in EPOCHS[3:])])


def in_time_system(name, behind_s):
    def retag(time_s, epoch):
        return [f"> {as_datetime(time_s - behind_s):%Y %m %d %H %M %S.%f}0{epoch[0][29:]}", *epoch[1:]]

    return joined(HEADER.replace("     GPS", f"     {name}"), map(retag, ONE.made.times_s, EPOCHS))


def scaled():
    text = edit_satellite_lines(ONE.obs, lambda _, x: with_value(x, 0, 10 * value_of(x, 0)) if x[0] == "G" else x)
    return text.replace(GPS_TYPES, GPS_TYPES + header_line("G   10   1 C1C", "SYS / SCALE FACTOR"))


HARMLESS = {
    "CRLF": ONE.obs.replace("\n", "\r\n"),
    "no final newline": ONE.obs.rstrip(),
    "blank lines": ONE.obs.replace("\n>", "\n\n>") + "\n\n",
    "ids with a blank": ONE.obs.replace("\nG0", "\nG "),
    "UTF-8 comment": ONE.obs.replace("Simulated data", "Mesuré à Tōkyō"),
    "Latin-1 comment": ONE.obs.replace("Simulated data", "Mesuré à Tokyo").encode("latin-1"),
    "a system never observed": ONE.obs.replace(GPS_TYPES, GPS_TYPES + "R" + GPS_TYPES[1:]),
    "a wrong header position": ONE.obs.replace(f"{0:14.4f}" * 3, f"{-4e6:14.4f}" * 3),
    "other systems": joined(
        HEADER, (with_satellites(e, [x + e[1][3:] for x in ("R05", "S23")] + e[1:]) for e in EPOCHS)
    ),
    "a continued list": continued_list(),
    "an event and a comment": joined(HEADER, [EPOCHS[0], [EPOCHS[1][0][:31] + "5  0", COMMENT], *EPOCHS[1:]]),
    "a bare comment": joined(HEADER, [EPOCHS[0], [COMMENT], *EPOCHS[1:]]),
    "slip records": joined(HEADER, [EPOCHS[0], [EPOCHS[0][0][:31] + "6  1", f"G05{1:30.3f}"], *EPOCHS[1:]]),
    "observables that change": types_changed_midway(),
    "two files joined": joined(HEADER, EPOCHS[:4]) + joined(HEADER, EPOCHS[4:]),
    "epochs out of order": joined(HEADER, EPOCHS[::-1]),
    "BeiDou time": in_time_system("BDT", 14),
    "UTC": in_time_system("GLO", 18),
    "a scale factor": scaled(),
    "another signal": ONE.obs.replace("G    4 C1C L1C D1C S1C", "G    4 C1W L1W D1W S1W"),
}


@pytest.mark.parametrize("form", HARMLESS)
def test_a_harmless_form_changes_nothing(tmp_path, clean, form):
    assert HARMLESS[form] != ONE.obs
    trace = ONE.load(tmp_path, HARMLESS[form], strict=True)
    assert_same_epochs(trace, clean)
    assert not trace.warnings


def test_version_2_events_between_epochs_change_nothing(tmp_path, clean):
    obs, nav = as_version_2(ONE)
    second = "\n 24 03 12 10 30 01"
    assert second in obs
    assert_same_epochs(ONE.load(tmp_path, obs.replace(second, f"\n{'':28}4  1\n{COMMENT}{second}"), nav), clean)


def test_consecutive_files_come_in_any_order_and_may_overlap(tmp_path, clean):
    first, nav = ONE.write(tmp_path, joined(HEADER, EPOCHS[:5]))
    (second := tmp_path / "a.obs").write_text(joined(HEADER, EPOCHS[3:]))
    trace = datasets.load(second, nav, first)
    assert_same_epochs(trace, clean)
    assert faults(trace) == {"a repeat of an earlier one": 2}


def test_the_files_of_two_receivers_are_refused(tmp_path):
    (other := tmp_path / "station.obs").write_text(sample(place=(35.0, 139.0, 0.0)).obs)
    with pytest.raises(InputError, match="observation files of one receiver"):
        datasets.load(other, *ONE.write(tmp_path))


def test_a_repeated_epoch_is_read_once(tmp_path, clean):
    trace = ONE.load(tmp_path, joined(HEADER, [*EPOCHS[:3], *EPOCHS[2:]]))
    assert_same_epochs(trace, clean)
    assert faults(trace) == {"a repeat of an earlier one": 1}


@pytest.mark.parametrize("value", [0.0, ""])
def test_a_zero_or_blank_pseudorange_drops_only_that_satellite(tmp_path, high, value):
    text = edit_satellite_lines(ONE.obs, lambda i, x: with_value(x, 0, value) if (i, x[:3]) == (2, high) else x)
    trace = ONE.load(tmp_path, text, strict=True)
    assert [high in epoch.anchor_ids for epoch in trace.epochs] == [index != 2 for index in range(8)]
    assert ONE.errors_m(trace).max() < 0.05


def test_a_satellite_without_the_best_signal_uses_the_next(tmp_path, clean, high):
    text = edit_satellite_lines(ONE.obs, lambda _, x: x[:3] + " " * 64 * (x[:3] == high) + x[3:])
    text = text.replace("G    4 C1C L1C D1C S1C" + " " * 16, "G    8 C1C L1C D1C S1C C1X L1X D1X S1X")
    assert_same_epochs(ONE.load(tmp_path, text), clean)


def test_short_lines_have_only_pseudoranges(tmp_path):
    trace = ONE.load(tmp_path, edit_satellite_lines(ONE.obs, lambda _, line: line[:17]), strict=True)
    assert trace.scene.measurements == {"pseudorange"}
    assert np.isnan([trace.epochs[0].cn0_dbhz, trace.epochs[0].range_rates_mps, trace.epochs[0].carrier_m]).all()
    assert ONE.errors_m(trace).max() < 0.05


@pytest.mark.parametrize("damage", [lambda x: with_value(x, 0, "2051X864.859"), lambda x: x[:11]])
def test_a_damaged_value_is_counted_and_an_error_if_strict(tmp_path, high, damage):
    text = edit_satellite_lines(ONE.obs, lambda i, x: damage(x) if (i, x[:3]) == (0, high) else x)
    trace = ONE.load(tmp_path, text)
    assert faults(trace) == {"a value is cut or is not a number": 1}
    assert ONE.errors_m(trace).max() < 0.05
    number = next(n for n, line in enumerate(text.splitlines(), 1) if line.startswith(high))
    with pytest.raises(InputError, match=f"rover.obs line {number}: "):
        ONE.load(tmp_path, text, strict=True)


def test_a_damaged_epoch_line_costs_only_its_epoch(tmp_path, clean):
    trace = ONE.load(tmp_path, ONE.obs.replace(EPOCHS[3][0], "?" + EPOCHS[3][0][1:]))
    np.testing.assert_array_equal(trace.times_s, np.delete(clean.times_s, 3))
    assert faults(trace) == {"part of no readable epoch": len(EPOCHS[3])}
    assert ONE.errors_m(trace).max() < 0.05


@pytest.mark.parametrize("lost", [4, 70, 500])
@pytest.mark.parametrize("texts", [(ONE.obs, ONE.nav), as_version_2(ONE)], ids=["3", "2"])
def test_a_last_epoch_cut_short_keeps_the_rest(tmp_path, clean, texts, lost):
    trace = ONE.load(tmp_path, texts[0][:-lost], texts[1])
    assert_same_epochs(trace, clean.select(range(7)))
    assert faults(trace) == {"cut short": 1}


def test_a_cut_hatanaka_file_keeps_the_rest(tmp_path, clean):
    trace = ONE.load(tmp_path, hatanaka.rnx2crx(ONE.obs)[:-100])
    assert_same_epochs(trace, clean.select(range(7)))
    assert "cut off" in trace.warnings[0]


@pytest.mark.parametrize(
    "text",
    [
        edit_satellite_lines(ONE.obs, lambda _, line: with_value(line, 3, 7.0)),
        edit_satellite_lines(ONE.obs, lambda _, line: with_value(line, 3, 210.0)),
        ONE.obs.replace("DBHZ", "AMU "),
    ],
    ids=["1 to 9", "hundreds", "declared"],
)
def test_a_signal_strength_that_is_not_cn0_is_not_used(tmp_path, text):
    trace = ONE.load(tmp_path, text)
    assert trace.scene.measurements == {"pseudorange", "doppler", "carrier"}
    assert np.isnan(trace.epochs[0].cn0_dbhz).all()
    assert "not in dB-Hz" in trace.warnings[0]


@pytest.mark.parametrize(
    "start",
    [(2024, 3, 9, 23, 59, 56), (2024, 2, 28, 23, 59, 56), (1999, 12, 31, 23, 59, 56), (2024, 3, 12, 10, 0, 0.4299)],
    ids=["week boundary", "midnight", "the century", "off the whole second"],
)
def test_times_come_out_right_in_both_versions(tmp_path, start):
    one = sample(start_s=calendar_s(*start))
    for texts, systems in (((None, None), "GECJ"), (as_version_2(one), "G")):
        trace = one.load(tmp_path, *texts, systems=systems)
        np.testing.assert_allclose(trace.times_s, one.made.times_s, rtol=0, atol=1e-6)
        assert one.errors_m(trace).max() < 0.05


def test_slips_are_marked(tmp_path, high):
    def edit(index, line):
        if line[:3] != high:
            return line
        shifted = with_value(line, 0, value_of(line, 0) + 299.8)
        return {2: line[:33] + "1" + line[34:], 4: with_value(line, 1, ""), 7: shifted}.get(index, line)

    trace = ONE.load(tmp_path, edit_satellite_lines(ONE.obs, edit))
    assert [int(epoch.slips[0]) for epoch in trace.epochs] == [1, 0, 1, 0, 1, 1, 0, 1]
    assert not any(epoch.slips[1:].any() for epoch in trace.epochs[1:])
    power_failure = ONE.obs.replace(EPOCHS[3][0], EPOCHS[3][0][:31] + "1" + EPOCHS[3][0][32:])
    assert ONE.load(tmp_path, power_failure).epochs[3].slips.all()
