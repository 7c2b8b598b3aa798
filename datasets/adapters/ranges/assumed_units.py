"""Saying which unit was taken for a column whose heading names none."""

import re
import shlex

import numpy as np

from datasets.ranging.groups import rows_by_code
from datasets.ranging.log import RangeLog
from datasets.tables.reader import Table

_SLOWEST_SWEEP_S = {True: 10.0, False: 50.0}
"""By whether all the times are whole numbers, as those of a finer unit mostly are."""
_SWEEP_S = 0.2
"""Of the units that the times might have, the likeliest gives sweeps at about this interval."""
_FINER = {"ms": ("milliseconds", 1e-3), "us": ("microseconds", 1e-6), "ns": ("nanoseconds", 1e-9)}


def assumed_units(table: Table, log: RangeLog) -> tuple[list[str], list[str]]:
    """The assumptions, and a warning in place of one that the log makes unlikely."""
    assumptions, warnings = [], []
    if (heading := table.unitless.get("time_s")) is not None:
        sweep_s = _usual_interval_s(log)
        unit = min(_FINER, key=lambda unit: abs(np.log(max(sweep_s, 1.0) * _FINER[unit][1] / _SWEEP_S)))
        advice = f"if they are {_FINER[unit][0]}, give {_option(table, 'time', unit, heading)}"
        if sweep_s >= _SLOWEST_SWEEP_S[bool((log["time_s"] % 1.0 == 0.0).all())]:
            finding = f"the times name no unit and are taken as seconds, which puts the sweeps {sweep_s:,.0f} s apart"
            warnings.append(f"{table.source.name}: {finding}; {advice}")
        else:
            assumptions.append(f"the times name no unit and are taken as seconds; {advice}")
    if (heading := table.unitless.get("range_m")) is not None:
        option = _option(table, "range", "mm", heading)
        assumptions.append(f"the ranges name no unit and are taken as metres; if they are millimetres, give {option}")
    return assumptions, warnings


def _option(table: Table, stem: str, unit: str, heading: str) -> str:
    """The whole option to type, since it takes the place of the one given."""
    given = {re.sub(f"^{stem}(?=@|$)", f"{stem}_{unit}", key): value for key, value in table.source.columns.items()}
    if not any(key.startswith(f"{stem}_{unit}") for key in given):
        given[f"{stem}_{unit}"] = f'"{heading}"' if "," in heading else heading
    entries = [f"{key}={value}" for key, value in given.items()]
    if table.source.table:
        entries.insert(0, f"table={table.source.table}")
    return "--columns " + shlex.quote(",".join(entries))


def _usual_interval_s(log: RangeLog) -> float:
    """Between two ranges to one anchor."""
    log = log.take(np.arange(min(len(log), 2000)))
    groups = rows_by_code(log.codes("segment", "target", "anchor"))
    steps_s = np.concatenate([np.diff(np.unique(log["time_s"][rows])) for rows in groups] or [np.empty(0)])
    return float(np.median(steps_s)) if len(steps_s) else 0.0
