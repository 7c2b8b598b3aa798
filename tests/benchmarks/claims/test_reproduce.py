import csv
import json
import re
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from benchmarks.claims import checking, drawing, gaussian_ratios, horn
from benchmarks.claims.claim import Claim, Measurement
from benchmarks.claims.evidence import Finding
from benchmarks.claims.experiments import Experiments
from benchmarks.console.progress import Progress
from datasets import catalog
from reports.pages.claims import Claims
from wifi.observation_fit import fit_observation_model, log_likelihood
from wifi.observation_model import HOUSE

CLAIMS = {claim.key: claim for _, claims in checking.PAPERS.values() for claim in claims}


@pytest.fixture(autouse=True)
def without_recordings(monkeypatch, tmp_path):
    monkeypatch.setenv("TOFBENCH_DATA", str(tmp_path / "no-data"))


@pytest.fixture
def undrawn(monkeypatch):
    """Rendering takes longer than measuring."""
    monkeypatch.setattr(drawing, "print_figure", lambda chart: None)
    monkeypatch.setattr(checking, "_png", lambda drawn: b"")


def made_up(finding=Finding.FOR, **fields):
    def measure(experiments, names):
        return Measurement(finding, f"On {' '.join(names)}.")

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
    assert [row["Kind"] for row in rows] == [*["Claim"] * 5, "Suggestion"]
    markdown = Path("claims/claims.md").read_text(encoding="utf-8")
    assert markdown.index(rows[4]["Claim"]) < markdown.index("## Only suggested by") < markdown.index(rows[5]["Claim"])
    assert "Verdicts on the 5 claims" in markdown
    assert all(row[part] in done.out and row[part] in markdown for row in rows for part in ("Criterion", "Measured"))
    assert "tofbench data fetch intel-ctoa" in done.out
    page = Path("claims/index.html").read_text(encoding="utf-8")
    links = set(re.findall(r'(?:href|src|srcset)="([^" ]+)', page)) - {"data:,"}
    assert {"figures/bound-first-fix.png", "figures/bound-tracking.png"} <= links
    assert all(f'id="{link[1:]}"' in page if link[0] == "#" else Path("claims", link).is_file() for link in links)


def test_without_recordings_simulations_stand_in_and_nothing_holds(undrawn):
    claims, files = checking.check_papers(["fakhreddine", "horn"], True, Progress())

    assert [row.verdict for row in claims.rows] == ["simulation only"] * 18
    assert all(row.pictures for row in claims.rows)
    assert all(("Needs the public data" in row.measured) == bool(row.lacking) for row in claims.rows)
    assert len(files) == sum(len(row.pictures) for row in claims.rows)


@pytest.mark.parametrize(
    ("claim", "verdict", "measured"),
    [
        (made_up(datasets=("intel-rd",)), "holds", "On intel-rd."),
        (made_up(Finding.AGAINST, datasets=("intel-rd",)), "does not hold", "On intel-rd."),
        (made_up(Finding.OPEN, datasets=("intel-rd",)), "inconclusive", "On intel-rd."),
        (made_up(Finding.OPEN), "simulation only", "The simulation is inconclusive."),
        (
            made_up(datasets=("nesl-ctoa", "intel-rd")),
            "inconclusive",
            "2 sets. On intel-rd. Needs the public data (nesl)",
        ),
        (made_up(datasets=("nesl-ctoa", "intel-rd"), needs_all=True), "not measured", "(nesl)"),
        (made_up(datasets=("intel-rd", "intel-sd")), "simulation only", "The simulation agrees."),
        (made_up(Finding.AGAINST, datasets=("sim-echo",)), "simulation only", "The simulation disagrees."),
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


def test_a_quick_check_decides_no_claim_that_needs_more_sets(monkeypatch):
    monkeypatch.setattr(checking, "is_present", lambda source: True)

    row, _ = checking.check("Paper", made_up(Finding.AGAINST, datasets=("berlin", "esbc-day")), Experiments(quick=True))

    assert (row.verdict, row.measured) == ("inconclusive", "From 1 of the criterion's 2 sets. On berlin.")


@pytest.mark.parametrize(
    ("key", "algorithm", "holding", "open_", "against"),
    [
        ("dll-static", "ekf-dll", 0.8, 1.0, 1.2),
        ("dll-moving", "ekf-dll", 0.8, 1.0, 1.2),
        ("dll-gain", "ekf-dll", 0.4, 0.5, 0.6),
        ("averaging", "ekf-dll:averaging_s=1.0", 1.0, 1.1, 1.2),
        ("ekf-like-ls", "ekf-fixed", 1.0, 1.1, 0.8),
        ("covariance-matching", "ekf-covmatch", 1.0, 0.9, 0.8),
        ("matching-moving", "ekf-covmatch", 1.2, 1.0, 0.8),
        ("outliers-four", "ctoa-ekf", 2.0, 1.0, 0.5),
        ("outliers-six", "ctoa-ekf:gate=4", 0.5, 2.0, None),
        ("good-model", "bayes-grid", 0.5, 1 / 1.8, 0.7),
        ("scale-heuristic", "ls-scaled", 0.9, 0.8, 0.7),
    ],
)
def test_a_criterion_follows_the_errors(undrawn, monkeypatch, key, algorithm, holding, open_, against):
    monkeypatch.setattr(horn, "_fitted", lambda training: HOUSE)
    names = CLAIMS[key].datasets

    def finding(factor):
        rng = np.random.default_rng(0)
        errors_m = rng.rayleigh(2.0, 1000)
        scatter = np.exp(0.1 * np.sin(np.arange(1000) / 20))
        by_set = dict(zip(names, np.exp(np.resize([0.03, -0.03], len(names))) if names[2:] else [1, 1], strict=False))
        experiments = SimpleNamespace(
            errors_m=lambda name, label, **_: errors_m * (factor * by_set[name] * scatter if label == algorithm else 1),
            traces=lambda name, seed: (None, [None]),
        )
        return CLAIMS[key].measure(experiments, names).finding

    assert (finding(holding), finding(open_)) == (Finding.FOR, Finding.OPEN)
    assert against is None or finding(against) == Finding.AGAINST


def test_no_claim_is_tried_on_a_training_set():
    entries = catalog.entries()
    recorded = [entries[name] for claim in CLAIMS.values() for name in claim.datasets if not entries[name].simulated]

    assert recorded
    assert not any(entry.training for entry in recorded)


def test_claims_of_format_1_open_and_are_replaced(cli, monkeypatch):
    row = {"paper": "P", "key": "k", "claim": "Old.", "criterion": "C", "measured": "M", "verdict": "does not hold"}
    row |= {"lacking": [], "pictures": [{"key": "old", "caption": ""}]}
    saved = {"format_version": 1, "created": "", "command": "", "method": "", "credits": [], "rows": [row]}
    Path("claims/figures").mkdir(parents=True)
    Path("claims/figures/old.png").touch()
    Path("claims/claims.json").write_text(json.dumps(saved))
    monkeypatch.setitem(checking.PAPERS, "horn", ("Horn", (made_up(),)))

    assert "| Old. | C | M | **does not hold** |" in Claims.read(Path("claims")).markdown(2)
    assert cli("reproduce", "horn").status == 0
    assert not Path("claims/figures/old.png").exists()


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
