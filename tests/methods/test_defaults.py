"""A method's default is what its paper states."""

import numpy as np
import pytest

import rrlib
from rrlib import simulate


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


@pytest.mark.parametrize(
    ("noise", "options", "share"), [(0.1, {}, 0.8), (0.002, {"biased": True}, 1)]
)
def test_csd_seldom_doubles_the_rate_in_some_noise_and_never_if_biased(noise, options, share):
    signals = {rate: simulate.ppg(240, 50, rate=rate, noise=noise).ppg for rate in range(12, 20)}
    errors = [rrlib.estimate(x, 50, "csd", **options)["rate"] - rate for rate, x in signals.items()]
    assert np.mean(np.abs(errors) < 1) >= share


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
