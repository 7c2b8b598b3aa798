"""What to run: the estimators of a study, described without being imported into the command."""
