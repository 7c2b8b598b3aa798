"""The error for a results folder that cannot be read or written."""


class ResultsError(ValueError):
    """The message is one line that names the folder and the cause."""
