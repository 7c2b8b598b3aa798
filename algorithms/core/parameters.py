"""An estimator's parameters: declared once, as annotated attributes, and checked when they are set."""

import inspect
import math
import numbers
from dataclasses import dataclass, replace
from types import NoneType, UnionType
from typing import Any, ClassVar, Literal, TypeVar, Union, cast, get_args, get_origin

from algorithms.core.errors import AlgorithmError, suggestion

T = TypeVar("T")

_OF_THE_CLASS = ("name", "tracks", "uses", "data_files", "heavy_on", "paper", "compiled", "parameters")
_YES_OR_NO = {"true": True, "yes": True, "on": True, "1": True, "false": False, "no": False, "off": False, "0": False}


@dataclass(frozen=True, slots=True)
class Parameter:
    default: Any
    meaning: str = ""
    search: tuple[Any, ...] | None = None
    """What `tune` may try: the lowest and highest number, or else the choices."""
    limits: tuple[float, float] | None = None
    name: str = ""
    kind: Any = float
    """The annotation, without its `| None`."""
    optional: bool = False

    @property
    def choices(self) -> tuple[Any, ...]:
        return get_args(self.kind) if get_origin(self.kind) is Literal else ()

    def convert(self, value: Any) -> Any:
        """The value in the parameter's type, from a Python value or the text of a command line."""
        if value is None or (self.optional and str(value).lower() == "none"):
            if self.optional:
                return None
        elif self.choices:
            for choice in self.choices:
                if str(choice) == str(value):
                    return choice
            raise AlgorithmError(f'{self.name} is "{value}"; {suggestion(str(value), map(str, self.choices))}')
        elif self.kind is bool:
            if str(value).lower() in _YES_OR_NO:
                return _YES_OR_NO[str(value).lower()]
        elif self.kind in (int, float):
            if (number := self._number(value)) is not None:
                return number
        else:
            return value
        raise AlgorithmError(f'{self.name} is "{value}"; expected {self._expectation()}')

    def _number(self, value: Any) -> float | None:
        if isinstance(value, bool) or not isinstance(value, str | numbers.Real):
            return None
        try:
            number = float(value)
        except ValueError:
            return None
        low, high = self.limits or (-math.inf, math.inf)
        if not low <= number <= high or (self.kind is int and not number.is_integer()):
            return None
        return self.kind(number)

    def _expectation(self) -> str:
        noun = {bool: "true or false", int: "a whole number", float: "a number"}.get(self.kind, "a value")
        if self.limits is None:
            return noun
        if self.limits == POSITIVE:
            return f"{noun} above 0"
        low, high = self.limits
        return f"{noun} of at least {low:g}" if high >= POSITIVE[1] else f"{noun} from {low:g} to {high:g}"


POSITIVE = (1e-30, 1e30)
NOT_NEGATIVE = (0.0, 1e30)


def parameter(
    default: T, meaning: str = "", *, search: tuple[Any, ...] | None = None, limits: tuple[float, float] | None = None
) -> T:
    """Declare a parameter with its meaning, the range that `tune` searches, and the limits of a valid value."""
    return cast(T, Parameter(default, meaning, search, limits))


def collect_parameters(cls: type, inherited: dict[str, Parameter]) -> dict[str, Parameter]:
    """A class's parameters. Each declaration on the class is replaced by its default."""
    found = dict(inherited)
    annotations = _annotations(cls)
    for name, value in list(vars(cls).items()):
        annotation = annotations.get(name)
        if isinstance(value, Parameter):
            declared = value
        elif name in inherited:
            declared = replace(inherited[name], default=value)
        elif annotation is not None and not name.startswith("_") and not _is_class_variable(name, annotation):
            declared = Parameter(value)
        else:
            continue
        if annotation is not None or name not in inherited:
            kind, optional = _unwrap(annotation, declared.default)
        else:
            kind, optional = inherited[name].kind, inherited[name].optional
        found[name] = replace(declared, name=name, kind=kind, optional=optional)
        setattr(cls, name, declared.default)
    return found


def _annotations(cls: type) -> dict[str, Any]:
    try:
        return inspect.get_annotations(cls, eval_str=True)
    except NameError:  # a name that is imported for type checkers only
        return inspect.get_annotations(cls)


def _is_class_variable(name: str, annotation: Any) -> bool:
    describes_the_class = name in _OF_THE_CLASS
    return describes_the_class or get_origin(annotation) is ClassVar or str(annotation).startswith("ClassVar")


def _unwrap(annotation: Any, default: Any) -> tuple[Any, bool]:
    if annotation is None or isinstance(annotation, str):
        return (float, True) if default is None else (type(default), False)
    if get_origin(annotation) in (Union, UnionType):
        kinds = get_args(annotation)
        return next(kind for kind in kinds if kind is not NoneType), NoneType in kinds
    return annotation, default is None
