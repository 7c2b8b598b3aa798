"""Any table of ranges."""

from datasets.adapters.ranges.adapter import Ranges

__all__ = ["Ranges"]
