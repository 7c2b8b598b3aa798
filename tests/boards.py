"""Results folders made from given errors, with no estimator and no worker."""

import numpy as np

from benchmarks.runner.execution import Outcome
from benchmarks.runner.job import Result
from benchmarks.runner.recordings.subject import Prepared, Subject
from benchmarks.scoring.metrics import Scorer
from benchmarks.studies.assembly import assembling, new_manifest
from reports.results.manifest import AlgorithmInfo, DatasetInfo

BUILT_IN = ("ls", "ekf-fixed", "ekf-huber", "range-robust")


def results_of(out, errors_m, facts=None, truth=True):
    """`errors_m[dataset][label]` is a series, a size for a usual one, or a status. `facts[dataset]` describes the set.

    A label's values give its class: `survey=true`, `offline=true`, `uses=odometry`. Without truth, a size is
    `held_out_m`.
    """
    rng, manifest = np.random.default_rng(0), new_manifest()
    with assembling(out, manifest) as assembly:
        for name, runs in errors_m.items():
            count = max((len(run) for run in runs.values() if isinstance(run, np.ndarray)), default=60)
            usual_m, zeros = rng.rayleigh(size=count), np.zeros(count) + (0 if truth else np.nan)
            info = manifest.datasets[name] = DatasetInfo(
                **{"track": "ftm", "frame": "local", "inputs": {"0": []}} | (facts or {}).get(name, {})
            )
            table = {"epoch": np.arange(count), "time_s": np.arange(count, dtype=float), "bound_m": zeros * np.nan}
            table |= dict.fromkeys(("segment", "target"), np.full(count, "")) | dict.fromkeys(
                ("x_m", "y_m", "z_m"), zeros
            )
            assembly.tables.append("truth", {"dataset": name, "seed": 0}, table)
            prepared, scorer = Prepared(Subject((name,), name), out, {"dataset": vars(info)}), Scorer(table, "local")
            for label, run in runs.items():
                algorithm = _algorithm(label)
                result = Result(run, "why") if isinstance(run, str) else _result(run, usual_m, truth)
                assembly.add_run(prepared, scorer, label, algorithm, result, bool(algorithm.survey))
    return assembly.results


def _algorithm(label):
    name, _, text = label.partition(":")
    values = dict(item.split("=") for item in text.split(",") if item)
    return AlgorithmInfo(
        name=name,
        values=values,
        offline="offline" in values,
        survey=values["survey"] == "true" if "survey" in values else None,
        uses=[values["uses"]] if "uses" in values else [],
        source="built-in" if name in BUILT_IN else "user",
    )


def _result(run, usual_m, truth):
    errors_m = run if isinstance(run, np.ndarray) else run * usual_m
    count = len(errors_m)
    outcome = Outcome(np.outer(errors_m, [0.6, 0.8, 0]), np.full((count, 3, 3), np.nan), 1 + 1 / usual_m / errors_m[-1])
    return Result("ok", "", outcome, held_out_m=np.nan if truth else run)
