import csv
import re
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from benchmarks.claims import checking, drawing, gaussian_ratios
from benchmarks.claims.claim import Claim, Measurement
from benchmarks.claims.experiments import Experiments
from benchmarks.console.progress import Progress
from reports.pages.claims import Claims
from wifi.observation_fit import fit_observation_model, log_likelihood

CLAIMS = {claim.key: claim for _, claims in checking.PAPERS.values() for claim in claims}


@pytest.fixture(autouse=True)
def without_recordings(monkeypatch, tmp_path):
    monkeypatch.setenv("TOFBENCH_DATA", str(tmp_path / "no-data"))


@pytest.fixture
def undrawn(monkeypatch):
    """Rendering takes longer than measuring."""
    monkeypatch.setattr(drawing, "print_figure", lambda chart: None)
    monkeypatch.setattr(checking, "_png", lambda drawn: b"")


def made_up(meets=True, **fields):
    def measure(experiments, names):
        return Measurement(meets, f"On {' '.join(names)}.")

    return replace(Claim(key="k", statement="It works.", criterion="It does.", measure=measure), **fields)


def test_reproduce_writes_tables_figures_and_a_page_that_needs_no_network(cli):
    done = cli("reproduce", "ctoa", "--quick")

    assert done.status == 0
    with Path("claims/claims.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert [row["Verdict"] for row in rows] == [
        "simulation only",
        "does not hold",
        "simulation only",
        *["not measured"] * 3,
    ]
    markdown = Path("claims/claims.md").read_text(encoding="utf-8")
    assert all(row[part] in done.out and row[part] in markdown for row in rows for part in ("Criterion", "Measured"))
    assert "tofbench data fetch intel-ctoa" in done.out
    page = Path("claims/index.html").read_text(encoding="utf-8")
    links = set(re.findall(r'(?:href|src|srcset)="([^" ]+)', page)) - {"data:,"}
    assert {"figures/bound-first-fix.png", "figures/bound-tracking.png"} <= links
    assert all(f'id="{link[1:]}"' in page if link[0] == "#" else Path("claims", link).is_file() for link in links)


def test_without_recordings_simulations_stand_in_and_nothing_holds(undrawn):
    claims, files = checking.check_papers(["fakhreddine", "horn"], True, Progress())

    assert [row.verdict for row in claims.rows] == ["simulation only"] * 16
    assert all(row.pictures for row in claims.rows)
    assert all(("Needs the public data" in row.measured) == bool(row.lacking) for row in claims.rows)
    assert len(files) == sum(len(row.pictures) for row in claims.rows)


@pytest.mark.parametrize(
    ("claim", "verdict", "measured"),
    [
        (made_up(datasets=("intel-rd",)), "holds", "On intel-rd."),
        (made_up(False, datasets=("intel-rd",)), "does not hold", "On intel-rd."),
        (made_up(datasets=("intel-rd", "intel-sd")), "simulation only", "The simulation agrees."),
        (made_up(False, datasets=("sim-echo",)), "simulation only", "The simulation disagrees."),
        (made_up(), "simulation only", "The simulation agrees."),
        (made_up(is_theorem=True), "holds", "On"),
        (made_up(datasets=("yu-canteen",)), "not measured", "Needs the public data (yu-canteen)."),
        (made_up(datasets=("yu-canteen",), stand_ins=("sim-ftm",)), "simulation only", "On sim-ftm. Needs the public"),
    ],
)
def test_only_recordings_or_mathematics_decide_a_claim(monkeypatch, claim, verdict, measured):
    monkeypatch.setattr(checking, "is_present", lambda source: source == "intel-ctoa")

    row, _ = checking.check("Paper", claim, Experiments())

    assert row.verdict == verdict
    assert measured in row.measured


@pytest.mark.parametrize(
    ("key", "algorithm", "meeting", "missing"),
    [
        ("dll-static", "ekf-dll", 0.5, 1.0),
        ("dll-gain", "ekf-dll", 0.45, 0.55),
        ("averaging", "ekf-dll:averaging_s=1.0", 1.05, 1.15),
        ("ekf-like-ls", "ekf-fixed", 4.0 / 4.26, 0.85),
        ("covariance-matching", "ekf-covmatch", 0.95, 0.85),
        ("outliers-four", "ctoa-ekf:gate=3", 0.5, 1.2),
        ("good-model", "bayes-grid", 0.5, 0.6),
        ("scale-heuristic", "ls-scaled", 0.85, 0.75),
    ],
)
def test_a_criterion_follows_the_errors(undrawn, key, algorithm, meeting, missing):
    def meets(factor):
        errors_m = np.random.default_rng(0).rayleigh(2.0, 1000)
        experiments = SimpleNamespace(
            errors_m=lambda name, label, **_: errors_m * (factor if label == algorithm else 1.0)
        )
        return CLAIMS[key].measure(experiments, ["set"]).meets_criterion

    assert meets(meeting)
    assert not meets(missing)


def test_the_gaussian_rival_wins_where_ratios_are_gaussian():
    rng = np.random.default_rng(0)
    distances_m = rng.uniform(2.0, 30.0, 1500)
    ranges_m = distances_m * rng.normal(1.2, 0.1, 1500) + rng.normal(0.5, 0.3, 1500)

    unknowns = gaussian_ratios.fit(ranges_m, distances_m)

    model = fit_observation_model(ranges_m, distances_m, "double-exponential")
    own = gaussian_ratios.log_densities(unknowns, ranges_m, distances_m).sum()
    true = np.array([1.2, 0.5, *np.log([0.1, 0.3, 1e-3])])
    assert 0 <= own - gaussian_ratios.log_densities(true, ranges_m, distances_m).sum() < 10  # half a χ² of five
    assert own > log_likelihood(model, ranges_m, distances_m)


def test_a_failed_measurement_is_a_row_and_stops_no_other(cli, monkeypatch):
    def broken(experiments, names):
        raise ValueError("<b>no luck</b>")

    monkeypatch.setitem(checking.PAPERS, "horn", ("Horn", (made_up(measure=broken), made_up(is_theorem=True))))

    done = cli("reproduce", "horn")

    assert done.status == 1
    failed, other = Claims.read(Path("claims")).rows
    assert (failed.verdict, other.verdict) == ("measurement failed", "holds")
    assert "<b>no luck</b>" in failed.measured
    assert "&lt;b&gt;no luck" in Path("claims/index.html").read_text(encoding="utf-8")


def test_only_a_folder_of_claims_is_replaced_and_the_users_files_stay(cli, monkeypatch):
    monkeypatch.setitem(checking.PAPERS, "horn", ("Horn", (made_up(),)))
    assert cli("reproduce", "horn").status == 0
    Path("claims/notes.txt").write_text("mine")

    assert cli("reproduce", "horn").status == 0
    assert Path("claims/notes.txt").read_text() == "mine"
    Path("claims/claims.json").write_text("[1]")
    assert cli("reproduce", "horn").refused("claims.json", "not a file from")
    Path("claims/claims.json").unlink()
    assert cli("reproduce", "horn").refused("holds other things")
    assert cli("reproduce", "newton").refused("newton", "horn")
