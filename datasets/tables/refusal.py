"""What to say when a table lacks a column: what was recognised, what is missing, and what to type."""

import re
import shlex
from collections.abc import Sequence

from algorithms.core.errors import suggestion
from datasets.errors import InputError, quoted
from datasets.files.source import Source
from datasets.tables.columns import Column, plain_name
from datasets.tables.headings import Matcher, names_column
from datasets.tables.layout import Outline, opening_lines, outline

_SHOWN_HEADINGS = 12


def check_names(source: Source, columns: Sequence[Column], option: str) -> None:
    for key in source.columns:
        if not any(names_column(key, column) for column in columns):
            names = list(dict.fromkeys(column.name.partition("@")[0] for column in columns))
            raise source.error(f"{option} names {quoted(key)}, which is none of our columns; {suggestion(key, names)}")
    for column in columns:
        if len(keys := [key for key in source.columns if names_column(key, column)]) > 1:
            raise source.error(f"{option} gives {column.name} twice, as {keys[0]} and as {keys[1]}")


def refusal(source: Source, columns: Sequence[Column], option: str, advice: str = "") -> InputError:
    required = [column for column in columns if column.required]
    if not (shape := outline(source)):
        number, line = next(((n, line) for n, line in opening_lines(source) if line.strip()), (1, ""))
        names = ",".join(column.name for column in required)
        return source.error(f"found {quoted(line, 60)}; expected a table with the columns {names}", number)
    matcher = Matcher(source, columns)
    cells = [*shape.header, *[""] * (shape.width - len(shape.header))]
    places = {name: found[0].place for name, found in matcher.matches(cells).items()}
    shown = ", ".join(quoted(cell, 24) for cell in (shape.header or shape.rows[0])[:_SHOWN_HEADINGS])
    contents = f"the headings are {shown}" if shape.header else f"there is no header, and the first row is {shown}"
    for name, (key, value) in matcher.given.items():
        if name not in places:
            return source.error(
                f"{option} has {key}={value}, and no such column is among the {shape.width}; {contents}"
            )
    missing = [column for column in required if column.name not in places]
    if not missing:
        return source.error(f"the header is not in a row of its own; {contents}")
    recognised = ", ".join(f"{name} (column {place + 1})" for name, place in places.items()) or "no column"
    given = ({"table": source.table} if source.table else {}) | source.columns
    typed = ",".join([*(f"{key}={value}" for key, value in given.items()), *_guesses(missing, shape, places)])
    return source.error(
        f"recognised {recognised}; missing {', '.join(column.name for column in missing)}; {contents}. "
        f"Give each its heading or number, and its true unit, as in {option} {shlex.quote(typed)}{advice}",
        max(shape.first_line - bool(shape.header), 1),
    )


def _guesses(missing: list[Column], shape: Outline, places: dict[str, int]) -> list[str]:
    """An example to correct: a free heading that resembles the name, else the next column with the right content."""
    free = [place for place in range(shape.width) if place not in places.values()]
    headings = dict(enumerate(shape.header))
    chosen: dict[str, int] = {}
    for fits in (_resembles, _could_hold):
        for column in missing:
            cells = {place: [row[place] for row in shape.rows if place < len(row)] for place in free}
            found = [place for place in free if fits(column, headings.get(place, ""), cells[place])]
            if found and column.name not in chosen:
                free.remove(chosen.setdefault(column.name, found[0]))
    guesses = []
    for column in missing:
        heading = headings.get(chosen.get(column.name, -1), "")
        unit = column.unit_in(heading)
        name = f"{column.name.rpartition('_')[0]}_{unit}" if unit else column.name
        is_plain = re.fullmatch(r"[^\W\d][\w .()%/\[\]-]*", heading) and shape.header.count(heading) == 1
        guesses.append(f"{name}={heading if is_plain else chosen[column.name] + 1 if column.name in chosen else 'N'}")
    return guesses


def _resembles(column: Column, heading: str, cells: list[str]) -> bool:
    names = (plain_name(name).partition("_")[0] for name in (column.name, *column.aliases, *column.fallbacks))
    words = plain_name(heading).split("_")
    alike = any(name in words or (len(name) > 3 and name[:4] in plain_name(heading)) for name in names)
    return (alike or bool(column.unit_in(heading))) and _could_hold(column, heading, cells)


def _could_hold(column: Column, heading: str, cells: list[str]) -> bool:
    if len(cells) > 3 and len(set(cells)) == 1:
        return False
    if not column.kind.numeric:
        return not any(re.fullmatch(r"-?[0-9]+[.,][0-9]*[1-9][0-9]*", cell) for cell in cells)
    return 2 * sum(bool(re.match(r"[\[+−-]*[0-9]", cell)) for cell in cells) > len(cells)
