import io
import re
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import benchmarks
from benchmarks import manual
from benchmarks.manual.transcripts import with_outputs
from reports.pages.claims import Checked, Claims, Picture, Verdict, write_claims
from tests.studies import contents, summary, write_plugin, write_walk

ROOT = Path(__file__).parents[2]


def block(name, content=""):
    return f"<!-- generated: {name} -->\n{content}<!-- end -->\n"


@pytest.fixture
def readme(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("docs").mkdir()
    return Path("README.md")


def test_the_committed_pages_are_up_to_date():
    blocks = manual.listed_blocks()
    text = "".join(page.read_text(encoding="utf-8") for page in manual.pages(ROOT))

    assert [name for name in blocks if f"<!-- generated: {name} -->" not in text] == []
    assert list(manual.stale_pages(ROOT, blocks)) == [], "run `make tables`"


def test_tables_are_refreshed_and_all_else_is_left(readme, capsys):
    kept = "# Title\n\n" + block("headline", "from a run\n")
    readme.write_text(kept + block("algorithms", "stale\n") + "After.\n")
    Path("docs/data.md").write_text(block("datasets") + block("credits"))

    assert manual.main([]) == 0

    text, data = readme.read_text(encoding="utf-8"), Path("docs/data.md").read_text(encoding="utf-8")
    assert text.startswith(kept) and text.endswith("<!-- end -->\nAfter.\n")
    assert "| ekf-dll | gps |" in text and "stale" not in text
    assert "| intel-rd | ctoa | recorded" in data and "Taro Suzuki" in data
    assert manual.main([]) == 0
    assert capsys.readouterr().out.endswith("The pages are up to date.\n")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (block("algoritms"), 'no block is named "algoritms"'),
        ("<!-- generated: formats -->\nProse.\n", "has no line <!-- end -->"),
        ("<!-- generated: formats -->\nProse.\n" + block("credits"), "has no line <!-- end -->"),
    ],
)
def test_a_bad_marker_is_refused_and_nothing_is_written(readme, capsys, text, cause):
    readme.write_text(block("formats"))
    Path("docs/page.md").write_text(f"# Page\n{text}")
    before = contents(".")

    assert manual.main([]) == 2

    error = capsys.readouterr().err
    assert "page.md line 2" in error and cause in error
    assert contents(".") == before


def test_results_fill_the_page_the_headline_and_the_figures(readme):
    readme.write_text(block("headline"))
    mean = "self.seen = [*getattr(self, 'seen', [])[-1:], self.ls.step(epoch).position_m]\n"
    causal = write_plugin("mine.py", mean + "return Fix(np.mean(self.seen, axis=0))")
    offline = write_plugin("later.py", "return None", extra="def finish(self): return [Fix(np.zeros(3))] * self.count")
    benchmarks.run(write_walk("walk", epochs=60), ["ls", "nearest-ap", causal, offline])
    noise = io.BytesIO()
    Image.fromarray(np.random.default_rng(0).integers(0, 255, (400, 400, 3), np.uint8)).save(noise, "png")
    picture = Picture(key="proposition", caption="Noise")
    row = Checked(paper="P", key="k", claim="It works", criterion="C", verdict=Verdict.HOLDS, pictures=[picture])
    claims = Claims(created="", command="tofbench reproduce", method="", credits=[], rows=[row])
    write_claims(claims, {picture.file: noise.getvalue()}, Path("claims"))
    Path("docs/figures").mkdir()
    Path("docs/figures/results-earlier.png").touch()

    assert manual.main(["results", "claims"]) == 0

    ls, mine = (float(summary()[name]["h_median_m"]) for name in ("ls", "mine"))
    row = f"| Wi-Fi FTM | mine | ls | {mine / ls:.2f} | 1 | ahead; too few venues for an interval |"
    assert row in readme.read_text("utf-8")
    page = Path("docs/results.md").read_text(encoding="utf-8")
    assert all(
        part in page for part in ("mine leads", "| It works | C |  | **holds** |", "tofbench reproduce", "cores")
    )
    assert str(Path.cwd()) not in page
    figures = contents("docs/figures")
    assert set(re.findall(r"\(figures/(.*)\)", page)) == set(map(str, figures))
    assert max(map(len, figures.values())) < 150_000 < len(noise.getvalue())
    assert Image.open("docs/figures/headline.png").width == 1400


def test_a_guides_output_is_that_of_the_edited_plugin():
    fenced = "```{}\n{}\n```\n".format
    text = fenced("sh", "tofbench new first -o mine.py") + fenced("python", 'name = "second"')
    text += fenced("sh", "tofbench locate sim-ftm --to 5 -a mine.py -o track.csv") + block("output")
    assert "10 fixes for 10 epochs, by second" in with_outputs(Path("guide.md"), text)
