"""What can't be read is blank, what can't be used is refused, and the rows have a limit."""

import tracemalloc
from collections import namedtuple
from dataclasses import replace
from datetime import datetime

import numpy as np
import pandas as pd
import pytest

import rrlib
from rrlib import InputError, simulate
from rrlib.evaluation import protocol
from rrlib.methods import streaming
from rrlib.methods.tracker import reasons

FS = 25
REC = simulate.ppg(180, FS, rate=15, seed=5100)
NOON = pd.Timestamp("2024-03-05 12:00", tz="Europe/Paris")


def finger_off(seed=0):
    noise = 0.02 * np.random.default_rng(seed).standard_normal(len(REC.ppg))
    return np.where((REC.time >= 60) & (REC.time < 120), noise, REC.ppg)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_default_waveform_rises_with_the_chest(sign):
    wave = rrlib.respiration(sign * REC.ppg, FS)
    assert np.corrcoef(wave[4 * FS :], REC.resp[4 * FS :])[0, 1] > 0.9


@pytest.mark.parametrize("seed", range(3))
def test_a_lost_pulse_is_blank_and_no_pause(seed):
    x = finger_off(seed)
    wave, given = rrlib.respiration(x, FS), set(rrlib.estimate(x, FS)["reason"])
    assert np.isnan(wave[61 * FS : 120 * FS]).all()
    assert np.isfinite(wave[10 * FS : 58 * FS]).all()
    assert np.nanmin(np.abs(wave)) > 1e-9
    assert not rrlib.breaths(x, FS)["time"].between(61, 120).any()
    assert reasons.IRREGULAR in given
    assert not given & {reasons.PAUSE, reasons.NO_BREATHING}


def test_a_stream_is_blank_in_the_same_places_and_gives_the_same_reasons():
    x, stream = finger_off(), rrlib.Stream(FS, early=False)
    rows, waves = zip(*((stream.push(p), stream.waveform()) for p in np.split(x, 30)), strict=True)
    wave = pd.concat(waves).query("time % 1 == 0")
    whole = rrlib.respiration(x, FS)[::FS][: len(wave)]
    np.testing.assert_allclose(wave["breathing"], whole, atol=0.02)
    assert list(pd.concat(rows)["reason"]) == list(rrlib.estimate(x, FS)["reason"])


def test_a_true_pause_long_after_a_lost_pulse_is_still_a_pause():
    rec = simulate.ppg(240, FS, dropouts=[(20, 30)], pauses=[(150, 230)], seed=5101)
    assert set(rrlib.estimate(rec).query("175 < time < 230")["reason"]) == {reasons.PAUSE}


def test_each_side_of_a_gap_of_days_is_read_as_if_alone():
    short, gap = REC.ppg[: 60 * FS], np.full(86400 * FS, np.nan)
    x = np.r_[short, gap, short]
    alone = rrlib.respiration(short, FS)
    np.testing.assert_array_equal(rrlib.respiration(x, FS), np.r_[alone, gap, alone])
    times = rrlib.breaths(short, FS)["time"]
    np.testing.assert_allclose(rrlib.breaths(x, FS)["time"], np.r_[times, times + 86460])


def test_rates_and_breaths_carry_both_clocks():
    rec = replace(REC, start=datetime(2024, 3, 5), info={"start_time": -12.5})
    for table in (rrlib.estimate(rec), rrlib.breaths(rec)):
        np.testing.assert_allclose(table["event_time"], table["time"] - 12.5)
        since = (table["clock"] - rec.start).dt.total_seconds()
        np.testing.assert_allclose(since, table["time"], atol=1e-3)


INDEXES = {
    "seconds": lambda t: t + 100,
    "milliseconds": lambda t: np.round(1000 * t).astype(int),
    "row numbers": lambda t: np.round(FS * t).astype(int),
    "durations": lambda t: pd.to_timedelta(t, unit="s"),
    "dates": lambda t: NOON + pd.to_timedelta(t, unit="s"),
}


@pytest.mark.parametrize("cuts", [[], [1, 2, 1500], [700, 1499, 1501]])
@pytest.mark.parametrize("kind", INDEXES)
def test_a_stream_withholds_across_the_rows_that_a_series_lacks(kind, cuts):
    kept = (REC.time < 60) | ((REC.time >= 70) & (REC.time < 110))
    series, stream = (
        pd.Series(REC.ppg[kept], INDEXES[kind](REC.time[kept])),
        rrlib.Stream(FS, early=False),
    )
    pieces = (series.iloc[a:b] for a, b in zip([0, *cuts], [*cuts, None], strict=True))
    rows = pd.concat(map(stream.push, pieces), ignore_index=True)
    assert list(rows["time"][rows["reason"] == "gap in the signal"]) == list(range(62, 102, 3))
    pd.testing.assert_frame_equal(rows, rrlib.estimate(series, FS), atol=1e-3)


@pytest.mark.parametrize(
    "times",
    [
        REC.time + np.random.default_rng(0).uniform(-0.012, 0.012, len(REC.time)),
        REC.time // 0.4 * 0.4 + REC.time % 0.4 / 100,  # in bursts
        REC.time * 1.004,
    ],
    ids=["uneven", "bursts", "drifting"],
)
def test_an_imperfect_clock_makes_no_gap(times):
    series, stream = (
        pd.Series(REC.ppg, pd.to_timedelta(times, unit="s")),
        rrlib.Stream(FS, early=False),
    )
    rows = pd.concat(stream.push(series.iloc[n : n + 500]) for n in range(0, len(series), 500))
    assert len(rows) == 50
    np.testing.assert_allclose(rows["rate"], 15, atol=0.5)


