"""The named data sets. Each is a description in the folder `sets`, and `public.toml` pins their downloads."""

from collections.abc import Iterator, Mapping
from functools import cache, cached_property
from pathlib import Path

from algorithms import TRACKS
from datasets.catalog.description import read_description
from datasets.catalog.entry import Entry
from datasets.catalog.public import data_folder

SETS = Path(__file__).with_name("sets")


class _Catalog(Mapping[str, Entry]):
    """Reads a description only when it is asked for."""

    def __init__(self) -> None:
        self._paths = {path.stem: path for path in SETS.glob("*.toml")}
        self._read: dict[str, Entry] = {}

    def __getitem__(self, name: str) -> Entry:
        if name not in self._read:
            self._read[name] = read_description(self._paths[name], in_catalog=True)
        return self._read[name]

    def __contains__(self, name: object) -> bool:
        return name in self._paths

    def __len__(self) -> int:
        return len(self._paths)

    def __iter__(self) -> Iterator[str]:
        return iter(self._order)

    @cached_property
    def _order(self) -> list[str]:
        def place(name: str) -> tuple[int, bool, bool, bool, str]:
            entry = self[name]
            return TRACKS.index(entry.track or ""), entry.simulated, not entry.source, not entry.first, name

        return sorted(self._paths, key=place)


def entries() -> Mapping[str, Entry]:
    """Every entry by name, in the order of the tracks."""
    return _catalog_for(data_folder())


@cache
def _catalog_for(folder: Path) -> _Catalog:
    """The entries' paths lead into the data folder, which a program may change."""
    return _Catalog()
