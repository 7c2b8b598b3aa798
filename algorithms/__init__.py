"""tofbench's algorithms, behind one interface. Every module in this folder that defines an estimator is found."""

from algorithms.core.arrays import BoolArray, FloatArray, IntArray
from algorithms.core.epochs import SIGNALS, SYSTEMS, BeaconEpoch, Epoch, PseudorangeEpoch, RangeEpoch
from algorithms.core.errors import AlgorithmError, Unsupported
from algorithms.core.estimator import Estimator, Fix
from algorithms.core.floor_plan import FloorPlan
from algorithms.core.papers import Paper
from algorithms.core.parameters import Parameter, parameter
from algorithms.core.registry import available, create
from algorithms.core.scene import MOTIONS, Motion, Scene
from algorithms.core.sensors import SENSORS
from algorithms.core.trace import Skipped, Trace
from algorithms.core.tracks import TRACKS, Track, tracks_of
from algorithms.ctoa.front_end import with_clock_front_end

__all__ = [
    "MOTIONS",
    "SENSORS",
    "SIGNALS",
    "SYSTEMS",
    "TRACKS",
    "AlgorithmError",
    "BeaconEpoch",
    "BoolArray",
    "Epoch",
    "Estimator",
    "Fix",
    "FloatArray",
    "FloorPlan",
    "IntArray",
    "Motion",
    "Paper",
    "Parameter",
    "PseudorangeEpoch",
    "RangeEpoch",
    "Scene",
    "Skipped",
    "Trace",
    "Track",
    "Unsupported",
    "available",
    "create",
    "parameter",
    "tracks_of",
    "with_clock_front_end",
]
