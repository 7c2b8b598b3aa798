"""Writes the generated parts of the manual. Run it in the repository's root, as `make tables` and `make results` do.

A block stands in README.md or a page of docs/, between the lines `<!-- generated: NAME -->` and `<!-- end -->`.
"""

import argparse
import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from algorithms import BeaconEpoch, Epoch, PseudorangeEpoch, RangeEpoch, Scene, Trace
from algorithms.core.errors import suggestion
from benchmarks.console.terminal import say, say_error
from benchmarks.manual.reference import command_blocks, field_table
from benchmarks.manual.transcripts import OUTPUT, with_outputs
from benchmarks.views import installed
from datasets.errors import InputError
from datasets.files.writing import replacing, write_text
from reports.results.errors import ResultsError

HEADLINE, PERFORMANCE = "headline", "performance"
MEASURED = (HEADLINE, PERFORMANCE, OUTPUT)
"""Without a run, these blocks stay as they are."""
_BLOCK = re.compile(r"^<!-- generated: (\S+) -->$(.*?)(^<!-- end -->$|(?=^<!-- generated: )|\Z)", re.M | re.S)


def listed_blocks() -> dict[str, str]:
    """The blocks that need no run."""
    return {
        "algorithms": installed.algorithm_table().markdown(),
        "parameters": installed.parameter_table().markdown(),
        "formats": installed.format_table().markdown(),
        "trace": field_table(Trace),
        "scene": field_table(Scene),
        "epochs": field_table(Epoch, RangeEpoch, PseudorangeEpoch, BeaconEpoch),
        **command_blocks(),
        **installed.catalog_blocks(),
    }


def pages(root: Path) -> list[Path]:
    if not ((root / "README.md").is_file() and (root / "docs").is_dir()):
        raise InputError(f"{root.resolve()}: there is no README.md with docs/ beside it; run this in the repository")
    return [root / "README.md", *sorted((root / "docs").glob("*.md"))]


def refreshed(page: Path, blocks: Mapping[str, str]) -> str:
    """The page's text with these blocks in it."""
    text = page.read_text(encoding="utf-8")

    def filled(match: re.Match[str]) -> str:
        name, line = match[1], text.count("\n", 0, match.start()) + 1
        if not match[3]:
            raise InputError(f'{page} line {line}: the block "{name}" has no line <!-- end -->')
        if name in blocks:
            return f"<!-- generated: {name} -->\n\n{blocks[name]}\n{match[3]}"
        if name not in MEASURED:
            raise InputError(
                f'{page} line {line}: no block is named "{name}"; {suggestion(name, [*blocks, *MEASURED])}'
            )
        return match[0]

    return _BLOCK.sub(filled, text)


def stale_pages(root: Path, blocks: Mapping[str, str]) -> dict[Path, str]:
    """The new text of each page that would change."""
    texts = {page: refreshed(page, blocks) for page in pages(root)}
    return {page: text for page, text in texts.items() if text != page.read_text(encoding="utf-8")}


def write_tables(root: Path) -> list[Path]:
    return [write_text(page, text) for page, text in stale_pages(root, listed_blocks()).items()]


def write_results(root: Path, results_folder: Path, claims_folder: Path) -> list[Path]:
    """The page of results, its figures, and the guides' outputs. Nothing is written until all of them are made."""
    from reports.folder import Results
    from reports.pages.manual import FIGURE_PREFIX, headline_text, results_page

    results, figures = Results(results_folder), root / "docs" / "figures"
    texts = stale_pages(root, listed_blocks() | {HEADLINE: headline_text(results)})
    for guide in pages(root):
        text = texts.get(guide) or guide.read_text(encoding="utf-8")
        if (filled := with_outputs(guide, text)) != text:
            texts[guide] = filled
    page = results_page(results, claims_folder)
    texts[root / "docs" / "results.md"] = page.text
    for earlier in figures.glob(f"{FIGURE_PREFIX}*.png"):
        earlier.unlink()
    for name, png in page.figures.items():
        with replacing(figures / name) as temporary:
            temporary.write_bytes(png)
    return [*(write_text(path, text) for path, text in texts.items()), *(figures / name for name in page.figures)]


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser("python -m benchmarks.manual", description=__doc__)
    parser.add_argument("results", nargs="?", type=Path, help="from `run`; without it, only the lists are refreshed")
    parser.add_argument("claims", nargs="?", type=Path, default=Path("claims"), help="from `reproduce`")
    given = parser.parse_args(arguments)
    try:
        written = write_results(Path(), given.results, given.claims) if given.results else write_tables(Path())
    except (InputError, ResultsError, OSError) as error:
        say_error(str(error))
        return 2
    say("\n".join(f"Wrote {path}" for path in written) or "The pages are up to date.")
    return 0
