"""The satellites of many epochs at once, as the receiver sees them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from algorithms import FloatArray, IntArray, PseudorangeEpoch
from gps.dop import dilutions_of_precision
from gps.frames import enu_rotation


@dataclass(frozen=True, eq=False)
class SkyView:
    epochs: IntArray
    """For each measurement, the index of its epoch."""
    offsets_enu_m: FloatArray
    signal_indices: IntArray
    dops: FloatArray
    """For each epoch: horizontal, vertical and position."""


def sky_view(epochs: Sequence[PseudorangeEpoch], receivers_m: FloatArray) -> SkyView:
    counts = np.array([len(epoch.anchor_ids) for epoch in epochs], int)
    indices = np.repeat(np.arange(len(epochs)), counts)
    signals = np.concatenate([np.empty(0, int), *(epoch.signal_indices for epoch in epochs)])
    offsets_m = np.concatenate([np.empty((0, 3)), *(epoch.anchors_m for epoch in epochs)]) - receivers_m[indices]
    offsets_enu_m = np.einsum("nij,nj->ni", enu_rotation(receivers_m)[indices], offsets_m)
    return SkyView(indices, offsets_enu_m, signals, dilutions_of_precision(offsets_enu_m, signals, counts))
