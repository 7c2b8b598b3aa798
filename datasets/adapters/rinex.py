from collections.abc import Sequence

from algorithms import Trace
from datasets.adapters import Adapter
from datasets.files.source import Source
from datasets.options import Options
from datasets.rinex.foreign import conversion_advice
from datasets.rinex.sp3 import is_sp3
from datasets.rinex.text import is_rinex
from datasets.rinex.trace import read_trace


class Rinex(Adapter):
    """RINEX 2, 3 or 4 observations, also Hatanaka-compressed, with navigation files or SP3 orbits."""

    name = "rinex"

    def detect(self, source: Source) -> bool:
        return is_rinex(source) or is_sp3(source) or conversion_advice(source) is not None

    def read(self, sources: Sequence[Source], options: Options) -> Trace:
        return read_trace(sources, options)
