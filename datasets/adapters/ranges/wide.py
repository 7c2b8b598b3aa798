"""Finding the columns of a wide table, which has a row for each sweep and a column for each anchor."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from datasets.files.source import Source
from datasets.positions.anchors import check_anchor_count
from datasets.ranging.screening import listed
from datasets.tables.columns import Column, parse_id, plain_name
from datasets.tables.headings import Matcher, names_column
from datasets.tables.layout import Outline, find_header, header_cells, is_wordy, opening_lines, outline
from datasets.tables.reader import Table

_OF_AN_ANCHOR = "anchor|ap|beacon|to"
_WORDS = {
    "range_m": "range|distance|dist|rng|rtt|twr|d|r",
    "sigma_m": "sigma|std_dev|stddev|std",
    "rssi_dbm": "rssi|rss",
}


def with_anchor_columns(
    source: Source, measured: Sequence[Column], others: Sequence[Column], ids: Sequence[str]
) -> Source:
    """The source with an entry such as range_mm@A1 for each column that a span or an anchor's id stands for."""
    shape = outline(source)
    if shape is None:
        return source
    header = shape.header
    columns: dict[str, str] = {}
    for key, value in source.columns.items():
        span = re.fullmatch(r"([1-9][0-9]{0,3})-([1-9][0-9]{0,3})", value)
        if span and any(names_column(key, column) for column in measured):
            numbers = range(int(span[1]), int(span[2]) + 1)
            owners = _owners_of_span(source, f"{key}={value}", numbers, header, ids)
            columns |= {f"{key}@{owner}": str(number) for owner, number in zip(owners, numbers, strict=True)}
        else:
            columns[key] = value
    if not any("@" in key for key in columns):
        # Numbers for ids can make a header look like a row.
        for cells in (header, *(header_cells(line, shape.delimiter) for _, line in opening_lines(source)[:1])):
            taken = {match.place for found in Matcher(source, others).matches(cells).values() for match in found}
            free = [cell for place, cell in enumerate(cells) if place not in taken]
            places = [place for place in range(len(header)) if place not in taken]
            known = ids or ([] if Matcher(source, measured).matches(header) else _ids_of_headings(shape, places))
            if (cells is header or taken) and (found := _by_heading(source, free, measured, known)):
                return source.with_columns(columns | found)
    return source.with_columns(columns)


def _ids_of_headings(shape: Outline, places: list[int]) -> list[str]:
    """With no anchors to go by: the headings of three or more further columns, if all hold only numbers."""
    cells = {row[place] for row in shape.rows for place in places if place < len(row)} - {""}
    if (
        len(places) < 3
        or any(is_wordy([cell]) for cell in cells)
        or "x" in {plain_name(cell)[:1] for cell in shape.header}
    ):
        return []
    return [parse_id(shape.header[place]) for place in places]


def unknown_anchors(source: Source, columns: Sequence[Column]) -> Iterator[str]:
    """A warning if a column that is not read is headed as the anchors' are, but for its number or its one letter."""
    if (layout := find_header(source, columns)) is None:
        return
    forms = [re.sub(r"[0-9]+|(?<![a-z])[a-w](?![a-z0-9])", "#", plain_name(cell)) for cell in layout.header]
    usual = {forms[place] for name, place in layout.places.items() if name.startswith("range_m@") and forms}
    if unused := [
        layout.header[n] for n, form in enumerate(forms) if form in usual and n not in layout.places.values()
    ]:
        yield f"{source.name}: the columns {listed(unused)} name none of the anchors, and are not used"


def _owners_of_span(source: Source, entry: str, numbers: range, header: list[str], ids: Sequence[str]) -> list[str]:
    """The anchors that the headings name, or else the anchors in their order."""
    headings = [header[number - 1] for number in numbers if number <= len(header)]
    named = [_anchor_in(heading, _WORDS.values(), ids) for heading in headings]
    if len(named) == len(numbers) and all(named):
        return [anchor for anchor in named if anchor]
    if len(ids) == len(numbers):
        return list(ids)
    if not ids:
        return headings if len(set(headings) - {""}) == len(numbers) else [str(number) for number in numbers]
    raise source.error(
        f"--columns has {entry}, which is {len(numbers)} columns for {len(ids)} anchors; "
        f"name the anchor of each, as in {entry.partition('=')[0]}@{ids[0]}={numbers.start}"
    )


