"""Filtering and resampling of whole signals, without delay."""

from functools import lru_cache
from typing import Any

import numpy as np

from rrlib.dsp.once import once
from rrlib.dsp.portable import butter
from rrlib.recording import Array


@lru_cache(maxsize=512)
def design(fs: float, low: float | None, high: float | None, order: int) -> Array:
    """Second-order sections of a Butterworth filter that passes `low` to `high` Hz."""
    if low is None:
        return butter(order, high, "lowpass", fs=fs, output="sos")
    if high is None:
        return butter(order, low, "highpass", fs=fs, output="sos")
    return butter(order, (low, high), "bandpass", fs=fs, output="sos")


def butterworth(
    x: Array, fs: float, low: float | None = None, high: float | None = None, order: int = 3
) -> Array:
    """Keep `low` to `high` Hz (None leaves that side open), forwards and backwards in time."""
    from scipy.signal import sosfiltfilt  # here, since streaming needs this module and no SciPy

    slowest = low or high or fs
    # Mirroring, unlike the default point reflection, adds no step when an end is mid-pulse.
    pad = min(x.shape[-1] - 1, round(3 * fs / slowest))
    return sosfiltfilt(design(fs, low, high, order), x, padtype="even", padlen=pad)


@once
def resample(x: Array, fs: float, new_fs: float) -> Array:
    """Resample from `fs` to `new_fs` Hz, at any ratio, after removing what would alias."""
    from scipy.interpolate import CubicSpline

    if new_fs == fs:
        return x
    at = np.arange(int(np.ceil(len(x) * new_fs / fs - 1e-9))) * (fs / new_fs)
    if new_fs > fs:
        return CubicSpline(np.arange(len(x)), x)(np.minimum(at, len(x) - 1))
    return np.interp(at, np.arange(len(x)), butterworth(x, fs, high=0.42 * new_fs, order=8))


def fill_gaps(x: Array) -> Array:
    """Replace NaN by straight lines between the samples on either side."""
    known = np.isfinite(x)
    if known.all():
        return x
    if not known.any():
        return np.zeros(len(x))
    return np.interp(np.arange(len(x)), np.flatnonzero(known), x[known])


def standardise(x: Array) -> Array:
    """Zero mean and unit variance along the last axis; a constant becomes zeros."""
    centred = x - x.mean(axis=-1, keepdims=True)
    spread = centred.std(axis=-1, keepdims=True)
    return centred / np.where(spread > 0, spread, np.inf)


def median(x: Array, axis: int | tuple[int, ...] = -1) -> Array:
    """`numpy.median` of finite values, several times quicker when each is of a few dozen."""
    over = [a % x.ndim for a in ([axis] if isinstance(axis, int) else axis)]
    moved = x.transpose([a for a in range(x.ndim) if a not in over] + over)
    ordered = np.sort(moved.reshape(*moved.shape[: -len(over)], -1))
    count = ordered.shape[-1]
    return (ordered[..., (count - 1) // 2] + ordered[..., count // 2]) / 2


def quantile(x: Array, share: Any) -> Any:
    """`numpy.quantile` of a row of finite values, without its overhead."""
    return np.interp(share * (len(x) - 1), np.arange(len(x)), np.sort(x))


def frames(x: Array, fs: float, ends: Array, window: float) -> Array:
    """The `window` seconds of `x` before each of the times `ends` (s), one per row.

    Time is the last axis of `x`, and of the result.
    """
    length = round(window * fs)
    starts = np.round((ends - window) * fs).astype(int)
    return x[..., np.minimum(starts[:, None] + np.arange(length), x.shape[-1] - 1)]
