"""From fixes and truth to errors, intervals and ranks. `docs/methodology.md` defines each."""
