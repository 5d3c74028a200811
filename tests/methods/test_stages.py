"""Pipelines, timed input, and what is done with a table of rows."""

from dataclasses import replace
from datetime import datetime

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest

import rrlib
from rrlib import InputError, datasets, simulate
from rrlib.dsp import beats
from rrlib.dsp.quality import f1_score
from rrlib.methods.stages import estimating, extracting, fusing

REC = simulate.ppg(120, 125, rate=17, frequency=0.06)


def ecg_of(rec):
    """A spike and a T wave at each beat, of a height that follows the breath."""
    lags = rec.time[:, None] - rec.labels["pulses"]
    beat = np.exp(-((lags / 0.015) ** 2)) + 0.2 * np.exp(-(((lags - 0.25) / 0.06) ** 2))
    return beat.sum(axis=1) * (1 + 0.1 * rec.resp)


def rate(*stages, rec=REC, **options):
    return rrlib.estimate(rec, method=rrlib.pipeline(*stages, **options))["rate"].median()


@pytest.mark.parametrize("name", extracting.EXTRACTORS)
def test_each_extracted_signal_holds_the_rate(name):
    assert rate(name) == pytest.approx(17, abs=0.3)


@pytest.mark.parametrize("name", [*estimating.SPECTRA, *estimating.OTHERS])
def test_each_estimator_finds_a_sinusoid(name):
    t = np.arange(0, 120, 0.25)
    wave = np.sin(2 * np.pi * 13.3 / 60 * t) + 0.02 * np.random.default_rng(0).normal(size=len(t))
    assert rate(lambda x, fs: (t, wave), name) == pytest.approx(13.3, abs=0.3)


def test_the_fusions_differ_as_they_should():
    def tone(per_minute):
        return lambda x, fs: np.sin(2 * np.pi * per_minute / 60 * REC.time)

    three = [tone(10), tone(10.2), tone(31)]
    found = {name: rate(three, "fft", name) for name in (*fusing.NAMES, max)}
    expected = {"median": 10.2, "mean": 17.07, "smart": np.nan, "spectral": 10.1, max: 31}
    assert found == pytest.approx(expected, abs=0.1, nan_ok=True)
    assert rate("peak", lambda window, fs: len(window) / fs) == 32


@pytest.mark.parametrize("gain", [1, -2000])
def test_a_pipeline_starts_from_an_ecg_of_any_size_either_way_up(gain):
    rec = replace(REC, ppg=np.zeros(len(REC.ppg)), ecg=gain * ecg_of(REC))
    assert rate(["amplitude", "interval"], rec=rec, source="ecg") == pytest.approx(17, abs=0.3)
    with pytest.raises(InputError, match="has no ecg"):
        rate(source="ecg")


def test_the_r_peaks_agree_with_capnobase_s_labels(need):
    import h5py

    need("capnobase")
    rec = datasets.load("capnobase", "0009")
    with h5py.File(datasets.locate("capnobase", "0009")[0]) as file:
        labelled = np.ravel(file["labels/ecg/peak/x"]) / rec.fs
    assert f1_score(beats.r_peaks(rec.ecg, rec.fs).peak_time, labelled, 0.05) > 0.99


def test_missing_beat_times_are_a_gap():
    times = REC.labels["pulses"]
    method = rrlib.pipeline("interval", source="beats")
    rows = rrlib.estimate(times[(times < 50) | (times > 60)], method=method).set_index("time")
    assert rows["rate"][[47, 95]].tolist() == pytest.approx([17, 17], abs=0.3)
    assert set(rows["reason"].loc[53:89]) == {"gap in the signal"}


def test_the_quality_tells_a_breath_from_noise():
    method, noise = rrlib.pipeline(min_quality=0.6), np.random.default_rng(0).normal(size=15_000)
    assert method(REC)["quality"].min() > 0.9
    assert set(method(noise, 125)["reason"]) == {"low signal quality"}
    assert len(method(REC, window=60, step=30)) == 3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"extract": "am"}, "Use one of 'baseline'"),
        ({"extract": []}, "Use one of"),
        ({"source": "beats", "extract": "peak"}, "Use one of 'interval'"),
        ({"estimate": "count", "fuse": "spectral"}, "needs spectra"),
        ({"extract": lambda x, fs: 3}, "must return a waveform"),
        ({"band": 3}, "band is 3"),
    ],
)
def test_a_wrong_stage_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        rate(**options)


