"""Learning a venue's error model from ranges with truth."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from algorithms.core.arrays import FloatArray, IntArray
from algorithms.core.trace import Trace
from algorithms.ranging.bias_map import BiasMap, MapPrior, Places, fit_map, likeliest_priors
from algorithms.ranging.ellipses import Widening
from algorithms.ranging.error_model import AnchorErrors, ErrorModel, usual_error_m
from algorithms.ranging.kernels.link_errors import BIAS_VARIANCE, COEFFICIENT, MEANS_M, NEIGHBOURHOOD_M, SIGMAS_M
from algorithms.ranging.surveys import AnchorSurvey, anchor_surveys, surveyed_lever_m

CELL_M, MOST_PLACES = 1.5, 250
"""Fitting costs the cube of the places, and each range then costs their number."""
MEDIAN_VARIANCE = math.pi / 2
SIGMA_PER_DEVIATION = math.sqrt(math.pi / 2)
"""For Gaussian noise: the variance of a median over that of a mean, and σ over the mean absolute deviation."""
USUAL_DEVIATION_M, LARGEST_DEVIATION_M = 0.5, 5.0
"""Of a range from its place's median: what is assumed before any is seen, and the most that one may count."""
LEAST_BIAS_M = 0.2
"""No map is trusted further than this."""
SHARE_ROUNDS, GENERAL_SHARE = 8, 0.02
"""Rounds of expectation-maximisation for the classes. Some of the general shares stay, so that no class dies out."""
DRIFT_M = 0.1
"""σ of the change in each offset since the survey."""
SURVEYED_WIDENING = 0.6
"""A survey leaves this share of the general widening."""
HEAD_START = 5.0
"""The log odds of a survey against the general model: it is trusted until it fails."""
SURVEYED_SHARES_WEIGHT = 15.0
"""Shares that were counted at the place give way more slowly than general ones."""


@dataclass(frozen=True, eq=False)
class _Readings:
    """One anchor's range errors, each with the number of the place where it was taken."""

    errors_m: FloatArray
    place: IntArray
    places: Places


def learn_venue(training: Sequence[Trace], general: ErrorModel) -> ErrorModel | None:
    """What the training data add to the general model. None if no anchor has enough ranges with truth.

    The errors are learned in the unit of the model's classes, so that the same sizes serve every technology.
    """
    unit = general.prior.unit
    surveys = anchor_surveys(training)
    if not surveys:
        return None
    lever_m = surveyed_lever_m(list(surveys.values()))
    at_antenna = [survey.at_antenna(lever_m) for survey in surveys.values()]
    excesses_m = [survey.errors_m - general.prior.stretch * survey.distances_m for survey in at_antenna]
    usual_m = usual_error_m(np.concatenate(excesses_m))
    readings = [
        _readings(survey, (excess_m - usual_m) / unit) for survey, excess_m in zip(at_antenna, excesses_m, strict=True)
    ]
    map_priors = likeliest_priors([anchor.places for anchor in readings])
    anchors, nodes, end = {}, [], 0
    for key, anchor, map_prior in zip(surveys, readings, map_priors, strict=True):
        bias_map = fit_map(anchor.places, map_prior)
        nodes.append(_nodes(anchor, bias_map, map_prior, general.usual_shares))
        nodes[-1][:, [COEFFICIENT, BIAS_VARIANCE]] *= unit, unit**2
        first, end = end, end + len(nodes[-1])
        offset_m = usual_m + unit * bias_map.offset_m
        anchors[key] = AnchorErrors(offset_m, unit * DRIFT_M, first, end, map_prior.per_length_m)
    prior = general.prior._replace(common_sigma_m=unit * DRIFT_M, shares_weight=SURVEYED_SHARES_WEIGHT)
    prior = prior._replace(per_jitter=0.0, per_weakness_m=0.0)  # the map holds what the symptoms would tell
    stranger = AnchorErrors(usual_m, max(unit * map_priors[0].offset_sigma_m, general.stranger.offset_sigma_m))
    widening = Widening(*(SURVEYED_WIDENING * value for value in general.widening))
    return ErrorModel(prior, widening, np.vstack(nodes), anchors, stranger, lever_m, HEAD_START)


def _place_numbers(survey: AnchorSurvey) -> IntArray:
    """A place is one segment's part of a cell; in a survey too large for that, a larger cell."""
    cell_m, numbers = CELL_M, survey.cells(CELL_M, by_segment=True)
    while numbers.max() >= MOST_PLACES:
        cell_m *= 1.25
        numbers = survey.cells(cell_m)
    return numbers


def _closeness(positions_m: FloatArray) -> FloatArray:
    """Of each pair: 1 at no distance, and 0 beyond the neighbourhood. The filters weigh nodes in the same way."""
    distances_m = np.linalg.norm(positions_m[:, None] - positions_m, axis=2)
    return np.maximum(1.0 - (distances_m / NEIGHBOURHOOD_M) ** 2, 0.0) ** 2


def _means(place: IntArray, columns: FloatArray) -> FloatArray:
    return np.column_stack([np.bincount(place, column) for column in columns.T]) / np.bincount(place)[:, None]


def _readings(survey: AnchorSurvey, errors_m: FloatArray) -> _Readings:
    place = _place_numbers(survey)
    counts = np.bincount(place)
    ordered_m, firsts = errors_m[np.lexsort((errors_m, place))], np.cumsum(counts) - counts
    medians_m = (ordered_m[firsts + (counts - 1) // 2] + ordered_m[firsts + counts // 2]) / 2
    centres_m = _means(place, survey.positions_m)
    # A place has few ranges, so its deviations are pooled with its neighbours', and with one usual deviation.
    closeness = _closeness(centres_m)
    deviations_m = np.bincount(place, np.minimum(np.abs(errors_m - medians_m[place]), LARGEST_DEVIATION_M))
    sigmas_m = SIGMA_PER_DEVIATION * (closeness @ deviations_m + USUAL_DEVIATION_M) / (closeness @ (counts - 1) + 1)
    return _Readings(errors_m, place, Places(centres_m, medians_m, MEDIAN_VARIANCE * sigmas_m**2 / counts))


def _nodes(anchor: _Readings, bias_map: BiasMap, map_prior: MapPrior, shares: FloatArray) -> FloatArray:
    """What the map failed to predict is split into a bias of the place, and noise, whose classes are counted."""
    places, place = anchor.places, anchor.place
    closeness = _closeness(places.positions_m)
    closeness /= closeness.sum(axis=1, keepdims=True)
    excess_m2 = bias_map.surprises_m**2 - places.variances_m2
    bias_m2 = (np.maximum(closeness @ excess_m2, 0.0) + map_prior.nugget_m**2) / 2
    biases_m = bias_map.surprises_m * bias_m2 / (bias_m2 + places.variances_m2)
    noise_m = anchor.errors_m - (places.errors_m - bias_map.surprises_m + biases_m)[place]
    densities = np.exp(-0.5 * ((noise_m[:, None] - MEANS_M) / SIGMAS_M) ** 2) / SIGMAS_M
    local = np.tile(shares, (len(bias_m2), 1))
    for _ in range(SHARE_ROUNDS):
        classes = densities * ((1.0 - GENERAL_SHARE) * (closeness @ local) + GENERAL_SHARE * shares)[place]
        local = _means(place, classes / classes.sum(axis=1, keepdims=True))
    return np.column_stack([places.positions_m, bias_map.coefficients_m, bias_m2 + LEAST_BIAS_M**2, local])
