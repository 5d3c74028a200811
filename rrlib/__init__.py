"""Breathing rate from the photoplethysmogram (PPG).

For research and teaching; not a medical device.

>>> import rrlib
>>> rec = rrlib.simulate.ppg(60, rate=15)
>>> round(float(rrlib.estimate(rec.ppg, rec.fs)["rate"].median()))
15
"""

from rrlib import moved, simulate  # noqa: F401 (importing `moved` forwards the old names)
from rrlib.evaluation.benchmark import benchmark
from rrlib.io import datasets
from rrlib.io.files import read
from rrlib.methods import METHODS, Stream, breaths, estimate, respiration
from rrlib.recording import InputError, Recording

__version__ = "0.1.0"

__all__ = [
    "METHODS",
    "InputError",
    "Recording",
    "Stream",
    "benchmark",
    "breaths",
    "datasets",
    "estimate",
    "read",
    "respiration",
    "simulate",
]
