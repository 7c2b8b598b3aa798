"""An algorithm that a Python program gives as a class or as an instance."""

import sys
from dataclasses import replace
from pathlib import Path

from algorithms import AlgorithmError, Estimator
from algorithms.core.plugins import describe_exception, origin
from algorithms.core.registry import checked_class
from algorithms.core.survey_option import SURVEY, without_survey
from benchmarks.runner.contenders.pickled import Pickled
from benchmarks.runner.spec import Spec

_PLAIN = (bool, int, float, str, type(None))
_LONGEST_VALUE = 40


def spec_of(given: Estimator | type[Estimator]) -> Spec:
    """A worker imports the class where it can. Otherwise, and for an instance with more than values, it gets a copy."""
    cls, survey = without_survey(given if isinstance(given, type) else type(given))
    if not vars(cls).get("name"):
        raise AlgorithmError(f'{cls.__name__} needs a name of its own for the results, as in name = "mine"')
    state = {} if isinstance(given, type) else vars(given)
    values = {name: value for name, value in state.items() if name in checked_class(cls).parameters}
    labels = {
        name: value if type(value) in _PLAIN else " ".join(str(value).split())[:_LONGEST_VALUE]
        for name, value in values.items()
    }
    spec = Spec(checked_class(cls).name).with_values(labels | ({} if survey is None else {SURVEY.name: survey}))
    if state.keys() - values.keys() or not all(type(value) in _PLAIN for value in values.values()):
        return replace(spec, pickled=_pickled(given, cls))
    if cls.__module__ == "__main__" or getattr(sys.modules.get(cls.__module__), cls.__qualname__, None) is not cls:
        return replace(spec, pickled=_pickled(cls, cls))
    if cls.__module__.startswith("algorithms."):
        return replace(spec, module=cls.__module__)
    if "." in cls.__module__ or not origin(cls).endswith(".py"):  # its file would not run outside of its package
        return replace(spec, pickled=_pickled(cls, cls))
    return replace(spec, file=Path(origin(cls)).resolve())


def _pickled(value: object, cls: type[Estimator]) -> Pickled:
    try:
        return Pickled.of(value)
    except Exception as error:
        raise AlgorithmError(
            f"{cls.name} cannot be copied to a worker ({describe_exception(error)}); "
            "give an instance that has not been started, and open files and libraries in start"
        ) from None
