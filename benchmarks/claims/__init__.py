"""The work of `reproduce`: the papers' claims, each with its criterion and the measurement that decides it."""
