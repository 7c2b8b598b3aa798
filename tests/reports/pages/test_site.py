"""The site, as a browser shows it."""

import csv
import shutil
from pathlib import Path
from urllib.parse import unquote, urlparse

import pytest

from reports.text.escaping import for_csv, slug
from tests.reports.conftest import HOSTILE

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="needs Chromium on the PATH")
ROWS = """table => [...table.querySelectorAll('tbody tr')].map(row => [...row.cells].map((cell, i) => (
    {column: table.tHead.rows[0].cells[i].dataset.column, text: cell.innerText,
     link: cell.querySelector('a')?.textContent})))"""


@pytest.fixture(scope="module")
def page():
    """Any script error, dialog, or request that is not for a file on disk, fails the test."""
    faults = []
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
        page = playwright.chromium.launch(executable_path=CHROMIUM, args=quiet).new_context(offline=True).new_page()
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda sent: sent.url.startswith(("file:", "data:", "blob:")) or faults.append(sent.url))
        page.faults = faults
        yield page


def test_every_page_is_reachable_draws_its_charts_and_fits_a_phone(page, results):
    page.set_viewport_size({"width": 380, "height": 800})
    waiting, seen, charts = [results.folder / "index.html"], set(), 0
    while waiting:
        if (path := waiting.pop()) in seen:
            continue
        seen.add(path)
        assert path.is_file()
        if path.suffix == ".html":
            page.goto(path.as_uri())
            charts += page.locator(".chart").count()
            assert page.locator(".chart").count() == page.locator(".chart.js-plotly-plot").count()
            assert page.locator("img").count() == 0
            assert page.evaluate("document.documentElement.scrollWidth") <= 380, path
            links = map(urlparse, page.eval_on_selector_all("a[href]", "links => links.map(link => link.href)"))
            waiting += [Path(unquote(link.path)) for link in links if link.scheme == "file"]
    assert page.faults == [] and charts > 15
    assert set(results.folder.rglob("*.html")) <= seen


def test_the_numbers_on_a_page_are_those_of_the_summary(page, results):
    with (results.folder / "summary.csv").open(encoding="utf-8") as file:
        runs = {row["algorithm"]: row for row in csv.DictReader(file) if row["dataset"] == for_csv(HOSTILE)}
    page.goto((results.folder / f"datasets/{slug(HOSTILE)}.html").as_uri())
    assert page.locator("h1").inner_text().startswith(HOSTILE)
    compared = 0
    for table in page.locator("table").all():
        for cells in table.evaluate(ROWS):
            run = runs[for_csv(next(cell["link"] for cell in cells if cell["link"]))]
            if run["status"] != "ok":
                assert cells[-1]["text"] == f"{run['status']}: {run['reason']}"
            for cell in (cell for cell in cells if cell["column"] and run[cell["column"]]):
                shown = cell["text"].split()[0].replace(",", "")
                scale, decimals = 100 if shown.endswith("%") else 1, len(shown.rstrip("%").partition(".")[2])
                assert float(shown.rstrip("%")) == pytest.approx(
                    scale * float(run[cell["column"]]), abs=0.51 / 10**decimals
                )
                compared += 1
    assert compared > 100


def test_a_click_on_a_heading_sorts_by_its_numbers(page, results):
    page.goto((results.folder / "datasets/sim-ftm-house.html").as_uri())
    table = page.locator("table").first
    place = table.locator("th[data-column=step_median_us]").evaluate("heading => heading.cellIndex")

    def times_after_a_click():
        table.locator("th[data-column=step_median_us] button").click()
        cells = table.locator("tbody").first.locator(f"td:nth-child({place + 1})")
        return [float(text.replace(",", "")) for text in cells.all_inner_texts()]

    ascending = times_after_a_click()
    assert ascending == sorted(ascending) and len(set(ascending)) > 3
    assert times_after_a_click() == ascending[::-1]
