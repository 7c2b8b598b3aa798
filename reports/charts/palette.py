"""One colour for each algorithm, throughout a report."""

from collections import Counter
from dataclasses import dataclass
from itertools import combinations

from reports.folder import Results
from reports.tables.leaderboards import records

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#332288", "#882255", "#999933")
"""From the schemes of Okabe and Ito and of Paul Tol, which colour-blind readers can tell apart."""
FEATURED = 5


@dataclass(frozen=True)
class Style:
    colour: str
    variant: int = 0
    """Picks the dashes and the marker. Algorithms that meet on a track and share a colour differ in this."""


TRUTH = Style("#222222")
MUTED = Style("#999999")


def featured(results: Results, dataset: str) -> list[str]:
    """The few that a figure shows at first: the best causal ones, the best offline one, and the baseline."""
    rows = records(results.leaderboard, dataset=dataset, status="ok")
    info = results.manifest.datasets[dataset]
    baselines = [row["baseline"] for row in records(results.ranking, track=info.track, simulated=info.simulated)[:1]]
    labels = [row["algorithm"] for row in rows]
    wanted = [*labels[:1], *[row["algorithm"] for row in rows if row["offline"]][:1], *baselines, *labels]
    chosen = [label for label in dict.fromkeys(wanted) if label in labels][:FEATURED]
    return sorted(chosen, key=labels.index)


def styles(results: Results) -> dict[str, Style]:
    """There are more algorithms than safe colours, so those that are drawn together get different ones first."""
    together: Counter[frozenset[str]] = Counter()
    for dataset in results.manifest.datasets:
        together.update(map(frozenset, combinations(featured(results, dataset), 2)))
    tracks = results.leaderboard.groupby("algorithm")["track"].agg(set).to_dict()
    shown = Counter(label for pair, count in together.items() for label in pair for _ in range(count))
    chosen: dict[str, Style] = {}
    users: dict[str, list[str]] = {colour: [] for colour in COLOURS}
    for label in sorted(tracks, key=lambda label: (-shown[label], label)):
        rivals = {colour: [other for other in users[colour] if tracks[other] & tracks[label]] for colour in COLOURS}
        clashes = {
            c: (sum(together[frozenset((label, o))] for o in rivals[c]), len(rivals[c]), len(users[c])) for c in COLOURS
        }
        colour = min(COLOURS, key=clashes.__getitem__)
        chosen[label] = Style(colour, 1 + max((chosen[other].variant for other in rivals[colour]), default=-1))
        users[colour].append(label)
    return chosen
