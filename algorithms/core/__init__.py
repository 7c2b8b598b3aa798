"""The contract between recordings, estimators and the runner."""
