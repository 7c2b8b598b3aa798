"""Compiled inner loops, shared by the built-in estimators."""
