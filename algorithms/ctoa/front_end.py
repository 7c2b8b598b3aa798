"""The decorator by which an estimator of pseudoranges competes on the CToA track."""

from collections.abc import Sequence
from dataclasses import replace
from functools import wraps
from typing import TypeVar

from algorithms.core.estimator import Estimator
from algorithms.core.preprocessing import preprocessing
from algorithms.core.scene import Scene
from algorithms.core.trace import Trace
from algorithms.core.tracks import tracks_of

E = TypeVar("E", bound=Estimator)


def with_clock_front_end(cls: type[E]) -> type[E]:
    """Add "ctoa" to an estimator's tracks.

    There, its scene has "pseudorange" in `measurements`, and each `step` gets a `PseudorangeEpoch` with the latest
    pseudorange of each station. The front end runs inside `step`, so it is timed with the estimator. On other
    tracks it is not in the way at all.
    """
    own_start, own_fit = cls.start, cls.fit

    @wraps(own_start)
    def start(self: E, scene: Scene) -> None:
        self._preprocessors = ()
        if "beacon" not in scene.measurements:
            own_start(self, scene)
            return
        from algorithms.ctoa.pseudoranges import ClockFrontEnd

        convert = ClockFrontEnd(scene).convert
        own_start(self, _of_pseudoranges(scene))
        self._preprocessors = (convert, *self._preprocessors)

    @wraps(own_fit)
    def fit(self: E, training: Sequence[Trace]) -> None:
        own_fit(self, [_converted(trace) if "beacon" in trace.scene.measurements else trace for trace in training])

    cls.tracks = tuple(dict.fromkeys((*cls.tracks, *tracks_of("beacon"))))
    cls.start = start  # type: ignore[method-assign, assignment]
    if own_fit is not Estimator.fit:
        cls.fit = fit  # type: ignore[method-assign, assignment]
    return preprocessing(cls)


def _of_pseudoranges(scene: Scene) -> Scene:
    return replace(scene, measurements=scene.measurements - {"beacon"} | {"pseudorange"})


def _converted(trace: Trace) -> Trace:
    from algorithms.ctoa.pseudoranges import ClockFrontEnd

    epochs = [epoch for part in trace.segments for epoch in map(ClockFrontEnd(part.scene).convert, part.epochs)]
    return replace(trace, scene=_of_pseudoranges(trace.scene), epochs=tuple(epochs))
