"""The figures of `calibrate` and `bounds`, from plain arrays."""
