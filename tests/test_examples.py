from pathlib import Path

import numpy as np
import pytest
from filterpy.kalman import ExtendedKalmanFilter

import algorithms
from benchmarks.runner.execution import execute
from benchmarks.runner.spec import parse_one
from benchmarks.studies.conformance import check_track
from tests.scenes import ranging_trace

EXAMPLES = Path(__file__).parents[1] / "examples"


def test_the_notebook_runs_from_a_new_filter_to_a_figure(tmp_path):
    nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")
    notebook = nbformat.read(EXAMPLES / "new_filter.ipynb", as_version=4)
    nbclient.NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    shown = [output["data"] for cell in notebook.cells for output in cell.get("outputs", ()) if "data" in output]
    assert "clipped:clip_m=5" in shown[-2]["text/plain"] and "failed" not in shown[-2]["text/plain"]
    assert "image/png" in shown[-1] and (tmp_path / "cdf.pdf").read_bytes().startswith(b"%PDF")


def test_the_filter_in_c_is_filterpys():
    trace = ranging_trace(range(30), noise_m=1.0)
    try:
        ours_m = execute(algorithms.create(EXAMPLES / "c_filter/c_filter.py"), trace).positions_m
    except algorithms.Unsupported as reason:
        pytest.skip(str(reason))
    assert {verdict.status for verdict in check_track((parse_one(str(EXAMPLES / "c_filter/c_filter.py")), "uwb"))} == {
        "ok"
    }
    peer = ExtendedKalmanFilter(2, 1)
    peer.x, peer.P, peer.R = ours_m[0, :2], 4 * np.eye(2), np.array([[4.0]])

    def distance(x, anchor_m):
        return np.array([np.linalg.norm([*x, 1.2] - anchor_m)])

    def slope(x, anchor_m):
        return (x - anchor_m[:2])[None] / distance(x, anchor_m)

    for epoch in trace.epochs[1:]:
        peer.predict()
        for anchor_m, range_m in zip(epoch.anchors_m, epoch.ranges_m, strict=True):
            peer.update(np.array([range_m]), slope, distance, args=(anchor_m,), hx_args=(anchor_m,))
    assert ours_m[-1, :2] == pytest.approx(peer.x, abs=1e-6)
