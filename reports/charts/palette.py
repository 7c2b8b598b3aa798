"""Which algorithms a figure shows at first, and the one colour that each has throughout a report."""

import colorsys
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, count

from reports.folder import Record, Results
from reports.tables.groups import Group

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#332288", "#882255", "#999933")
"""From the schemes of Okabe and Ito and of Paul Tol, which colour-blind readers can tell apart."""
_BLUES = {"#0072b2", "#56b4e9", "#332288"}
_ROLES = ("user", "ours", "baseline", "reference")
FEATURED = 5
MOST_OWN = 7
_GOLDEN, _SILVER, _BRONZE = 0.6180339887, 0.4142135624, 0.3027756377


@dataclass(frozen=True)
class Style:
    colour: str
    variant: int = 0
    """Picks the dashes and the marker. Where two styles of a figure would look alike, the later one moves on."""


TRUTH = Style("#222222")
MUTED = Style("#999999")


@dataclass(frozen=True)
class Selection:
    """The algorithms to draw: those that were chosen, or else the user's own and the strongest baselines."""

    results: Results
    chosen: Sequence[str] | None = None

    def featured(self, dataset: str) -> list[str]:
        return self.among(self._ran(dataset), FEATURED)

    def few(self, dataset: str) -> list[str]:
        """For a map or a time series, where more would hide each other."""
        return self.among(self._ran(dataset), 2)

    def _ran(self, dataset: str) -> list[Record]:
        return self.results.rows("leaderboard", dataset=dataset, status="ok")

    def among(self, rows: Sequence[Record], wanted: int) -> list[str]:
        """About so many of these rows, which come class by class and best first, in their own order."""
        labels = [row["algorithm"] for row in rows]
        if self.chosen is not None:
            return [label for label in labels if label in self.chosen]
        roles = {label: self.results.manifest.algorithms[label].role for label in labels}
        own = [row for row in rows if roles[row["algorithm"]] == "user"][:MOST_OWN]
        surveys = dict.fromkeys(row["survey"] for row in own) or dict(Counter(r["survey"] for r in rows).most_common(1))
        peers = [row for row in rows if row["survey"] in surveys and not row["sensors"]]

        def best(role: str, survey: bool | None = None, offline: bool = False) -> list[Record]:
            alike = (row for row in peers if row["offline"] == offline and survey in (None, row["survey"]))
            return [row for row in alike if roles[row["algorithm"]] == role]

        strongest = [row for survey in surveys for row in best("baseline", survey)[:1]]
        strongest += best("baseline", offline=True)[:1] * any(row["offline"] for row in own)
        needed = [row["algorithm"] for row in (*own, *strongest)]
        offline = [row for row in peers if row["offline"]]
        then = [*best("ours")[:1], *best("baseline")[:2], *offline[:1], *best("baseline")[2:3], *peers, *rows]
        picked = list(dict.fromkeys([*needed, *(row["algorithm"] for row in then)]))[: max(wanted, len(needed))]
        return [label for label in labels if label in picked]

    @cached_property
    def styles(self) -> dict[str, Style]:
        """No two algorithms of a track share a colour. Those that are drawn most get the safest."""
        manifest = self.results.manifest
        shown = Counter(label for dataset in manifest.datasets for label in self.featured(dataset))
        maps = [self.few(dataset) for dataset in manifest.datasets]
        tracks: dict[str, set[str]] = {label: set() for label in manifest.algorithms}
        for row in self.results.rows("leaderboard"):
            tracks[row["algorithm"]].add(row["track"])

        def precedence(label: str) -> tuple[bool, int, int, str]:
            return not shown[label], _ROLES.index(manifest.algorithms[label].role), -shown[label], label

        further, colours = _further_colours(), list(COLOURS)
        taken: dict[str, set[int]] = {}
        styles: dict[str, Style] = {}
        for label in sorted(tracks, key=precedence):
            used = [taken.setdefault(track, set()) for track in tracks[label]]
            free = [place for place in range(len(COLOURS)) if not any(place in own for own in used)]
            # On a map only the hue tells two clouds apart.
            beside = {styles[other].colour for own in maps if free and label in own for other in own if other in styles}
            free.sort(key=lambda place: any({COLOURS[place], colour} <= _BLUES for colour in beside))
            places = chain(free, count(max([len(COLOURS), *map(len, used)])))
            place = next(place for place in places if not any(place in own for own in used))
            colours += [next(further) for _ in range(place + 1 - len(colours))]
            styles[label] = Style(colours[place], place)
            for own in used:
                own.add(place)
        return styles

    def in_ranking(self, group: Group, wanted: int) -> list[Record]:
        rows = group.rows(self.results, "ranking")
        labels = set(self.among(rows, wanted))
        return [row for row in rows if row["algorithm"] in labels]


def _further_colours() -> Iterator[str]:
    """Without end or repeat. Irrational steps keep hue, lightness and saturation evenly spread at any number."""
    seen = {*COLOURS, TRUTH.colour, MUTED.colour}
    for step in count(1):
        lightness, saturation = 0.22 + 0.33 * (step * _SILVER % 1), 0.35 + 0.35 * (step * _BRONZE % 1)
        channels = colorsys.hls_to_rgb((0.15 + step * _GOLDEN) % 1, lightness, saturation)
        if (colour := "#" + "".join(f"{round(255 * channel):02x}" for channel in channels)) not in seen:
            seen.add(colour)
            yield colour
