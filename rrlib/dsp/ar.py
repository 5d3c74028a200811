"""Autoregressive (AR) models and their spectra. See chapters 3 and 4.

A model is the polynomial ``a = [1, a1, ..., ap]`` in ``x[n] + a1 x[n-1] + ... = e[n]``.
The fitting functions return every order from 0 up, one model per row.
"""

from functools import lru_cache

import numpy as np

from rrlib.recording import Array


def burg(rows: Array, max_order: int) -> tuple[Array, Array]:
    """Fit each row of zero-mean samples by Burg's algorithm.

    Returns the models, shaped (row, order, coefficient), and their error variances.
    """
    models = np.zeros((len(rows), max_order + 1, max_order + 1))
    models[:, :, 0] = 1.0
    variance = np.zeros((len(rows), max_order + 1))
    variance[:, 0] = np.mean(rows**2, axis=1)
    forward = backward = rows  # the errors of predicting forwards and backwards in time
    for p in range(1, max_order + 1):
        forward, backward = forward[:, 1:], backward[:, :-1]
        energy = np.vecdot(forward, forward) + np.vecdot(backward, backward)
        k = (-2 * np.vecdot(forward, backward) / np.where(energy > 0, energy, np.inf))[:, None]
        forward, backward = forward + k * backward, backward + k * forward
        previous = models[:, p - 1, : p + 1]
        models[:, p, : p + 1] = previous + k * previous[:, ::-1]  # Levinson's step
        variance[:, p] = variance[:, p - 1] * (1 - k[:, 0] ** 2)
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


def autocorrelation(x: Array, max_lag: int, *, biased: bool = True, centred: bool = True) -> Array:
    """The autocovariance at lags 0 to `max_lag` samples, divided by N or by the terms summed.

    Unless it is `centred`, the mean of `x` stays in the products.
    """
    from statsmodels.tsa.stattools import acovf

    return acovf(x, adjusted=not biased, demean=centred, nlag=max_lag, fft=False)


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
    squared = (flat @ cosines) ** 2 + (flat @ sines) ** 2 + 1e-300  # |A|²
    return (1 / np.sqrt(squared)).reshape(*models.shape[:-1], len(rates))


@lru_cache(maxsize=16)
def _waves(size: int, angles: bytes) -> tuple[Array, Array]:
    phase = np.outer(np.arange(size), np.frombuffer(angles))
    return np.cos(phase), np.sin(phase)


def poles(models: Array, fs: float) -> tuple[Array, Array]:
    """The rate (per minute, signed) and magnitude of every pole of each row of `models`."""
    order = models.shape[-1] - 1
    companion = np.tile(np.eye(order, k=-1), (len(models), 1, 1))
    companion[:, 0] = -models[:, 1:]
    roots = np.linalg.eigvals(companion)
    return 60 * fs * np.angle(roots) / (2 * np.pi), np.abs(roots)
