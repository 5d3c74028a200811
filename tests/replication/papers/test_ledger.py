"""The rule that gives verdicts, and the ledger that it fills."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rrlib.evaluation.stats import Estimate
from rrlib.replication.papers import claims, pimentel
from rrlib.replication.papers.catalogue import PAPERS, ledger, readings
from rrlib.replication.papers.claims import (
    DEFAULT,
    NoClaim,
    Reading,
    StandIn,
    Untestable,
    significance,
)

# A made-up paper prints 4.0.
SAME, NEAR, FAR = Estimate(4.2, 4.1, 4.3), Estimate(5.5, 5, 6), Estimate(10, 3, 21)
OTHER = Reading("troughs", "peaks or troughs", ("ours",))
CLOSEST = claims.closest([OTHER], "troughs")


@pytest.mark.parametrize(
    ("finding", "verdict", "why"),
    [
        (SAME, "reproduced", "as written"),
        ({DEFAULT: SAME, OTHER: FAR, CLOSEST: FAR}, "reproduced", "as written"),
        ({DEFAULT: FAR, CLOSEST: SAME}, "reproduced with a choice", "troughs"),
        ({DEFAULT: FAR, OTHER: SAME}, "differs", "not close"),
        ({DEFAULT: NEAR, CLOSEST: FAR}, "close", "as written"),
        ({DEFAULT: FAR, CLOSEST: NEAR}, "close", "troughs"),
        ({DEFAULT: FAR, CLOSEST: Estimate(1, 0, 9)}, "differs", "Neither"),
        (Estimate(np.nan, np.nan, np.nan), "differs", ""),
        (Untestable("the cohort", SAME), "cannot be tested", "the cohort"),
        (NoClaim(FAR), "", "does not claim"),
        (significance(0.01, claimed=True), "reproduced", ""),
        (significance(0.01, claimed=True, alike=False), "differs", ""),
        (significance(0.2, claimed=True), "differs", ""),
        (significance(0.06, claimed=True), "close", ""),
        (significance(0.03, claimed=False), "close", ""),
        (significance(0.01, claimed=False), "differs", ""),
    ],
)
def test_verdicts_on_a_made_up_claim(finding, verdict, why):
    given, reason = claims.rule("4.0", finding)
    assert given == verdict
    assert why in reason


@pytest.mark.parametrize(
    ("printed", "unit", "matches", "close", "differs"),
    [
        ("1.0", "/min", 1.5, 2, 2.1),
        ("8", "/min", 6, 5.4, 5.3),
        ("-6", "/min", -7, -9, 6),
        ("90", "%", 85, 80, 79),
    ],
)
def test_the_margins(printed, unit, matches, close, differs):
    found = [claims.outcome(printed, Estimate(x, x, x), unit) for x in (matches, close, differs)]
    assert found == ["matches", "close", "differs"]


@given(st.floats(0, 20), st.floats(0, 50))
def test_no_interval_and_no_further_reading_moves_a_verdict(value, reach):
    wide = {DEFAULT: Estimate(value, value - reach, value + reach), OTHER: SAME}
    assert claims.rule("4.0", wide)[0] == claims.rule("4.0", Estimate(value, value, value))[0]
    assert claims.rule("4.0", StandIn("their method", wide))[0] == claims.NO_VERDICT


def test_a_ranking_counts_only_the_pairs_that_the_paper_sets_apart():
    theirs = pd.Series({"a": 1.0, "b": 1.2, "c": 3, "d": 9})
    assert claims.in_order(pd.Series({"a": 2, "b": 1, "c": 3, "d": 4}), theirs) == [True] * 5
    one_swap = claims.in_order(pd.Series({"a": 1, "b": 2, "c": 5, "d": 4}), theirs)
    assert claims.outcome("", claims.ranking(one_swap)) == "close"
    assert claims.outcome("", claims.ranking(claims.in_order(-theirs, theirs))) == "differs"


def test_halving_or_doubling_the_published_errors_turns_most_to_differs():
    before, halved, doubled = [], [], []
    for paper in ("pimentel", "garde", "kim"):
        rows, findings = ledger(paper), PAPERS[paper].module.findings()
        is_error = rows["claim"].str.match("Median over") & ~rows.index.str.startswith("hr-")
        for key, row in rows[is_error & ~rows["verdict"].isin(["", claims.UNTESTABLE])].iterrows():
            before.append(row["verdict"])
            for factor, after in ((0.5, halved), (2, doubled)):
                after.append(claims.rule(str(factor * float(row["published"])), findings[key])[0])
    assert len(before) > 25
    assert before.count("differs") < len(before) / 3
    assert min(halved.count("differs"), doubled.count("differs")) > len(before) / 2


@pytest.mark.parametrize("paper", PAPERS)
def test_each_row_has_a_verdict_or_is_evidence_for_one_that_has(paper):
    rows = ledger(paper)
    judged, evidence = rows[rows["verdict"] != ""], rows[rows["verdict"] == ""]
    assert set(judged["verdict"]) <= set(claims.VERDICTS)
    assert (judged["evidence_for"] == "").all()
    assert evidence.drop(["gain", "gate"], errors="ignore")["evidence_for"].isin(judged.index).all()
    assert 3 <= judged["headline"].sum() == rows["headline"].sum() <= 6
    assert rows["headline"]["ranking"]
    assert not readings(paper)["ours"].str.contains(r"\bnan\b").any()


def test_no_reading_goes_against_its_paper_s_text():
    assert not {r.name for r in pimentel.DEPARTURES} & set(readings("pimentel")["reading"])


# If one of these changes, so must the words in `conclusions`.
@pytest.mark.parametrize(
    ("paper", "verdicts"),
    [
        (
            "pimentel",
            {
                "reproduced": "keeps-more, mae-capnobase-32-ar-fusion, mae-bidmc-32-ar-fusion",
                "close": "ranking",
                "differs": "comparable, mae-bidmc-64-ar-fusion",
            },
        ),
        (
            "garde",
            {
                "reproduced": "rr-csd, beats-stft",
                "reproduced with a choice": "beats-psd, rr-psd",
                "close": "ranking, lowest",
                "differs": "rr-csd 60",
            },
        ),
        (
            "kim",
            {
                "reproduced": "ranking",
                "reproduced with a choice": "aiire, aiire-wide",
                "differs": "aiire-against-fusion",
                "cannot be tested": "quicker-than-alre",
            },
        ),
        ("addison", {"cannot be tested": "rmsd, ranking"}),
        ("balaji", {"cannot be tested": "accuracy, ranking"}),
    ],
)
def test_the_verdicts_on_which_the_conclusions_rest(paper, verdicts):
    for verdict, keys in verdicts.items():
        assert set(ledger(paper)["verdict"][keys.split(", ")]) == {verdict}


def test_under_no_reading_does_the_notch_beat_fusion():
    assert set(readings("kim").query("id == 'aiire-against-fusion'")["outcome"]) == {"differs"}
