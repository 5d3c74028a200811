"""The beat series of `rrlib.dsp.series`, cut into windows and detrended. See chapter 6."""

from typing import NamedTuple

import numpy as np
from scipy import signal

from rrlib.dsp import series
from rrlib.recording import Array

FS = series.PPG_FS  # Hz, of the PPG going in
SERIES_FS = 3  # Hz, of the series coming out
SERIES = tuple(name.replace("_", " ") for name in series.MODULATIONS)


class Pulses(NamedTuple):
    """What was measured in each window."""

    series: Array  # (window, series, time): detrended, as shares of the typical pulse
    heart_rate: Array  # beats/min; NaN without a pulse
    coverage: Array  # the share of the window filled by beats that match their neighbours
    jitter: Array  # the mean change from one interval to the next, as a share of the interval


def describe(windows: series.Series) -> Pulses:
    """Sum up the changes in each window, remove their trend, and clip their outliers."""
    waves = windows.changes.cumsum(axis=-1).swapaxes(0, 1)
    if len(waves):
        waves = signal.resample_poly(signal.detrend(waves), SERIES_FS, series.FS, axis=-1)
    limit = 3 * np.abs(waves).mean(axis=-1, keepdims=True)
    coverage, jitter = windows.usable.mean(axis=-1), windows.jitter.mean(axis=-1)
    return Pulses(waves.clip(-limit, limit), windows.mean_heart_rate, coverage, jitter)


class PulseMeter:
    """Keep the last `window` seconds of a 50 Hz PPG's series, and describe them for each row."""

    def __init__(self, window: float) -> None:
        self._meter = series.Meter()
        self._recent = np.outer(series.SILENCE, np.ones(series.length(window)))

    def push(self, y: Array, stops: np.ndarray) -> Pulses:
        """Describe the windows that end after ``y[:stop]``, for each of `stops`."""
        size, starts = self._recent.shape[1], self._meter.settled(stops)
        rows = np.hstack([self._recent, self._meter.push(y)])
        self._recent = rows[:, -size:].copy()
        return describe(series.Series._make(rows[:, starts[:, None] + np.arange(size)]))


def measure(x: Array, window: float | None = None) -> Pulses:
    """Describe the last `window` seconds (default: all) of a 50 Hz PPG."""
    return PulseMeter(window or len(x) / FS).push(x - x[0], np.array([len(x)]))
