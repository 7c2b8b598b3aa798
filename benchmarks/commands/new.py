import re
import shlex
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from algorithms import AlgorithmError, Track, available
from algorithms.core.tracks import TECHNOLOGIES
from benchmarks.console.terminal import say
from datasets.errors import InputError
from datasets.files.writing import write_text

_TEMPLATE = Path(__file__).parent / "templates" / "plugin.py.jinja"


def command(
    name: str, /, *, out: Annotated[Path | None, Parameter(name=("--out", "-o"))] = None, track: Track = "ftm"
) -> None:
    """Start a plugin: a short, working Kalman filter to edit.

    Example:

        tofbench new my-filter -o my_filter.py

    Parameters
    ----------
    name
        The algorithm's name in results: letters, digits, - and _.
    out
        The file to write; by default named after the algorithm.
    track
        The kind of data that it is for. A plugin for one ranging track serves them all.
    """
    import jinja2

    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_-]{0,59}", name):
        raise AlgorithmError(
            f'"{name}" cannot name an algorithm; start with a letter, and use letters, digits, - and _'
        )
    if name in available():
        raise AlgorithmError(f'an algorithm is already named "{name}"; choose another name')
    out = out or Path(f"{name.replace('-', '_')}.py")
    if out.suffix != ".py":
        raise InputError(f"{out}: the name of a plugin file has to end in .py")
    if out.exists():
        raise InputError(f"{out}: the file exists, and is left as it is; choose another name")
    class_name = "".join(word.capitalize() for word in re.split(r"[-_]", name)) + "Estimator"
    template = jinja2.Template(_TEMPLATE.read_text(encoding="utf-8"), trim_blocks=True, keep_trailing_newline=True)
    write_text(out, template.render(name=name, class_name=class_name, technology=TECHNOLOGIES[track]))
    file = shlex.quote(str(out))
    say(f"Wrote {out}. Edit its update method, then:")
    say(f"  tofbench check {file}\n  tofbench run {track} -a {file} -a ekf-fixed")
