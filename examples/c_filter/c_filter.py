"""A filter in C, through ctypes. Try it with: tofbench run sim-ftm -a examples/c_filter/c_filter.py -a ekf-fixed"""

import ctypes
import shutil
import subprocess
import tempfile
from functools import cache
from pathlib import Path

import numpy as np

from algorithms import Estimator, Fix, FloatArray, RangeEpoch, Scene, Unsupported, create, parameter, tracks_of


@cache
def library() -> ctypes.CDLL:
    """Built in the untimed warm-up. One that you build yourself goes into `data_files` in place of the source."""
    if not shutil.which("cc"):
        raise Unsupported("it needs a C compiler, as cc on the PATH")
    with tempfile.TemporaryDirectory() as folder:
        source, built = Path(__file__).with_name("filter.c"), f"{folder}/filter.so"
        subprocess.run(["cc", "-O2", "-shared", "-fPIC", source, "-o", built, "-lm"], check=True)
        loaded = ctypes.CDLL(built)
    doubles = np.ctypeslib.ndpointer(np.float64, flags="C_CONTIGUOUS")
    loaded.step.argtypes = [doubles, ctypes.c_int, doubles, doubles, ctypes.c_double, ctypes.c_double]
    loaded.step.restype = None
    return loaded


class CFilter(Estimator):
    """A random-walk EKF, written in C."""

    name = "c-ekf"
    tracks = tracks_of("range")
    data_files = ("filter.c",)  # so an edit to it runs the filter again
    compiled = True
    walk_m: float = parameter(1.0, "How far the device strays in a second", search=(0.1, 10.0), limits=(0.0, 1e3))

    def start(self, scene: Scene) -> None:
        self.c_step = library().step
        self.first_fix = create("ls")
        self.first_fix.start(scene)
        self.state: FloatArray | None = None  # the six doubles of the C struct

    def step(self, epoch: RangeEpoch) -> Fix | None:
        r = self.scene.sigma_m**2
        if self.state is None:
            if fix := self.first_fix.step(epoch):
                self.state, self.time_s = np.array([*fix.position_m, r, 0.0, r]), epoch.time_s
            return fix
        q, self.time_s = self.walk_m**2 * (epoch.time_s - self.time_s), epoch.time_s
        self.c_step(self.state, len(epoch.ranges_m), epoch.anchors_m, epoch.ranges_m, q, r)
        return Fix(self.state[:3].copy())
