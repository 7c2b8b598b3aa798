"""The terminal, progress bars, and guards on where a command writes."""
