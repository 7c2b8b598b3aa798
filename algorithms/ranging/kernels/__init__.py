"""The compiled inner loops of `range-robust` and `range-smoother`."""
