"""Awkward files as devices save them, each against the right reading in its set's cases.csv."""

import os
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import rrlib

LIST = Path(os.environ.get("RRLIB_DATA", "")) / "awkward" / "cases.csv"
CASES = list(pd.read_csv(LIST).fillna({"flags": ""}).itertuples()) if LIST.exists() else []
# The list gives these causes in prose. Every other file must be read.
REFUSED = {
    "cmrr_PULS.log.gz": "counts ticks.*--fs",
    "ticks_32768.csv": "is in doubt.*--fs",
    "ecg_headerless.txt": "looks like an ECG",
    "opensignals_ecg.txt": "is an ECG",
    "sleep_lab_no_pleth.edf": "does not look like a PPG",
    "belt.txt": "looks like breathing.*16/min",
    "wellue_trend.csv": "0.25 samples per second.*trend with no waveform",
    "v73_structarray.mat": "several records.*'data/1/ppg', 'data/2/ppg'",
    "emotibit_HR.csv": "read in s.*heart-rate series",
}


@pytest.mark.skipif(not CASES, reason="needs the awkward files; set RRLIB_DATA")
@pytest.mark.parametrize("case", CASES or [None], ids=lambda case: case and case.file)
def test_each_case(case):
    flags = dict(re.findall(r"--(\w+) (\S+)", case.flags))
    path, fs = LIST.parent / case.file, float(flags["fs"]) if "fs" in flags else None
    if case.file in REFUSED:
        with pytest.raises(rrlib.InputError, match=REFUSED[case.file]):
            rrlib.read(path, fs)
        if np.isnan(fs := case.fs):  # otherwise it only lacked its rate
            return
        flags |= {"column": "data/1/ppg"} if "records" in case.expect else {}
    rec = rrlib.read(path, fs, flags.get("column"))
    rows = rrlib.estimate(rec.ppg, rec.fs).dropna(subset="rate")
    assert rec.fs == pytest.approx(case.fs, rel=0.005)
    assert np.isnan(case.seconds) or rec.duration == pytest.approx(case.seconds, abs=0.2)
    assert pd.isna(case.column) or re.search(case.column.replace(" or ", "|"), rec.info["column"])
    assert "warning" not in case.expect or "the clock was ignored" in " ".join(rec.notes)
    if np.isfinite(case.heart_rate):
        tolerance = 2.5 if case.breathing_rate == 22 else 1
        assert rec.info["heart_rate"] == pytest.approx(case.heart_rate, abs=tolerance)
        assert (rows["heart_rate"] - case.heart_rate).abs().lt(5).all()
        if len(rows) or "withhold" not in case.expect:
            assert rows["rate"].median() == pytest.approx(case.breathing_rate, abs=tolerance)
