"""The rankings that a report has: one for each track, kind of data and class of estimator."""

from dataclasses import dataclass

from reports.folder import Record, Results
from reports.results.manifest import FIRST_TRACKS
from reports.text import wording
from reports.text.escaping import slug


@dataclass(frozen=True)
class Group:
    """Causal and offline estimators share a group, and its baseline, and are ranked apart within it."""

    track: str
    simulated: bool
    survey: bool = False
    sensors: bool = False

    @property
    def key(self) -> str:
        words = [slug(self.track), wording.origin(self.simulated), "survey" * self.survey, "sensors" * self.sensors]
        return "-".join(filter(None, words))

    @property
    def aids(self) -> str:
        """As in "with a survey"; empty for the plain class."""
        used = [text for text, is_used in (("a survey", self.survey), ("other sensors", self.sensors)) if is_used]
        return f"with {' and '.join(used)}" if used else ""

    def title(self, results: Results) -> str:
        parts = results.manifest.track_title(self.track), wording.origin(self.simulated), self.aids
        return ", ".join(filter(None, parts))

    def rows(self, results: Results, table: str) -> list[Record]:
        return results.rows(table, **vars(self))

    def datasets(self, results: Results) -> list[str]:
        """Those on which any of its runs was not skipped."""
        ran = {row["dataset"] for row in self.rows(results, "leaderboard") if row["status"] != "skipped"}
        return [name for name in results.manifest.datasets if name in ran]

    def is_training(self, results: Results) -> bool:
        """Whether it has training sets only, so that its ranking is no test."""
        scored = {row["dataset"] for row in self.rows(results, "leaderboard") if row["scored_epochs"]}
        infos = [(name, info) for name, info in results.manifest.datasets.items() if name in scored]
        return bool(infos) and all(info.training for _, info in infos)


def tracks(results: Results) -> list[str]:
    found = {info.track for info in results.manifest.datasets.values()}
    return [*(track for track in FIRST_TRACKS if track in found), *sorted(found - FIRST_TRACKS.keys())]


def groups(results: Results, track: str | None = None) -> list[Group]:
    """Track by track: recorded data before simulated, and the plain class first."""
    ran = (row for row in results.rows("leaderboard") if row["status"] != "skipped" and track in (None, row["track"]))
    found = {(row["track"], row["simulated"], row["survey"], row["sensors"]) for row in ran}
    order = tracks(results)
    return [Group(*values) for values in sorted(found, key=lambda values: (order.index(values[0]), values))]
