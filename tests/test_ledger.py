"""The rule that gives verdicts, the ledger that it fills, and the tables offered for download."""

import re

import numpy as np
import pandas as pd
import pytest
import scipy.stats
from hypothesis import given
from hypothesis import strategies as st

import rrlib
from rrlib import downloads, simulate
from rrlib.evaluation import claims, standings
from rrlib.evaluation.catalogue import PAPERS, STUDIES, ledger, readings
from rrlib.evaluation.claims import DEFAULT, NoClaim, Reading, StandIn, Untestable, significance
from rrlib.evaluation.stats import Estimate

# A made-up paper prints 4.0.
CLOSE, VAGUE, FAR = Estimate(4.2, 3.5, 5), Estimate(10, 3, 21), Estimate(7, 6, 8)
OTHER = Reading("troughs", "peaks or troughs")


@pytest.mark.parametrize(
    ("finding", "verdict", "why"),
    [
        (CLOSE, "reproduced", "agrees"),
        ({DEFAULT: CLOSE, OTHER: VAGUE}, "reproduced", "none disagrees"),
        (FAR, "differs", "Ours is higher"),
        ({DEFAULT: FAR, OTHER: Estimate(1, 0, 2)}, "differs", "All 2 readings"),
        (VAGUE, "inconclusive", "too wide"),
        (Estimate(4.2, np.nan, np.nan), "inconclusive", "too wide"),
        ({DEFAULT: FAR, OTHER: CLOSE}, "inconclusive", "peaks or troughs"),
        ({DEFAULT: CLOSE, OTHER: FAR}, "inconclusive", "peaks or troughs"),
        ({DEFAULT: FAR, OTHER: VAGUE}, "inconclusive", "peaks or troughs"),
        (Untestable("the cohort", CLOSE), "cannot be tested", "the cohort"),
        (NoClaim(FAR), "", "does not claim"),
        (significance(0.01, claimed=True), "reproduced", "agrees"),
        (significance(0.01, claimed=True, alike=False), "differs", ""),
        (significance(0.2, claimed=True), "differs", ""),
        (significance(0.06, claimed=True), "inconclusive", "cannot tell"),
        (significance(0.01, claimed=False), "differs", ""),
    ],
)
def test_verdicts_on_a_made_up_claim(finding, verdict, why):
    assert claims.verdict("4.0", finding) == verdict
    assert why in claims.rule("4.0", finding)[1]


@given(st.floats(0, 20), st.floats(0, 5), st.booleans())
def test_a_stand_in_is_neither_reproduced_nor_differs(value, reach, holds):
    number, test = Estimate(value, value - reach, value + reach), claims.Comparison(holds, "")
    for found in (CLOSE, FAR, number, test, {DEFAULT: number, OTHER: FAR}):
        assert claims.verdict("4.0", StandIn("their method", found)) == claims.NO_VERDICT


def test_a_printed_number_stands_for_all_that_round_to_it():
    ours = Estimate(1.7, 1.54, 2.4)
    assert (claims.verdict("1.5", ours), claims.verdict("1.50", ours)) == ("reproduced", "differs")


def test_a_powerless_test_does_not_reproduce_no_difference():
    a = pd.Series([1.0, 2, 3])
    assert claims.contrast(0.9, a, a + 0.2, gap=0.3).holds
    assert claims.contrast(0.9, a, a + 6, gap=0.3).holds is None


@pytest.mark.parametrize("paper", PAPERS)
def test_each_row_has_a_verdict_or_is_evidence_for_one_that_has(paper):
    rows = ledger(paper)
    judged = rows[rows["verdict"] != claims.NO_VERDICT]
    assert set(judged["verdict"]) <= set(claims.VERDICTS)
    assert (judged["evidence_for"] == "").all()
    assert rows.drop(judged.index)["evidence_for"].isin(judged.index).all()
    assert 2 <= judged["headline"].sum() == rows["headline"].sum() <= 6
    assert not readings(paper)["ours"].str.contains(r"\bnan\b").any()


def test_csd_follows_equation_2_and_keeps_the_side_bands_only_at_4_hz():
    x = simulate.ppg(240, 50, noise=0.1, slow_waves=0.1).ppg
    default, printed, biased = (
        rrlib.estimate(x, 50, "csd", **options)
        for options in ({}, {"biased": False}, {"biased": True})
    )
    assert default.equals(printed)
    assert not default.equals(biased)
    pure = simulate.am_ppg(rate=15, heart_rate=80, baseline=0).ppg
    errors = [abs(rrlib.estimate(pure, 100, "csd", breath_fs=fs)["rate"][0] - 15) for fs in (2, 4)]
    assert errors[1] < 1 < errors[0]


def test_ar_poles_takes_the_strongest_pole_unless_asked_for_the_slowest():
    t, rng = np.arange(6000) / 50, np.random.default_rng(0)
    x = (
        0.1 * np.sin(2 * np.pi * t / 6)
        + np.sin(2 * np.pi * t / 3)
        + 0.1 * rng.standard_normal(6000)
    )
    assert rrlib.estimate(x, 50, "ar-poles")["rate"].median() == pytest.approx(20, abs=0.5)
    slowest = rrlib.estimate(x, 50, "ar-poles", pole="slowest")["rate"]
    assert slowest.median() == pytest.approx(10, abs=0.5)


def test_paired_tests_count_people_and_only_the_windows_that_both_answer():
    gain = np.array([1, 2, 3, -0.5, 4, 5, 6, 7])
    table = pd.DataFrame({"subject": np.repeat(range(8), 3), "reference": 15.0, "tracker": 16.0})
    table["rival"] = 16 + np.repeat(gain, 3)
    table.loc[::3, ["tracker", "rival"]] = 60, np.nan
    test = standings.paired(table).loc["rival"]
    assert test[["people", "wins", "gain"]].tolist() == [8, 7, 3.5]
    assert test["p"] == pytest.approx(scipy.stats.wilcoxon(gain).pvalue)


def test_the_leaderboard_scores_the_tracker_on_people_left_out():
    trial = standings.tracking.STUDY.stored()
    for name, rows in standings.by_cohort(standings.windows(stored=True)).items():
        expected = trial[trial["dataset"] == name]["rate" if name == "capnobase" else "left out"]
        np.testing.assert_array_equal(rows["tracker"], expected)


def test_the_dictionary_describes_every_column_of_every_download(tmp_path):
    downloads.write(tmp_path)
    dictionary = pd.read_csv(tmp_path / "columns.csv")
    methods = "|".join([*rrlib.METHODS, "neurokit2", "heartpy"])
    files = [path for path in tmp_path.rglob("*.csv*") if path.name != "columns.csv"]
    assert len(files) == 4 + len(STUDIES)
    for path in files:
        rows = dictionary[[bool({"any", path.name} & {*f.split("; ")}) for f in dictionary["file"]]]
        known = "|".join("; ".join(rows["columns"]).split("; "))
        known = known.replace("METHOD", f"(?:{methods})").replace("READING", ".+")
        assert [c for c in pd.read_csv(path, nrows=0) if not re.fullmatch(known, c)] == []
    assert {"paper", "id", "verdict"} <= set(pd.read_csv(tmp_path / "ledger.csv"))
