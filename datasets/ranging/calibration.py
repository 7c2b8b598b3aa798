"""The calibration file: what `calibrate` learned about the chipsets, the anchors and the venue."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields, replace
from pathlib import Path
from typing import Any, TypeVar

from algorithms.core.errors import suggestion
from datasets.errors import quoted
from datasets.files.source import Source
from datasets.files.writing import write_text
from datasets.tables.columns import parse_id, parse_number
from wifi.echo import Environment
from wifi.observation_model import ObservationModel

FORMAT_VERSION = 1
DEFAULT_CHIPSET = "default"
"""The chipset of the anchors that name none."""
_LARGEST = 1e9
_STRETCH = 0.05

Record = TypeVar("Record", Environment, ObservationModel)


@dataclass(frozen=True, kw_only=True)
class Calibration:
    offsets_cycles: Mapping[str, Mapping[float, float]] = field(default_factory=dict)
    """Echo: t_off by chipset and ACK rate in Mb/s."""
    environment: Environment | None = None
    """Echo: the percentile of the range filter."""
    offsets_m: Mapping[str, float] = field(default_factory=dict)
    """What each anchor adds to its ranges."""
    common_offset_m: float | None = None
    """Without `offsets_m`: the median error of all ranges, for the estimators that do not use the model."""
    observation_model: ObservationModel | None = None

    @property
    def shared_offset_m(self) -> float:
        """What to take off every range. A model's offset is their error only if the model does not stretch them."""
        if self.common_offset_m is not None:
            return self.common_offset_m
        model = self.observation_model
        return model.offset_m if model and not self.offsets_m and abs(model.left_ratio - 1.0) < _STRETCH else 0.0

    @property
    def model_of_corrected(self) -> ObservationModel | None:
        model = self.observation_model
        return model and replace(model, offset_m=model.offset_m - self.shared_offset_m)


def write_calibration(path: Path, calibration: Calibration) -> Path:
    content = {"format_version": FORMAT_VERSION, **asdict(calibration)}
    content["offsets_cycles"] = {
        chipset: {f"{rate:g}": cycles for rate, cycles in by_rate.items()}
        for chipset, by_rate in calibration.offsets_cycles.items()
    }
    filled = {key: value for key, value in content.items() if value or value == 0.0}
    return write_text(path, json.dumps(filled, indent=2, ensure_ascii=False) + "\n")


def read_calibration(path: Path | None) -> Calibration:
    """The file's content; with no file, a calibration that changes nothing."""
    if path is None:
        return Calibration()
    source = Source(path)
    advice = "expected a calibration file, as `tofbench calibrate` writes it"
    if not source.head.lstrip().startswith("{"):
        raise source.error(f"this is not a JSON object; {advice}")
    try:
        content = json.loads(source.text())
    except json.JSONDecodeError as error:
        raise source.error(f"the JSON is damaged ({error.msg}); {advice}", error.lineno) from None
    except (RecursionError, ValueError):
        raise source.error(f"the JSON cannot be read; {advice}") from None
    if "format_version" not in content:
        raise source.error(f"format_version is missing; {advice}")
    if content["format_version"] != FORMAT_VERSION:
        found = json.dumps(content["format_version"])[:20]
        raise source.error(f"format_version is {found}, and this tofbench reads {FORMAT_VERSION}; calibrate again")
    try:
        return _calibration(content)
    except ValueError as error:
        raise source.error(str(error)) from None


def _calibration(content: dict[str, Any]) -> Calibration:
    chipsets = _mapping(content.get("offsets_cycles"), "offsets_cycles")
    common = {key: value for key, value in content.items() if key == "common_offset_m"}
    calibration = Calibration(
        common_offset_m=_numbers(common, "the file").get("common_offset_m"),
        offsets_cycles={chipset: _by_rate(rates, chipset) for chipset, rates in chipsets.items()},
        environment=_record(Environment, content.get("environment"), "environment"),
        offsets_m={parse_id(key): value for key, value in _numbers(content.get("offsets_m"), "offsets_m").items()},
        observation_model=_record(ObservationModel, content.get("observation_model"), "observation_model"),
    )
    if calibration == Calibration():
        raise ValueError(f"the file has none of {', '.join(part.name for part in fields(Calibration))}")
    return calibration


def _mapping(value: Any, place: str) -> dict[str, Any]:
    if value is not None and not isinstance(value, dict):
        raise ValueError(f"{place} is {quoted(json.dumps(value))}; expected names and values in braces")
    return value or {}


def _numbers(value: Any, place: str) -> dict[str, float]:
    entries = _mapping(value, place)
    for key, number in entries.items():
        if isinstance(number, bool) or not isinstance(number, int | float) or not abs(number) < _LARGEST:
            raise ValueError(f"{quoted(key)} of {place} is {quoted(json.dumps(number))}; expected a number")
    return {key: float(number) for key, number in entries.items()}


def _by_rate(value: Any, chipset: str) -> dict[float, float]:
    place = f"offsets_cycles {quoted(chipset)}"
    offsets = _numbers(value, place)
    try:
        return {parse_number(rate): cycles for rate, cycles in offsets.items()}
    except ValueError:
        raise ValueError(f'{place} needs ACK rates in Mb/s as its names, such as "11"') from None


def _record(kind: type[Record], value: Any, place: str) -> Record | None:
    numbers, known = _numbers(value, place), [part.name for part in fields(kind)]
    for key in numbers:
        if key not in known:
            raise ValueError(f"{place} has no {quoted(key)}; {suggestion(key, known)}")
    try:
        return kind(**numbers) if numbers else None
    except TypeError:
        raise ValueError(f"{place} needs {' and '.join(known[:2])}") from None
    except ValueError as error:
        raise ValueError(f"{place}: {error}") from None
