"""A PPG whose baseline was filtered away is told apart, and the user is told once."""

import io
import sys
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import signal

import rrlib
from rrlib import InputWarning, simulate
from rrlib.cli import main
from rrlib.methods.cleaned import is_cleaned

RAW = simulate.ppg(150, 50, slow_waves=0.05, variability=0.05, irregular=0.01)
CLEANED = simulate.degrade(RAW, band=(0.5, 8))
REMEDY = "Use the raw PPG"


@pytest.mark.parametrize(
    "sections",
    [
        signal.butter(3, (0.5, 8), "bandpass", fs=50, output="sos"),
        signal.butter(4, (0.7, 3.5), "bandpass", fs=50, output="sos"),
        signal.butter(3, 0.5, "highpass", fs=50, output="sos"),
        signal.cheby1(4, 0.5, (0.5, 10), "bandpass", fs=50, output="sos"),
    ],
)
def test_the_usual_filters_are_told_in_any_unit_and_past_a_gap(sections):
    x = 300 * signal.sosfiltfilt(sections, RAW.ppg) + 2048
    assert is_cleaned(x, 50)
    assert is_cleaned(x[: 40 * 50], 50)
    assert is_cleaned(np.where(RAW.time < 3, np.nan, x), 50)


@pytest.mark.parametrize("noise", [0, 0.002, 0.05])
@pytest.mark.parametrize("options", [{}, {"baseline": 0}, {"rate": 40, "heart_rate": 130}])
def test_a_steady_pulse_with_little_baseline_is_not_called_cleaned(noise, options):
    assert not is_cleaned(simulate.ppg(120, noise=noise, **options).ppg, 125)


@pytest.mark.parametrize("dataset", ["bidmc", "ds210", "marsh", "perform"])
def test_real_recordings_are_told_from_their_cleaned_copies(need, dataset):
    need(dataset)
    for name in rrlib.datasets.records(dataset)[::6]:
        rec = rrlib.datasets.load(dataset, name)
        assert not is_cleaned(rec.ppg, rec.fs)
        assert is_cleaned(simulate.degrade(rec, band=(0.5, 8)).ppg, rec.fs)


def test_a_gentle_filter_is_told_in_spite_of_strong_slow_waves(need):
    need("marsh")
    for name in ("0005", "0047", "1337", "5757"):
        rec = rrlib.datasets.load("marsh", name)
        x = simulate.degrade(rec, band=(0.5, 8), order=2).ppg  # as NeuroKit2's ppg_clean does
        assert is_cleaned(x, rec.fs)
        assert is_cleaned(x[: round(60 * rec.fs)], rec.fs)


@pytest.mark.parametrize("seed", range(5))
def test_uneven_beats_on_a_still_baseline_are_not_called_cleaned(seed):
    assert not is_cleaned(simulate.ppg(240, 50, irregular=0.1, seed=seed).ppg, 50)


def streamed(rec):
    stream = rrlib.Stream(rec.fs)
    for piece in np.array_split(rec.ppg, 40):
        stream.push(piece)


@pytest.mark.parametrize("call", [rrlib.estimate, rrlib.respiration, rrlib.breaths, streamed])
def test_python_warns_once_at_the_caller_s_line(call):
    with warnings.catch_warnings(record=True, action="always") as said:
        call(RAW)
        assert said == []
        call(CLEANED)
    assert [(w.category, w.filename) for w in said] == [(InputWarning, __file__)]
    assert REMEDY in str(said[0].message)


def test_the_commands_and_the_report_say_it_once(tmp_path, monkeypatch, capsys, cache):
    monkeypatch.chdir(tmp_path)
    for name, rec in (("cleaned.csv", CLEANED), ("raw.csv", RAW)):
        pd.DataFrame({"time": rec.time, "ppg": rec.ppg}).to_csv(name, index=False)
    lines = "\n".join(map(str, CLEANED.ppg)).encode()
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BufferedReader(io.BytesIO(lines))))
    for command in (
        "estimate cleaned.csv --report r.html --breaths b.csv --waveform w.csv",
        "estimate cleaned.csv raw.csv --jobs 1",
        "live --fs 50",
    ):
        with warnings.catch_warnings(action="error", category=InputWarning):
            assert main(command.split()) == 0
        assert capsys.readouterr().err.count(REMEDY) == 1
    page = (tmp_path / "r.html").read_text("utf-8")
    assert page.count(REMEDY) == 1
    assert page.index(REMEDY) < page.index("<h2>")
