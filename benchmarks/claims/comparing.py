"""Errors side by side, as the claims quote them."""

from collections.abc import Iterable, Mapping

import numpy as np

from algorithms import FloatArray
from reports.text.wording import figure

MARGIN = 0.1
"""Errors within this share of each other are about equal. Fakhreddine et al. call 4.0 and 4.26 m similar."""

Errors = Mapping[str, FloatArray]
"""One estimator's errors on each data set, or each estimator's on one."""


def quantile_m(errors_m: FloatArray, share: float = 0.5) -> float:
    """Without interpolation, which a missing fix would turn into NaN."""
    return float(np.quantile(errors_m, share, method="inverted_cdf"))


def medians(*columns: Errors) -> str:
    """As in "esbc-day 0.31 / 0.52 m; nagoya-static 3.10 / 3.16 m"."""
    return "; ".join(f"{name} {in_metres(quantile_m(column[name]) for column in columns)}" for name in columns[0])


def in_metres(values_m: Iterable[float]) -> str:
    return f"{' / '.join(map(figure, values_m))} m"
