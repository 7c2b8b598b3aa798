from typing import Annotated

from cyclopts import Parameter

from benchmarks.console.terminal import say, say_warning
from benchmarks.runner.resources import Resources


def command(algorithms: list[str], /, *, timeout_s: Annotated[float, Parameter(name="--timeout")] = 300.0) -> int:
    """Test that an algorithm keeps the contract, and say how to mend it if not.

    Example:

        tofbench check my_filter.py

    Parameters
    ----------
    algorithms
        Names or plugin files.
    timeout_s
        Seconds after which the tests of one track are stopped.
    """
    from benchmarks.runner.contenders.contender import contenders
    from benchmarks.runner.workers.isolation import Lost, map_isolated
    from benchmarks.studies.conformance import Verdict, check_track

    workers = Resources().workers
    chosen, warnings = contenders(algorithms, workers, timeout_s)
    for warning in warnings:
        say_warning(warning)
    failures = 0
    requests = [(contender.spec, track) for contender in chosen if not contender.broken for track in contender.tracks]
    answers = dict(map_isolated(check_track, requests, workers, timeout_s))
    for contender in chosen:
        for track in ("any track",) if contender.broken else contender.tracks:
            answer = contender.broken or answers[contender.spec, track]
            verdicts = [Verdict("runs at all", "failed", answer.reason)] if isinstance(answer, Lost) else answer
            say(f"{contender.spec.label} on {track}")
            for verdict in verdicts:
                say(f"  {verdict.status:7} {verdict.rule}" + (f": {verdict.advice}" if verdict.advice else ""))
                failures += verdict.status == "failed"
    say(f"{failures} failed." if failures else "Nothing failed.")
    return 1 if failures else 0
