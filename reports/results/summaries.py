"""The summary tables, between rows of Python values and Arrow's columns. An absent number is NaN in a row."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import pyarrow as pa


def table_of(rows: Sequence[Mapping[str, Any]], names: Sequence[str]) -> Any:
    return pa.table({name: [row.get(name, math.nan) for row in rows] for name in names})


def records(table: Any) -> list[Mapping[str, Any]]:
    columns = [[math.nan if value is None else value for value in column.to_pylist()] for column in table.columns]
    names = table.column_names
    return [dict(zip(names, values, strict=True)) for values in zip(*columns, strict=True)]


def with_columns(table: Any, names: Sequence[str]) -> Any:
    """Exactly these. One that the table lacks is a column of absent numbers."""
    if (present := table.column_names) == list(names):
        return table
    return pa.table({name: table[name] if name in present else pa.nulls(len(table), pa.float64()) for name in names})
