import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rrlib
from rrlib import InputError, simulate
from rrlib.methods.calls import STREAMS
from rrlib.methods.framing import Framer

each_stream = pytest.mark.parametrize("method", STREAMS)


def damaged(fs):
    return simulate.ppg(150, fs, noise=0.05, motion=[(50, 55)], dropouts=[(0, 1), (70, 73)]).ppg


def same(rows, expected):
    pd.testing.assert_frame_equal(rows, expected, atol=1e-3, rtol=0)


def in_full(tables, stream):
    """A stream's rows, without the early ones."""
    rows = pd.concat(tables)
    return rows[rows["time"] >= stream.window].reset_index(drop=True)


@each_stream
@settings(max_examples=12)
@given(fs=st.sampled_from([25, 54.75, 125]), cuts=st.lists(st.floats(0, 1), max_size=30))
def test_any_chunking_gives_the_batch_rows(method, fs, cuts):
    x, stream = damaged(fs), rrlib.Stream(fs, method, early=False)
    pieces = np.split(x, sorted(int(cut * len(x)) for cut in cuts))
    same(pd.concat(map(stream.push, pieces), ignore_index=True), rrlib.estimate(x, fs, method))


@each_stream
def test_a_row_comes_with_the_sample_that_completes_it(method):
    x, stream = damaged(25)[: 60 * 25], rrlib.Stream(25, method)
    arrived = {n: rows for n, sample in enumerate(x, 1) if len(rows := stream.push(sample))}
    expected = rrlib.estimate(x, 25, method)
    same(in_full(arrived.values(), stream), expected)
    early = list(range(14, 32, 3)) * (method == "tracker")
    assert list(arrived) == [25 * time for time in [*early, *expected["time"]]]


@settings(max_examples=12)
@given(
    fs=st.sampled_from([25, 54.75]),
    window=st.sampled_from([10, 12, 15, 32, 40.5]),
    step=st.sampled_from([0.7, 3, 5, 30]),
    cuts=st.lists(st.floats(0, 1), max_size=6),
)
def test_early_rows_start_from_12_s_and_change_no_later_row(fs, window, step, cuts):
    x, options = simulate.ppg(50, fs, noise=0.1).ppg, {"window": window, "step": step}
    stream, expected = rrlib.Stream(fs, **options), rrlib.estimate(x, fs, **options)
    early = [time for k in range(99, 0, -1) if (time := window - k * step) >= 12]
    assert stream.due() == np.ceil(fs * min([*early, window]) - 1e-6)
    tables = list(map(stream.push, np.split(x, sorted(int(cut * len(x)) for cut in cuts))))
    rows = pd.concat(tables, ignore_index=True)
    np.testing.assert_allclose(rows["time"], [*early, *expected["time"]])
    same(in_full(tables, stream), expected)
    same(rows, rrlib.Stream(fs, **options).push(x))


@pytest.mark.parametrize(
    ("missing", "gap", "lost"),
    [(slice(0, 180), 6, 1), (slice(0, 300, 6), 2, 0), (slice(0, 300, 12), 0, 0)],
    ids=["7 s", "50 lone samples", "25 lone samples"],
)
def test_an_early_row_s_damage_is_a_share_of_the_signal_so_far(missing, gap, lost):
    x = simulate.ppg(29, 25).ppg
    x[missing] = np.nan
    rows, _ = Framer(25, 32, 3, early=True).push(x)
    assert list(rows.gap) == [n < gap for n in range(6)]
    assert list(rows.lost) == [n < lost for n in range(6)]


@each_stream
def test_a_row_uses_no_later_sample(method):
    x = damaged(125)
    altered = np.r_[x[: 110 * 125], 50 * np.random.default_rng(0).standard_normal(5000)]
    same(*(rrlib.estimate(y, 125, method).query("time <= 110") for y in (altered, x)))


@each_stream
def test_memory_does_not_grow(method):
    x, stream, sizes = simulate.ppg(600, 50).ppg, rrlib.Stream(50, method), []
    for _ in range(4):
        stream.push(x)
        sizes.append(len(pickle.dumps(stream)))
    assert sizes[-1] < 1.02 * sizes[0]


def test_a_refused_push_loses_nothing():
    x, stream = damaged(50), rrlib.Stream(50)
    first = stream.push(x[:2000])
    with pytest.raises(InputError, match="one-dimensional"):
        stream.push(np.ones((5, 2)))
    same(in_full([first, stream.push(x[2000:])], stream), rrlib.estimate(x, 50))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "csd"}, "one of tracker"),
        ({"smooth": True}, "whole"),
        ({"early": "no"}, "early"),
    ],
)
def test_what_cannot_stream_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        rrlib.Stream(100, **options)


@pytest.mark.parametrize(("fs", "pieces"), [(25, 1), (54.75, 3), (25, 50), (54.75, 700)])
def test_a_stream_s_waveform_and_breaths_are_those_of_the_whole_recording(fs, pieces):
    rec = simulate.ppg(420, fs, variability=0.05, pauses=[(100, 150)], seed=30_000)
    stream, waves, breaths = rrlib.Stream(fs), [], []
    for piece in np.array_split(rec.ppg, pieces):
        stream.push(piece)
        waves.append(stream.waveform())
        breaths.append(stream.breaths())
    wave, found, expected = pd.concat(waves), pd.concat(breaths), rrlib.breaths(rec)
    np.testing.assert_array_equal(wave["time"], np.arange(len(wave)) / 4)
    assert wave["time"].iloc[-1] > 420 - 4
    whole = np.interp(wave["time"], rec.time, rrlib.respiration(rec, method="tracker"))
    assert 100 < wave["breathing"].isna().sum() == pytest.approx(np.isnan(whole).sum(), abs=3)
    assert np.nanmax(np.abs(wave["breathing"] - whole)) < 0.02
    assert len(expected) - 2 <= len(found) <= len(expected)
    np.testing.assert_allclose(found, expected[: len(found)], atol=0.02)


def test_asking_for_the_waveform_changes_no_row_and_a_gap_has_none():
    x, stream, rows, waves = damaged(50), rrlib.Stream(50), [], []
    for piece in np.array_split(x, 300):
        rows.append(stream.push(piece))
        waves.append(stream.waveform())
    same(in_full(rows, stream), rrlib.estimate(x, 50))
    assert pd.concat(waves).set_index("time")["breathing"].loc[70.25:72.75].isna().all()


def test_only_the_tracker_has_a_waveform():
    with pytest.raises(InputError, match="Only the tracker"):
        rrlib.Stream(50, "aiire").breaths()
