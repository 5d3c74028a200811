"""The continuous wavelet transform with a tunable Morlet wavelet. See chapter 6."""

import numpy as np
from scipy import fft

from rrlib.recording import Array


def morlet_bank(size: int, fs: float, rates: Array, omega: float) -> np.ndarray:
    """The Fourier transforms of Morlet wavelets centred on `rates` (per minute), one per row.

    `omega` is the wavelet's central frequency in radians: a larger one holds more cycles, and so
    resolves rate better and time worse. Each passes a sinusoid at its own rate at full amplitude,
    where the textbook factor ``1 / sqrt(a)`` would favour slow ones.
    """
    ratio = 60 * np.fft.fftfreq(size, 1 / fs) / rates[:, None]
    return 2 * (ratio > 0) * np.exp(-0.5 * (omega * (ratio - 1)) ** 2)


def cwt(x: Array, fs: float, rates: Array, omega: float = 6.0) -> np.ndarray:
    """The complex wavelet transform of `x` along its last axis, shaped (..., rate, time).

    This is Addison's equation 1, done with FFTs, and with `rates` (per minute) for its scales.

    >>> x = 3 * np.cos(2 * np.pi * 15 / 60 * np.arange(400) / 4)
    >>> np.abs(cwt(x, 4, np.array([15.0, 30.0])))[:, 200].round(1)
    array([3., 0.])
    """
    n = x.shape[-1]
    size = 2 ** int(np.ceil(np.log2(1.5 * n)))  # padding keeps the two ends apart
    bank = morlet_bank(size, fs, rates, omega).astype(np.result_type(x, np.float32))
    return fft.ifft(fft.fft(x, size)[..., None, :] * bank, overwrite_x=True)[..., :n]
