import csv
import math

import pytest

from benchmarks.cli import main
from datasets.simulators.ctoa_venues import WALLED_OFFICE

SQUARE = "id,x_m,y_m\na,0,0\nb,10,0\nc,10,10\nd,0,10\n"


@pytest.fixture
def bounds(tmp_path):
    def run(anchors, *options):
        (tmp_path / "anchors.csv").write_text(anchors)
        return main(["bounds", "--anchors", str(tmp_path / "anchors.csv"), "-o", str(tmp_path / "maps"), *options])

    return run


def values(tmp_path):
    return list(csv.DictReader((tmp_path / "maps" / "bounds.csv").read_text().splitlines()))


def test_maps_values_and_shares_are_those_of_the_layout(bounds, tmp_path, capsys):
    plan = WALLED_OFFICE.building.write_floor_plan(tmp_path / "plan.png")
    assert bounds(SQUARE, "--bounds=-0.25,10.25,-0.25,10.25", "--floor-plan", str(plan), "--target", "2.9") == 0
    rows, printed = values(tmp_path), capsys.readouterr().out
    middle = next(row for row in rows if (row["x_m"], row["y_m"]) == ("5.0", "5.0"))
    assert len(rows) == 21 * 21
    assert float(middle["tracking_m"]) == pytest.approx(math.sqrt(5.991 * (1.5**2 + 0.3**2) / 2), abs=1e-3)
    share = sum(float(row["first_fix_m"]) <= 2.9 for row in rows) / len(rows)
    assert f"{share:.1%}" in next(line for line in printed.splitlines() if line.startswith("first fix"))
    assert "200.0 m²" in printed
    for name in ("first-fix", "tracking"):
        assert (tmp_path / "maps" / f"{name}.png").read_bytes().startswith(b"\x89PNG")


def test_uwb_has_only_the_bound_of_ranges_with_its_own_noise(bounds, tmp_path):
    assert bounds(SQUARE, "--bounds=4,6,4,6", "--grid", "2", "--track", "uwb") == 0
    (middle,) = values(tmp_path)
    assert float(middle["ranging_m"]) == pytest.approx(math.sqrt(5.991 * 0.2**2 / 2), abs=1e-3)
    assert {path.stem for path in (tmp_path / "maps").iterdir()} == {"bounds", "ranging"}


def test_a_singular_layout_shows_no_fix(bounds, tmp_path, capsys):
    assert bounds("id,x_m,y_m\na,0,0\nb,10,0\n", "--grid", "2") == 0
    assert {row["first_fix_m"] for row in values(tmp_path)} == {"no fix"}
    printed = capsys.readouterr()
    assert "no fix" in next(line for line in printed.out.splitlines() if line.startswith("first fix"))
    assert "mirror image" in printed.err


@pytest.mark.parametrize(
    ("option", "message"),
    [("--probability=95", "0.95"), ("--grid=0", "above 0"), ("--grid=0.001", "1,000,000 cells"), ("--bounds=1", "4")],
)
def test_a_bad_option_is_one_line_and_writes_nothing(option, message, bounds, tmp_path, capsys):
    assert bounds(SQUARE, option) == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "maps").exists()
