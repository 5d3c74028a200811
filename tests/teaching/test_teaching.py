"""What the notebooks call."""

import pandas as pd

from rrlib.teaching import markdown_table


def test_text_in_a_table_stays_text():
    row = markdown_table(pd.DataFrame({"file": ["<b>|$x$"], "error": [-0.001]})).splitlines()[-1]
    assert row == r"| \<b\>\|\$x\$ | 0.00 |"
