"""The runner, metrics, tuning and command line."""
