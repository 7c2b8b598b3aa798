"""A group's overall ranking, beside the median errors that it comes from."""

import math
from collections.abc import Mapping, Sequence

from reports.folder import Record, Results
from reports.tables.cells import ALGORITHM, name_cell, rank_cell, ratio_cell
from reports.tables.groups import Group
from reports.text import wording
from reports.text.table import Cell, Heading, Row, Table

MOST_SET_COLUMNS = 8
"""With more data sets than this, a column is a venue."""


def track_board(results: Results, group: Group, medians: bool = True) -> Table:
    ranked = {row["algorithm"]: row for row in group.rows(results, "ranking")}
    first: Record = next(iter(ranked.values()), {})
    runs = _runs_by_algorithm(results, group)
    columns = _columns(results, group) if medians else {}
    prefix = _common_prefix(list(columns))
    against = [name for name in ("baseline", "strongest") if first.get(name)]
    against = against[:1] if all(row["strongest"] in ("", row["baseline"]) for row in ranked.values()) else against
    keys = {"baseline": "ratio", "strongest": "to_strongest"}
    rows = []
    for label in [*ranked, *(label for label in runs if label not in ranked and medians)]:
        overall, own = ranked.get(label, {}), runs.get(label, {})
        offline, time_us = results.manifest.algorithms[label].offline, overall.get("epoch_mean_us", math.nan)
        cells = (
            rank_cell(overall),
            name_cell({"algorithm": label}, "offline" if offline else ""),
            *(ratio_cell(overall, keys[name]) for name in against),
            *(_median_cell([own.get(name) for name in names]) for names in columns.values()),
            Cell(wording.figure(time_us, 1), time_us),
        )
        rows.append(Row(cells, group="not ranked" if not overall else "offline" if offline else ""))
    ratios = {
        "baseline": Heading("Ratio", meaning=f"Error over that of {first.get('baseline')}; lower is better"),
        "strongest": Heading("÷ best baseline", meaning="Error over that of the strongest baseline of its class"),
    }
    headings = (
        Heading("Rank", meaning="By the ratio; shared where the venues do not tell two apart"),
        ALGORITHM,
        *(ratios[name] for name in against),
        *(_heading(results, title.removeprefix(prefix), names) for title, names in columns.items()),
        Heading("µs/epoch", meaning="Geometric mean over the sets"),
    )
    title = group.title(results) + (f" ({prefix}…)" if prefix else "")
    return Table(group.key, title, _caption(results, group, columns, len(against) > 1), headings, tuple(rows))


def _runs_by_algorithm(results: Results, group: Group) -> dict[str, dict[str, Record]]:
    """Of those that ran at all, by data set. A reference track has its row beside its own data set only."""
    rows = [row for row in group.rows(results, "leaderboard") if not row["reference"]]
    ran = dict.fromkeys(row["algorithm"] for row in rows if row["status"] != "skipped")
    # The ranking's labels come last, and so give their names.
    ranked = (row["algorithm"] for row in group.rows(results, "ranking"))
    names = {results.manifest.algorithms[label].method: label for label in (*ran, *ranked)}
    runs: dict[str, dict[str, Record]] = {}
    for row in sorted(rows, key=lambda row: row["status"] != "skipped"):
        if name := names.get(results.manifest.algorithms[row["algorithm"]].method):
            runs.setdefault(name, {})[row["dataset"]] = row
    return runs


def _columns(results: Results, group: Group) -> dict[str, list[str]]:
    """Training sets stand last, and never share a column with test sets."""
    infos = results.manifest.datasets
    scored = {row["dataset"] for row in group.rows(results, "leaderboard") if row["scored_epochs"]}
    names = sorted((n for n in group.datasets(results) if n in scored), key=lambda name: infos[name].training)
    parts: dict[tuple[str, bool], list[str]] = {}
    for name in names:
        title = results.manifest.venue(name) if len(names) > MOST_SET_COLUMNS else name
        parts.setdefault((title, infos[name].training), []).append(name)
    return {(f"{v} ({len(own)})" if own[1:] else own[0]) + "†" * trains: own for (v, trains), own in parts.items()}


def _heading(results: Results, text: str, names: list[str]) -> Heading:
    return Heading(text, meaning=", ".join(names)) if names[1:] else Heading(text, dataset=names[0])


def _common_prefix(names: list[str]) -> str:
    """Whole words that all the names start with, which a heading can do without."""
    words = [name.split("-") for name in names]
    shared = 0
    while len(names) > 1 and all(len(own) > shared + 1 and own[shared] == words[0][shared] for own in words):
        shared += 1
    return "".join(f"{word}-" for word in words[0][:shared]) if words else ""


def _median_cell(rows: Sequence[Record | None]) -> Cell:
    ok = [row for row in rows if row and row["status"] == "ok"]
    if len(ok) < len(rows):
        return Cell(next((row["status"] for row in rows if row and row["status"] != "ok"), wording.NONE), math.nan)
    median_m = math.prod(row["ranked_median_m"] ** (1 / len(ok)) for row in ok)
    return Cell(wording.figure(median_m), median_m, best=all(row["rank"] == 1 for row in ok))


def _caption(results: Results, group: Group, columns: Mapping[str, list[str]], with_strongest: bool) -> str:
    ranked, sentences = group.rows(results, "ranking"), []
    if ranked:
        first = ranked[0]
        sentences.append(
            f"The ratio is the median error over that of {first['baseline']}, on the "
            f"{wording.counted(first['datasets'], 'set')} that all ranked algorithms support: the geometric mean "
            f"within each venue, and then across {wording.counted(first['venues'], 'venue')}"
            + (
                ". No interval is possible with fewer than three."
                if math.isnan(first["ratio_low"])
                else ", with its 95% interval."
            )
        )
        if ranked[-1]["datasets"] < first["datasets"]:
            sentences.append(f"The offline ones support {ranked[-1]['datasets']} of those sets.")
    if with_strongest:
        strongest = {row["strongest"]: row["offline"] for row in ranked if row["strongest"]}
        names = [f"{label} among offline estimators" if offline else label for label, offline in strongest.items()]
        sentences.append(f"The best baseline is {', and '.join(names)}.")
    if columns:
        sentences.append("The other columns are median horizontal errors in metres, with a missing fix as infinite.")
        sentences += ["A venue's is the geometric mean over its sets."] * any(own[1:] for own in columns.values())
        sentences.append("Bold is first there, alone or not.")
    if group.is_training(results):
        sentences.append("All of this is training data (†), so it is no test.")
    elif any(title.endswith("†") for title in columns):
        sentences.append("† marks training data, which is left out of the ratio.")
    if len({row["machine"] for row in ranked} - {""}) > 1:
        sentences.append("The times come from different machines, and cannot be compared.")
    return " ".join(sentences)
