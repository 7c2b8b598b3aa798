"""The raw stamps of double-sided two-way ranging, read as ranges or as CToA beacons."""

from datasets.adapters.uwb_stamps.adapter import UwbStamps

__all__ = ["UwbStamps"]
