"""The named data sets. Each module in this folder lists some as `ENTRIES`."""

import importlib
import pkgutil
from functools import cache

from algorithms import TRACKS
from datasets.catalog.entry import Entry


@cache
def entries() -> dict[str, Entry]:
    """Every entry by name, in the order of the tracks."""
    modules = [importlib.import_module(module.name) for module in pkgutil.iter_modules(__path__, f"{__name__}.")]
    found: list[Entry] = [entry for module in modules for entry in getattr(module, "ENTRIES", ())]
    found.sort(key=lambda entry: (TRACKS.index(entry.track or "gps"), entry.simulated))
    return {entry.name: entry for entry in found}
