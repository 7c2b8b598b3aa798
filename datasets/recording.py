"""A recording's files and options, and the way from them to a trace."""

from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import numpy as np

from algorithms import Trace
from algorithms.core.errors import suggestion
from algorithms.core.tracks import TECHNOLOGIES
from datasets.adapters import choose_adapter, formats_of
from datasets.consistency import inconsistencies, share_measurements, share_times
from datasets.errors import InputError, quoted
from datasets.files.notes import with_notes
from datasets.files.source import Source
from datasets.options import Options
from datasets.positions.floor_plan import read_floor_plan
from datasets.positions.given_truth import with_given_truth
from datasets.positions.reader import TIME_COLUMN
from datasets.positions.sensors import sensor_files, with_sensors
from datasets.tables.columns import parse_id
from datasets.tables.reader import has_columns
from datasets.tables.sheets import open_table


@dataclass(frozen=True)
class Recording:
    files: tuple[Path, ...]
    options: Options = field(default_factory=Options)
    training: tuple["Recording", ...] = ()
    """Recordings with truth from the same venue, for `fit` and `tune`."""

    @property
    def inputs(self) -> list[Path]:
        """Every file that reading it and its training parts opens."""
        named = [value for value in vars(self.options).values() if isinstance(value, Path)]
        named += [file for _, columns in self.options.sensors for file in sensor_files(self.files, columns)]
        return list(dict.fromkeys([*self.files, *named, *(path for part in self.training for path in part.inputs)]))

    def sources(self) -> list[Source]:
        tests = (formats_of, partial(has_columns, columns=[TIME_COLUMN]))
        return [open_table(file, self.options.columns, "--columns", *tests) for file in self.files]

    def read_training(self, seed: int = 0, tested: Trace | None = None, *, checked: bool = True) -> list[Trace]:
        """`tested` is this recording's own trace. With it, each part is checked against it."""
        traces = []
        for part in self.training:
            trace = part.read(seed=seed, checked=checked)
            if tested and trace.scene.track != tested.scene.track:
                cause = f"this is {trace.scene.track} data, and cannot train for {tested.scene.track}"
                raise InputError(f"{trace.name}: {cause}")
            if not trace.has_truth:
                trace = self._with_our_truth(part, trace, tested or self.read(seed=seed))
            if checked and tested and share_measurements(trace, tested):
                caveat = f"{trace.name}: it trains on the measurements that it is tested on, so the errors flatter"
                trace = replace(trace, warnings=(*trace.warnings, caveat))
            traces.append(trace)
        return traces

    def _with_our_truth(self, part: "Recording", trace: Trace, tested: Trace) -> Trace:
        """One truth file may cover both logs. Where their clocks overlap, it can belong to only one of them."""
        is_another_walk = share_times(trace, tested) and not share_measurements(trace, tested)
        if is_another_walk or not isinstance(self.options.truth, Path):
            raise InputError(
                f"{trace.name}: a training recording needs truth of its own; "
                "give it the columns x_m,y_m, or describe it with its truth file in a TOML file"
            )
        options = replace(part.options, truth=self.options.truth, truth_offset_s=self.options.truth_offset_s)
        return replace(part, options=options).read(seed=trace.scene.seed)

    def read(self, name: str = "", seed: int = 0, *, checked: bool = True) -> Trace:
        """Without `checked`, nothing is fitted to see whether the measurements and the truth belong together."""
        options = self.options
        sources = self.sources()
        adapter = choose_adapter(sources, options.format)
        trace = adapter.read(sources, options)
        if not trace.epochs:
            why = "".join(f"; skipped {note.count:,}: {note.reason}" for note in trace.skipped)
            raise sources[0].error(f"there is no usable epoch{why}")
        trace = replace(trace, name=name or self.files[0].name, details=(("format", adapter.name), *trace.details))
        if options.track not in (None, trace.scene.track):
            kind = TECHNOLOGIES[options.track].measurement
            if kind != trace.scene.technology.measurement:
                raise sources[0].error(f"this is {trace.scene.track} data, and --track {options.track} is for {kind}s")
            trace = replace(trace, scene=replace(trace.scene, track=options.track, sigma_m=0.0))
        trace = _with_scene(replace(trace, defects=options.defects), options, seed)
        trace = with_sensors(with_given_truth(_of_segments(trace, options.segments), options), self.files, options)
        if options.strict:
            _refuse_skipped(trace)
        trace = within(trace, options.from_s, options.to_s)
        return with_notes(trace, warnings=inconsistencies(trace, options.truth_offset_s)) if checked else trace


def _with_scene(trace: Trace, options: Options, seed: int) -> Trace:
    scene = trace.scene
    plan = read_floor_plan(options.floor_plan, options.bounds_m) if options.floor_plan else trace.floor_plan
    bounds_m = scene.bounds_m
    if bounds_m is not None and (edges_m := options.bounds_m or (plan and plan.extent_m)):
        bounds_m = bounds_m.copy()
        bounds_m[:, : len(edges_m) // 2] = np.reshape(edges_m, (-1, 2)).T
    start_m = scene.start_m if options.start_m is None else None if options.start_m == "none" else options.start_m
    scene = replace(
        scene,
        seed=seed,
        sigma_m=options.sigma_m or scene.sigma_m,
        bounds_m=bounds_m,
        start_m=None if start_m is None else np.array(start_m),
        height_m=scene.height_m if options.height_m is None and not options.free_height else options.height_m,
        free_height=options.free_height and scene.frame == "local",
        motion=scene.motion if options.motion == "unknown" else options.motion,
        floors_m=options.floors_m or scene.floors_m,
    )
    return replace(trace, scene=scene, floor_plan=plan)


def _of_segments(trace: Trace, names: tuple[str, ...]) -> Trace:
    if not names:
        return trace
    segments = trace.segment_ids or ("",) * len(trace.epochs)
    known = [
        {name, name.removesuffix(f"/{e.target}"), e.target} for name, e in zip(segments, trace.epochs, strict=True)
    ]
    wanted, every = set(map(parse_id, names)), set().union(*known) - {""}
    if unknown := sorted(wanted - every):
        advice = suggestion(unknown[0], sorted(every)) if every else "the recording has none"
        raise InputError(f"{trace.name}: no segment or device is named {quoted(unknown[0])}; {advice}")
    return trace.select([index for index, own in enumerate(known) if own & wanted])


def _refuse_skipped(trace: Trace) -> None:
    for note in trace.skipped:
        if not note.routine:
            place = f" {note.places[0]}" if note.places else ""
            raise InputError(f"{note.file}{place}: {note.reason}; without --strict this is skipped")


def within(trace: Trace, from_s: float | None, to_s: float | None) -> Trace:
    """The epochs from `from_s` up to, and without, `to_s`, both counted from the first epoch."""
    if from_s is None and to_s is None:
        return trace
    elapsed_s = trace.times_s - trace.times_s.min()
    kept = np.flatnonzero((elapsed_s >= (from_s or 0.0)) & (elapsed_s < (np.inf if to_s is None else to_s)))
    if not len(kept):
        raise InputError(
            f"{trace.name}: --from and --to leave no epoch; they count seconds from the first one, "
            f"and the recording lasts {elapsed_s.max():,.0f} s"
        )
    return trace.select(kept)
