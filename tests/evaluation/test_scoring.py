"""References, protocols and statistics."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import scipy.stats

from rrlib import simulate
from rrlib.evaluation import protocol, reference, stats


def test_bonett_price_gives_its_authors_example():
    a, b = [32, 39, 26, 35, 43, 27, 40, 37, 34, 29], [36, 44, 47, 42, 49, 39, 46, 31, 33, 48]
    assert stats.bonett_price(a, b) == pytest.approx((-8.5, -16.95977, -0.04023), abs=1e-5)


def test_dunn_on_two_groups_is_the_rank_sum_test_and_bonferroni_multiplies():
    a, b, c = np.random.default_rng(0).normal([[0], [0.6], [0.9]], size=(3, 30)).round(1)
    expected = scipy.stats.mannwhitneyu(a, b, use_continuity=False, method="asymptotic").pvalue
    assert stats.kruskal({"a": a, "b": np.r_[b, np.nan]})[2].loc["a", "b"] == pytest.approx(
        expected
    )
    # Ranks 1-3, 4-6 and 7-9: the outer means differ by 6, with a variance of 5.
    pairs = stats.kruskal({"a": [1, 2, 3], "b": [4, 5, 6], "c": [7, 8, 9]})[2]
    assert pairs.loc["a", "c"] == pytest.approx(3 * 2 * scipy.stats.norm.sf(6 / 5**0.5))
    assert stats.wilcoxon(a, c, 3) == pytest.approx(3 * scipy.stats.wilcoxon(a, c).pvalue)


def test_bland_altman_agrees_with_the_analysis_of_variance():
    rng = np.random.default_rng(0)
    d = 1 + 2 * rng.standard_normal((15, 1)) + rng.standard_normal((15, 12))
    within = d.var(axis=1, ddof=1).mean()
    reach = 1.96 * np.sqrt(within + d.mean(axis=1).var(ddof=1) - within / 12)
    found = stats.bland_altman(d.ravel(), np.repeat(np.arange(15), 12))
    assert found == pytest.approx(d.mean() + np.array([0, -reach, reach]), abs=1e-2)


@pytest.mark.parametrize("people", [range(40), [0] * 40, [0, 1] * 20])
def test_bland_altman_without_differences_between_people_is_the_plain_one(people):
    d = np.repeat(np.random.default_rng(0).standard_normal(20), 2)
    reach = 1.96 * d.std(ddof=1)
    assert stats.bland_altman(d, people) == pytest.approx(
        d.mean() + np.array([0, -reach, reach]), abs=0.02
    )


def test_holm_s_correction():
    assert stats.corrected([0.04, 0.01, 0.03]) == pytest.approx([0.06, 0.03, 0.06])


def test_the_bootstrap_resamples_people_and_not_windows():
    x = np.random.default_rng(0).standard_normal(60)
    once = stats.bootstrap(x, range(60), np.mean)
    assert (once.low, once.high) == pytest.approx(
        scipy.stats.norm.interval(0.95, x.mean(), scipy.stats.sem(x)), abs=0.03
    )
    assert stats.bootstrap(np.tile(x, 20), np.tile(range(60), 20), np.mean) == pytest.approx(once)


def test_markers_who_disagree_give_no_reference():
    at = {rate: np.arange(0, 40, 60 / rate) for rate in (12, 13, 15)}
    assert reference.from_marks((at[12], at[13]), np.array([32.0]), 32) == pytest.approx(12.5)
    assert np.isnan(reference.from_marks((at[12], at[15]), np.array([32.0]), 32))


def test_a_channel_is_counted_only_where_clear_whatever_the_ppg_does():
    rec = simulate.ppg(200, 50, rate=13)
    noise = np.random.default_rng(0).standard_normal(len(rec.ppg))
    rec = replace(
        rec, ppg=rec.ppg * np.nan, breaths=(), resp=np.where(rec.time < 100, rec.resp, 5 * noise)
    )
    truth = protocol.common_windows(rec).set_index("time")["reference"]
    assert truth.index[:3].tolist() == [32, 35, 38]
    np.testing.assert_allclose(truth.loc[:95], 13, atol=0.1)
    assert truth.loc[135:].isna().mean() > 0.9


def test_scores_worked_by_hand():
    windows = pd.DataFrame(
        {
            "record": list("aaabbc"),
            "subject": list("aaabbc"),
            "reference": [10, 10, np.nan, 20, 20, 30],
            "m": [11, 7, 50, 20, np.nan, 40],
        }
    )
    assert protocol.per_record(windows, "m")["rmse"].tolist() == pytest.approx([5**0.5, 0, 10])
    scores = protocol.summary(windows, "m")
    assert [scores[k] for k in ("median_mae", "mean_mae", "within_2", "answered")] == [2, 4, 50, 80]
