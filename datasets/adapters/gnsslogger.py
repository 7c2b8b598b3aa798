from collections.abc import Sequence

from algorithms import Trace
from datasets.adapters import Adapter
from datasets.files.source import Source
from datasets.options import Options
from datasets.positions.earth.gnsslogger import is_gnsslogger
from datasets.rinex.trace import read_trace


class GnssLogger(Adapter):
    """The text file of Android's GnssLogger, with RINEX navigation files or SP3 orbits."""

    name = "gnsslogger"
    companions = ("rinex",)

    def detect(self, source: Source) -> bool:
        return is_gnsslogger(source)

    def read(self, sources: Sequence[Source], options: Options) -> Trace:
        return read_trace(sources, options)
