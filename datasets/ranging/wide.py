"""Tables with a row per sweep and columns for each access point, as the public sets have them."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from datasets.files.source import Source
from datasets.positions.anchors import check_anchor_count
from datasets.tables.reader import Table


def numbered_anchors(source: Source) -> list[str]:
    """AP1, AP2 and so on, as far as the header has ranges for them."""
    head = source.head.lower()
    numbers = set(map(int, re.findall(r"\bap([0-9]{1,6})[ _]rtt", head))) if "rtt" in head else set()
    check_anchor_count(source.name, len(numbers))
    return [f"AP{number}" for number in sorted(numbers)]


def row_per_range(table: Table, anchors: list[str], patterns: Mapping[str, str]) -> Table:
    """`patterns` gives each new column's old name, with {} for the anchor. Other columns are repeated."""
    spread = {name: [pattern.format(anchor) for anchor in anchors] for name, pattern in patterns.items()}
    taken = {old for names in spread.values() for old in names}
    shared = replace(table, columns={name: values for name, values in table.columns.items() if name not in taken})
    long = shared.take(np.repeat(np.arange(len(table)), len(anchors)))
    columns = {name: table.stack(*names).ravel() for name, names in spread.items()}
    columns["anchor"] = np.tile(np.array(anchors, dtype=object), len(table))
    return replace(long, columns={**long.columns, **columns})
