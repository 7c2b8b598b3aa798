"""Several results folders as one, without running anything again."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import count
from pathlib import Path

from benchmarks.studies.assembly import Assembly, assembling
from reports.folder import RUN_TABLES, VENUE_TABLES, Results
from reports.results.manifest import DatasetInfo, Manifest


def same_data(first: DatasetInfo, second: DatasetInfo) -> bool:
    """Whether both have the same options, and the same files for each seed that both have."""
    seeds = first.inputs.keys() & second.inputs.keys()
    checksums = [[sorted(file["sha256"] for file in info.inputs[seed]) for seed in seeds] for info in (first, second)]
    return (first.track, first.options, checksums[0]) == (second.track, second.options, checksums[1])


def merge(folders: Sequence[Results], out: Path, warn: Callable[[str], None], baseline: str | None = None) -> Results:
    """Where two folders hold the same run, the later one's is kept. Different data of one name get two names."""
    manifest = _merged_manifest([results.manifest for results in folders], baseline)
    names = [{name: _place(manifest, name, info, warn) for name, info in r.manifest.datasets.items()} for r in folders]
    latest: dict[tuple[str, int, str], tuple[int, dict[str, object]]] = {}
    for index, results in enumerate(folders):
        for run in results.summary.to_dict("records"):
            key = (names[index][run["dataset"]], run["seed"], run["algorithm"])
            latest[key] = index, run
    for label, info in manifest.algorithms.items():
        if any(r.manifest.algorithms.get(label, info).code != info.code for r in folders):
            warn(f"{label} has different code in these folders; where two hold the same run, the later one's is kept")
    with assembling(out, manifest) as assembly:
        venues: set[tuple[str, int]] = set()
        for (name, seed, label), (index, run) in latest.items():
            source = {"dataset": run["dataset"], "seed": seed}
            if (name, seed) not in venues:
                venues.add((name, seed))
                _copy(folders[index], assembly, VENUE_TABLES, source, name)
                if png := folders[index].floor_plan(str(run["dataset"])):
                    assembly.tables.floor_plan(name, png)
            _copy(folders[index], assembly, RUN_TABLES, source | {"algorithm": label}, name)
            assembly.runs.append(run | {"dataset": name})
        for results in folders:
            results.close()
    return assembly.results


def _merged_manifest(manifests: Sequence[Manifest], baseline: str | None) -> Manifest:
    libraries = dict.fromkeys(library for manifest in manifests for library in manifest.versions)
    return Manifest(
        created=max(manifest.created for manifest in manifests),
        commands=list(dict.fromkeys(command for manifest in manifests for command in manifest.commands)),
        versions={
            library: " and ".join(dict.fromkeys(m.versions[library] for m in manifests if library in m.versions))
            for library in libraries
        },
        machines={key: machine for manifest in manifests for key, machine in manifest.machines.items()},
        baseline=baseline or next((manifest.baseline for manifest in reversed(manifests) if manifest.baseline), None),
        algorithms={label: info for manifest in manifests for label, info in manifest.algorithms.items()},
    )


def _place(manifest: Manifest, name: str, info: DatasetInfo, warn: Callable[[str], None]) -> str:
    """Enter a data set in the manifest, and return the name that it has there."""
    for number in count(1):
        placed = name if number == 1 else f"{name} ({number})"
        earlier = manifest.datasets.get(placed, info)
        if same_data(earlier, info):
            break
    if placed != name:
        warn(f'two different data sets are named "{name}"; the later one is now "{placed}"')
    manifest.datasets[placed] = replace(info, inputs=earlier.inputs | info.inputs)
    return placed


def _copy(results: Results, assembly: Assembly, tables: Sequence[str], keys: dict[str, object], name: str) -> None:
    for table in tables:
        if columns := results.columns(table, None, **keys):
            assembly.tables.append(table, keys | {"dataset": name}, columns)
