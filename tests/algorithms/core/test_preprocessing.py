from dataclasses import replace

import numpy as np
import pytest

import datasets
from algorithms import Estimator, PseudorangeEpoch, with_clock_front_end
from algorithms.core.offsets import LearnsOffsets
from algorithms.ls import Ls
from tests.scenes import ranging_trace


class Recorder(Estimator):
    def step(self, epoch):
        self.seen = epoch


def test_an_override_and_its_parent_get_the_ranges_corrected_once():
    class Parent(LearnsOffsets, Recorder):
        pass

    class Child(Parent):
        def step(self, epoch):
            self.seen_by_child = epoch
            return super().step(epoch)

    exact = ranging_trace(np.arange(10.0), noise_m=0.0)
    long = replace(exact, epochs=[replace(epoch, ranges_m=epoch.ranges_m + 3.0) for epoch in exact.epochs])
    estimator = Child(learn_offsets=True)
    estimator.fit([long])
    for _ in range(2):
        estimator.start(long.scene)
        estimator.step(long.epochs[0])
        assert estimator.seen.ranges_m == pytest.approx(exact.epochs[0].ranges_m)
        assert estimator.seen_by_child is estimator.seen
    assert "step" not in vars(estimator)


@pytest.mark.parametrize("base", [Ls, with_clock_front_end(type("Marked", (Recorder,), {}))])
def test_a_subclass_gets_pseudoranges_for_beacons_and_other_epochs_as_they_are(base):
    class Child(base):
        def step(self, epoch):
            self.seen_by_child = epoch
            return super().step(epoch)

    estimator, beacons, ranges = Child(), datasets.load("sim-ctoa-hopping", to_s=1), ranging_trace(np.arange(2.0))
    estimator.start(beacons.scene)
    estimator.step(beacons.epochs[0])
    assert isinstance(estimator.seen_by_child, PseudorangeEpoch)
    estimator.start(ranges.scene)
    estimator.step(ranges.epochs[0])
    assert estimator.seen_by_child is ranges.epochs[0]
