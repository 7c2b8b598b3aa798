"""Preparing each epoch before an estimator sees it: the clock front end and the survey's offsets both work so."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar

Preprocessor = Callable[[Any], Any]
"""From an epoch to the epoch that `step` gets."""
E = TypeVar("E", bound=type[Any])


def preprocessing(cls: E) -> E:
    """Make `step`, of this class and of its subclasses, take each epoch through the estimator's `_preprocessors`.

    Only the outermost `step` does it, so an override sees prepared epochs, and may hand them to `super().step`.
    """
    cls._is_preprocessing = True
    own_step = cls.step
    if getattr(own_step, "preprocesses", None) is own_step or own_step.__qualname__ == "Estimator.step":
        return cls

    @wraps(own_step)
    def step(self: Any, epoch: Any) -> Any:
        if self._preprocessors and type(self).step is step:
            for prepare in self._preprocessors:
                epoch = prepare(epoch)
        return own_step(self, epoch)

    vars(step)["preprocesses"] = cls.step = step
    return cls
