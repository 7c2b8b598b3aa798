"""Whole pieces of work, from their definition to a results folder: running, tuning, scoring, merging, comparing."""
