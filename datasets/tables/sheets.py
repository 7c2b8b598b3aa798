"""Choosing among the sheets of a workbook."""

import shlex
from collections.abc import Callable
from pathlib import Path

from datasets.errors import quoted
from datasets.files.containers import is_matlab
from datasets.files.source import Source
from datasets.options import Pairs


def open_table(path: Path, columns: Pairs, option: str, *tests: Callable[[Source], object]) -> Source:
    """The table that `columns` names, or else the one sheet that passes the first test that any does."""
    source = Source(path, columns)
    if "table" in dict(columns):
        return source
    if is_matlab(source.head_bytes):
        raise source.error(f"name the MATLAB array and number its columns, as in {option} 'table=NAME,time_s=1,…'")
    if len(source.tables) < 2:
        return source
    passing = ([name for name in source.tables if test(source.with_table(name))] for test in tests)
    fitting: list[str] = next(filter(None, passing), [])
    if len(fitting) > 1:
        choice = shlex.quote(f"table={fitting[0]}")
        raise source.error(f"the sheets {' and '.join(map(quoted, fitting))} would do; choose with {option} {choice}")
    return source.with_table(fitting[0]) if fitting else source