def test_pieces_that_each_count_from_zero_follow_one_another():
    stream = rrlib.Stream(FS, early=False)
    rows = pd.concat((stream.push(pd.Series(p)) for p in np.split(REC.ppg, 9)), ignore_index=True)
    pd.testing.assert_frame_equal(rows, rrlib.estimate(REC), atol=1e-3)


def test_an_index_that_goes_back_or_runs_at_another_rate_is_refused():
    series, stream = pd.Series(REC.ppg, REC.time + 5), rrlib.Stream(FS, early=False)
    first = stream.push(series.iloc[:1000])
    with pytest.raises(InputError, match=r"goes back by 3\.96 s"):
        stream.push(series.iloc[900:])
    rows = pd.concat([first, stream.push(series.iloc[1000:])], ignore_index=True)
    pd.testing.assert_frame_equal(rows, rrlib.estimate(REC), atol=1e-3)
    with pytest.raises(InputError, match=r"0\.04 s a sample, and the Stream is at 50 Hz"):
        rrlib.Stream(50).push(series)


@pytest.mark.parametrize(
    "given",
    [
        (0.04, 512.0),
        (NOON, 512.0),
        [NOON, 512.0],
        namedtuple("Row", "time ppg quality")(0.04, 512, 1),
        pd.Series({"time": 0.04, "ppg": 512}),
        pd.DataFrame({"time": [0.04], "ppg": [512]}),
        np.arange(5).astype("datetime64[s]"),
        pd.Series(pd.date_range(NOON, periods=5)),
        pd.to_timedelta([1, 2, 3], unit="s"),
    ],
)
def test_times_are_not_taken_for_samples(given):
    with pytest.raises(InputError, match=r"values alone|waveform's samples"):
        rrlib.Stream(FS).push(given)


def test_rows_as_lists_are_found_out_and_true_pairs_are_not():
    stream = rrlib.Stream(FS, early=False)
    with pytest.raises(InputError, match="only counts up"):
        for row in np.c_[REC.time, REC.ppg][: 2 * FS].tolist():
            stream.push(row)
    stream = rrlib.Stream(FS, early=False)
    rows = [stream.push(pair) for pair in REC.ppg[: 32 * FS].reshape(-1, 2).tolist()]
    assert rows[-1]["rate"].item() == pytest.approx(15, abs=0.3)


def test_a_method_cannot_write_on_the_recording():
    def clears(ppg, fs):
        ppg[:] = 0
        return {"time": [32], "rate": [12]}

    before = REC.ppg.copy()
    assert rrlib.estimate(REC, method=clears)["rate"].tolist() == [12]
    np.testing.assert_array_equal(REC.ppg, before)


@pytest.mark.parametrize(
    "returned",
    [
        *(None, 15.0, [14, 15], ([32], [15]), {"rate": [15]}, {"time": [32], "rate": ["fast"]}),
        *({"time": [NOON], "rate": [15]}, {"time": [32], "rate": [NOON]}),
    ],
)
def test_an_unusable_return_is_refused(returned):
    with pytest.raises(InputError, match="Return a DataFrame"):
        rrlib.estimate(REC, method=lambda ppg, fs: returned)
    with pytest.raises(InputError, match="Return a DataFrame"):
        protocol.answers(lambda ppg, fs: returned, REC, np.array([32.0]))


@pytest.mark.parametrize("returned", [[], {"time": [np.nan], "rate": [15]}])
def test_a_row_that_is_left_out_is_refused_by_estimate_and_scored_as_withheld(returned):
    with pytest.raises(InputError, match="Return a DataFrame"):
        rrlib.estimate(REC, method=lambda ppg, fs: returned)
    assert np.isnan(protocol.answers(lambda ppg, fs: returned, REC, np.array([32.0]))).all()


@pytest.mark.parametrize("method", ["tracker", "aiire", "csd", rrlib.pipeline()])
def test_too_many_rows_are_refused_with_a_step_that_would_do(method):
    with pytest.raises(InputError, match=r"limit is 3,000,000\. Use a step of 0\.02 s or more"):
        rrlib.estimate(np.zeros(400_000), 10, method, step=0.01)


def test_beats_timed_from_1970_are_refused():
    with pytest.raises(InputError, match="from the start of the recording"):
        rrlib.estimate(1.7e9 + np.arange(99.0), method=rrlib.pipeline(source="beats"))


@pytest.mark.parametrize("smooth", [False, True])
def test_a_small_step_is_worked_in_pieces_with_the_same_rows(smooth, monkeypatch):
    def run():
        tracemalloc.start()
        rows = rrlib.estimate(REC.ppg[: 44 * FS], FS, step=0.05, smooth=smooth)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return rows, peak

    at_once, most = run()
    monkeypatch.setattr(streaming, "OVERLAP", 1500)
    in_pieces, less = run()
    pd.testing.assert_frame_equal(in_pieces, at_once, atol=1e-3)
    assert less < most / 2