def _by_heading(source: Source, headings: list[str], measured: Sequence[Column], ids: Sequence[str]) -> dict[str, str]:
    found: dict[str, str] = {}
    for heading in headings:
        for column in measured:
            words, unit = _WORDS[column.name], column.unit_in(heading)
            is_named = column.name == "range_m" or re.search(rf"(^|[_0-9])({words})([_0-9]|$)", plain_name(heading))
            anchor = _anchor_in(heading, [words], ids) if is_named else None
            if anchor is not None:
                stem = column.name.rpartition("_")[0]
                if any(re.fullmatch(rf"{stem}(_[a-z]+)?@{re.escape(anchor)}", key) for key in found):
                    advice = f"choose with --columns {column.name}@{anchor}=N"
                    raise source.error(f"two columns could be {column.name} of {anchor}; {advice}")
                key = f"{stem}_{unit}" if unit and unit != plain_name(anchor).rpartition("_")[2] else stem
                found[f"{key}@{anchor}"] = f'"{heading}"' if heading.isdecimal() or "," in heading else heading
                break
    return found if sum(key.startswith("range") for key in found) >= min(2, len(ids)) else {}


def _anchor_in(heading: str, words: Iterable[str], ids: Sequence[str]) -> str | None:
    """The anchor that the heading names, with or without words for the measurement, and a unit."""
    if parse_id(heading) in ids:
        return parse_id(heading)
    around = "|".join([*words, _OF_AN_ANCHOR])
    name, bare = plain_name(heading), re.sub(r"_(mm|cm|dm|m|ft|in|dbm)$", "", plain_name(heading))
    rest = re.sub(rf"(_({around}))+$", "", bare)
    candidates = [name, bare, rest]
    while shorter := re.match(rf"({around})(_|(?=[0-9]))(.+)", rest):
        candidates.append(rest := shorter[3])
    for candidate in candidates:
        if len(found := [anchor for anchor in ids if plain_name(anchor) == parse_id(candidate)]) == 1:
            return found[0]
    return None


def owned_columns(source: Source, measured: Sequence[Column]) -> list[Column]:
    """A column for each entry of the source that has an owner: an anchor, or anchor@target."""
    owned = [
        replace(column, name=f"{column.name}@{owner}", required=True, may_be_empty=True, listed=False)
        for name, _, owner in (key.partition("@") for key in source.columns)
        for column in measured
        if owner and names_column(name, column)
    ]
    check_anchor_count(source.name, len({column.name.split("@")[1] for column in owned}))
    return owned


def one_range_a_row(table: Table) -> Table:
    """The long form of a table that was read with `owned_columns`."""
    owners = [name.partition("@")[2] for name in table.columns if name.startswith("range_m@")]
    shared = replace(table, columns={name: values for name, values in table.columns.items() if "@" not in name})
    long = shared.take(np.repeat(np.arange(len(table)), len(owners)))
    columns = {name: table.stack(*(f"{name}@{owner}" for owner in owners)).ravel() for name in _WORDS}
    anchors, _, targets = zip(*(owner.partition("@") for owner in owners), strict=True)
    for name, ids in (("anchor", anchors), ("target", targets)):
        if any(ids):
            columns[name] = np.tile(np.array([parse_id(text) for text in ids], dtype=object), len(table))
    unitless = {name.partition("@")[0]: heading for name, heading in reversed(list(table.unitless.items()))}
    kept = {name: values for name, values in columns.items() if name not in long or name == "range_m"}
    return replace(long, columns=long.columns | kept, unitless=unitless)
