"""The work of `calibrate`: echo offsets and environment, or FTM offsets and observation model."""
