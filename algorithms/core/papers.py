"""The papers that define the built-in algorithms. Reports cite them, and write their BibTeX."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Paper:
    key: str
    """The BibTeX key."""
    authors: tuple[str, ...]
    title: str
    year: int | None = None
    venue: str = ""


_INTEL = ("Leor Banin", "Ofer Bar-Shalom", "Nir Dvorecki", "Yuval Amizur")

FAKHREDDINE = Paper(
    "fakhreddine-self-positioning",
    ("Aymen Fakhreddine", "Domenico Giustiniano", "Vincent Lenders"),
    "Evaluation of Self-Positioning Algorithms for Time-of-Flight based Localization",
    2016,
)
CTOA_WHITEPAPER = Paper(
    "banin-ctoa",
    _INTEL,
    "High-Accuracy Indoor Geolocation using Collaborative Time of Arrival",
    2017,
    "IEEE 802.11 whitepaper",
)
CTOA_ENGINE = Paper(
    "banin-reference-engine",
    _INTEL,
    "Reference Positioning Engine & Measurements Database for Indoor Time-Delay Wi-Fi Client Positioning",
    2018,
    "Intel whitepaper",
)
HORN = Paper(
    "horn-observation-model", ("Berthold K. P. Horn",), "Observation Model for Indoor Positioning", 2020, "Sensors"
)
