"""Several results folders as one, without running anything again. It also brings a folder to today's format."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import asdict, dataclass, replace
from itertools import count
from pathlib import Path

import numpy as np

from benchmarks.studies.assembly import Assembly, assembling
from datasets import catalog
from datasets.catalog.public import sources
from reports.folder import RUN_TABLES, VENUE_TABLES, Record, Results
from reports.results.manifest import DatasetInfo, Manifest

_SAME_PLACE_M = 1e-3


@dataclass(frozen=True)
class _Copy:
    """A data set as one folder has it."""

    results: Results
    name: str

    @property
    def info(self) -> DatasetInfo:
        return self.results.manifest.datasets[self.name]

    def matches(self, other: "_Copy") -> bool:
        """Whether their runs can be paired. Another version may have read other epochs or truth from the same files."""
        if not same_data(self.info, other.info):
            return False
        for seed in map(int, self.info.inputs.keys() & other.info.inputs.keys()):
            names = ["time_s", "x_m", "y_m", "z_m"]
            own, theirs = (c.results.columns("truth", names, dataset=c.name, seed=seed) for c in (self, other))
            if len(own["time_s"]) != len(theirs["time_s"]):
                return False
            if any((np.abs(own[name] - theirs[name]) > _SAME_PLACE_M).any() for name in names):
                return False
        return True


def same_data(first: DatasetInfo, second: DatasetInfo) -> bool:
    """Whether both have the same options, and the same files for each seed that both have."""
    seeds = first.inputs.keys() & second.inputs.keys()
    checksums = [[sorted(file["sha256"] for file in info.inputs[seed]) for seed in seeds] for info in (first, second)]
    return (first.track, first.options, checksums[0]) == (second.track, second.options, checksums[1])


def merge(
    folders: Sequence[Results],
    out: Path,
    warn: Callable[[str], None],
    baseline: str | None = None,
    only: Collection[str] | None = None,
) -> Results:
    """Where two folders hold the same run, the later one's is kept. Different data of one name get two names.

    With `only`, the other algorithms are left out, and so are the data sets that then have no run.
    """
    manifest = _merged_manifest([results.manifest for results in folders], baseline, only)
    copies: dict[str, list[_Copy]] = {}
    latest: dict[str, dict[int, dict[str, tuple[Results, Record]]]] = {}
    for results in folders:
        for dataset in results.manifest.datasets:
            runs = [run for run in results.rows("summary", dataset=dataset) if run["algorithm"] in manifest.algorithms]
            name = _place(copies, _Copy(results, dataset), warn) if runs else ""
            for run in runs:
                latest.setdefault(name, {}).setdefault(run["seed"], {})[run["algorithm"]] = results, run
    for label, info in manifest.algorithms.items():
        if any(r.manifest.algorithms.get(label, info).code != info.code for r in folders):
            warn(f"{label} has different code in these folders; where two hold the same run, the later one's is kept")
    with assembling(out, manifest) as assembly:
        for name, seeds in latest.items():
            _add_dataset(assembly, name, copies[name], warn)
            for seed, own in seeds.items():
                for label, (results, run) in own.items():
                    keys = {"dataset": run["dataset"], "seed": seed, "algorithm": label}
                    _copy(results, assembly, RUN_TABLES, keys, name)
                    assembly.runs.append({**run, "dataset": name})
        for results in folders:
            results.close()
    return assembly.results


def _merged_manifest(manifests: Sequence[Manifest], baseline: str | None, only: Collection[str] | None) -> Manifest:
    libraries = dict.fromkeys(library for manifest in manifests for library in manifest.versions)
    algorithms = {label: info for manifest in manifests for label, info in manifest.algorithms.items()}
    baseline = baseline or next((manifest.baseline for manifest in reversed(manifests) if manifest.baseline), None)
    return Manifest(
        created=max(manifest.created for manifest in manifests),
        commands=list(dict.fromkeys(command for manifest in manifests for command in manifest.commands)),
        versions={
            library: " and ".join(dict.fromkeys(m.versions[library] for m in manifests if library in m.versions))
            for library in libraries
        },
        machines={key: machine for manifest in manifests for key, machine in manifest.machines.items()},
        baseline=baseline if only is None or baseline in only else None,
        algorithms={label: info for label, info in algorithms.items() if only is None or label in only},
    )


def _place(copies: dict[str, list[_Copy]], copy: _Copy, warn: Callable[[str], None]) -> str:
    """Enter a data set among those of the merged folder, and return the name that it has there."""
    for number in count(1):
        placed = copy.name if number == 1 else f"{copy.name} ({number})"
        if all(copy.matches(earlier) for earlier in copies.setdefault(placed, [])):
            break
    if placed != copy.name:
        warn(f'two different data sets are named "{copy.name}"; the later one is now "{placed}"')
    copies[placed].append(copy)
    return placed


def _add_dataset(assembly: Assembly, name: str, copies: list[_Copy], warn: Callable[[str], None]) -> None:
    """The copy that leaves out its training seconds gives the truth, since its runs have no errors there."""
    copies = sorted(copies, key=lambda copy: (bool(copy.info.training_s), copy.results.manifest.format_version))
    info = _with_catalog_facts(copies[-1].name, copies[-1].info)
    holders = {seed: copy for copy in copies for seed in copy.info.inputs}
    inputs = {seed: copy.info.inputs[seed] for seed, copy in holders.items()}
    assembly.manifest.datasets[name] = replace(info, inputs=inputs, venue=info.venue or copies[-1].name)
    if info.training_s and not copies[0].info.training_s:
        warn(
            f"{name}: {copies[0].results.folder} scored its first {info.training_s:g} s, which are training data; "
            "ranks and horizontal errors now leave them out, and those runs' other figures do not"
        )
    for seed, copy in holders.items():
        _copy(copy.results, assembly, VENUE_TABLES, {"dataset": copy.name, "seed": int(seed)}, name)
    if png := copies[-1].results.floor_plan(copies[-1].name):
        assembly.tables.floor_plan(name, png)


def _with_catalog_facts(name: str, info: DatasetInfo) -> DatasetInfo:
    """Format 1 stores no venue. For a public recording, the catalog knows it."""
    entry = None if info.venue else catalog.entries().get(name)
    if not (entry and entry.source and sources()[entry.source].url == info.url):
        return info
    citation = asdict(entry.citation) if entry.citation else None
    return replace(info, venue=entry.venue, truth_quality=entry.truth_quality, citation=citation)


def _copy(results: Results, assembly: Assembly, tables: Sequence[str], keys: dict[str, object], name: str) -> None:
    for table in tables:
        if columns := results.columns(table, None, **keys):
            assembly.tables.append(table, keys | {"dataset": name}, columns)
