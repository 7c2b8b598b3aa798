import math

from hypothesis import example, given
from hypothesis import strategies as st

from datasets.rinex import fields

STANDARD = st.floats(-999_999_999, 9_999_999_999).map("{:14.3f}".format)
DAMAGED = st.builds(
    lambda cell, at, new: cell[:at] + new + cell[at + 1 :], STANDARD, st.integers(0, 13), st.sampled_from(" -+.0e/:")
)


@given(STANDARD | DAMAGED)
@example("         -.500")
@example("    12 345.678")
@example("    - 2345.678")
def test_a_value_is_what_python_reads_in_its_field(cell):
    try:
        expected = float(cell)
    except ValueError:
        expected = math.inf
    (value,), (is_damaged,) = fields.values(fields.characters([f"G01{cell}  "], 19), 0)
    assert value == expected if abs(expected) < 1e11 else is_damaged
