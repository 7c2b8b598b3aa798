"""A TOML file that describes a data set: its files, their options, and its training parts."""

import json
import math
from dataclasses import fields, replace
from functools import partial
from pathlib import Path
from typing import Any

from algorithms.core.errors import suggestion
from datasets.catalog.entry import Entry, Reference
from datasets.catalog.public import PublicSource, data_folder, sources
from datasets.errors import InputError
from datasets.files.toml import FORMAT_VERSION, Settings
from datasets.files.writing import relative_name
from datasets.options import OF_ONE_RECORDING, Options
from datasets.recording import Recording

FILE_NAME = "dataset.toml"
OPTION_NAMES = tuple(field.name for field in fields(Options) if field.name not in ("inspecting", "first_track"))
_PATHS = ("anchors", "truth", "calibration", "floor_plan")
_FACTS = ("name", "description", "source", "credit", "licence", "venue", "truth_quality")
_ROLES = ("simulated", "training", "training_s")
_OF_THE_CATALOG = ("simulator", "heavy", "first")


def read_description(path: Path, *, in_catalog: bool = False) -> Entry:
    settings = Settings.read(path)
    settings.allow(*_FACTS, *_ROLES, "files", "train", "reference", *OPTION_NAMES, *_OF_THE_CATALOG * in_catalog)
    name = settings.get("name", str) or (path.resolve().parent.name if path.name == FILE_NAME else path.stem)
    source = _source(settings)
    if source:
        settings = replace(settings, folder=data_folder() / source.name)
    simulator = settings.get("simulator", bool, False)
    if (training_s := settings.get("training_s", float)) is not None and not 0 < training_s < math.inf:
        raise settings.error(f"training_s is {training_s}; expected a number of seconds above 0")
    recording = None if simulator else _recording(settings)
    return Entry(
        name,
        settings.get("track", str),
        settings.get("description", str, ""),
        recording,
        source=source.name if source else None,
        origin="files" if not in_catalog else "simulator" if simulator else "public",
        simulated=simulator or settings.get("simulated", bool, False),
        heavy=settings.get("heavy", bool, False),
        first=settings.get("first", bool, False),
        training=settings.get("training", bool, False),
        training_s=training_s,
        credit=settings.get("credit", str, source.credit if source else ""),
        licence=settings.get("licence", str, source.licence if source else ""),
        citation=source.citation if source else None,
        venue=settings.get("venue", str, ""),
        truth_quality=settings.get("truth_quality", str, "Exact" if simulator else ""),
        references=tuple(map(_reference, settings.tables("reference"))),
    )


def _source(settings: Settings) -> PublicSource | None:
    if (name := settings.get("source", str)) is None:
        return None
    if name not in sources():
        raise settings.error(f'no public download is named "{name}"; {suggestion(name, sources())}')
    return sources()[name]


def _recording(settings: Settings) -> Recording:
    options = read_options(settings)
    venue = {key: value for key, value in options.items() if key not in OF_ONE_RECORDING}
    training = []
    for part in settings.tables("train"):
        part.allow("files", *OPTION_NAMES)
        training.append(Recording(_files(part), Options(**venue | read_options(part))))
    return Recording(_files(settings), Options(**options), tuple(training))


def _reference(settings: Settings) -> Reference:
    settings.allow("name", "file", "note", "columns")
    name, file = settings.get("name", str), settings.get("file", str)
    if not (name and file):
        raise settings.error('a reference track needs a name and a file, such as name = "device" and file = "fix.nmea"')
    return Reference(name, settings.beside(file), settings.get("note", str, ""), settings.get("columns", str, ""))


def read_options(settings: Settings) -> dict[str, Any]:
    """The input options among these settings, checked, and with their paths resolved."""
    options = {key: value for key, value in settings.values.items() if key in OPTION_NAMES}
    for key in _PATHS:
        if key in options and not (key == "truth" and isinstance(options[key], list)):
            options[key] = settings.beside(settings.get(key, str))
    for key, kind in (("format", str), ("systems", str), ("reader", str), ("motion", str), ("strict", bool)):
        settings.get(key, kind)
    try:
        Options(**options)
    except InputError as error:
        raise settings.error(str(error)) from None
    return options


def _files(settings: Settings) -> tuple[Path, ...]:
    if not (names := settings.many("files", str)):
        raise settings.error('there is no list of files; add one, such as files = ["walk.csv"]')
    return tuple(map(settings.beside, names))


def describe(entry: Entry, recording: Recording, folder: Path) -> str:
    """The text of a description, to stand in the folder of the recording's files."""
    facts = {"name": entry.name, "description": entry.description, "simulated": entry.simulated}
    lines = [f"format_version = {FORMAT_VERSION}", *_lines(facts | _changes(recording, Options()), folder)]
    for part in recording.training:
        lines += ["", "[[train]]", *_lines(_changes(part, recording.options.of_venue()), folder)]
    return "\n".join(lines) + "\n"


def _changes(recording: Recording, base: Options) -> dict[str, Any]:
    """Without the format, so that a user may put a log of their own in a file's place."""
    values = {name: getattr(recording.options, name) for name in OPTION_NAMES if name != "format"}
    return {"files": recording.files} | {n: v for n, v in values.items() if v not in (None, getattr(base, n))}


def _lines(values: dict[str, Any], folder: Path) -> list[str]:
    relative = partial(relative_name, folder=folder)
    # JSON's strings, numbers, booleans and lists are TOML's too.
    return [f"{key} = {json.dumps(value, default=relative, ensure_ascii=False)}" for key, value in values.items()]
