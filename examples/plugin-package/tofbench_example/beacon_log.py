from collections.abc import Sequence

import numpy as np

from algorithms import RangeEpoch, Scene, Trace
from datasets import Adapter, Column, Options, Source, has_columns, read_table

COLUMNS = [Column(name) for name in ("scan_s", "beacon_x_m", "beacon_y_m", "beacon_range_m")]


class BeaconLog(Adapter):
    """A made-up log in which each row holds a range and the position of the beacon that it goes to."""

    name = "beacon-log"

    def detect(self, source: Source) -> bool:
        return has_columns(source, COLUMNS)

    def read(self, sources: Sequence[Source], options: Options) -> Trace:
        if len(sources) > 1:
            raise sources[1].error("a beacon log is one file")
        table = read_table(sources[0], COLUMNS, strict=options.strict)
        places_m = np.column_stack([table.stack("beacon_x_m", "beacon_y_m"), np.zeros(len(table))])
        anchors_m, numbers = np.unique(places_m, axis=0, return_inverse=True)
        epochs = []
        for time_s in np.unique(table["scan_s"]):
            rows = table["scan_s"] == time_s
            ids, ranges_m = tuple(map(str, numbers[rows])), table["beacon_range_m"][rows]
            epochs.append(RangeEpoch(time_s=time_s, anchor_ids=ids, anchors_m=places_m[rows], ranges_m=ranges_m))
        scene = Scene(track="ftm", anchor_ids=tuple(map(str, range(len(anchors_m)))), anchors_m=anchors_m)
        return Trace(scene=scene, epochs=tuple(epochs), skipped=table.skipped)
