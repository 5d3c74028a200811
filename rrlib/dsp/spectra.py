"""Fourier spectra and their peaks. Rates are per minute throughout."""

import numpy as np

from rrlib.recording import Array, Band


def periodogram(
    x: Array, fs: float, *, taper: str = "hann", resolution: float = 0.1
) -> tuple[Array, Array]:
    """Rates (per minute) and the power at each, along the last axis of `x`.

    The signal is detrended, tapered, and padded with zeros until the rates are at most
    `resolution` per minute apart.
    """
    from scipy import signal  # here, since streaming needs this module and no SciPy

    n = x.shape[-1]
    size = 2 ** int(np.ceil(np.log2(max(n, 60 * fs / resolution))))
    spectrum = np.fft.rfft(signal.detrend(x) * signal.get_window(taper, n), size)
    return 60 * np.fft.rfftfreq(size, 1 / fs), np.abs(spectrum) ** 2


def rate_grid(band: Band, spacing: float) -> Array:
    """Rates across `band`, with one more on each side so that an edge can be a peak."""
    count = int(np.ceil((band[1] - band[0]) / spacing))
    inside = np.linspace(band[0], band[1], count + 1)
    return np.r_[band[0] - spacing, inside, band[1] + spacing]


def is_peak(power: Array) -> np.ndarray:
    """Where `power` has a local maximum along its last axis."""
    peak = np.zeros(power.shape, dtype=bool)
    peak[..., 1:-1] = (power[..., 1:-1] > power[..., :-2]) & (power[..., 1:-1] >= power[..., 2:])
    return peak


def strongest(rates: Array, power: Array, band: Band, *, peaks_only: bool = True) -> Array:
    """The rate of the highest peak of `power` inside `band`, along the last axis.

    A slope that falls from the band's edge is not a peak. It is taken only where there is no
    peak, or with ``peaks_only=False``. A spectrum of zeros gives NaN.

    >>> rates = np.arange(2.0, 9.0)
    >>> float(strongest(rates, np.array([9.0, 8, 7, 1, 3, 2, 1]), (3, 8)))
    6.0
    """
    allowed = np.broadcast_to((rates >= band[0]) & (rates <= band[1]), power.shape)
    if peaks_only:
        peaks = allowed & is_peak(power)
        allowed = np.where(peaks.any(axis=-1, keepdims=True), peaks, allowed)
    candidates = np.where(allowed, power, 0.0)
    return np.where(candidates.max(axis=-1) > 0, rates[candidates.argmax(axis=-1)], np.nan)
