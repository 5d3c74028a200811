"""Paired tests between methods."""

import numpy as np
import pandas as pd
import pytest
import scipy.stats

from rrlib.evaluation import ranking


def test_paired_tests_count_people_and_only_the_windows_that_both_answer():
    gain = np.array([1, 2, 3, -0.5, 4, 5, 6, 7])
    table = pd.DataFrame({"subject": np.repeat(range(8), 3), "reference": 15.0, "tracker": 16.0})
    table["rival"] = 16 + np.repeat(gain, 3)
    table.loc[::3, ["tracker", "rival"]] = 60, np.nan
    test = ranking.paired(table).loc["rival"]
    assert test[["people", "wins", "gain"]].tolist() == [8, 7, 3.5]
    assert test["p"] == pytest.approx(scipy.stats.wilcoxon(gain).pvalue)
