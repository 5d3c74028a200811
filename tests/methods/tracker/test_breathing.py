"""The breathing waveform and the breaths. No seed here was used in the fit."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rrlib
from rrlib import simulate
from rrlib.dsp import series
from rrlib.dsp.causal import Butterworth
from rrlib.dsp.quality import f1_score
from rrlib.methods.tracker import breathing, inputs, network

OFF = {"baseline": 0, "amplitude": 0, "frequency": 0}


def test_the_tcn_is_causal_and_sees_just_as_far_back_as_it_says():
    x = np.random.default_rng(0).standard_normal((inputs.INPUTS, 400)).astype(np.float32)
    nudged = x + 3 * (np.arange(400) == 100).astype(np.float32)
    before, after = (network.tcn(network.fitted(), one) for one in (x, nudged))
    moved = np.flatnonzero((before != after).any(axis=0))
    assert moved[0] == 100
    assert 100 + network.REACH - 20 < moved[-1] <= 100 + network.REACH


def test_the_weights_are_small():
    assert network.MODEL_FILE.stat().st_size < 500_000


@pytest.mark.parametrize("heart_rate", [45, 75, 150])
def test_each_beat_is_found_once(heart_rate):
    rec = simulate.ppg(120, 50, heart_rate=heart_rate, seed=5000)
    found = series.find_beats(Butterworth(50, None, 7, order=2).push(rec.ppg)).time
    true = rec.labels["pulses"]
    assert max(f1_score(found + d, true, 0.1) for d in np.arange(-0.4, 0.4, 0.05)) > 0.97


@pytest.mark.parametrize(("rate", "fs"), [(8, 25), (15, 50), (24, 125), (40, 500)])
def test_each_breath_is_found_and_the_waveform_is_in_step(rate, fs):
    rec = simulate.ppg(
        180, fs, rate=rate, heart_rate=max(72, 2.8 * rate), variability=0.1, seed=5001
    )
    wave = rrlib.respiration(rec.ppg, fs, "tracker")
    assert np.corrcoef(wave[10 * fs :], rec.resp[10 * fs :])[0, 1] > 0.8
    full = rec.breaths[0] + 15 / rate  # the simulator marks a quarter of a breath earlier
    assert f1_score(rrlib.breaths(rec.ppg, fs)["time"].to_numpy(), full, 12 / rate) > 0.9


@settings(max_examples=10)
@given(st.floats(-6, 6), st.sampled_from([-1, 1]), st.floats(-100, 100))
def test_the_unit_and_the_way_up_do_not_matter(power, sign, offset):
    rec = simulate.ppg(60, 50, noise=0.05, seed=5002)
    other = sign * 10**power * (rec.ppg + offset)
    waves = [rrlib.respiration(x, 50, "tracker") for x in (rec.ppg, other)]
    np.testing.assert_allclose(*waves, atol=1e-3)
    np.testing.assert_allclose(rrlib.breaths(rec.ppg, 50), rrlib.breaths(other, 50), atol=1e-3)


def test_the_phase_looks_no_further_ahead_than_its_delays():
    rec = simulate.ppg(120, 50, noise=0.05, variability=0.1, slow_waves=0.1, seed=5003)
    whole = breathing.phase(rec.ppg, 50)
    for end in (40, 63, 97):
        settled = int((end - series.LAG) * series.FS) - network.DELAY
        part = breathing.phase(rec.ppg[: 50 * end], 50)
        np.testing.assert_allclose(part[:settled], whole[:settled], atol=1e-4)


def test_the_crests_of_a_known_phase():
    t = np.arange(0, 40, 1 / series.FS)
    times, strength, _ = breathing.crests(np.where(t < 20, 0.9, 0.1) * np.exp(2j * (t - 1)))
    np.testing.assert_allclose(times, 1 + np.pi * np.arange(7)[: len(times)])
    assert len(times) in (6, 7)
    np.testing.assert_allclose(strength[:5], 0.9)


@pytest.mark.parametrize("damage", [np.nan, 0.0])
def test_no_breath_is_marked_in_a_gap_or_a_flat_stretch(damage):
    rec = simulate.ppg(150, 50, rate=15, seed=5004)
    x = np.where((rec.time > 60) & (rec.time < 80), damage, rec.ppg)
    times = rrlib.breaths(x, 50)["time"]
    assert not times.between(60.1, 79.9).any()
    np.testing.assert_allclose(np.diff(times[times.between(100, 147)]), 4, atol=0.3)
    assert np.isnan(rrlib.respiration(x, 50, "tracker")[3050:3950]).all()


def test_few_breaths_are_marked_in_a_pause():
    marked = 0
    for seed in range(5000, 5010):
        rec = simulate.ppg(200, 50, rate=15, slow_waves=0.05, pauses=[(60, 150)], seed=seed)
        marked += rrlib.breaths(rec.ppg, 50)["time"].between(80, 150).sum()
    assert marked <= 0.05 * 10 * 70 / 4


def test_few_breaths_are_marked_where_there_is_no_breathing():
    noise = np.random.default_rng(0).standard_normal(600 * 50)
    assert len(rrlib.breaths(noise, 50)) <= 5
    assert len(rrlib.breaths(simulate.ppg(600, 50, seed=5005, **OFF).ppg, 50)) <= 5


def test_a_signal_without_a_pulse_has_no_breaths():
    ramp = np.linspace(0, 1, 3000)
    assert list(rrlib.breaths(ramp, 50)) == ["time", "strength"]
    assert rrlib.breaths(ramp, 50).empty
    assert np.isnan(rrlib.respiration(ramp, 50)).all()
