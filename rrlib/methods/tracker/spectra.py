"""The spectra of the beat series on the tracker's grid of rates, and their backgrounds."""

from functools import lru_cache

import numpy as np

from rrlib.dsp.portable import tukey
from rrlib.dsp.series import FS, MODULATIONS
from rrlib.methods.tracker.scoring import RATES

# A modulation shallower than this is the work of sampling and rounding, not of breathing.
FAINTEST = dict.fromkeys(MODULATIONS, 0.002) | {"interval": 0.0004, "area": 0.0006}
NOISE = np.square(list(FAINTEST.values()), dtype=np.float32)[:, None, None]

# The background is a power law: a straight line in log power against log rate, fitted with equal
# weight on each octave up to 45/min. Least squares then comes down to two fixed matrices.
_LINE = np.vander(np.log(RATES), 2).T.astype(np.float32)
_WEIGHT = np.sqrt((0.1 + (RATES < 45)) / RATES)
_FIT = (np.linalg.pinv((_LINE * _WEIGHT).T) * _WEIGHT).T.astype(np.float32)


@lru_cache(maxsize=8)
def waves(size: int, fs: float) -> np.ndarray:
    """A tapered complex wave at each rate: the Fourier transform as a matrix."""
    taper = tukey(size + 2, 0.5)[1:-1, None]
    angle = np.outer(np.arange(size) / fs, 2 * np.pi * RATES / 60)
    return (taper / taper.sum() * np.exp(-1j * angle)).astype(np.complex64)


@lru_cache(maxsize=8)
def _summing(size: int, fs: float) -> np.ndarray:
    """`waves` for a series' changes, blind to their mean: the real parts, then the imaginary."""
    gain = np.sin(np.pi * RATES / 60 / fs)  # of a difference, over 2
    matrix = (waves(size, fs) - waves(size, fs).mean(axis=0)) / gain
    return np.array([matrix.real, matrix.imag], np.float32)


def power_of(changes: np.ndarray, fs: float = FS) -> np.ndarray:
    """The squared depth of each series at each rate, from its `changes` (series, window, time).

    Slow waves are small in the changes, so they leak less into the other rates.
    """
    *shape, size = changes.shape
    parts = changes.reshape(-1, size) @ _summing(size, fs)
    real, imaginary = np.square(parts, out=parts).reshape(2, *shape, len(RATES))
    return real + imaginary


def excess(power: np.ndarray) -> np.ndarray:
    """How far each of these spectra stands above its own background: equation 8.2."""
    return np.log(1 + power * np.exp(-(np.log(power + NOISE) @ _FIT) @ _LINE))
