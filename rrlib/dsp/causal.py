"""Filters that run as samples arrive, and give the same output however the input is cut up."""

import numpy as np

from rrlib.dsp.filters import design
from rrlib.dsp.once import once
from rrlib.dsp.portable import lfilter, sosfilt
from rrlib.recording import Array


class Butterworth:
    """A causal Butterworth filter passing `low` to `high` Hz: a high-pass, then a low-pass."""

    def __init__(self, fs: float, low: float | None, high: float, order: int = 3) -> None:
        highpass = [design(fs, low, None, order)] if low else []
        self._sections = np.vstack([*highpass, design(fs, None, high, order)])
        self._state = np.zeros((len(self._sections), 2))

    def push(self, x: Array) -> Array:
        """The filtered samples."""
        if len(x) == 0:
            return x
        y, self._state = sosfilt(self._sections, x, zi=self._state)
        return y


class Resampler:
    """Resample from `fs` to `new_fs` Hz, at any ratio: low-pass if need be, then interpolate.

    Output k uses no input beyond the first sample at or after ``k / new_fs`` seconds.

    >>> Resampler(2, 4).push(np.arange(3.0))
    array([0. , 0.5, 1. , 1.5, 2. ])
    """

    def __init__(self, fs: float, new_fs: float) -> None:
        self.ratio = fs / new_fs
        # Mains hum at 49 Hz, resampled to 50 Hz without this, would pass for a pulse at 1 Hz.
        self._lowpass = Butterworth(fs, None, 0.3 * new_fs, order=4) if fs > new_fs else None
        self._count, self._last = 0, 0.0

    def available(self, count: np.ndarray) -> np.ndarray:
        """How many outputs the first `count` inputs complete."""
        return np.maximum(np.floor((count - 1) / self.ratio + 1e-7).astype(np.int64) + 1, 0)

    @once
    def push(self, x: Array) -> Array:
        """The outputs that `x` completes."""
        if len(x) == 0:
            return x
        x = self._lowpass.push(x) if self._lowpass else x
        first, stop = self.available(np.array([self._count, self._count + len(x)]))
        k, known = np.arange(first, stop), np.r_[self._last, x]
        n = np.minimum(np.ceil((k - 1e-7) * self.ratio).astype(int), self._count + len(x) - 1)
        before, after = known[n - self._count], known[n - self._count + 1]
        y = after + (k * self.ratio - n) * (after - before)
        self._count, self._last = self._count + len(x), float(x[-1])
        return y


class Average:
    """An exponential moving average along the first axis, giving each new row the weight `gain`."""

    def __init__(self, gain: float) -> None:
        self._gain, self._count = gain, 0
        self._mean = np.zeros((), np.float32)

    def push(self, rows: np.ndarray) -> np.ndarray:
        """The average after each of `rows`. Until it has a history, it is their plain mean."""
        out, young = np.empty_like(rows), min(int(1 / self._gain) - self._count, len(rows))
        if young:
            total = self._count * self._mean + rows[:young].cumsum(axis=0)
            out[:young] = (total.T / np.arange(self._count + 1, self._count + young + 1)).T
            self._count, self._mean = self._count + young, out[young - 1].copy()
        if young < len(rows):
            keep = 1 - self._gain
            start = keep * self._mean[None]
            out[young:] = lfilter([self._gain], [1, -keep], rows[young:], 0, start)[0]
            self._mean = out[-1].copy()
        return out
