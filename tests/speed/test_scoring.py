import time

from tests.boards import results_of


def test_scoring_and_the_report_from_1000_to_10000_runs(targets, tmp_path):
    def seconds(runs):
        began = time.perf_counter()
        results_of(tmp_path / str(runs), {"walk": {f"mine:gain={i}": 1 + i / 1000 for i in range(runs)}})
        return time.perf_counter() - began

    seconds(3)
    targets.at_most("Scoring and reporting 10,000 runs, against 1,000", seconds(10_000) / seconds(1000), 12)
    largest = max(path.stat().st_size for path in (tmp_path / "10000").rglob("*.html"))
    targets.at_most("The largest page of their report", largest / 1e6, 3, "MB")
