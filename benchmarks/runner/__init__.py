"""From a study to finished runs: each is isolated in a process, and saved in the cache at once."""
