"""The real output of a guide's examples. A block named `output` shows what the `sh` block before it printed."""

import os
import re
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

from datasets.errors import InputError

OUTPUT = "output"
_PART = re.compile(
    rf"^```(\w+)\n(.*?)^```$|^<!-- generated: {OUTPUT} -->$.*?^<!-- end -->$",
    re.M | re.S,
)


def with_outputs(page: Path, text: str) -> str:
    """The text, after its examples have run as for a newcomer. A block that starts with a file's name is saved."""
    if f"<!-- generated: {OUTPUT} -->" not in text:
        return text
    printed = ""
    with tempfile.TemporaryDirectory() as folder:

        def filled(match: re.Match[str]) -> str:
            nonlocal printed
            if not match[1]:
                return f"<!-- generated: {OUTPUT} -->\n\n```text\n{printed}\n```\n\n<!-- end -->"
            if match[1] == "sh":
                printed = "".join(_run(page, line, folder) for line in match[2].replace("\\\n", " ").splitlines())
                printed = re.sub(r" +$", "", printed.replace(f"{folder}{os.sep}", ""), flags=re.M).strip("\n")
            elif match[2].startswith("# "):
                Path(folder, match[2].split()[1]).write_text(match[2], "utf-8")
            elif match[1] == "python":
                _edit(page, match[2].strip(), Path(folder))
            return match[0]

        return _PART.sub(filled, text)


def _edit(page: Path, assignment: str, folder: Path) -> None:
    """A line of Python takes the place of the one that sets the same name in the example's plugin."""
    old = re.compile(rf"^( *){re.escape(assignment.partition(' = ')[0])} = .*", re.M)
    plugins = [file for file in folder.glob("*.py") if old.search(file.read_text("utf-8"))]
    if len(plugins) != 1:
        raise InputError(f"{page}: `{assignment}` replaces a line in {len(plugins)} files; expected one")
    plugins[0].write_text(old.sub(lambda line: line[1] + assignment, plugins[0].read_text("utf-8")), "utf-8")


def _run(page: Path, line: str, folder: str) -> str:
    words = [sys.executable, "-m", "benchmarks", *shlex.split(line, comments=True)[1:]]
    settings = os.environ | {"TOFBENCH_CACHE": str(Path(folder, ".cache")), "PYTHONUNBUFFERED": "1"}
    done = subprocess.run(words, cwd=folder, env=settings, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    if done.returncode:
        raise InputError(f"{page}: `{line}` failed: {done.stdout.strip()}")
    return done.stdout
