"""What every registered method promises."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import rrlib
from rrlib import InputError, simulate

pytestmark = pytest.mark.parametrize("method", rrlib.METHODS)
FS = 50


@cache
def clean(fs=FS, rate=15, duration=200, noise=0.002):
    x = simulate.ppg(duration, fs, rate=rate, noise=noise).ppg
    x.flags.writeable = False  # so any method that modified its input would fail
    return x


def errors(method, rates, truth):
    """As its docstring says, `csd` can give twice a clean rate. test_defaults.py says how often."""
    error = (rates - truth).abs()
    return np.minimum(error, (rates - 2 * truth).abs()) if method == "csd" else error


def settled(rows):
    return rows["rate"][rows["time"] >= 80]  # the adaptive filters need a minute


@pytest.mark.parametrize("rate", [13, 14, 15, 16, 17])
def test_clean_breathing_is_found_within_one_per_minute(method, rate):
    # With still less noise, `ar-poles` has poles to spare, and one of them can be the strongest.
    rates = settled(rrlib.estimate(clean(125, rate, noise=0.01), 125, method))
    assert rates.notna().all()
    assert errors(method, rates, rate).max() < 1


def test_the_table(method):
    rows = rrlib.estimate(clean(), FS, method, step=7)
    assert list(rows)[:3] == ["time", "rate", "reason"]
    assert np.allclose(np.diff(rows["time"]), 7)
    assert 193 < rows["time"].iloc[-1] <= 200
    assert (rows["rate"].isna() == (rows["reason"] != "")).all()


@pytest.mark.parametrize(("gain", "offset"), [(1e-6, 0), (3e4, 1e6), (1, -500)])
def test_units_and_offset_do_not_matter(method, gain, offset):
    rows, expected = (rrlib.estimate(x, FS, method) for x in (gain * clean() + offset, clean()))
    np.testing.assert_allclose(rows["rate"], expected["rate"], atol=0.02)


@pytest.mark.parametrize("fs", [25, 29.97, 54.75, 300, 2048])
def test_any_sampling_rate(method, fs):
    rates = settled(rrlib.estimate(clean(fs), fs, method))
    assert rates.notna().mean() > 0.9
    assert errors(method, rates, 15).median() < 1


@pytest.mark.parametrize(("value", "reason"), [(np.nan, "gap"), (0.25, "flat")])
def test_damage_is_withheld_and_the_method_recovers(method, value, reason):
    x = clean(duration=420).copy()
    x[150 * FS : 165 * FS] = value
    rows = rrlib.estimate(x, FS, method, step=5).set_index("time")
    damaged = rows.loc[155:165]
    assert len(damaged) and damaged["rate"].isna().all()
    assert damaged["reason"].str.contains(reason).all()
    assert abs(rows["rate"].iloc[-1] - 15) < 1


@pytest.mark.parametrize("value", [np.nan, 0.0, 7.0])
@pytest.mark.parametrize("withhold", [True, False])
def test_no_signal_gives_no_rate(method, value, withhold):
    rows = rrlib.estimate(np.full(130 * FS, value), FS, method, withhold=withhold)
    assert rows["rate"].isna().all()
    assert (rows["reason"] != "").all()


def test_best_guesses_agree_with_what_is_kept(method):
    x = simulate.ppg(200, FS, noise=0.2, motion=[(100, 115)]).ppg
    kept, guessed = (rrlib.estimate(x, FS, method, withhold=w)["rate"] for w in (True, False))
    np.testing.assert_allclose(guessed[kept.notna()], kept.dropna())
    assert guessed.notna().mean() > 0.9


def test_rates_stay_in_the_band(method):
    x = simulate.ppg(360, FS, rate=simulate.steps(24, (180, 12)), heart_rate=90, noise=0.002).ppg
    rates = rrlib.estimate(x, FS, method, band=(20, 35))["rate"].dropna()
    assert len(rates) > 0
    assert rates.between(20 - 1e-6, 35 + 1e-6).all()
    assert abs(settled(rrlib.estimate(clean(), FS, method, band=(10, 20))).median() - 15) < 1


@pytest.mark.parametrize(
    ("ppg", "fs", "options", "message"),
    [
        ([], FS, {}, "empty"),
        (np.ones(3 * FS), FS, {}, r"lasts 3 s .* at least \d+ s"),
        (np.ones((9000, 2)), FS, {}, "one-dimensional"),
        (["a", "b"], FS, {}, "real numbers"),
        (np.ones(9000), 1, {}, "heart-rate series"),
        (np.ones(9000), -5, {}, "positive"),
        (np.ones(9000), None, {}, "positive"),
        (np.ones(9000), FS, {"band": (0.1, 0.5)}, "not Hz"),
        (np.ones(9000), FS, {"step": 0}, "positive"),
        (np.ones(9000), FS, {"windwo": 30}, "no option 'windwo'"),
    ],
)
def test_bad_input_gets_a_clear_error(method, ppg, fs, options, message):
    with pytest.raises(InputError, match=message):
        rrlib.estimate(ppg, fs, method, **options)


def test_lists_integers_and_series_are_taken_and_left_alone(method):
    counts = np.round(1000 * clean()).astype(np.int16)
    series = pd.Series(counts, index=np.arange(len(counts)) + 99, dtype=float)
    expected = rrlib.estimate(counts, FS, method)
    for ppg in (counts.tolist(), series):
        pd.testing.assert_frame_equal(rrlib.estimate(ppg, FS, method), expected)
    assert (series.to_numpy() == counts).all()
