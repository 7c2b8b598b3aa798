"""The parts of `gnss-robust` and `gnss-smoother`."""
