"""tofbench's recordings: file readers, simulators, and the catalog of named data sets."""

from datasets.adapters import Adapter
from datasets.errors import InputError
from datasets.files.source import Source
from datasets.loading import load, load_training
from datasets.options import Options
from datasets.tables.columns import Column
from datasets.tables.reader import Table, has_columns, read_table

__all__ = [
    "Adapter",
    "Column",
    "InputError",
    "Options",
    "Source",
    "Table",
    "has_columns",
    "load",
    "load_training",
    "read_table",
]
