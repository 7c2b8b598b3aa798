from dataclasses import replace

import numpy as np
import pytest

import datasets
from algorithms import RangeEpoch, Scene, Trace
from datasets.packing import pack, unpack

ANCHORS_M = np.array([[0.0, 0, 2], [9, 0, 2], [0, 9, 2]])
STREAMS = {
    "odometry": np.array([[0.5, 1], [1.0, 2], [2.5, 4], [1.5, 3], [3.5, 5]]),
    "gyroscope": np.array([[2.0, 7, 8, 9]]),
}


@pytest.fixture
def trace():
    ids = ("A", "B", "C")
    epochs = [RangeEpoch(time_s=t, anchor_ids=ids, anchors_m=ANCHORS_M, ranges_m=[t, 5, 6]) for t in (1.0, 2.0, 3.0)]
    scene = Scene(track="ftm", anchor_ids=ids, anchors_m=ANCHORS_M)
    return Trace(scene=scene, epochs=epochs, truth_m=[[1, 2, 1], [2, 2, 1], [np.nan] * 3], name="hall")


def test_an_epoch_has_the_sensor_rows_since_the_last_and_none_after_it(trace):
    epochs = trace.with_sensors(STREAMS).epochs
    assert [epoch.sensors["odometry"][:, 1].tolist() for epoch in epochs] == [[1, 2], [3], [4]]
    assert [epoch.sensors["gyroscope"].shape for epoch in epochs] == [(0, 4), (1, 4), (0, 4)]
    assert epochs[0].sensors["odometry"].base is None


def test_only_the_listed_sensors_are_handed_on(trace):
    trace = trace.with_sensors(STREAMS)
    for seen in (trace.using(["odometry"]), unpack(pack(trace, with_truth=False), ["odometry"])):
        assert seen.scene.sensors == ("odometry",)
        assert [dict(epoch.sensors).keys() for epoch in seen.epochs] == [{"odometry"}] * 3
        assert seen.epochs[2].sensors["odometry"].tolist() == [[2.5, 4]]
    with pytest.raises(KeyError, match="uses"):
        unpack(pack(trace, with_truth=False)).epochs[0].sensors["odometry"]


def test_the_scene_keeps_the_floor_plan_on_its_way_to_a_worker():
    trace = datasets.load("sim-ftm-house")
    plan = unpack(pack(trace, with_truth=False)).scene.floor_plan
    assert plan.extent_m == trace.floor_plan.extent_m
    assert plan.to_array().min() < 0.5 < np.median(plan.to_array())


def test_the_frame_has_a_row_for_each_measurement(trace):
    frame = replace(trace, segment_ids=("a", "a", "b")).to_frame()
    assert frame["epoch"].tolist() == [0, 0, 0, 1, 1, 1, 2, 2, 2]
    row = frame.loc[4, ["time_s", "segment", "anchor", "anchor_x_m", "range_m", "true_x_m"]]
    assert row.tolist() == [2.0, "a", "B", 9.0, 5.0, 2.0]


@pytest.mark.parametrize(("name", "rows"), [("sim-gps-outdoor", "ranges_m"), ("sim-ctoa-office", "arrivals_s")])
def test_every_kind_of_epoch_has_a_frame(name, rows):
    trace = datasets.load(name, to_s=5)
    assert len(trace.to_frame()) == sum(len(getattr(epoch, rows)) for epoch in trace.epochs)


def test_a_trace_prints_as_one_line(trace):
    assert repr(trace) == (
        "<Trace hall: 3 epochs over 2.0 s, truth at 2; Wi-Fi FTM, 3 anchors, σ 2 m, motion unknown, height 1 m>"
    )
