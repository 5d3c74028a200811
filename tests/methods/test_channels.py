"""Several channels of one pulse, in `estimate`, a `Stream`, the waveform and the breaths."""

from dataclasses import replace
from datetime import datetime
from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rrlib
from rrlib import InputError, simulate
from rrlib.methods import channels
from rrlib.methods.framing import GAP

FS = 25
REC = simulate.ppg(300, FS, rate=15, seed=5300)
SHORT = simulate.ppg(60, FS, rate=15, seed=5301)
X = SHORT.ppg
same = pd.testing.assert_frame_equal


def spoilt(start, end, how="noise"):
    noise = REC.ppg.std() * np.random.default_rng(start).standard_normal(len(REC.ppg))
    filling = {"noise": noise, "gap": np.nan, "flat": 0.0}[how]
    return np.where((REC.time >= start) & (REC.time < end), filling, REC.ppg)


PAIR = [spoilt(0, 100), -3 * spoilt(200, 300)]


@cache
def fused(withhold):
    return rrlib.estimate(PAIR, FS, withhold=withhold)


def columns(rate, p_wrong, width=1.0, reason="", heart_rate=70.0):
    """One row of one channel."""
    rate = np.nan if reason else float(rate)
    cells = {"time": 32.0, "rate": rate, "heart_rate": heart_rate, "p_wrong": p_wrong}
    cells |= {"low": rate - width, "high": rate + width}
    return {k: np.array([v]) for k, v in cells.items()} | {"reason": np.array([reason], object)}


ROWS = st.lists(
    st.tuples(
        st.floats(10, 16),
        st.floats(0, 1),
        st.floats(0.1, 3),
        st.sampled_from(["", "", GAP, "breathing unclear"]),
    ),
    min_size=1,
    max_size=4,
    unique_by=lambda row: row[1],
)


@settings(max_examples=150)
@given(rows=ROWS)
def test_the_rules_of_fusion(rows):
    each = [columns(*row) for row in rows]
    row = {name: cells.item() for name, cells in channels.fuse(each).items()}
    guess = channels.fuse(each, [columns(*one[:3]) for one in rows])
    guess = {name: cells.item() for name, cells in guess.items()}
    backwards = {name: cells.item() for name, cells in channels.fuse(each[::-1]).items()}
    assert backwards == pytest.approx(row, nan_ok=True)
    assert guess["reason"] == "" and guess["low"] < guess["rate"] < guess["high"]
    assert guess["p_wrong"] == row["p_wrong"]
    assert np.isnan(row["rate"]) == np.isnan(row["low"]) == (row["reason"] != "")
    if not (answers := [one for one in rows if not one[3]]):
        best = min(rows, key=lambda one: one[1])
        assert (guess["rate"], row["p_wrong"], row["reason"]) == (best[0], best[1], best[3])
        return
    rates, chances, widths, _ = zip(*answers, strict=True)
    if np.ptp(rates) > 4:
        assert (row["reason"], row["p_wrong"]) == (channels.DISAGREE, 0.5)
        assert guess["rate"] == rates[np.argmin(chances)]
        assert guess["low"] < min(rates) and max(rates) < guess["high"]
    else:
        assert guess == row
        assert min(rates) - 1e-9 <= row["rate"] <= max(rates) + 1e-9
        assert row["p_wrong"] >= min(chances) - 1e-9
        assert row["high"] - row["low"] >= 2 * min(widths) - 1e-9


def test_the_surer_channel_counts_for_more_and_scatter_widens_the_interval():
    assert channels.fuse([columns(14, 0.01), columns(16, 0.1)])["rate"] == pytest.approx(14 + 1 / 6)
    apart = channels.fuse([columns(14, 0.01, 0.3), columns(17, 0.01, 0.3)])
    assert apart["low"] < 14 and apart["high"] > 17


def test_a_heart_rate_comes_from_any_channel_that_has_one():
    lost = columns(15, 0.01, reason=GAP, heart_rate=np.nan)
    row = channels.fuse([lost, columns(15, 0.4, reason="breathing unclear", heart_rate=80)])
    assert row["heart_rate"] == 80


@pytest.mark.parametrize("method", ["tracker", "aiire", "stft", rrlib.pipeline(source="beats")])
def test_a_list_of_one_is_that_channel(method):
    rec = replace(REC, ppg=REC.ppg[: 90 * FS], start=datetime(2024, 3, 5), info={"start_time": 2})
    rows, expected = (rrlib.estimate(one, method=method) for one in ([rec], rec))
    same(rows, expected, check_exact=True)
    assert rows.attrs == expected.attrs


def test_a_copy_of_a_channel_adds_no_confidence():
    same(rrlib.estimate((X, X, X), FS), rrlib.estimate(X, FS))


@pytest.mark.parametrize("how", ["noise", "gap", "flat"])
def test_a_spoilt_channel_costs_nothing_while_another_is_good(how):
    rows = rrlib.estimate([spoilt(60, 160, how), REC.ppg], FS)
    np.testing.assert_allclose(rows["rate"], 15, atol=0.5)
    np.testing.assert_allclose(rows["heart_rate"], 72, atol=2)


