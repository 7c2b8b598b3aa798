"""Publishing a results folder with the algorithms, and under the names, that its author chose."""

import tempfile
from collections.abc import Sequence
from contextlib import closing, suppress
from pathlib import Path

from algorithms import AlgorithmError
from algorithms.core.errors import suggestion
from benchmarks.console.progress import Progress
from benchmarks.runner.contenders.contender import contenders
from benchmarks.runner.resources import DEFAULT_TIMEOUT_S
from benchmarks.studies.merging import merge
from reports.folder import Results
from reports.pages.publication import own_files, publish
from reports.results.errors import ResultsError
from reports.results.manifest import FORMAT_VERSION, Manifest
from reports.results.staging import check_destination
from reports.tables.findings import unmatched
from reports.text.escaping import one_line


def publish_study(
    results: Results, out: Path, algorithms: Sequence[str], labels: Sequence[str], floor_plans: bool, progress: Progress
) -> None:
    """A choice of algorithms is ranked again among itself, and so is a folder of an earlier format."""
    manifest = results.manifest
    chosen = list(dict.fromkeys(label for text in algorithms for label in _found(manifest, text)))
    names = _names(manifest, labels, chosen or list(manifest.algorithms))
    check_destination(out, own_files)
    with tempfile.TemporaryDirectory(prefix="tofbench-") as scratch:
        if chosen or manifest.format_version < FORMAT_VERSION:
            results = merge([results], Path(scratch, "results"), progress.warn, only=chosen or None)
        for hint in unmatched(results):
            progress.note(f"note: {hint}")
        with closing(results), progress.bar("Drawing", len(results.manifest.datasets)) as advance:
            publish(results, out, floor_plans=floor_plans, on_done=advance, names=names, draw_all=bool(chosen))


def _labels(manifest: Manifest, text: str) -> list[str]:
    """A label or a name of the results; or else an `ALGO` as `run` took it, such as a plugin's file."""
    if found := manifest.labels_of(text):
        return found
    with suppress(AlgorithmError):
        specs = [contender.spec for contender in contenders([text], 1, DEFAULT_TIMEOUT_S)[0]]
        return [label for spec in specs for label in manifest.labels_of(spec.label)]
    return []


def _found(manifest: Manifest, text: str) -> list[str]:
    if not (labels := _labels(manifest, text)):
        raise ResultsError(f'"{text}" is not in the results; {suggestion(text, manifest.algorithms)}')
    return labels


def _names(manifest: Manifest, texts: Sequence[str], shown: Sequence[str]) -> dict[str, str]:
    """The name for a label. It carries over to the same algorithm in the other class."""
    names: dict[str, str] = {}
    for text in texts:
        algorithm, name = _split(manifest, text)
        labels = _found(manifest, algorithm)
        if len(labels) > 1:
            raise ResultsError(f'--label "{text}": {algorithm} stands for {len(labels)} runs; name one, as {labels[0]}')
        if labels[0] not in shown:
            raise ResultsError(f'--label "{text}": {labels[0]} is not among those chosen; add -a {algorithm}')
        names[labels[0]] = name
    given = {manifest.algorithms[label].method: name for label, name in names.items()}
    for label in (label for label in shown if label not in names):
        if (info := manifest.algorithms[label]).survey is not None and info.method in given:
            names[label] = f"{given[info.method]}, {'with' if info.survey else 'no'} survey"
    taken: dict[str, str] = {}
    for label in shown:
        if (other := taken.setdefault(names.get(label, label), label)) != label:
            raise ResultsError(f'{other} and {label} would both be named "{names.get(label, label)}"; change one label')
    return names


def _split(manifest: Manifest, text: str) -> tuple[str, str]:
    """Both halves may hold "=". The algorithm is the longest start that names one."""
    halves = [(text[:place], one_line(text[place + 1 :])) for place, char in enumerate(text) if char == "="]
    if not (halves := [(algorithm, name) for algorithm, name in halves if algorithm and name]):
        raise ResultsError(f"--label \"{text}\": expected ALGO=Text, such as --label 'ls=Least squares'")
    for lookup in (manifest.labels_of, lambda algorithm: _labels(manifest, algorithm)):
        if known := next((pair for pair in reversed(halves) if lookup(pair[0])), None):
            return known
    return halves[-1]
