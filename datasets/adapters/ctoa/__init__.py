"""Intel's CToA layout: a row for each reception of a beacon."""

from datasets.adapters.ctoa.adapter import CtoaAdapter

__all__ = ["CtoaAdapter"]
