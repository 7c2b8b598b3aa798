"""What the estimators with an observation model share: where the model comes from."""

from collections.abc import Sequence
from typing import ClassVar, Literal

from algorithms.classic.area import Area
from algorithms.core import Scene, Trace, parameter
from algorithms.core.offsets import LearnsOffsets
from algorithms.core.survey import Survey
from wifi.observation_fit import FEWEST_SAMPLES, fit_observation_model
from wifi.observation_model import HOUSE, THREE_STOREYS, ObservationModel, gaussian
from wifi.rate_vectors import RateVectors

FITTED_SAMPLES = 5000
"""More would slow `fit` and change no fix: the parameters need not be known well (Horn, section 3)."""


class ModelledEstimator(LearnsOffsets):
    """After `start`, `_model` is the observation model to use."""

    model: Literal["venue", "house", "storeys", "gaussian"] = parameter(
        "venue",
        "The observation model. venue: the calibration's, else fitted in training, else Horn's "
        "(Gaussian for echo and UWB); house, storeys: Horn's two; gaussian: the scene's nominal noise",
    )
    _fits_if: ClassVar = {"model": "venue"}
    _fitted: ObservationModel | None = None
    _rates: RateVectors | None = None

    def fit(self, training: Sequence[Trace]) -> None:
        super().fit(training)
        survey = Survey.of(training if self.model == "venue" else ()).without(self._offsets_m)
        if len(survey) >= FEWEST_SAMPLES:
            self._fitted = fit_observation_model(survey.ranges_m, survey.distances_m, most_samples=FITTED_SAMPLES)

    def start(self, scene: Scene) -> None:
        super().start(scene)
        self._model = self._chosen_model(scene)

    def _chosen_model(self, scene: Scene) -> ObservationModel:
        if self.model != "venue":
            return {"house": HOUSE, "storeys": THREE_STOREYS, "gaussian": gaussian(scene.sigma_m)}[self.model]
        if scene.observation_model and not self.learn_offsets:
            return ObservationModel(**scene.observation_model)
        if self._fitted:
            return self._fitted
        if scene.technology.coarse or scene.is_fine:
            return gaussian(scene.sigma_m, HOUSE.outlier_share)
        return THREE_STOREYS if scene.held_height_m is None else HOUSE

    def _rate_vectors(self, area: Area, power: float) -> RateVectors:
        """Out to the area's furthest corner. Those of the last segment serve again if nothing has changed."""
        rates, furthest_m = self._rates, area.furthest_m()
        if rates is None or (rates.model, rates.furthest_m, rates.power) != (self._model, furthest_m, power):
            rates = self._rates = RateVectors(self._model, furthest_m, power)
        return rates
