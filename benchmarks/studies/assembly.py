"""Filling a results folder: scores from runs, then the leaderboards and the site from those."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from datetime import UTC, datetime
from importlib import metadata
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from benchmarks.runner.contenders.contender import Contender
from benchmarks.runner.engine import Run
from benchmarks.runner.job import Result
from benchmarks.runner.recordings.outside_fixes import result_of
from benchmarks.runner.recordings.subject import Prepared
from benchmarks.runner.recordings.tables import coordinates
from benchmarks.scoring.leaderboard import leaderboard
from benchmarks.scoring.metrics import Scorer
from benchmarks.scoring.ranking import overall_ranking
from datasets.errors import encodable
from datasets.files.archive import Archive
from reports.folder import Results, TableWriter, own_files, write_summary_table
from reports.pages.site import write_site
from reports.results import manifest as manifest_file
from reports.results.manifest import AlgorithmInfo, DatasetInfo, Manifest
from reports.results.schema import FIGURES
from reports.results.staging import files_in, staged

_LIBRARIES = ("tofbench", "numpy", "scipy", "numba", "filterpy", "pandas")


class Assembly:
    """A results folder in the making."""

    results: Results
    """The finished folder, once the block of `assembling` has ended."""

    def __init__(self, manifest: Manifest, tables: TableWriter) -> None:
        self.manifest, self.tables = manifest, tables
        self.runs: list[dict[str, Any]] = []

    def add_runs(self, runs: Sequence[Run]) -> None:
        """The runs of one recording stand together."""
        for _, group in groupby(runs, lambda run: id(run.prepared)):
            own = list(group)
            prepared, scorer = own[0].prepared, self.add_recording(own[0].prepared)
            for run in own:
                info = algorithm_info(run.contender)
                self.add_run(prepared, scorer, run.contender.spec.label, info, run.result(), run.survey)
            self._add_references(prepared, scorer)

    def _add_references(self, prepared: Prepared, scorer: Scorer) -> None:
        """What each may have used differs from one data set to the next, so the note is the row's reason."""
        for index, track in enumerate(prepared.facts["references"]):
            if track["problem"]:
                result = Result("skipped", track["problem"])
            else:
                result = result_of(Archive.load(prepared.path).arrays[f"reference-{index}"], track["note"])
            label = f"reference:{track['name']}"
            description = "A track that came with the recording. It is not ranked, since it may have used other data."
            self.add_run(
                prepared, scorer, label, AlgorithmInfo(name=label, description=description, source="reference"), result
            )

    def add_recording(self, prepared: Prepared) -> Scorer:
        name, seed = prepared.subject.name, prepared.subject.seed
        info = DatasetInfo(**prepared.facts["dataset"])
        earlier = self.manifest.datasets.get(name, info)
        self.manifest.datasets[name] = replace(info, inputs=earlier.inputs | info.inputs)
        archive = Archive.load(prepared.path)
        tables = archive.tables()
        for table, columns in tables.items():
            self.tables.append(table, {"dataset": name, "seed": seed}, columns)
        if "floor_plan" in archive.arrays:
            self.tables.floor_plan(name, archive.arrays["floor_plan"].tobytes())
        return Scorer(tables["truth"], info.frame, info.floors_m)

    def add_run(
        self, prepared: Prepared, scorer: Scorer, label: str, info: AlgorithmInfo, result: Result, survey: bool = False
    ) -> None:
        label = encodable(label)
        self.manifest.algorithms[label] = info
        if result.machine:
            self.manifest.machines[result.machine["id"]] = dict(result.machine)
        keys = {"dataset": prepared.subject.name, "seed": prepared.subject.seed, "algorithm": label}
        row = keys | {
            "track": prepared.track,
            "status": result.status,
            "epochs": len(scorer.scored),
            "scored_epochs": int(scorer.scored.sum()),
            "simulated": self.manifest.datasets[prepared.subject.name].simulated,
            "offline": info.offline,
            "compiled": info.compiled,
            "survey": survey,
            "sensors": bool(info.uses),
            "reference": info.source == "reference",
            "held_out_m": result.held_out_m,
            "machine": result.machine.get("id", ""),
            "reason": encodable(result.reason[:1000]),
            "warm_up_s": result.warm_up_s,
            "peak_memory_mb": result.peak_memory_mb,
        }
        self.runs.append(row | (scorer.score(result.outcome) if result.outcome else {}))
        with np.errstate(over="ignore", invalid="ignore"):
            for table, columns in _run_tables(scorer, result):
                self.tables.append(table, keys, columns)


