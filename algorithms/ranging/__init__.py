"""The parts of `range-robust` and `range-smoother`."""
