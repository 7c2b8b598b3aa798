import numpy as np
import pytest

import datasets
from datasets import InputError
from tests import range_logs as logs
from tests.range_logs import CYCLES_PER_M, DISTANCES_M, MACS, write

HEADER = "time_s,ap,t_meas,ack_rate_mbps"


def load(folder, lines, **options):
    return datasets.load(write(folder / "echo.csv", lines), **{**logs.options_for("echo", folder), **options})


def exact(anchor):
    return 18967.3 + DISTANCES_M[anchor] * CYCLES_PER_M


def test_hexadecimal_cycles_timeouts_and_a_bad_cell(tmp_path):
    cells = ["0x4A2E", "18990", "", "0X4a2e", "soon"]
    trace = load(tmp_path, [HEADER, *(f"{n / 100},{MACS[0]},{cell},11" for n, cell in enumerate(cells))], samples=4)
    assert trace.epochs[0].ranges_m == pytest.approx([(18990 - 18967.3) * 1.70337], abs=1e-3)
    unreadable, timeouts = trace.skipped
    assert unreadable.places == ('line 6: t_meas is "soon"; expected clock cycles, such as 18990 or 0x4A2E',)
    assert timeouts.routine
    assert timeouts.places == ("line 4",)


@pytest.mark.parametrize("dwell", [1, 20, 100])
def test_epochs_hold_every_anchor_however_long_the_log_dwells_on_one(tmp_path, dwell):
    anchors = [n // dwell % 4 for n in range(800)]
    trace = load(tmp_path, [HEADER, *(f"{n / 500},{MACS[a]},{exact(a)},11" for n, a in enumerate(anchors))])
    np.testing.assert_allclose([epoch.ranges_m for epoch in trace.epochs], [DISTANCES_M] * 10, atol=1e-6)
    assert (np.diff(trace.times_s) > 0).all()


def test_a_missing_row_shifts_no_later_range(tmp_path):
    lines = logs.echo()
    assert logs.contents(load(tmp_path, lines[:3] + lines[4:])) == logs.contents(load(tmp_path, lines))


def test_equal_samples_under_a_coarse_clock_are_all_used(tmp_path):
    trace = load(
        tmp_path, [HEADER, *(f"7,{MACS[0]},{cycles},11" for cycles in [18970] * 3 + [18980, 18990])], samples=5
    )
    assert trace.epochs[0].ranges_m == pytest.approx([2.7 / CYCLES_PER_M])


def test_no_calibration_says_what_to_run(tmp_path):
    with pytest.raises(InputError, match=r"150 m of range.*run `tofbench calibrate SURVEY --anchors"):
        load(tmp_path, logs.echo(), calibration=None)


def test_a_rate_that_the_calibration_lacks_says_what_to_run(tmp_path):
    with pytest.raises(InputError, match=r"line 2: .* at 1 Mb/s.*run `tofbench calibrate"):
        load(tmp_path, logs.echo(rate=1, offset_cycles=27854))


def test_the_offset_of_other_hardware_is_noticed(tmp_path):
    with pytest.raises(InputError, match="not those of this hardware"):
        load(tmp_path, logs.echo(offset_cycles=18967.3 + 260))


def test_each_chipset_has_its_own_offset(tmp_path):
    rows = [
        f"{mac},{x},{y},{z},{'ab'[n % 2]}" for n, (mac, (x, y, z)) in enumerate(zip(MACS, logs.ANCHORS_M, strict=True))
    ]
    content = '{"format_version": 1, "offsets_cycles": {"a": {"11": 18967.3}, "b": {"11.0": 18966.3}}}'
    anchors = write(tmp_path / "chips.csv", ["id,x,y,z,chipset", *rows])
    trace = load(tmp_path, logs.echo(), anchors=anchors, calibration=write(tmp_path / "chips.json", [content]))
    np.testing.assert_allclose(trace.epochs[0].ranges_m - DISTANCES_M, [0, 1.703, 0, 1.703], atol=2e-3)
