"""The filters that take spikes and steps out, in front of the tracker."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rrlib import simulate
from rrlib.dsp.glitches import SPIKE, STEP, Despiker, Destepper

X = simulate.ppg(40, 50, noise=0.02, variability=0.1, irregular=0.03).ppg


@pytest.mark.parametrize("heart_rate", [35, 75, 190])
def test_a_clean_pulse_is_only_delayed(heart_rate):
    x = simulate.ppg(60, 50, heart_rate=heart_rate, amplitude=0.25, noise=0.05).ppg
    np.testing.assert_array_equal(Despiker().push(x - x[0])[SPIKE:], (x - x[0])[:-SPIKE])
    np.testing.assert_array_equal(Destepper().push(x - x[0])[STEP:], (x - x[0])[:-STEP])


@settings(max_examples=30)
@given(st.integers(200, 1900), st.integers(1, SPIKE), st.floats(2, 1000), st.sampled_from([-1, 1]))
def test_a_spike_is_replaced_by_something_near_the_pulse(start, width, size, sign):
    x = X.copy()
    x[start : start + width] += sign * size
    assert np.abs(Despiker().push(x)[SPIKE:] - X[:-SPIKE]).max() < 1.4


@settings(max_examples=30)
@given(st.integers(200, 1900), st.floats(1, 1000), st.sampled_from([-1, 1]))
def test_a_step_leaves_the_level_nearly_as_it_was(start, size, sign):
    x = X + sign * size * (np.arange(len(X)) >= start)
    assert np.abs(Destepper().push(x)[STEP:] - X[:-STEP]).max() < 0.45


def test_a_beat_of_twice_the_usual_size_is_no_step():
    x = X * np.interp(np.arange(len(X)), [900, 950, 1000, 1050], [1, 2.2, 2.2, 1])
    np.testing.assert_array_equal(Destepper().push(x)[STEP:], x[:-STEP])


@pytest.mark.parametrize("kind", [Despiker, Destepper])
@settings(max_examples=20)
@given(cuts=st.lists(st.integers(0, len(X)), max_size=200))
def test_any_chunking_gives_the_same_samples(kind, cuts):
    x, stream = X + 5.0 * (np.arange(len(X)) % 223 < 5), kind()
    pieces = [stream.push(piece) for piece in np.split(x, sorted(cuts))]
    np.testing.assert_allclose(np.concatenate(pieces), kind().push(x), atol=1e-9)
    assert np.abs(kind().push(x)[200:]).max() < 4
