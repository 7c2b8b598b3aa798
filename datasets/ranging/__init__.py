"""From the rows of an echo or FTM log to a trace. Every adapter of these tracks ends in `build_trace`."""