def _run_tables(scorer: Scorer, result: Result) -> Iterator[tuple[str, Mapping[str, NDArray[Any]]]]:
    if (outcome := result.outcome) is None:
        return
    errors_m = scorer.errors_m(outcome.positions_m)
    fixes = {"epoch": scorer.truth["epoch"], "time_s": scorer.truth["time_s"], **coordinates(outcome.positions_m)}
    fixes |= {f"{axis}_error_m": values for axis, values in zip(("east", "north", "up"), errors_m.T, strict=True)}
    yield "fixes", fixes | {"step_us": outcome.step_us.astype(np.float32)}
    given = np.flatnonzero(~np.isnan(outcome.covariances_m2).all(axis=(1, 2)))
    P = outcome.covariances_m2[given].astype(np.float32)
    upper = {f"{'xyz'[i]}{'xyz'[j]}_m2": P[:, i, j] for i in range(3) for j in range(i, 3)}
    yield "covariances", {"epoch": given, **upper}
    for table, columns in result.diagnostics.items():
        for column, values in columns.items():
            names = {"table": np.full(len(values), table), "column": np.full(len(values), column)}
            cells = {"number": np.full(len(values), np.nan), "text": np.full(len(values), "")}
            cells["text" if values.dtype.kind == "U" else "number"] = values
            yield "diagnostics", names | {"row": np.arange(len(values))} | cells


def algorithm_info(contender: Contender) -> AlgorithmInfo:
    return AlgorithmInfo(
        name=contender.spec.name,
        description=contender.description,
        tracks=list(contender.tracks),
        values=dict(contender.spec.values),
        parameters=[{"name": p.name, "default": p.default, "meaning": p.meaning} for p in contender.parameters],
        paper=contender.paper,
        compiled=contender.compiled,
        offline=contender.offline,
        survey=contender.survey,
        uses=list(contender.uses),
        source="built-in" if contender.built_in else "user",
        code=contender.code,
    )


def new_manifest(**fields: Any) -> Manifest:
    created = datetime.now(UTC).isoformat(timespec="seconds")
    return Manifest(created=created, versions=dict(_versions()), **fields)


def _versions() -> Iterator[tuple[str, str]]:
    for library in _LIBRARIES:
        try:
            yield library, metadata.version(library)
        except metadata.PackageNotFoundError:  # a checkout that was never installed
            continue


@contextmanager
def assembling(out: Path, manifest: Manifest, inputs: str = "") -> Iterator[Assembly]:
    """Add recordings and runs inside the block. At its end, `out` is replaced by the finished folder.

    `inputs` is a digest of all that goes into it, for its seal.
    """
    with staged(out, own_files) as stage:
        with TableWriter(stage) as tables:
            assembly = Assembly(manifest, tables)
            yield assembly
        with closing(Results(stage, manifest)) as results:
            _analyse(results, assembly.runs)
            write_site(results, stage)
            assembly.results = results.moved_to(out)
        manifest.files = files_in(stage)
        manifest.seal = inputs and manifest.seal_for(stage, inputs)
        (stage / manifest_file.FILE_NAME).write_text(manifest.text(), encoding="utf-8", errors="replace")


def _analyse(results: Results, runs: list[dict[str, Any]]) -> None:
    runs = [dict.fromkeys(FIGURES, math.nan) | run for run in runs]
    by_dataset: dict[str, list[dict[str, Any]]] = {}
    for run in runs:
        by_dataset.setdefault(run["dataset"], []).append(run)
    board, comparisons = [], []
    for own in by_dataset.values():
        rows, compared = leaderboard(results, own)
        board += rows
        comparisons += compared
    ranking = overall_ranking(board, results.manifest)
    tables = {"runs": runs, "leaderboard": board, "comparisons": comparisons}
    for name, rows in (tables | {"ranking": ranking.rows, "venue_ratios": ranking.venue_ratios}).items():
        write_summary_table(results.folder, name, rows)
