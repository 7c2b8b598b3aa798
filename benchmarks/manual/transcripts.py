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
            return match[0]

        return _PART.sub(filled, text)


def _run(page: Path, line: str, folder: str) -> str:
    words = [sys.executable, "-m", "benchmarks", *shlex.split(line, comments=True)[1:]]
    settings = os.environ | {"TOFBENCH_CACHE": str(Path(folder, ".cache")), "PYTHONUNBUFFERED": "1"}
    done = subprocess.run(words, cwd=folder, env=settings, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    if done.returncode:
        raise InputError(f"{page}: `{line}` failed: {done.stdout.strip()}")
    return done.stdout
