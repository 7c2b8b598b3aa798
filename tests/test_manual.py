"""The manual's examples run, and its links lead somewhere."""

import re
import shlex
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.M | re.S)


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if "```sh" in page.read_text("utf-8") or page.stem in ("library", "plugins")],
    ids=lambda page: page.stem,
)
def test_the_examples_of_a_page_run_in_an_empty_folder(cli, monkeypatch, tmp_path, page):
    monkeypatch.setenv("TOFBENCH_DATA", str(tmp_path / "no data"))
    for language, text in BLOCK.findall(page.read_text("utf-8")):
        if language == "sh":
            for line in text.replace("\\\n", " ").splitlines():
                program, *words = shlex.split(line, comments=True)
                assert program == "tofbench"
                done = cli(*words)
                assert done.status == 0, f"{line}\n{done.err}"
        elif language == "python" and text.startswith(("import ", "from ")):
            exec(compile(text, page.name, "exec"), {"__name__": "example"})
        elif language == "toml" and text.startswith("# "):
            Path(text.split()[1]).write_text(text, "utf-8")


def test_the_edit_in_the_tutorial_fits_the_new_plugin(cli):
    edit = next(
        text
        for language, text in BLOCK.findall((ROOT / "docs/guide-benchmark.md").read_text("utf-8"))
        if language == "python"
    )
    cli("new", "my-filter")
    source, count = re.subn(r"R = np\.eye.*", edit.strip(), Path("my_filter.py").read_text("utf-8"))
    Path("my_filter.py").write_text(source, "utf-8")
    assert count == 1 and cli("check", "my_filter.py").status == 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_every_link_leads_to_a_file_and_a_heading(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings], file


def test_the_index_lists_every_page():
    linked = set(re.findall(r"\]\(([\w-]+\.md)\)", (ROOT / "docs/README.md").read_text("utf-8")))
    assert linked == {page.name for page in PAGES} - {"README.md"}
