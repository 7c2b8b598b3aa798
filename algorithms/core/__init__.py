"""The contract between recordings, estimators and the runner."""

from algorithms.core.arrays import BoolArray, FloatArray, IntArray
from algorithms.core.epochs import BeaconEpoch, PseudorangeEpoch, RangeEpoch
from algorithms.core.errors import Unsupported
from algorithms.core.estimator import Estimator, Fix
from algorithms.core.parameters import parameter
from algorithms.core.scene import Scene
from algorithms.core.trace import Trace
from algorithms.core.tracks import tracks_of

__all__ = [
    "BeaconEpoch",
    "BoolArray",
    "Estimator",
    "Fix",
    "FloatArray",
    "IntArray",
    "PseudorangeEpoch",
    "RangeEpoch",
    "Scene",
    "Trace",
    "Unsupported",
    "parameter",
    "tracks_of",
]
