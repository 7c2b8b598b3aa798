import csv
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from PIL import Image

from reports.pages.publication import publish
from reports.text.escaping import for_latex, for_markdown, slug
from reports.text.privacy import without_paths
from tests.reports.conftest import HOSTILE
from tests.studies import contents


@pytest.fixture(scope="module")
def site(results, tmp_path_factory):
    folder = tmp_path_factory.mktemp("published") / "site"
    publish(results, folder, on_done=lambda name: None)
    return folder


def test_a_published_site_has_every_form_and_no_local_path(site, results):
    files = contents(site)
    wanted = ["index.html", ".nojekyll", "summary.csv", "floor-plans/sim-ftm-house.png"]
    wanted += [f"figures/sim-gps-drive-cdf.{suffix}" for suffix in ("pdf", "svg", "png")]
    wanted += [f"tables/ftm-simulated.{suffix}" for suffix in ("tex", "md", "csv")]
    assert set(map(Path, wanted)) <= set(files)
    assert Image.open(site / "figures/sim-gps-drive-cdf.png").width == 3.5 * 300
    assert b"Observation Model for Indoor Positioning" in files[Path("references.bib")]
    assert b"Ada Private" in (results.folder / "about.html").read_bytes()
    assert [name for name, content in files.items() if b"Ada Private" in content or b"pytest-of" in content] == []


def test_the_methods_paragraph_cites_only_what_the_bibliography_has(site):
    text, references = ((site / name).read_text("utf-8") for name in ("methods.tex", "references.bib"))
    cited = {key for keys in re.findall(r"\\cite\{(.*?)\}", text) for key in keys.split(",")}
    assert "tofbench" in cited and cited == set(re.findall(r"@misc\{(.*),", references))
    assert "1 recording from 1 venue and 2 simulated sets" in text


def test_no_cell_of_a_csv_file_is_a_formula(site):
    cells = [
        cell for path in site.rglob("*.csv") for row in csv.reader(path.read_text("utf-8").splitlines()) for cell in row
    ]
    assert f"'{HOSTILE}" in cells and not any(cell.startswith(("=", "@", "+")) for cell in cells)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_latex_tables_and_the_methods_paragraph_compile(site, tmp_path):
    tables = "".join(path.read_text("utf-8") for path in sorted(site.rglob("*.tex")))
    text = rf"\documentclass{{article}}\usepackage{{booktabs,graphicx}}\begin{{document}}{tables}\end{{document}}"
    (tmp_path / "paper.tex").write_text(text, "utf-8")
    done = subprocess.run(
        ["pdflatex", "-halt-on-error", "-no-shell-escape", "paper.tex"], cwd=tmp_path, capture_output=True
    )
    assert done.returncode == 0, done.stdout[-800:]


def test_names_stay_text_in_latex_markdown_and_file_names(site):
    latex = (site / f"tables/leaderboard-{slug(HOSTILE)}.tex").read_text("utf-8")
    assert r"\_a\textbar{}b\&\{c\}\$\%\#\textbackslash{}" in latex
    assert for_latex("EKF, σ=2Δ") == r"EKF, $\sigma$=2$\Delta$"
    assert for_markdown("a|b <i> *c* sigma_m _d_\n") == r"a\|b \<i\> \*c\* sigma_m \_d\_"
    assert len({slug(name) for name in ("a b", "a-b", "A-b", "../a-b", "nul")}) == 5 and slug("../x").isprintable()
    assert "/" not in slug("../x") and slug("nul") != "nul"


@pytest.mark.parametrize(
    ("text", "public"),
    [
        ("No such file: '/home/ada/My Runs/w.npy'", "No such file: 'w.npy'"),
        (r"see C:\Users\ada\w.npy and ~/data/x.csv", "see w.npy and x.csv"),
        ("model=/home/ada/w.npy", "model=w.npy"),
        ("https://example.org/a/b, 1/2/3 and C/N0", "https://example.org/a/b, 1/2/3 and C/N0"),
    ],
)
def test_paths_are_cut_to_their_last_part(text, public):
    assert without_paths(text) == public


def test_publish_refuses_a_folder_of_other_things(cli, results):
    Path("thesis").mkdir()
    Path("thesis/main.tex").write_text("mine")
    assert cli("publish", results.folder, "-o", "thesis").refused("holds other things (main.tex)")
    assert cli("publish", results.folder, "-o", results.folder).refused("no published site")


def test_a_position_on_the_earth_that_was_typed_is_not_published(cli):
    cli("run", "sim-gps-outdoor", "--truth=35.123456,139.654321,40", "--to", 20, "-a", "ls")
    assert cli("publish", "results", "-o", "site").status == 0
    assert b"139.654321" in Path("results/about.html").read_bytes()
    assert not any(b"35.123456" in text or b"139.654321" in text for text in contents("site").values())
