"""What can go wrong in choosing and starting an estimator."""

from collections.abc import Iterable
from difflib import get_close_matches


class AlgorithmError(ValueError):
    """The user named an algorithm, plugin or parameter that cannot be used. The message is fit to show."""


class Unsupported(Exception):
    """Raised by `Estimator.start` when it cannot work on this scene. The run is skipped, with the reason."""


def suggestion(word: str, choices: Iterable[str]) -> str:
    """The end of a message about a misspelt name: the closest choice, or else all of them."""
    known = sorted(choices)
    if close := get_close_matches(word.lower(), known, n=1):
        return f"did you mean {close[0]}?"
    return f"choose from {', '.join(known)}" if known else "there are none"
