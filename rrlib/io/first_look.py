"""A first look at one signal: whether it has a pulse, how fast, and which way up."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage, signal

from rrlib.recording import Array

POSSIBLE = (30, 220)  # beats/min
CLEAR = 0.35  # of `Pulse.clarity`; noise stays under it


class Pulse(NamedTuple):
    """What a signal's stretches of 10 s have in common."""

    clarity: float  # 0 to 1: how well it repeats, and how little of it is fast and sharp
    heart_rate: float  # beats/min
    skew: float  # of the slope; positive if it rises faster than it falls

    @property
    def possible(self) -> bool:
        """Whether a heart could beat at this rate."""
        return POSSIBLE[0] <= self.heart_rate <= POSSIBLE[1]

    @property
    def found(self) -> bool:
        """Whether there is some pulse, if not a clear one, at a possible rate."""
        return self.clarity >= CLEAR / 2 and self.possible


def stretches(x: Array, fs: float, seconds: float, most: int) -> Iterator[Array]:
    """Up to `most` pieces from all over `x`, filled, detrended and tapered. Flat ones are left."""
    size = max(min(round(seconds * fs), len(x)), 1)
    ramp, taper = np.linspace(-1, 1, size), signal.windows.tukey(size, 0.1)
    for start in np.linspace(0, len(x) - size, min(most, 2 * len(x) // size - 1)).astype(int):
        piece = x[start : start + size]
        known = np.isfinite(piece)
        if known.sum() >= max(0.8 * size, 30) and np.ptp(piece[known]) > 0:
            values = (piece[known] - piece[known][0]) / np.ptp(piece[known])
            piece = np.interp(np.arange(size), np.flatnonzero(known), values)
            yield (piece - piece.mean() - ramp * (piece @ ramp) / (ramp @ ramp)) * taper


def band(piece: Array, fs: float, low: float, high: float) -> Array:
    """What lies between `low` and `high` Hz, with soft edges and no delay."""
    length = fft.next_fast_len(2 * len(piece), real=True)
    f = np.fft.rfftfreq(length, 1 / fs)
    weight = (f / low) ** 4 / (1 + (f / low) ** 4) / (1 + (f / high) ** 6)
    return np.fft.irfft(np.fft.rfft(piece, length) * weight, length)[: len(piece)]


def repetition(piece: Array) -> tuple[float, float, float]:
    """The autocorrelation at the period, that period in samples, and its first harmonics' share."""
    length = fft.next_fast_len(2 * len(piece), real=True)
    power = np.abs(np.fft.rfft(piece, length)) ** 2
    r = np.fft.irfft(power, length)[: len(piece) // 2]
    lags = signal.find_peaks(r, height=0)[0]
    lags = lags[lags > np.argmax(r < 0)]
    if len(lags) == 0 or r.min() >= 0:
        return 0.0, np.nan, 0.0
    lag = lags[np.argmax(r[lags] >= 0.6 * r[lags].max())]  # the first, not one of its multiples
    before, peak, after = r[lag - 1 : lag + 2]
    exact = lag + (after - before) / (2 * (2 * peak - before - after) or 1)  # a parabola's tip
    return peak / r[0], exact, power[np.fft.rfftfreq(length) * lag < 3.5].sum() / power.sum()


def look(x: Array, fs: float, low: float = 0.6, high: float = 12.0, most: int = 60) -> Pulse:
    """Judge up to `most` stretches of 10 s by their autocorrelation; the clearest give the rate.

    `fs` is in Hz. So are `low` and `high`, which by default admit neither drift nor hum.
    """
    found = []
    for piece in stretches(x, fs, 10, most):
        piece = band(piece, fs, low, high)
        # Even out the loudness, or a burst of motion would drown the pulses on either side of it.
        loudness = ndimage.uniform_filter1d(piece**2, max(round(2 * fs), 1))
        piece /= np.sqrt(np.abs(loudness) + 1e-12)
        repeats, lag, smooth = repetition(piece)
        slope = np.diff(piece)
        steepest = np.percentile(np.abs(slope), 97)  # so that a few spikes can't turn it over
        slope = slope.clip(-steepest, steepest)
        found.append((repeats * smooth, 60 * fs / lag, np.mean(slope**3) / (slope.std() or 1) ** 3))
    if not any(clarity for clarity, _, _ in found):
        return Pulse(0.0, np.nan, 0.0)
    clarity, rate, skew = np.array(found).T
    best = clarity >= min(0.75 * clarity.max(), 0.5)
    return Pulse(*(float(np.median(v)) for v in (clarity, rate[best], skew[best])))
