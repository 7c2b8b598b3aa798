"""`manifest.json`: what was run, on what, and where."""

import hashlib
import json
import zlib
from collections.abc import Iterable
from dataclasses import dataclass, field, fields, is_dataclass, replace
from pathlib import Path
from typing import Any, Literal, TypeVar

from reports.results import format_1
from reports.results.errors import ResultsError

FORMAT_VERSION = 2
FILE_NAME = "manifest.json"
FIRST_TRACKS = {"gps": "GPS", "echo": "Wi-Fi echo", "ftm": "Wi-Fi FTM", "ctoa": "CToA", "uwb": "UWB"}
"""The titles that early manifests do not store. A report shows these tracks in this order, and then any others."""
OURS = frozenset({"range-robust", "range-smoother", "gnss-robust", "gnss-smoother", "ctoa-robust", "ctoa-smoother"})
"""The methods that tofbench itself proposes. Every other built-in estimator is a baseline."""
T = TypeVar("T")


@dataclass(frozen=True, kw_only=True)
class DatasetInfo:
    track: str
    track_title: str = ""
    frame: str
    description: str = ""
    simulated: bool = False
    training: bool = False
    """Defaults were chosen on it, so it is no test."""
    training_s: float | None = None
    """Defaults were chosen on this many seconds at its start, which are run but not scored."""
    venue: str = ""
    """The sets that share it count once in a ranking."""
    truth_quality: str = ""
    defects: dict[str, str] = field(default_factory=dict)
    """The kind and the statement of each defect that it declares."""
    credit: str = ""
    licence: str = ""
    url: str = ""
    citation: dict[str, Any] | None = None
    options: dict[str, str] = field(default_factory=dict)
    inputs: dict[str, list[dict[str, str]]] = field(default_factory=dict)
    """For each seed, the name and SHA-256 of each file."""
    sigma_m: float = 0.0
    floors_m: list[float] = field(default_factory=list)
    floor_plan_extent_m: list[float] | None = None


@dataclass(frozen=True, kw_only=True)
class AlgorithmInfo:
    name: str
    """Without the parameter values that its label has."""
    description: str = ""
    tracks: list[str] = field(default_factory=list)
    values: dict[str, Any] = field(default_factory=dict)
    """The parameters that were set; the others have their defaults."""
    parameters: list[dict[str, Any]] = field(default_factory=list)
    """The name, default and meaning of each."""
    paper: dict[str, Any] | None = None
    compiled: bool = False
    offline: bool = False
    survey: bool | None = None
    """What `survey=` in its label asked for."""
    uses: list[str] = field(default_factory=list)
    """The other sensors that it reads."""
    source: str = "user"
    """`built-in`; `user`, for a plugin or another program's track; or `reference`, for one that came with the data."""
    code: str = ""

    @property
    def role(self) -> Literal["baseline", "ours", "user", "reference"]:
        if self.source == "built-in":
            return "ours" if self.name in OURS else "baseline"
        return "reference" if self.source == "reference" else "user"

    @property
    def method(self) -> tuple[str, tuple[str, ...]]:
        """The name and the values that were set, whatever `survey=` says."""
        values = [f"{key}={value}" for key, value in self.values.items() if key != "survey" or self.survey is None]
        return self.name, tuple(sorted(values))


@dataclass(frozen=True, kw_only=True)
class Command:
    typed: str
    portable: str
    """The same, with each path cut down to its last part."""


@dataclass(kw_only=True)
class Manifest:
    format_version: int = FORMAT_VERSION
    created: str = ""
    commands: list[Command] = field(default_factory=list)
    versions: dict[str, str] = field(default_factory=dict)
    machines: dict[str, dict[str, Any]] = field(default_factory=dict)
    baseline: str | None = None
    datasets: dict[str, DatasetInfo] = field(default_factory=dict)
    algorithms: dict[str, AlgorithmInfo] = field(default_factory=dict)
    """By label: the name, and any parameter values."""
    files: list[str] = field(default_factory=list)
    """All that tofbench wrote in the folder. Anything else is the user's, and is kept when it is written again."""
    seal: str = ""
    """A digest of those files and of what they were made from, by which `run` knows that it has nothing to change."""

    def seal_for(self, folder: Path, inputs: str) -> str:
        sums = [_checksum(folder / name) for name in self.files]
        text = f"{inputs}{sums}{replace(self, seal='').text()}"
        return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:32]

    def track_title(self, track: str) -> str:
        stored = (info.track_title for info in self.datasets.values() if info.track == track and info.track_title)
        return next(stored, FIRST_TRACKS.get(track, track))

    def venue(self, dataset: str) -> str:
        return self.datasets[dataset].venue or dataset

    def labels_of(self, text: str) -> list[str]:
        """The label itself; or else all the labels of the algorithm of that name."""
        return [text] if text in self.algorithms else [label for label, i in self.algorithms.items() if i.name == text]

    def names_in_class(self, labels: Iterable[str]) -> dict[str, str]:
        """Within one class, `a` and `a:survey=false` are one algorithm. It goes by the label that says the class."""
        methods = {label: self.algorithms[label].method for label in dict.fromkeys(labels)}
        names = {method: label for label, method in methods.items() if self.algorithms[label].survey is not None}
        return {label: names.get(method, label) for label, method in methods.items()}

    def text(self) -> str:
        return json.dumps(self, indent=1, default=_plain, ensure_ascii=False) + "\n"

    @classmethod
    def read(cls, folder: Path) -> "Manifest":
        path = folder / FILE_NAME
        if not path.is_file():
            cause = f"this is no results folder: it has no {FILE_NAME}" if folder.exists() else "no such folder"
            raise ResultsError(f"{folder}: {cause}")
        try:
            saved = json.loads(path.read_bytes())
            if (version := saved["format_version"]) not in (1, FORMAT_VERSION):
                raise ResultsError(
                    f"{folder}: the results are in format {version!r}, and this tofbench reads "
                    f"formats up to {FORMAT_VERSION}; upgrade tofbench"
                )
            saved["commands"] = [_build(Command, command) for command in saved["commands"]]
            saved["datasets"] = {name: _build(DatasetInfo, info) for name, info in saved["datasets"].items()}
            for info in saved["algorithms"].values() if version == 1 else ():
                info.setdefault("source", format_1.source_of(info["name"]))
            saved["algorithms"] = {name: _build(AlgorithmInfo, info) for name, info in saved["algorithms"].items()}
            return _build(cls, saved)
        except ResultsError:
            raise
        except json.JSONDecodeError as error:
            raise ResultsError(f"{path} line {error.lineno}: not valid JSON ({error.msg})") from None
        except (KeyError, TypeError, AttributeError, ValueError, RecursionError) as error:
            cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error)
            raise ResultsError(f"{path}: not the manifest of a results folder ({cause})") from None


def _plain(value: Any) -> Any:
    return vars(value) if is_dataclass(value) else str(value)


def _build(cls: type[T], saved: dict[str, Any]) -> T:
    """Keys that a later version of the same format added are ignored."""
    known = {declared.name for declared in fields(cls)}  # type: ignore[arg-type]
    return cls(**{key: value for key, value in saved.items() if key in known})


def _checksum(path: Path) -> int:
    """Piece by piece, so that memory does not grow with a table."""
    found = 0
    with path.open("rb") as file:
        while piece := file.read(1 << 18):
            found = zlib.crc32(piece, found)
    return found
