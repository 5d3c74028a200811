"""What the live page runs, in a Python that has NumPy alone."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import rrlib
from rrlib import simulate
from rrlib.browser.monitor import PLAIN_WORDS, Monitor
from rrlib.methods.tracker import reasons
from rrlib.sources import PACKAGE

ALONE = """
import importlib.util, numpy
from rrlib.methods.tracker import reasons
from rrlib.browser.monitor import Monitor
assert not importlib.util.find_spec("scipy") and not importlib.util.find_spec("pandas")
monitor = Monitor(30)
for piece in numpy.array_split(numpy.load("ppg.npy"), 70):
    print(monitor.push(piece))
"""


def test_with_numpy_alone_it_gives_the_library_s_rows_and_waveform(tmp_path):
    rec = simulate.ppg(150, 30, rate=17, slow_waves=0.05, dropouts=[(70, 73)], seed=40_000)
    np.save(tmp_path / "ppg.npy", rec.ppg)
    for folder in (PACKAGE, *Path(np.__file__).parents[1].glob("numpy*")):
        (tmp_path / folder.name).symlink_to(folder)
    printed = subprocess.check_output([sys.executable, "-S", "-E", "-c", ALONE], cwd=tmp_path)
    news = list(map(json.loads, printed.splitlines()))

    for name, options in (("rows", {}), ("notch", {"method": "aiire", "restart": True})):
        ours = pd.DataFrame([row for piece in news for row in piece[name]])
        theirs = rrlib.estimate(rec, **options)
        assert 0.3 < theirs["rate"].notna().mean() < 1
        pd.testing.assert_frame_equal(ours[list(theirs)], theirs, check_dtype=False, atol=1e-3)
    stream = rrlib.Stream(30)
    stream.push(rec.ppg)
    breath = np.array([value for piece in news for value in piece["breath"]], float)
    assert np.allclose(breath, stream.waveform()["breathing"], atol=1e-3, equal_nan=True)


def test_the_heart_rate_comes_long_before_the_first_row_and_only_from_a_pulse():
    news = json.loads(Monitor(30).push(simulate.ppg(12, 30, heart_rate=84).ppg))
    assert news["rows"] == []
    assert abs(news["heartRate"] - 84) < 2
    for seed in range(10):
        noise = np.random.default_rng(seed).standard_normal(30 * 20)
        assert json.loads(Monitor(30).push(noise))["heartRate"] is None


def test_every_reason_has_plain_words():
    given = {v for name, v in vars(reasons).items() if name.isupper() and isinstance(v, str)}
    assert len(given) > 5
    assert given <= set(PLAIN_WORDS)


@pytest.mark.parametrize("rate", [15, 28])
@pytest.mark.parametrize("start", [4.3, 8, 25])
@pytest.mark.parametrize("shift", [0, 200])  # the page may choose another colour after a gap
def test_a_gap_does_not_mislead_the_notch(rate, start, shift):
    gap = (start, start + 1.3)
    rec = simulate.ppg(start + 40, 30, rate=rate, dropouts=[gap], seed=40_000)
    monitor, pieces = Monitor(30), np.array_split(rec.ppg + shift * (rec.time > start), 23)
    rows = [row for piece in pieces for row in json.loads(monitor.push(piece))["notch"]]
    rates = [row["rate"] for row in rows if row["time"] > gap[1] + 11]
    assert rates == pytest.approx([rate] * len(rates), abs=1.5)
    assert len(rates) > 25
