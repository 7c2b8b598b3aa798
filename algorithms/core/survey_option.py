"""`survey=true` and `survey=false`: any estimator with the training data, or without it."""

import inspect
from collections.abc import Mapping, Sequence
from functools import partial
from types import MappingProxyType
from typing import Any

from algorithms.core.errors import AlgorithmError, Unsupported
from algorithms.core.estimator import Estimator
from algorithms.core.offsets import LearnsOffsets, corrected
from algorithms.core.parameters import Parameter
from algorithms.core.preprocessing import preprocessing
from algorithms.core.scene import Scene
from algorithms.core.survey import Survey
from algorithms.core.trace import Trace

SURVEY = Parameter(None, "Whether the estimator gets the training data", name="survey", kind=bool, optional=True)


def split_survey(cls: type[Estimator], values: Mapping[str, Any]) -> tuple[bool | None, dict[str, Any]]:
    """The value of `survey`, and the others. An estimator with a parameter of that name keeps it."""
    others = dict(values)
    try:
        return None if SURVEY.name in cls.parameters else SURVEY.convert(others.pop(SURVEY.name, None)), others
    except AlgorithmError as error:
        raise AlgorithmError(f"{cls.name}: {error}") from None


def learns_by_itself(cls: type[Estimator], values: Mapping[str, Any]) -> bool:
    """Whether it has a `fit` that is on with these values. The class that defines it may say so in `_fits_if`."""
    settings = {name: parameter.default for name, parameter in cls.parameters.items()} | dict(values)
    if issubclass(cls, LearnsOffsets) and settings["learn_offsets"]:
        return True
    if inspect.unwrap(cls.fit) in (Estimator.fit, LearnsOffsets.fit):
        return False
    owner = next(vars(base) for base in cls.__mro__ if "fit" in vars(base))
    return all(settings[name] == value for name, value in owner.get("_fits_if", {}).items())


def uses_training(cls: type[Estimator], values: Mapping[str, Any]) -> bool:
    survey, others = split_survey(cls, values)
    return learns_by_itself(cls, others) if survey is None else survey


def instantiate(cls: type[Estimator], values: Mapping[str, Any]) -> Estimator:
    """`cls(**values)`, where `survey` may be among the values."""
    survey, others = split_survey(cls, values)
    if survey is not None and survey != learns_by_itself(cls, cls.checked(others)):
        mixin = _WithOffsets if survey else _WithoutTraining
        cls = type(cls.__name__, (mixin, cls), {"__doc__": cls.__doc__, "__module__": cls.__module__})
        cls = preprocessing(cls) if survey else cls
    return cls(**others)


def without_survey(cls: type[Estimator]) -> tuple[type[Estimator], bool | None]:
    """The class that `instantiate` made this one from, and the value of `survey` that asked for it."""
    if cls.__bases__[0] in (_WithOffsets, _WithoutTraining):
        return cls.__bases__[1], cls.__bases__[0] is _WithOffsets
    return cls, None


class _WithoutTraining(Estimator):
    def fit(self, training: Sequence[Trace]) -> None:
        pass


class _WithOffsets(Estimator):
    """Each range loses its anchor's median training error before the estimator sees it."""

    _surveyed_offsets_m: Mapping[str, float] = MappingProxyType({})

    def fit(self, training: Sequence[Trace]) -> None:
        self._surveyed_offsets_m = Survey.of(training).offsets_m()

    def start(self, scene: Scene) -> None:
        if "range" not in scene.measurements:
            raise Unsupported("it learns nothing by itself, and survey=true corrects two-way ranges only")
        if self._surveyed_offsets_m.keys().isdisjoint(scene.anchor_ids):
            raise Unsupported("survey=true needs ranges to these anchors with truth; give them with --train")
        self._preprocessors = ()
        super().start(scene)
        self._preprocessors = (partial(corrected, offsets_m=self._surveyed_offsets_m), *self._preprocessors)
