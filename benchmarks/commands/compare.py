from pathlib import Path

from benchmarks.console.terminal import say, say_table


def command(old: Path, new: Path, /, *, tolerance: float = 0.01) -> int:
    """List the real changes between two results folders. The exit status is 1 if any is for the worse.

    Example:

        tofbench compare last-release results

    Parameters
    ----------
    old
        The results to compare with.
    new
        The results to judge.
    tolerance
        The share by which an error may move without being listed.
    """
    from benchmarks.studies.regressions import changes
    from reports.folder import Results
    from reports.text.wording import counted

    found, compared = changes(Results(old), Results(new), tolerance)
    verdicts = {True: "worse", False: "better", None: ""}
    if found:
        rows = [(c.dataset, c.algorithm, c.what, c.old, c.new, verdicts[c.worse]) for c in found]
        say_table("", ("Data set", "Algorithm", "What", "Old", "New", ""), rows)
    worse, better = (sum(change.worse is direction for change in found) for direction in (True, False))
    say(f"{counted(compared, 'run')} compared: {counted(worse, 'regression')}, {counted(better, 'improvement')}.")
    return 1 if worse else 0
