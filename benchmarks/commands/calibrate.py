from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from cyclopts import Parameter

from benchmarks.calibration.findings import FIGURE_NAMES, FIGURE_SUFFIXES, Findings
from benchmarks.commands._inputs import NO_INPUTS, Inputs
from benchmarks.console.outputs import check_output_file, check_output_folder
from benchmarks.console.terminal import say, say_note, say_table, say_warning
from datasets.adapters import choose_adapter
from datasets.errors import InputError
from datasets.files.notes import assumptions
from datasets.files.writing import replacing
from datasets.loading import opened, resolve
from datasets.ranging.calibration import write_calibration
from datasets.recording import Recording
from wifi.observation_fit import Shape

if TYPE_CHECKING:
    from benchmarks.calibration.ftm import Fitting

_FIGURE_FILES = [name + suffix for name in FIGURE_NAMES for suffix in FIGURE_SUFFIXES]


def command(
    files: list[str],
    /,
    *,
    out: Annotated[Path, Parameter(name=("--out", "-o"))],
    figures: Path | None = None,
    shape: Shape = "flat-top",
    offsets: Literal["auto", "on", "off"] = "auto",
    system_offset_m: Annotated[float | None, Parameter(name="--system-offset", allow_leading_hyphen=True)] = None,
    bootstrap: Annotated[bool, Parameter(show_default=False)] = False,
    rounds: int = 4,
    cell_m: Annotated[float | None, Parameter(name="--cell")] = None,
    inputs: Inputs = NO_INPUTS,
) -> None:
    """Learn a venue from a survey: echo offsets and environment, or FTM and UWB offsets and observation model.

    With an echo survey, --calibration gives offsets to keep, so that only the environment is trained.

    Example:

        tofbench calibrate survey.csv --anchors anchors.csv -o calibration.json --figures figures

    Parameters
    ----------
    files
        The files of one echo, FTM or UWB recording, or the name of a data set. Only echo needs truth.
    out
        The calibration file to write, for --calibration.
    figures
        A folder for the papers' figures of the fit, as PNG and PDF.
    shape
        Ranges: the form of the observation model.
    offsets
        Ranges: whether to write an offset per anchor. auto does if they improve the fit to a survey with truth.
    system_offset_m
        Ranges: the offset that all ranges share, in metres. By default it is fitted.
    bootstrap
        Ranges: use the grid's positions in place of truth, as for a log without any.
    rounds
        Ranges: how often bootstrapping locates and fits.
    cell_m
        Ranges: the side of the grid's cells in metres, for bootstrapping and the figure of the posterior.
    """
    from benchmarks.calibration.ftm import Fitting

    if not 1 <= rounds <= 100:
        raise InputError(f"--rounds is {rounds}; expected a whole number from 1 to 100")
    if system_offset_m is not None and not abs(system_offset_m) <= 1000:
        raise InputError(f"--system-offset is {system_offset_m}; expected metres, from -1000 to 1000")
    entry = resolve(files)
    with opened(entry, **inputs.given()) as recording:
        # A data set's own calibration is the thing being made anew.
        recording = replace(recording, options=replace(recording.options, calibration=inputs.calibration))
        check_output_file(out, [*files, *recording.inputs])
        if figures:
            beside = [out.name] if out.resolve().parent == figures.resolve() else []
            check_output_folder(figures, _FIGURE_FILES + beside, recording.inputs)
        findings = _calibrate(
            recording, entry.name, Fitting(shape, offsets, system_offset_m, rounds, cell_m), bootstrap
        )
    for warning in findings.warnings:
        say_warning(warning)
    write_calibration(out, findings.calibration)
    for listing in findings.listings:
        say_table(listing.title, listing.headings, listing.rows, numeric=listing.headings[1:])
    say(f"Wrote {out}; use it with --calibration {out}")
    if figures:
        _draw(findings, figures)
        say(f"The figures are in {figures}")


def _calibrate(recording: Recording, name: str, fitting: "Fitting", bootstrap: bool) -> Findings:
    from benchmarks.calibration.echo import calibrate_echo
    from benchmarks.calibration.ftm import calibrate_ftm

    sources = recording.sources()
    if choose_adapter(sources, recording.options.format).name == "echo":
        if bootstrap:
            raise sources[0].error("--bootstrap is for FTM and UWB logs; echo offsets need the true positions")
        return calibrate_echo(sources, recording.options)
    if recording.options.calibration:
        raise InputError(f"{name}: an FTM or UWB log is calibrated from its raw ranges; leave out --calibration")
    trace = recording.read(name)
    if "range" not in trace.scene.measurements:
        raise InputError(f"{name}: this is a {trace.scene.track} recording; only echo, FTM and UWB logs are calibrated")
    for assumption in assumptions(trace):
        say_note(f"note: {assumption}")
    return calibrate_ftm(trace, fitting, bootstrap=bootstrap or not trace.has_truth)


def _draw(findings: Findings, folder: Path) -> None:
    from reports.charts.print_style import print_style

    stale = set(_FIGURE_FILES)
    with print_style():
        for name, figure in findings.figures():
            for suffix in FIGURE_SUFFIXES:
                with replacing(folder / f"{name}{suffix}") as temporary:
                    figure.savefig(temporary)
                stale.remove(f"{name}{suffix}")
    for file in stale:
        (folder / file).unlink(missing_ok=True)
