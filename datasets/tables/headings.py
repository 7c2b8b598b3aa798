"""Which heading is which column: by the user's word, else by the column's name, an alias, or a fallback."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

from datasets.files.source import Source
from datasets.tables.columns import Column, plain_name


@dataclass(frozen=True)
class Match:
    place: int
    scale: float
    unitless: bool


def names_column(key: str, column: Column) -> bool:
    """Whether a key of `--columns`, such as range_mm or range_mm@A1, is this column."""
    (name, _, owner), (own_name, _, own_owner) = key.partition("@"), column.name.partition("@")
    return owner == own_owner and replace(column, name=own_name).scale(name) is not None


class Matcher:
    def __init__(self, source: Source, columns: Sequence[Column]) -> None:
        self._columns = columns
        self.given = {c.name: item for c in columns for item in source.columns.items() if names_column(item[0], c)}
        """The key and the value of `--columns`, for each column that it names."""
        self.numbered = {name: int(v) - 1 for name, (_, v) in self.given.items() if re.fullmatch("[1-9][0-9]{0,5}", v)}

    def mentions(self) -> list[re.Pattern[str]]:
        """What a line must contain to be a header. Every adapter looks at every file, so a quick no matters."""
        patterns = []
        for column in self._columns:
            if column.required and column.name not in self.numbered:
                given = self.given.get(column.name)
                names = (given[1],) if given else (column.name, *column.aliases, *column.fallbacks)
                patterns.append(
                    re.compile("|".join(dict.fromkeys(plain_name(name).partition("_")[0] for name in names)))
                )
        return patterns

    def numbered_cells(self, cells: list[str]) -> list[str]:
        """Those that cannot be numbers in a header. Above an anchor's own column may stand its id."""
        return [cells[place] for name, place in self.numbered.items() if place < len(cells) and "@" not in name]

    def matches(self, cells: list[str]) -> dict[str, list[Match]]:
        """The headings that may be each column. One that the user gave to a column is no other's."""
        found = {column.name: self._given(column, cells) for column in self._columns if column.name in self.given}
        taken = {match.place for matches in found.values() for match in matches}
        free = tuple((place, cell) for place, cell in enumerate(cells) if place not in taken)
        found |= {column.name: _named(column, free) for column in self._columns if column.name not in self.given}
        return {name: matches for name, matches in found.items() if matches}

    def _given(self, column: Column, cells: list[str]) -> list[Match]:
        key, value = self.given[column.name]
        if column.name in self.numbered:
            places = [self.numbered[column.name]] if self.numbered[column.name] < len(cells) else []
        else:
            exact = [place for place, cell in enumerate(cells) if cell == value.strip('"')]
            places = exact or [place for place, cell in enumerate(cells) if plain_name(cell) == plain_name(value)]
        units = [column.unit_in(key.partition("@")[0]) or column.unit_in(cells[place]) for place in places]
        return [
            Match(place, column.units[unit] if unit else 1.0, bool(column.units) and not unit)
            for place, unit in zip(places, units, strict=True)
        ]


@lru_cache(maxsize=4096)
def _named(column: Column, cells: tuple[tuple[int, str], ...]) -> list[Match]:
    """Beside the column's own name an alias is another column, and so is a fallback beside either."""
    for aliases in ((), column.aliases, *((name,) for name in column.fallbacks)):
        named = replace(column, aliases=aliases)
        if found := [
            Match(place, scale, bool(column.units) and not column.unit_in(cell))
            for place, cell in cells
            if (scale := named.scale(cell)) is not None
        ]:
            return found
    return []
