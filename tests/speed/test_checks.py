"""What the checks of a recording add to `locate`."""

import numpy as np
import pytest

from benchmarks.cli import main
from benchmarks.runner.recordings import read_ahead
from datasets import recording
from datasets.ranging import builder
from datasets.rinex import files as gnss_files
from datasets.rinex import trace as gnss_trace
from tests import range_logs as logs


@pytest.fixture
def million_ranges(tmp_path):
    """A walk in circles, with its truth, so that every check has work to do."""
    times_s = np.arange(250_000) / 10
    truth_m = np.column_stack([6 + 3 * np.cos(times_s / 5), 4 + 2 * np.sin(times_s / 5), np.ones(len(times_s))])
    ranges_m = np.random.default_rng(0).normal(np.linalg.norm(truth_m[:, None] - logs.ANCHORS_M, axis=2), 0.5)
    rows = (
        f"{time_s:.1f},{mac},{range_m:.3f}"
        for time_s, sweep_m in zip(times_s.tolist(), ranges_m.tolist(), strict=True)
        for mac, range_m in zip(logs.MACS, sweep_m, strict=True)
    )
    log, truth = logs.write(tmp_path / "log.csv", ["time_s,anchor,range_m", *rows]), tmp_path / "truth.csv"
    np.savetxt(truth, np.column_stack([times_s, truth_m]), "%.3f", ",", header="time_s,x_m,y_m,z_m", comments="")
    return [log, "--anchors", logs.anchors_file(tmp_path), "--truth", truth, "--height", 1]


@pytest.fixture
def a_day_of_gps(real_data):
    return ["esbc-day"]


@pytest.mark.parametrize("case", ["a_day_of_gps", "million_ranges"])
def test_the_checks_add_a_tenth_at_most(targets, request, monkeypatch, tmp_path, case):
    """They are timed inside the same run of the command, which is steadier than the difference of two runs."""
    arguments = ["locate", *map(str, request.getfixturevalue(case)), "-a", "ls", "-o", str(tmp_path / "track.csv")]
    checks_s, ratios = [], []

    def timed(check, lazy=True):
        run = check if lazy else lambda *given: [check(*given)]

        def checking(*given):
            found = []
            checks_s.append(targets.peer_seconds(lambda: found.extend(run(*given) or ()), rounds=1))
            return found if lazy else found[0]

        return checking

    def locate():
        checks_s.clear()
        whole_s = targets.peer_seconds(lambda: statuses.append(main(arguments)), rounds=1)
        ratios.append(sum(checks_s) / (whole_s - sum(checks_s)))

    statuses = []
    monkeypatch.setattr(read_ahead, "LARGE_BYTES", np.inf)  # so that they run in this process
    monkeypatch.setattr(recording, "inconsistencies", timed(recording.inconsistencies))
    for module, name in ((gnss_trace, "misfit_warning"), (gnss_files, "contradicted")):
        monkeypatch.setattr(module, name, timed(getattr(module, name), lazy=False))
    monkeypatch.setattr(builder, "check_units", timed(builder.check_units))
    targets.seconds(locate, rounds=1)
    assert set(statuses) == {0} and checks_s
    targets.at_most(f"the checks, as a share of `locate -a ls` on {case.replace('_', ' ')}", 100 * ratios[-1], 10, "%")
