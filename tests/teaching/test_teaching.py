"""What the notebooks call."""

import pandas as pd
import pytest

from rrlib.teaching import Case, first_fault, markdown_table


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda x: ..., "returns nothing"),
        (lambda x: x, "gives `-2.`"),
        (lambda x: [2], "shape"),
        (len, "TypeError"),
    ],
)
def test_a_check_says_what_is_wrong(function, message):
    assert message in first_fault(function, [Case((-2,), 2, "Drop the sign.")])


def test_text_in_a_table_stays_text():
    row = markdown_table(pd.DataFrame({"file": ["<b>|$x$"], "error": [-0.001]})).splitlines()[-1]
    assert row == r"| \<b\>\|\$x\$ | 0.00 |"
