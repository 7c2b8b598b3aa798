"""The interface that every algorithm implements."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

from numpy.typing import ArrayLike

from algorithms.core.arrays import FloatArray
from algorithms.core.errors import AlgorithmError, suggestion
from algorithms.core.papers import Paper
from algorithms.core.parameters import Parameter, collect_parameters
from algorithms.core.preprocessing import Preprocessor, preprocessing
from algorithms.core.scene import Scene
from algorithms.core.trace import Trace


@dataclass(frozen=True, slots=True, eq=False, init=False)
class Fix:
    """An estimated position (3) in the scene's frame, and optionally its covariance (3 × 3)."""

    position_m: FloatArray
    covariance_m2: FloatArray | None = None

    def __init__(self, position_m: FloatArray, covariance_m2: FloatArray | None = None) -> None:
        # The __init__ of a frozen dataclass would take a tenth of a compiled filter's whole step.
        _set_position(self, position_m)
        _set_covariance(self, covariance_m2)


_set_position, _set_covariance = (vars(Fix)[name].__set__ for name in ("position_m", "covariance_m2"))


class Estimator:
    """Subclass it, set `name` and `tracks`, and write `step`. Annotated attributes with a value are parameters."""

    name: ClassVar[str] = ""
    tracks: ClassVar[tuple[str, ...]] = ()
    uses: ClassVar[tuple[str, ...]] = ()
    """The other sensors that it needs in `epoch.sensors`. It is skipped where one is missing, and ranked apart."""
    data_files: ClassVar[tuple[str, ...]] = ()
    """Files, folders or patterns beside its source that it reads. They count in the cache, and go to the cluster."""
    heavy_on: ClassVar[tuple[str, ...]] = ()
    """The tracks and data sets where `run all` and `run TRACK` leave it out, unless it is named or `--full`."""
    paper: ClassVar[Paper | None] = None
    compiled: ClassVar[bool] = False
    """Whether the inner loop is machine code. Reports say so, because time compares implementations."""
    parameters: ClassVar[dict[str, Parameter]] = {}

    scene: Scene
    _preprocessors: tuple[Preprocessor, ...] = ()
    """Set in `start` by a class that is marked with `preprocessing`."""
    _is_preprocessing: ClassVar[bool] = False

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        inherited = {n: p for base in reversed(cls.__bases__) for n, p in getattr(base, "parameters", {}).items()}
        cls.parameters = collect_parameters(cls, inherited)
        if cls._is_preprocessing:
            preprocessing(cls)

    def __init__(self, **values: Any) -> None:
        for key, value in self.checked(values).items():
            setattr(self, key, value)

    @classmethod
    def checked(cls, values: Mapping[str, Any]) -> dict[str, Any]:
        """These parameter values in their declared types, or an `AlgorithmError` that says which is wrong."""
        for key in values:
            if key not in cls.parameters:
                raise AlgorithmError(f'{cls.name} has no parameter "{key}"; {suggestion(key, cls.parameters)}')
        try:
            return {key: cls.parameters[key].convert(value) for key, value in values.items()}
        except AlgorithmError as error:
            raise AlgorithmError(f"{cls.name}: {error}") from None

    @classmethod
    def is_offline(cls) -> bool:
        """Whether the estimator revises its fixes after the last epoch."""
        return cls.finish is not Estimator.finish

    def fit(self, training: Sequence[Trace]) -> None:
        """Learn from traces with truth. Called once, before the first `start`, where there is training data."""

    def start(self, scene: Scene) -> None:
        """Forget all but what `fit` learned. Raise `Unsupported` if the scene lacks something needed."""
        self.scene = scene

    def step(self, epoch: Any) -> Fix | None:
        """The position at this epoch, from it and earlier ones; None if there is no answer."""
        raise NotImplementedError(f"{type(self).__name__} has no step method")

    def finish(self) -> Sequence[Fix | None]:
        """A revised fix for each epoch since `start`. Defining this method makes the estimator offline."""
        raise NotImplementedError(f"{type(self).__name__} is causal: its fixes are those of step")

    def diagnostics(self) -> Mapping[str, Mapping[str, ArrayLike]]:
        """Named tables (name → column → values) to keep with the results. Called once at the end, untimed."""
        return {}