@pytest.mark.parametrize(
    ("index", "fs"),
    [
        (pd.date_range("2024-03-01 23:59", periods=15_000, freq="8ms", tz="CET"), None),
        (pd.to_timedelta(REC.time, unit="s"), 125),
        (REC.time, None),
        (np.arange(15_000), 125),
    ],
    ids=["dates", "durations", "seconds", "row numbers"],
)
def test_a_series_missing_rows_are_a_gap(index, fs):
    x = np.where((REC.time > 50) & (REC.time < 60), np.nan, REC.ppg)
    rows = rrlib.estimate(pd.Series(x, index).dropna(), fs)
    expected = rrlib.estimate(x, 125)
    pd.testing.assert_frame_equal(rows[list(expected)], expected, atol=1e-4)
    if isinstance(index, pd.DatetimeIndex):
        assert rows["clock"][0] == pd.Timestamp("2024-03-01 23:59:32", tz="CET")
        with pytest.raises(InputError, match="runs at 125 Hz"):
            rrlib.estimate(pd.Series(x, index), 100)


def test_rows_know_their_making_and_plot_without_a_change_of_style():
    rows = rrlib.estimate(REC, method="AR_fusion", window=64)
    assert (rows.attrs["method"], rows.attrs["version"]) == ("ar-fusion", rrlib.__version__)
    pd.testing.assert_frame_equal(
        rrlib.estimate(REC, None, "ar-fusion", **rows.attrs["options"]), rows
    )
    with mpl.rc_context({"font.size": 7}):
        estimate, truth = rrlib.plot(rows, REC).axes[0].lines[:2]
        assert mpl.rcParams["font.size"] == 7
    np.testing.assert_array_equal(estimate.get_ydata(), rows["rate"])
    np.testing.assert_allclose(truth.get_ydata(), 17, atol=0.1)


def test_summaries_follow_the_clock_across_midnight():
    rec = simulate.ppg(300, 25, rate=simulate.steps(12, (120, 20)))
    rows = rrlib.estimate(replace(rec, start=datetime(2024, 3, 1, 23, 58)))
    hours = rrlib.summarise(rows, "hour")
    assert (list(hours.index.hour), hours["rows"].tolist()) == ([23, 0], [30, 60])
    named = rrlib.summarise(rows, {"a": ("23:58", "00:00"), "b": ("00:00", "00:03"), "c": (0, 9)})
    assert named["max"]["a"] < 12.5
    assert named["min"]["b"] > 19.5
    assert named["rows"]["c"] == 0
    for wrong in ("fortnightly", {"a": (9, 3)}, -1):
        with pytest.raises(InputError):
            rrlib.summarise(rows, wrong)


def test_a_user_s_stage_cannot_fail_in_silence():
    rec = simulate.ppg(120, 25, rate=15)

    def rates(*stages):
        return rrlib.estimate(rec, method=rrlib.pipeline(*stages))["rate"]

    smoothed = rates(lambda x, fs: pd.Series(x).rolling(20).mean())
    assert smoothed.to_numpy() == pytest.approx(15, abs=0.5)
    early = rates(lambda x, fs: [rec.time[:1250], rec.resp[:1250]])
    assert (round(early[0]), early[10:].count()) == (15, 0)
    for stages, remedy in [
        ([lambda x, fs: (np.arange(len(x)), x)], "divide sample numbers"),
        (["peak", lambda window: 15], r"f\(window, fs\)"),
        (["peak", "fft", lambda rates: (15, 1)], "one rate"),
    ]:
        with pytest.raises(rrlib.InputError, match=remedy):
            rates(*stages)


@pytest.mark.parametrize(
    "index",
    [
        lambda t: 1000 * t,
        lambda t: np.round(1e6 * t).astype(int),
        lambda t: t / 60,
        lambda t: pd.to_datetime(t, unit="s").strftime("%Y-%m-%d %H:%M:%S.%f"),
    ],
)
def test_missing_rows_are_a_gap_in_an_index_of_any_unit(index):
    rec = simulate.ppg(122, 25)
    series = pd.Series(rec.ppg, index(rec.time))[(rec.time < 50) | (rec.time >= 70)]
    rows = rrlib.estimate(series, 25)
    assert rows["time"].iloc[-1] == 122
    assert rows["rate"][rows["time"].between(53, 98)].isna().all()
