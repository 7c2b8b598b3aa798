"""Running an estimator and measuring its error, written apart from the runner so that each can check the other."""

import numpy as np
import pymap3d

import algorithms


def fixes_of(algorithm, trace, training=(), **parameters):
    estimator = algorithms.create(algorithm, **parameters)
    if training:
        estimator.fit(training)
    fixes = []
    for segment in trace.segments:
        estimator.start(segment.scene)
        causal = [estimator.step(epoch) for epoch in segment.epochs]
        fixes += estimator.finish() if estimator.is_offline() else causal
    return fixes


def track(algorithm, trace, training=(), **parameters):
    return positions_of(fixes_of(algorithm, trace, training, **parameters))


def positions_of(fixes):
    """The position at each epoch, NaN where there is no fix."""
    return np.array([np.full(3, np.nan) if fix is None else fix.position_m for fix in fixes])


def horizontal_errors(positions_m, trace):
    """The error at each epoch that has truth, NaN where there is no fix."""
    known = np.isfinite(trace.truth_m).all(axis=1)
    east, north, up = (positions_m - trace.truth_m)[known].T
    if trace.scene.frame == "ecef":
        latitude, longitude, _ = pymap3d.ecef2geodetic(*trace.truth_m[known].T)
        east, north, up = pymap3d.ecef2enuv(east, north, up, latitude, longitude)
    return np.hypot(east, north)


def median_and_p95(algorithm, trace, training=(), **parameters):
    errors_m = horizontal_errors(track(algorithm, trace, training, **parameters), trace)
    return tuple(np.nanpercentile(errors_m, [50, 95]))
