"""The simulated CToA networks."""

from datasets.simulators.scenarios import NETWORKS

__all__ = ["NETWORKS"]
