"""Escaping, wording, and the model of a table."""
