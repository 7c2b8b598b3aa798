"""tofbench's recordings: file readers, simulators, and the catalog of named data sets."""

from datasets.adapter import Adapter
from datasets.columns import Column
from datasets.errors import InputError
from datasets.loading import load, load_training
from datasets.options import Options
from datasets.source import Source
from datasets.table import Table, has_columns, read_table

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
