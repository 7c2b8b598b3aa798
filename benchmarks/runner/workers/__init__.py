"""The processes that `isolation` starts: forked from a server on Linux, and new interpreters elsewhere."""