def test_channels_fill_in_for_each_other_and_guesses_agree_with_what_is_kept():
    kept = fused(True)["rate"].notna()
    assert kept.mean() > 0.95 > 0.7 > rrlib.estimate(PAIR[0], FS)["rate"].notna().mean()
    np.testing.assert_allclose(fused(False)["rate"], 15, atol=1)
    same(fused(False)[kept], fused(True)[kept])


def test_confident_channels_that_disagree_are_withheld():
    both = [SHORT, simulate.ppg(60, FS, rate=22)]
    assert set(rrlib.estimate(both)["reason"]) == {channels.DISAGREE}
    guesses = rrlib.estimate(both, withhold=False)
    assert (np.minimum(abs(guesses["rate"] - 15), abs(guesses["rate"] - 22)) < 1).all()


def test_each_kind_of_signal_may_be_a_channel():
    start = datetime(2024, 3, 5)
    series = pd.Series(X, start + pd.to_timedelta(SHORT.time, unit="s"))
    rows = rrlib.estimate([series.drop(series.index[500:700]), SHORT, X.tolist()], FS, smooth=True)
    same(rows, rrlib.estimate(series, smooth=True))


@pytest.mark.parametrize(
    ("given", "options", "message"),
    [
        ([X, X[:-1]], {"fs": FS}, "differ in length: 1500, 1499"),
        ([SHORT, replace(SHORT, fs=30)], {}, "rates: 25, 30 Hz"),
        ([pd.Series(X, SHORT.time + late) for late in (0, 9)], {}, "start 9.* s apart"),
        ([replace(SHORT, start=datetime(2024, 3, 5, h)) for h in (1, 2)], {}, "3600 s apart"),
        ((SHORT.time, X), {"fs": FS}, "Channel 1 of 2 only counts up"),
        (pd.DataFrame({"time": SHORT.time, "ppg": X}), {"fs": FS}, "column of times"),
        (np.array([X, X]), {"fs": FS}, r"list: \[data\[0\], data\[1\]\]"),
        (np.c_[X, X].tolist(), {"fs": FS}, "one-dimensional"),
        ([X, X], {}, "sampling rate"),
        ([X, X], {"fs": FS, "method": "csd"}, "no measure.*Use the tracker"),
        ([X, X], {"fs": FS, "method": lambda ppg, fs: None}, "no measure"),
        ([X, X], {"fs": FS, "withhold": "no"}, "withhold is"),
    ],
)
def test_what_cannot_be_fused_is_refused(given, options, message):
    with pytest.raises(InputError, match=message):
        rrlib.estimate(given, **options)


@pytest.mark.parametrize("withhold", [True, False])
def test_a_stream_gives_the_rows_of_estimate(withhold):
    stream, cuts = rrlib.Stream(FS, withhold=withhold), [0, 1, 2, 400, 799, 800, 3000]
    pieces = zip(*(np.split(x, cuts) for x in PAIR), strict=True)
    rows = pd.concat([stream.push([]), *map(stream.push, pieces), stream.push([])])
    assert rows["time"].iloc[:6].tolist() == list(range(14, 32, 3))
    same(rows.iloc[6:].reset_index(drop=True), fused(withhold), atol=1e-3)
    assert stream.breaths(0)["time"].min() > 90 and stream.breaths(1)["time"].max() < 210


def test_the_first_samples_fix_the_channels_and_a_refused_push_loses_nothing():
    stream, series = rrlib.Stream(FS, early=False), pd.Series(X, SHORT.time + 1)
    with pytest.raises(InputError, match="differ in length"):
        stream.push([X[:9], X[:9], X[:8]])
    with pytest.raises(InputError, match="may be channels, or may be a table's rows"):
        stream.push([[1.0], [2.0]])
    stream.push([series.iloc[:1], series.iloc[:1]])
    for wrong, message in [
        ([1.0, 2.0], "is 1 in this push, and was 2"),
        ([X, X, X], "is 3 in this push"),
        ([series.iloc[1:900], series.iloc[1:800]], "differ in length"),
    ]:
        with pytest.raises(InputError, match=message):
            stream.push(wrong)
    same(stream.push([series.iloc[1:], series.iloc[1:]]), rrlib.estimate(SHORT), atol=1e-3)
    with pytest.raises(InputError, match="channel is 2"):
        stream.waveform(2)


def test_a_stream_refuses_a_clock_or_a_method_that_cannot_fuse():
    with pytest.raises(InputError, match="no measure"):
        rrlib.Stream(FS, "aiire").push([X, X])
    stream = rrlib.Stream(FS)
    with pytest.raises(InputError, match="only counts up"):
        for n in range(0, 12 * FS, 10):
            stream.push((SHORT.time[n : n + 10], X[n : n + 10]))


def test_a_waveform_s_blanks_are_filled_and_no_interval_spans_two_channels():
    late = [PAIR[0], np.roll(PAIR[1], 2 * FS)]  # by half a breath
    wave, time = rrlib.respiration(late, FS), rrlib.breaths(late, FS)["time"]
    assert np.isfinite(wave).mean() > 0.8
    intervals = time.diff().dropna()
    assert (intervals > 15).sum() == 1
    np.testing.assert_allclose(intervals[intervals <= 15], 4, atol=0.7)
    assert np.nanmedian(wave[(time * FS).astype(int)]) > 0.5  # they are its crests
    with pytest.raises(InputError, match="no measure"):
        rrlib.respiration(late, FS, "mspca")
