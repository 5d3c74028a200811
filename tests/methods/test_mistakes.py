"""A slow heart is not given as breathing, nor is noise when the breathing is outside the band."""

from functools import cache

import pytest

import rrlib
from rrlib import simulate
from rrlib.methods.framing import HEART, OUTSIDE

OTHERS = [name for name in rrlib.METHODS if name != "tracker"]


@cache
def person(rate, heart_rate):
    return simulate.ppg(125, 25, rate=rate, heart_rate=heart_rate, variability=0.03, noise=0.02)


def rows(method, rate, heart_rate, **options):
    step = 60 if method == "emd" else 10
    found = rrlib.estimate(person(rate, heart_rate), method=method, step=step, **options)
    return found.query("time >= 60")


@pytest.mark.parametrize("method", [*OTHERS, rrlib.pipeline("bandpass")])
@pytest.mark.parametrize(("heart_rate", "options"), [(36, {}), (42, {"band": (30, 65)})])
def test_the_heart_rate_is_never_kept(method, heart_rate, options):
    assert not ((rows(method, 12, heart_rate, **options)["rate"] - heart_rate).abs() < 3).any()


@pytest.mark.parametrize("method", ["stft", "ar-poles", "aiire"])
def test_it_gets_its_own_reason_and_stays_the_best_guess(method):
    assert set(rows(method, 12, 36)["reason"]) - {""} == {HEART}
    assert rows(method, 12, 36, withhold=False)["rate"].median() == pytest.approx(36, abs=2)


@pytest.mark.parametrize("method", [*OTHERS, rrlib.pipeline()])
def test_clear_breathing_above_the_band_is_called_that(method):
    called = rows(method, 30, 90, band=(6, 20))["reason"] == OUTSIDE
    assert called.mean() >= (0.7 if method == "aiire" else 1)  # its window is only 10 s


@pytest.mark.parametrize("method", ["ar-fusion", "stft", "psd", "rroxi"])
def test_so_is_breathing_below_it(method):
    assert set(rows(method, 12, 72, band=(20, 40))["reason"]) == {OUTSIDE}


@pytest.mark.parametrize(("rate", "heart_rate"), [(40, 120), (45, 90), (50, 150), (40, 70)])
def test_fast_breathing_is_kept_even_in_step_with_the_heart(rate, heart_rate):
    kept = rows("stft", rate, heart_rate, band=(35, 55))["rate"]
    assert ((kept - rate).abs() < 2).all()
