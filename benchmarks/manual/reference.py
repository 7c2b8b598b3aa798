"""The reference tables that the code already knows: the commands with their options, and the fields of records."""

import ast
import inspect
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from pathlib import Path

from cyclopts import App, Argument

from benchmarks.cli import build_app
from benchmarks.commands._running import Running


def command_blocks() -> dict[str, str]:
    """An option that describes an input, or how to run, stands once."""
    app, sections = build_app(), []
    shared: dict[str, dict[str, tuple[str, str]]] = {"inputs": {}, "running": {}}
    for name in sorted(name for name in app if not name.startswith("-")):
        own, takes = [], set()
        for argument in _arguments(app[name]):
            if argument.keys:  # a field of `Inputs` or of `Running`
                holder = "running" if argument.keys[-1] in inspect.get_annotations(Running) else "inputs"
                shared[holder][argument.name] = _row(argument)
                takes.add(f"[{holder}](#{'describing-an-input' if holder == 'inputs' else holder})")
            else:
                own.append(_row(argument))
        summary = (inspect.getdoc(app[name].default_command) or "").partition("\n")[0]
        also = f" It also takes the options for {' and '.join(sorted(takes))}." if takes else ""
        sections.append(f"### `{name}`\n\n{summary}{also}\n\n{_table(('Option', 'Meaning'), own)}")
    tables = {holder: _table(("Option", "Meaning"), rows.values()) for holder, rows in shared.items()}
    return {"commands": "\n".join(sections), **tables}


def field_table(*records: type) -> str:
    """The public fields and properties that a class declares, with the docstring under each."""
    rows = [(f"`{record.__name__}.{name}`", text) for record in records for name, text in _fields(record)]
    return _table(("Field", "Meaning"), rows)


def _arguments(command: App) -> Iterator[Argument]:
    return (a for a in command.assemble_argument_collection(parse_docstring=True) if a.show and not a.children)


def _row(argument: Argument) -> tuple[str, str]:
    choices = f" One of: {', '.join(found)}." if (found := argument.get_choices()) else ""
    default = argument.field_info.default
    usual = f" By default {default}." if type(default) in (int, float, str) or isinstance(default, Path) else ""
    names = ", ".join(f"`{name}`" for name in argument.names if name not in argument.negatives)
    return names, f"{argument.parameter.help or ''}{choices}{usual}"


def _fields(record: type) -> Iterator[tuple[str, str]]:
    (definition,) = ast.parse(inspect.getsource(record)).body
    assert isinstance(definition, ast.ClassDef)
    for node, after in pairwise([*definition.body, ast.Pass()]):
        if isinstance(node, ast.AnnAssign):
            text = after.value.value if isinstance(after, ast.Expr) and isinstance(after.value, ast.Constant) else ""
            yield ast.unparse(node.target), str(text)
        elif isinstance(node, ast.FunctionDef) and not node.name.startswith("_") and (text := ast.get_docstring(node)):
            yield node.name + ("" if node.decorator_list else "()"), text


def _table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """The cells are Markdown already."""
    lines = [headings, ["---"] * len(headings), *rows]
    return "".join(
        "| " + " | ".join(re.sub(r"\s+", " ", c).replace("|", r"\|") for c in line) + " |\n" for line in lines
    )
