from algorithms import Fix, FloatArray, PseudorangeEpoch, Scene, parameter
from algorithms.gnss.smoother import Stage, smooth
from algorithms.gnss_robust import GnssRobust

WINDOW, OVERLAP = 4000, 500
"""A long recording is smoothed a window of epochs at a time, each with some of the next. This bounds the memory."""


class GnssSmoother(GnssRobust):
    """`gnss-robust`, then passes forward and back that judge each measurement with hindsight."""

    name = "gnss-smoother"
    passes: int = parameter(5, "Passes forward and back; the first keeps the filter's weights", limits=(1, 100))

    def start(self, scene: Scene) -> None:
        super().start(scene)
        self._done: list[Fix | None] = []
        self._stages: list[Stage] = []
        self._window_start = self._next_start = self._state()

    def step(self, epoch: PseudorangeEpoch) -> Fix | None:
        record = self._filter.step(epoch)
        if record is None:
            self._done.append(None)
            return None
        self._stages.append(Stage(record))
        if len(self._stages) == WINDOW:
            self._next_start = self._state()
        elif len(self._stages) == WINDOW + OVERLAP:
            self._done += self._smooth()[:WINDOW]
            self._stages, self._window_start = self._stages[WINDOW:], self._next_start
        return self._filter.fix()

    def finish(self) -> list[Fix | None]:
        return [*self._done, *self._smooth()]

    def _state(self) -> tuple[FloatArray, FloatArray]:
        return self._filter.belief.x.copy(), self._filter.belief.P.copy()

    def _smooth(self) -> list[Fix]:
        return smooth(*self._window_start, self._stages, self.passes)
