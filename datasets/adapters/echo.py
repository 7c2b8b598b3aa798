from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from algorithms import Trace
from datasets.adapters import Adapter
from datasets.errors import InputError
from datasets.files.source import Source
from datasets.options import Options
from datasets.ranging import echo_samples
from datasets.ranging.builder import Conventions, build_trace
from datasets.ranging.calibration import read_calibration
from datasets.ranging.placement import given_anchors, spellings, with_known_ids
from datasets.tables.columns import parse_id
from datasets.tables.reader import has_columns
from wifi.echo import Environment

_RECALIBRATE = "the calibration's offsets are not those of this hardware, so run `tofbench calibrate` on a survey"
CONVENTIONS = Conventions(
    "echo",
    failure="under half of its frames were answered",
    failures_are_routine=True,
    out_of_reach=_RECALIBRATE,
    wrong_ranges=_RECALIBRATE,
)


class EchoLog(Adapter):
    """CSV of time_s,ap,t_meas,ack_rate_mbps: DATA/ACK round trips in cycles of 88 MHz."""

    name = "echo"

    def detect(self, source: Source) -> bool:
        return has_columns(source, echo_samples.COLUMNS)

    def read(self, sources: Sequence[Source], options: Options) -> Trace:
        samples = echo_samples.read_samples(sources, options.strict)
        calibration = read_calibration(options.calibration)
        if not calibration.offsets_cycles:
            lack = f"{options.calibration} has none" if options.calibration else "none is given"
            raise InputError(
                f"{samples.name}: an echo log needs its chipsets' offsets (1 µs is 150 m of range), and {lack}; "
                f"{echo_samples.calibrate_advice(options)} and give --calibration CAL.json"
            )
        anchors = given_anchors(samples.name, options)
        samples, options = with_known_ids(samples, anchors, options), replace(options, relabel=())
        used = anchors.without(set(spellings(map(parse_id, options.drop_anchors), anchors.ids).values()))
        offsets_cycles = echo_samples.offsets_by_row(samples, used, calibration, options)
        environment = calibration.environment or Environment()
        ranges = echo_samples.ranges_from_samples(samples, offsets_cycles, environment, options.samples)
        trace = build_trace(ranges, options, anchors, CONVENTIONS)
        answered = np.isfinite(samples["t_meas"])
        rates = ", ".join(f"{rate:g}" for rate in np.unique(samples["ack_rate_mbps"][answered]))
        facts = (
            ("samples", f"{len(samples):,}, {1 - answered.mean():.1%} timed out; {options.samples} make a range"),
            ("ACK rates", f"{rates} Mb/s"),
        )
        return replace(trace, details=(*facts, *trace.details))
