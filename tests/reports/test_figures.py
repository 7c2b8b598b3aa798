import re
from itertools import combinations
from pathlib import Path

import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text

from reports.charts.palette import Selection
from reports.results.errors import ResultsError
from tests.boards import results_of
from tests.studies import contents

MANY = {f"ekf-fixed:sigma_m={i}": 1 + i / 100 for i in range(60)}


@pytest.fixture(scope="module")
def crowd(tmp_path_factory):
    sizes = {"ls": 3, "ekf-huber": 0.8, "range-robust": 0.5, "mine": 5} | MANY
    return results_of(tmp_path_factory.mktemp("crowd") / "out", {"walk": sizes})


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def test_no_two_rows_of_a_table_share_a_colour(crowd):
    first_table = (crowd.folder / "datasets/walk.html").read_text("utf-8").partition("</table>")[0]
    colours = re.findall(r"background: (#\w{6})", first_table)
    assert len(set(colours)) == len(colours) == 64


def test_a_figure_starts_with_the_users_own_however_poor_and_the_strongest_baselines(crowd):
    assert set(legend(crowd.plot("cdf"))) >= {"mine", "ekf-huber", "ekf-fixed:sigma_m=0"}
    assert Selection(crowd).few("walk") == ["ekf-huber", "mine"]


def test_the_lines_of_a_printed_figure_differ_in_colour_and_in_dashes(crowd):
    lines = crowd.plot("cdf", algorithms=list(MANY)[::5]).axes[0].lines
    assert len({line.get_color() for line in lines}) == len(lines) == 12
    assert len({str(line._unscaled_dash_pattern) for line in lines}) == 12


@pytest.mark.parametrize("kind", ["cdf", "track", "time", "cost", "ranking"])
def test_every_kind_of_plot_is_a_figure_in_which_no_texts_overlap(crowd, kind):
    figure = crowd.plot(kind, dataset="walk")
    assert isinstance(figure, Figure) and figure._repr_png_().startswith(b"\x89PNG")
    figure.draw_without_rendering()
    axes = figure.axes[0]
    texts = [*axes.texts, axes.xaxis.label, axes.yaxis.label, *(t for one in figure.legends for t in one.get_texts())]
    texts += [tick.label1 for axis in (axes.xaxis, axes.yaxis) for tick in axis._update_ticks()]
    boxes = [(text.get_text(), Text.get_window_extent(text)) for text in texts if text.get_text()]
    assert len(boxes) > 5 and [(a, b) for (a, p), (b, q) in combinations(boxes, 2) if p.overlaps(q)] == []


@pytest.mark.parametrize(
    ("arguments", "message"),
    [(["cfd"], "did you mean cdf"), (["cdf", "wlak"], "did you mean walk"), (["cdf", None, ["mien"]], "mean mine")],
)
def test_a_wrong_name_for_a_plot_gets_the_closest(crowd, arguments, message):
    with pytest.raises(ResultsError, match=message):
        crowd.plot(*arguments)


def test_results_print_as_a_short_summary(crowd, results):
    lines = repr(crowd).splitlines()
    assert "64 algorithms on walk" in lines[0] and "range-robust" in lines[2] and len(lines) < 15
    assert "2 failed" in repr(results) and len(repr(results).splitlines()) < 8


def test_publish_shows_only_the_chosen_algorithms_under_their_labels(cli, crowd):
    name = r"Ours, $\alpha$=1 <b> 50%_a/b/c"
    chosen = [
        "-a",
        "mine",
        "-a",
        "ekf-fixed:sigma_m=1",
        "--label",
        f"mine={name}",
        "--label",
        "ekf-fixed:sigma_m=1=EKF",
    ]
    assert cli("publish", crowd.folder, "-o", "paper", *chosen).status == 0
    files = {str(path): content.decode(errors="replace") for path, content in contents("paper").items()}
    assert [path for path, text in files.items() if re.search("ekf-huber|range-robust|sigma_m=1", text)] == []
    assert all("EKF" in text and "Ours" in text for path, text in files.items() if path.endswith((".svg", ".tex")))
    assert (
        r"Ours, \$\textbackslash{}alpha\$=1 \textless{}b\textgreater{} 50\%\_a/b/c"
        in files["tables/leaderboard-walk.tex"]
    )
    assert "&lt;b&gt; 50%_a/b/c" in files["index.html"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["-a", "mien"], "did you mean mine?"),
        (["--label", "mine"], "expected ALGO=Text"),
        (["--label", "mien=Ours"], "did you mean mine?"),
        (["--label", "mine=ls"], 'both be named "ls"'),
        (["--label", "ekf-fixed=EKF"], "stands for 60 runs"),
        (["-a", "ls", "--label", "mine=Ours"], "add -a mine"),
    ],
)
def test_publish_refuses_a_choice_that_it_cannot_follow(cli, crowd, words, message):
    assert cli("publish", crowd.folder, "-o", "paper", *words).refused(message) and not Path("paper").exists()
