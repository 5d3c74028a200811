"""Autoregressive (AR) models and their spectra. See chapters 3 and 4.

A model is the polynomial ``a = [1, a1, ..., ap]`` in ``x[n] + a1 x[n-1] + ... = e[n]``.
The fitting functions return every order from 0 up, one model per row.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from rrlib.dsp.compiling import compiled
from rrlib.recording import Array


@compiled()
def burg(rows: Array, max_order: int) -> tuple[Array, Array]:
    """Fit each row of zero-mean samples by Burg's algorithm.

    Returns the models, shaped (row, order, coefficient), and their error variances.
    """
    count, n = rows.shape
    models = np.zeros((count, max_order + 1, max_order + 1))
    models[:, :, 0] = 1.0
    variance = np.zeros((count, max_order + 1))
    for row in range(count):
        forward, backward = rows[row].copy(), rows[row].copy()  # the prediction errors
        variance[row, 0] = np.mean(forward**2)
        for p in range(1, max_order + 1):
            cross, energy = 0.0, 0.0
            for i in range(p, n):
                cross += forward[i] * backward[i - 1]
                energy += forward[i] ** 2 + backward[i - 1] ** 2
            k = -2 * cross / energy if energy > 0 else 0.0
            for i in range(n - 1, p - 1, -1):
                backward[i] = backward[i - 1] + k * forward[i]
                forward[i] += k * backward[i - 1]
            for i in range(1, p + 1):  # Levinson's step
                models[row, p, i] = models[row, p - 1, i] + k * models[row, p - 1, p - i]
            variance[row, p] = variance[row, p - 1] * (1 - k * k)
    return models, variance


def yule_walker(r: Array) -> tuple[Array, Array]:
    """Solve the Yule-Walker equations for a correlation `r` at lags 0, 1, ... (Levinson-Durbin).

    Returns the models and their error variances. If `r` stops being a valid correlation at some
    order, the variance is infinite from there on, so that no order rule picks those models.
    """
    from statsmodels.tsa.stattools import levinson_durbin  # slow to load

    with np.errstate(all="ignore"):  # the orders that divide by zero are marked below
        *_, variance, weights = levinson_durbin(r, len(r) - 1, isacov=True)
    variance[0] = r[0]
    valid = np.logical_and.accumulate(variance > 0)
    models = np.where(valid[:, None], -weights.T, 0.0)
    models[:, 0] = 1.0
    return models, np.where(valid, variance, np.inf)


def autocorrelation(x: Array, max_lag: int, *, biased: bool = True) -> Array:
    """The autocovariance at lags 0 to `max_lag` samples, divided by N or by the terms summed."""
    from statsmodels.tsa.stattools import acovf

    return acovf(x, adjusted=not biased, nlag=max_lag, fft=False)


def mdl_order(variance: Array, n: int, lowest: int) -> int:
    """The order, `lowest` or more, with Rissanen's minimum description length for `n` samples.

    If none of those orders is valid, the highest valid one.
    """
    length = n * np.log(variance) + np.arange(len(variance)) * np.log(n)
    valid = int(np.isfinite(variance).sum())
    return lowest + int(np.argmin(length[lowest:])) if valid > lowest else max(valid - 1, 0)


def spectrum(models: Array, fs: float, rates: Array) -> Array:
    """The amplitude spectrum ``|H| = 1 / |A|`` of each model at `rates` (per minute).

    >>> spectrum(np.array([1.0, -0.5]), 4, np.array([0.0, 120.0])).round(3)
    array([2.   , 0.667])
    """
    cosines, sines = _waves(models.shape[-1], (2 * np.pi * rates / 60 / fs).tobytes())
    flat = models.reshape(-1, models.shape[-1])
    return _inverse_modulus(flat @ cosines, flat @ sines).reshape(*models.shape[:-1], len(rates))


@lru_cache(maxsize=16)
def _waves(size: int, angles: bytes) -> tuple[Array, Array]:
    phase = np.outer(np.arange(size), np.frombuffer(angles))
    return np.cos(phase), np.sin(phase)


@compiled(error_model="numpy")
def _inverse_modulus(real: Array, imag: Array) -> Array:
    """One pass in place, where NumPy would make five."""
    for i in range(real.shape[0]):
        for j in range(real.shape[1]):
            real[i, j] = 1 / np.sqrt(real[i, j] ** 2 + imag[i, j] ** 2 + 1e-300)
    return real


def mdl_spectrum(r: Array, n: int, fs: float, rates: Array, lowest: int) -> Array:
    """The power at `rates` of the Yule-Walker model of `r` whose order MDL picks."""
    models, variance = yule_walker(r)
    order = mdl_order(variance, n, lowest)
    if order == 0:
        return np.zeros(len(rates))
    return variance[order] * spectrum(models[order], fs, rates) ** 2


def poles(models: Array, fs: float) -> tuple[Array, Array]:
    """The rate (per minute, signed) and magnitude of every pole of each row of `models`."""
    order = models.shape[-1] - 1
    companion = np.tile(np.eye(order, k=-1), (len(models), 1, 1))
    companion[:, 0] = -models[:, 1:]
    roots = np.linalg.eigvals(companion)
    return 60 * fs * np.angle(roots) / (2 * np.pi), np.abs(roots)
