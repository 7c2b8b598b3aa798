"""Satellite navigation models, as pure functions on arrays."""
