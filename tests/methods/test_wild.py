"""A wild sample costs every method as little as a missing one does."""

import numpy as np
import pandas as pd
import pytest

import rrlib
from rrlib import simulate
from rrlib.methods.calls import STREAMS, WAVEFORMS
from rrlib.methods.framing import FLAT, GAP

FS = 25
RAW = 30_000 + 15 * simulate.ppg(130, FS, variability=0.03).ppg
RAW[1500] = np.nan
PLACES = [0, 1, 400, 900, 901, 1501, 2000, len(RAW) - 1]
WILD, MISSING = RAW.copy(), RAW.copy()
WILD[PLACES], MISSING[PLACES] = [1e20, 0, 65535, -1e20, 60_000, 0, 1e300, 1e20], np.nan


@pytest.mark.parametrize("method", [*rrlib.METHODS, rrlib.pipeline()])
def test_every_method_answers_as_if_they_were_missing(method):
    rows = rrlib.estimate(WILD, FS, method)
    pd.testing.assert_frame_equal(rows, rrlib.estimate(MISSING, FS, method))
    assert rows["rate"].notna().mean() > 0.8


@pytest.mark.parametrize("method", STREAMS)
def test_a_stream_gives_the_same_rows(method):
    stream = rrlib.Stream(FS, method, early=False)
    rows = pd.concat(map(stream.push, np.split(WILD, [1, 2, 401, 901, 1501])), ignore_index=True)
    pd.testing.assert_frame_equal(rows, rrlib.estimate(MISSING, FS, method), atol=1e-3, rtol=0)


def test_asking_for_the_waveform_in_the_first_second_changes_no_row():
    stream, rows = rrlib.Stream(FS, early=False), []
    for piece in np.split(WILD, range(1, 80, 3)):
        rows.append(stream.push(piece))
        stream.waveform()
    expected = rrlib.estimate(MISSING, FS)
    pd.testing.assert_frame_equal(pd.concat(rows, ignore_index=True), expected, atol=1e-3, rtol=0)


@pytest.mark.parametrize("method", WAVEFORMS)
def test_so_do_the_waveforms(method):
    np.testing.assert_array_equal(*(rrlib.respiration(x, FS, method) for x in (WILD, MISSING)))


def test_so_do_the_breaths():
    pd.testing.assert_frame_equal(found := rrlib.breaths(WILD, FS), rrlib.breaths(MISSING, FS))
    assert len(found) > 28


def test_so_does_the_uncentred_spectrum():
    rows = (rrlib.estimate(x, FS, "psd", centred=False) for x in (WILD, MISSING))
    pd.testing.assert_frame_equal(*rows)


def test_a_camera_s_black_and_white_frames_cost_nothing():
    light = 120 * (1 + 0.02 * simulate.ppg(120, 30).ppg)
    light[::480], light[240::480] = 0, 255
    np.testing.assert_allclose(rrlib.estimate(light, 30)["rate"], 15, atol=0.5)


@pytest.mark.parametrize(("seconds", "reason"), [(1, GAP), (5, FLAT)])
def test_a_long_run_of_a_code_costs_the_windows_that_hold_it(seconds, reason):
    x = RAW.copy()
    x[40 * FS : (40 + seconds) * FS] = 1e20
    rows = rrlib.estimate(x, FS, "stft", window=30).set_index("time")
    assert set(rows["reason"].loc[45:70]) == {reason}
    np.testing.assert_allclose(rows["rate"].drop(rows.loc[40:75].index), 15, atol=1)


@pytest.mark.parametrize("at", [0, 60, 125, 200])
def test_a_smaller_spike_does_not_start_the_notch_on_a_wrong_rate(at):
    x = simulate.ppg(60, FS, rate=24, baseline=0.04).ppg
    x[at : at + 2] -= 6
    np.testing.assert_allclose(rrlib.estimate(x, FS, "aiire")["rate"][20:], 24, atol=1.5)
