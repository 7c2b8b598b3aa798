"""Calls in processes of their own: forked from a server on Linux, and new interpreters elsewhere."""
