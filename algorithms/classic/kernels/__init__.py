"""Their compiled inner loops."""
