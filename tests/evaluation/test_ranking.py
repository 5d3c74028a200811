"""Paired tests between methods, and a method's agreement with the reference."""

import numpy as np
import pandas as pd
import pytest
import scipy.stats

from rrlib import Comparison
from rrlib.evaluation import ranking


def test_paired_tests_count_people_and_only_the_windows_that_both_answer():
    gain = np.array([1, 2, 3, -0.5, 4, 5, 6, 7])
    table = pd.DataFrame({"subject": np.repeat(range(8), 3), "reference": 15.0, "tracker": 16.0})
    table["rival"] = 16 + np.repeat(gain, 3)
    table.loc[::3, ["tracker", "rival"]] = 60, np.nan
    test = ranking.paired(table).loc["rival"]
    assert test[["people", "wins", "gain"]].tolist() == [8, 7, 3.5]
    assert test["p"] == pytest.approx(scipy.stats.wilcoxon(gain).pvalue)


def test_holm_s_correction_allows_for_every_rival():
    """Of 256 ways to sign eight ranks, 1, 2 and 3 have a negative sum of at most 0, 1 and 2."""
    table = pd.DataFrame({"subject": range(8), "reference": 15.0, "tracker": 20.0})
    ranks = np.arange(1, 9)
    for rival, lost in (("b", 1), ("c", 2), ("a", 0)):
        table[rival] = 20 + np.where(ranks == lost, -ranks, ranks)
    comparison = Comparison(table.assign(record=table["subject"]), ["tracker", *"bca"])
    for tests in (ranking.paired(table), comparison.paired("tracker")):
        assert (256 * tests["p"]).to_dict() == pytest.approx({"a": 2, "b": 4, "c": 6})
        # Times 3, 2 and 1; and none may be less than the one before it.
        assert (256 * tests["p_holm"]).to_dict() == pytest.approx({"a": 6, "b": 8, "c": 8})


def test_the_bias_is_as_uncertain_as_the_people_are_few_however_many_their_windows():
    rng, people = np.random.default_rng(0), np.repeat(range(30), 25)
    error = rng.normal(1, 2, 30)[people] + rng.normal(0, 0.3, len(people))
    windows = pd.DataFrame({"record": people, "subject": people, "reference": 15, "m": 15 + error})
    means = error.reshape(30, 25).mean(axis=1)
    expected = scipy.stats.norm.interval(0.95, means.mean(), scipy.stats.sem(means))
    bias = Comparison(windows, ["m"]).agreement("m").loc["bias"]
    assert (bias["low"], bias["high"]) == pytest.approx(expected, abs=0.1)
