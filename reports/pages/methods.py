"""A paragraph on how the results were obtained, for an author to adapt."""

from collections.abc import Callable, Iterator

from reports.folder import Results
from reports.pages.bibliography import OUR_KEY, data_key, paper_key
from reports.tables.groups import tracks
from reports.text.escaping import for_latex, for_markdown
from reports.text.wording import counted, listed

Cited = tuple[str, list[str]]
"""A piece of the text, and the BibTeX keys to cite after it."""
_MOST_NAMES = 12


def methods_latex(results: Results) -> str:
    return _paragraph(results, for_latex, lambda keys: rf"~\cite{{{','.join(keys)}}}")


def methods_markdown(results: Results) -> str:
    """With citations as Pandoc writes them."""
    return _paragraph(results, for_markdown, lambda keys: f" [{'; '.join(f'@{key}' for key in keys)}]")


def _paragraph(results: Results, escape: Callable[[str], str], cite: Callable[[list[str]], str]) -> str:
    pieces = (escape(text) + (cite(list(dict.fromkeys(keys))) if keys else "") for text, keys in _pieces(results))
    return "".join(piece if piece[0] in ".," else f" {piece}" for piece in pieces).strip() + "\n"


def _pieces(results: Results) -> Iterator[Cited]:
    manifest = results.manifest
    ran = [row for row in results.rows("leaderboard") if row["status"] != "skipped" and not row["reference"]]
    infos = {row["algorithm"]: manifest.algorithms[row["algorithm"]] for row in ran}
    names = listed(list(infos), _MOST_NAMES) if infos else "no algorithm"
    yield f"We compared {names}", [paper_key(info.paper) for info in infos.values() if info.paper]
    yield f"with tofbench {manifest.versions.get('tofbench', '')}", [OUR_KEY]
    recorded = [name for name, info in manifest.datasets.items() if not info.simulated]
    parts = []
    if recorded:
        venues = counted(len(set(map(manifest.venue, recorded))), "venue")
        parts.append(f"{counted(len(recorded), 'recording')} from {venues}")
    if simulated := len(manifest.datasets) - len(recorded):
        seeds = max(row["seeds"] for row in results.rows("leaderboard"))
        parts.append(counted(simulated, "simulated set") + f" with up to {seeds} seeds" * (seeds > 1))
    titles = listed([manifest.track_title(track) for track in tracks(results)], _MOST_NAMES)
    yield f"on {listed(parts)} ({titles})", [key for name in manifest.datasets if (key := data_key(manifest, name))]
    yield ". " + " ".join(_sentences(results)), []


def _sentences(results: Results) -> Iterator[str]:
    manifest, rows = results.manifest, results.rows("leaderboard", status="ok")
    yield "Every estimator received the same measurements, and no test truth."
    if any(row["scored_epochs"] for row in rows):
        yield (
            "Errors are horizontal, and a missing fix counts against its estimator. On each data set, every estimator "
            "was compared with the leader by a t-test on paired log errors that allows for their correlation in time, "
            "at the 5% level with Holm's correction."
        )
    if ranking := results.rows("ranking"):
        baselines = listed(list(dict.fromkeys(row["baseline"] for row in ranking)))
        venues = [row["venues"] for row in ranking]
        text = (
            f"Ratios of median errors to the baseline ({baselines}) are geometric means, within and then across venues"
        )
        few = "; fewer than three venues allow no interval." if min(venues) < 3 else "."
        yield text + ", with 95% intervals from the spread between venues" * (max(venues) >= 3) + few
    if any(row["held_out_m"] >= 0 and not row["scored_epochs"] for row in rows):
        yield (
            "Without truth, estimators were ranked by their misfit to an anchor that was left out, which measures "
            "consistency and not accuracy."
        )
    apart = {"survey": "a survey of the venue", "sensors": "other sensors", "offline": "later measurements"}
    if used := [text for name, text in apart.items() if len({row[name] for row in rows}) > 1]:
        yield f"Runs that use {' or '.join(used)} were ranked apart."
    if any(info.training or info.training_s for info in manifest.datasets.values()):
        tested = any(not info.training for info in manifest.datasets.values())
        yield f"Data on which defaults were chosen is marked{', and left out of the test figures' * tested}."
    if machines := [machine["processor"] for machine in manifest.machines.values()]:
        yield f"Times are for one thread of {listed(list(dict.fromkeys(machines)))}, after a warm-up."
