"""Seeded simulators. Each writes real file formats, which are then read like any recording."""
