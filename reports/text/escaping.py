"""Keeping users' text as text in each kind of output. The page templates do it for HTML."""

import hashlib
import re
from typing import Any

_SMALL_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau phi chi psi omega"
)
_CAPITAL_GREEK = "Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"
_GREEK = zip("αβγδεζηθικλμνξπρστφχψωΓΔΘΛΞΠΣΦΨΩ", f"{_SMALL_GREEK} {_CAPITAL_GREEK}".split(), strict=True)
_LATEX = {
    **{letter: f"$\\{name}$" for letter, name in _GREEK},
    **{char: f"\\{char}" for char in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "|": r"\textbar{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    '"': "''",
    "µ": r"$\mu$",
    "×": r"$\times$",
    "÷": r"$\div$",
    "∞": r"$\infty$",
    "–": "--",
    "—": "---",
    "’": "'",
    "…": r"\ldots{}",
    "†": r"$\dagger$",
    "≥": r"$\geq$",
    "≤": r"$\leq$",
}


def one_line(text: str) -> str:
    return " ".join("".join(char if char.isprintable() else " " for char in text).split())


def slug(name: str) -> str:
    """A file name that is safe on any system, and differs for different names."""
    plain = re.sub(r"[^a-z0-9]+", "-", name.lower()).strip("-")[:60]
    if plain == name and not re.fullmatch(r"con|prn|aux|nul|com\d|lpt\d", plain):
        return plain
    return f"{plain or 'x'}-{hashlib.sha256(name.encode(errors='replace')).hexdigest()[:8]}"


def for_latex(text: str) -> str:
    """Letters beyond Latin Extended-A would stop pdflatex, so they are written as their code points."""
    return "".join(_LATEX.get(char, char if ord(char) < 0x180 else f"U+{ord(char):04X}") for char in one_line(text))


def for_markdown(text: str) -> str:
    # An underscore between letters is no emphasis, and needs no backslash.
    return re.sub(r"([\\`*\[\]<>|&~$#]|(?<![^\W_])_|_(?![^\W_]))", r"\\\1", one_line(text))


def for_csv(value: Any) -> Any:
    """A spreadsheet runs a cell that starts with one of these characters as a formula."""
    if not isinstance(value, str):
        return value
    text = one_line(value)
    return f"'{text}" if text.startswith(("=", "+", "-", "@")) else text
