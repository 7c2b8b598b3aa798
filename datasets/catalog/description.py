"""A TOML file that describes a data set: its files, their options, and its training parts."""

import json
import os
from dataclasses import fields
from pathlib import Path
from typing import Any

from datasets.catalog.entry import Entry
from datasets.errors import InputError
from datasets.files.toml import FORMAT_VERSION, Settings
from datasets.options import OF_ONE_RECORDING, Options
from datasets.recording import Recording

FILE_NAME = "dataset.toml"
OPTION_NAMES = tuple(field.name for field in fields(Options) if field.name != "inspecting")
_PATHS = ("anchors", "truth", "calibration", "floor_plan")


def read_description(path: Path) -> Entry:
    settings = Settings.read(path)
    settings.allow("name", "description", "credit", "licence", "simulated", "files", "train", *OPTION_NAMES)
    options = read_options(settings)
    venue = {key: value for key, value in options.items() if key not in OF_ONE_RECORDING}
    training = []
    for part in settings.tables("train"):
        part.allow("files", *OPTION_NAMES)
        training.append(Recording(_files(part), Options(**venue | read_options(part))))
    recording = Recording(_files(settings), Options(**options), tuple(training))
    return Entry(
        settings.get("name", str) or (path.resolve().parent.name if path.name == FILE_NAME else path.stem),
        None,
        settings.get("description", str, ""),
        lambda folder, seed: recording,
        origin="files",
        simulated=settings.get("simulated", bool, False),
        credit=settings.get("credit", str, ""),
        licence=settings.get("licence", str, ""),
    )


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
    values = {name: getattr(recording.options, name) for name in OPTION_NAMES}
    return {"files": recording.files} | {n: v for n, v in values.items() if v not in (None, getattr(base, n))}


def _lines(values: dict[str, Any], folder: Path) -> list[str]:
    def relative(path: Path) -> str:
        return Path(os.path.relpath(path, folder)).as_posix()

    # JSON's strings, numbers, booleans and lists are TOML's too.
    return [f"{key} = {json.dumps(value, default=relative, ensure_ascii=False)}" for key, value in values.items()]
