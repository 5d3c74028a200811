"""When the tracker is silent, and why. No seed here was used in the fit."""

import numpy as np
import pandas as pd
import pytest

import rrlib
from rrlib import simulate
from rrlib.methods.tracker import Tracker, doubts, fitted
from rrlib.methods.tracker.scoring import Scorer

NONE = {"baseline": 0, "amplitude": 0, "frequency": 0}


def paused(rate, seed, wave):
    """Rows around a pause from 100 to 190 s, through which a wave at about 6/min goes on."""
    options = {"rate": rate, "variability": 0.03, "pauses": [(100, 190)], "seed": seed}
    rec = simulate.ppg(290, 50, slow_waves=0.1 * (wave == "drifting"), **options)
    steady = np.sin(2 * np.pi * 0.1 * rec.time + seed)
    if wave == "everywhere":
        rec = simulate.ppg(290, 50, heart_rate=lambda t: 72 * (1 + 0.03 * steady), **options)
        x = rec.ppg * (1 + 0.05 * steady) + 0.1 * steady
    else:
        x = rec.ppg + 0.15 * steady * (wave == "baseline")
    return rrlib.estimate(x, 50).set_index("time")


@pytest.mark.parametrize("wave", ["none", "drifting", "baseline", "everywhere"])
def test_a_pause_is_withheld_and_the_rate_returns(wave):
    runs = [paused(rate, 5000 + rate, wave) for rate in (12, 14, 15, 17, 20, 24)]
    during = pd.concat(rows.loc[120:190] for rows in runs)
    assert during["rate"].notna().mean() <= 0.05
    assert (during["reason"] == doubts.PAUSE).mean() > 0.7
    outside = pd.concat(rows.drop(rows.loc[100:240].index) for rows in runs)
    assert outside["rate"].notna().mean() > 0.9


@pytest.mark.parametrize("slow", [6, 8])
def test_a_true_change_to_slow_breathing_is_no_pause(slow):
    rec = simulate.ppg(300, 50, rate=simulate.steps(18, (120, slow)), seed=5001)
    rates = rrlib.estimate(rec.ppg, 50).set_index("time")["rate"].loc[200:]
    assert ((rates - slow).abs() < 1).all()


def test_a_pulse_that_never_showed_breathing_is_not_called_a_pause():
    rec = simulate.ppg(200, 50, seed=5002, **NONE)
    reasons = rrlib.estimate(rec.ppg, 50)["reason"]
    assert set(reasons) <= {doubts.NO_BREATHING, doubts.UNCLEAR}
    assert (reasons == doubts.NO_BREATHING).mean() > 0.9


def test_two_equal_rhythms_are_often_withheld():
    reasons = []
    for seed, (a, b) in enumerate([(13, 21), (15, 24), (12, 19), (17, 27)], 5000):
        rec = simulate.ppg(150, 50, heart_rate=80, noise=0.05, seed=seed, **NONE)
        both = sum(0.1 * np.sin(2 * np.pi * rate / 60 * rec.time) for rate in (a, b))
        reasons += rrlib.estimate(rec.ppg + both, 50)["reason"].tolist()
    assert np.mean(np.array(reasons) == doubts.RIVALS) > 0.5


@pytest.mark.parametrize("later", [36, 150])
def test_a_heart_rate_that_halves_or_doubles_is_doubted_until_it_has_lasted(later):
    rec = simulate.ppg(700, 50, rate=12, heart_rate=simulate.steps(74, (300, later)), seed=5003)
    rows = rrlib.estimate(rec.ppg, 50).set_index("time")
    assert (rows["reason"].loc[345:440] == doubts.ODD_HEART).all()
    assert rows["heart_rate"].loc[345:440].isna().all()
    assert not (rows["reason"].loc[520:] == doubts.ODD_HEART).any()


def test_a_heart_that_speeds_up_gradually_is_believed():
    rec = simulate.ppg(600, 50, heart_rate=lambda t: 60 + t / 8, seed=5004)
    assert rrlib.estimate(rec.ppg, 50)["rate"].notna().all()


@pytest.mark.parametrize("heart_rate", [24, 260])
def test_an_impossible_heart_rate_is_not_answered(heart_rate):
    rec = simulate.ppg(150, 125, rate=9, heart_rate=heart_rate, seed=5005)
    assert rrlib.estimate(rec.ppg, 125)["rate"].isna().all()


@pytest.mark.parametrize(("rate", "heart_rate"), [(28, 52), (36, 60), (40, 64)])
def test_breathing_that_the_beats_alias_is_withheld_as_that(rate, heart_rate):
    """The beats show 24/min in each case, and the baseline is too faint to say otherwise."""
    fast, slow = (
        rrlib.estimate(
            simulate.ppg(90, 50, rate=r, heart_rate=heart_rate, baseline=0.03, seed=5006)
        )
        for r in (rate, 12)
    )
    assert set(fast["reason"]) == {doubts.ALIAS}
    assert set(slow["reason"]) == {""}


def test_a_flat_posterior_is_withheld_however_sure_the_scorer_of_doubt_is():
    def constant(scorer, score):
        return Scorer(0 * scorer.hidden[:1], np.ones(1), np.array([score]))

    x, model = simulate.ppg(90, 50, seed=5007).ppg, fitted()
    sure = model._replace(doubt=constant(model.doubt, -20.0))
    assert Tracker(50, model=sure).run(x)["rate"].notna().all()
    rows = Tracker(50, model=sure._replace(counting=constant(model.counting, 0.0))).run(x)
    assert rows["rate"].isna().all()
    assert (rows["p_wrong"] > 0.5).all()  # only 8 of the 61 breaths/min in the band are near enough
