"""Correntropy: a correlation whose product is replaced by a kernel. See chapter 4."""

from __future__ import annotations

import numpy as np

from rrlib.dsp.compiling import compiled
from rrlib.recording import Array


def silverman(x: Array) -> float:
    """Silverman's kernel width for the samples `x`, in their unit."""
    quartiles = np.percentile(x, [25, 75])
    spread = min(x.std(ddof=1), (quartiles[1] - quartiles[0]) / 1.34) or x.std(ddof=1)
    return float(0.9 * spread * len(x) ** -0.2)


def kernel(difference: Array, sigma: float) -> Array:
    """The Gaussian kernel of width `sigma` (Garde et al. 2014, equation 4)."""
    return np.exp(-0.5 * (difference / sigma) ** 2) / (np.sqrt(2 * np.pi) * sigma)


def centred_correntropy(
    x: Array, max_lag: int, sigma: float, *, biased: bool = False, half_mean: bool = False
) -> Array:
    """Correntropy at lags 0 to `max_lag` samples, with the mean of the transformed data removed.

    This is Garde's equation 2 less the mean over all pairs of samples. Equation 3 as printed sums
    half of the pairs, which leaves half of the offset in place; `half_mean` follows it.

    The result need not be a valid correlation. With `biased` it always is: each term is centred
    exactly and the sum is divided by N, as in the usual autocorrelation.
    """
    n = len(x)
    mean = _mean_kernel(x / sigma) / (np.sqrt(2 * np.pi) * sigma)  # of each sample with all others
    v = np.empty(max_lag + 1)
    for m in range(max_lag + 1):
        terms = kernel(x[m:] - x[: n - m], sigma)
        if biased:
            v[m] = np.sum(terms - mean[m:] - mean[: n - m] + mean.mean()) / n
        else:
            v[m] = terms.mean() - mean.mean() / (2 if half_mean else 1)
    return v


@compiled()
def _mean_kernel(x: Array) -> Array:
    total = np.ones(len(x))
    for i in range(len(x)):
        for j in range(i):
            likeness = np.exp(-0.5 * (x[i] - x[j]) ** 2)
            total[i] += likeness
            total[j] += likeness
    return total / len(x)
