"""The screen marks wild samples, and leaves a true signal alone."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rrlib
from rrlib import simulate
from rrlib.dsp.outliers import Screen

FS = 30
X = simulate.ppg(40, FS, slow_waves=0.05).ppg


def marked(x, fs=FS):
    return np.flatnonzero(Screen(fs).push(x)).tolist()


@given(
    at=st.sampled_from([0, 1, len(X) - 4]) | st.integers(0, len(X) - 4),
    values=st.lists(st.sampled_from([25, -50, 2000, 1e20, -1e20]), min_size=1, max_size=4),
    gap=st.integers(0, 200),
)
def test_just_the_wild_samples_are_marked(at, values, gap):
    x = X.copy()
    x[at : at + len(values)] = values
    if at > 100:
        x[max(at - gap, 100) : at] = np.nan
    assert marked(x) == list(range(at, at + len(values)))


@given(cuts=st.lists(st.integers(Screen(FS).opening, len(X)), max_size=20), seed=st.integers(0, 99))
def test_any_chunking_marks_the_same(cuts, seed):
    rng, x, screen = np.random.default_rng(seed), X.copy(), Screen(FS)
    for value in (np.nan, 1e9, 0.0, 12.0, -300.0):
        x[rng.integers(len(x)) :][: rng.integers(1, 40)] = value
    x[rng.integers(len(x)) :] *= 100
    parts = [screen.push(piece) for piece in np.split(x, sorted(cuts))]
    assert np.flatnonzero(np.concatenate(parts)).tolist() == marked(x) != []


@pytest.mark.parametrize("at", range(600, 624, 5))
def test_a_new_level_is_believed_within_two_blocks(at):
    wild = marked(np.r_[X[:at] - 5000, X[at:]])
    assert at == min(wild) <= max(wild) < at + 0.4 * FS


@pytest.mark.parametrize("at", range(600, 624, 5))
@pytest.mark.parametrize("heart_rate", [40, 72, 190])
def test_a_finger_put_on_after_noise_is_believed_within_a_second(at, heart_rate):
    noise = np.random.default_rng(0).normal(0, 1e-3, at)
    wild = marked(np.r_[noise, simulate.ppg(10, FS, heart_rate=heart_rate).ppg])
    assert at <= min(wild) <= max(wild) < at + FS


def test_a_flat_stretch_does_not_make_the_pulse_after_it_wild():
    assert marked(np.r_[X[:300], np.zeros(600), X]) == []


@pytest.mark.parametrize("zeros", [1, 20, 300])
def test_a_sensor_that_starts_from_zero_is_soon_believed(zeros):
    wild = marked(np.r_[np.zeros(zeros), 30_000 + 100 * X])
    assert wild == list(range(len(wild)))
    assert zeros <= len(wild) < zeros + FS


def test_a_code_stays_wild_however_long_a_logger_sticks_on_it():
    assert marked(np.r_[X, np.full(400, 65535), X]) == list(range(len(X), len(X) + 400))


@pytest.mark.parametrize("fs", [12, 100])
@pytest.mark.parametrize("seed", range(3))
def test_garde_s_outliers_pass(fs, seed):
    assert marked(simulate.am_ppg(120, fs, outliers=300, seed=seed).ppg, fs) == []


@pytest.mark.parametrize("heart_rate", [35, 70, 150, 200])
@pytest.mark.parametrize("fs", [10, 25, 300])
def test_any_heart_passes_with_its_motion(heart_rate, fs):
    assert marked(simulate.ppg(30, fs, heart_rate=heart_rate, motion=[(15, 20)]).ppg, fs) == []


@pytest.mark.parametrize("dataset", ["bidmc", "ds210", "marsh"])
def test_real_recordings_pass(need, dataset):
    need(dataset)
    for name in rrlib.datasets.records(dataset)[::10]:
        rec = rrlib.datasets.load(dataset, name)
        assert marked(rec.ppg, rec.fs) == []
