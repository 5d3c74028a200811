"""Correntropy spectral density and its twin, the AR power spectrum (Garde et al. 2014).

Chapter 4 walks through both.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rrlib.dsp import ar
from rrlib.dsp.correntropy import centred_correntropy, silverman
from rrlib.dsp.filters import butterworth, frames, resample
from rrlib.dsp.spectra import is_peak, rate_grid, strongest
from rrlib.methods.framing import in_batches, prepare
from rrlib.recording import Array, Band, InputError, check_positive

BAND = (8.0, 60.0)  # breaths/min
HEART_BAND = (30.0, 180.0)  # beats/min
ORDERS = (5, 15)
HEART_FS = 8.0  # Hz
ELEVATED = 45.0  # breaths/min
NEAR = 3.0  # per minute, from a side band


def csd(
    ppg: ArrayLike,
    fs: float,
    *,
    window: float = 120.0,
    step: float | None = None,
    band: Band = BAND,
    withhold: bool = True,
    kernel: float = 10.0,
    breath_fs: float = 2.0,
    biased: bool = False,
    highpass: bool = False,
    heart_fs: float = HEART_FS,
    half_mean: bool = False,
    peaks_only: bool = True,
) -> pd.DataFrame:
    """Heart rate, then breathing rate, from the AR spectrum of the centred correntropy.

    Adds `heart_rate` (beats/min). `kernel` is the kernel's width in multiples of Silverman's.
    `step` defaults to half the window.

    Choices that the paper leaves open, settled on the simulator and BIDMC:

    - It states no decimation, yet orders 5 to 15 resolve nothing at 300 Hz. The heart rate is
      found at `heart_fs` Hz, and the breathing at `breath_fs` Hz after the low-pass filter. 2 Hz
      is the lowest rate that covers the band, so its 15 lags span the most breaths. **It also
      removes the pulse's side bands above 50/min**, which the paper's filter keeps. For breathing
      that shows only in the pulse's amplitude, use ``breath_fs=4``.
    - The text subtracts the correntropy's mean, and equation 3 as printed subtracts half of it.
      We follow the text; `half_mean` follows the equation.
    - The low-pass is a Butterworth filter, and the spectrum is computed anew after it.
    - A breathing peak must lie below the low-pass filter's cut-off.
    - `peaks_only`: the answer is a local maximum; with False, the band's lower edge can win.
    - `highpass` removes what is slower than half the band's lower edge. The paper has no such step.
    - Above 45/min, a peak is a side band if it is within 3/min of the heart rate less the rate of
      another peak, and the next highest is taken.

    Equation 2 need not give a valid correlation, so orders without a stable solution are passed
    over, and on clean simulated breathing about one window in ten gives twice the rate.
    ``biased=True`` departs from the paper and cures that: it centres and scales the correntropy as
    the usual autocorrelation is.
    """
    width = check_positive(kernel, "kernel", "Silverman widths")
    spectrum = partial(density, kernel=width, biased=biased, half_mean=half_mean)
    return _estimate(
        ppg, fs, window, step, band, withhold, spectrum, heart_fs, breath_fs, highpass, peaks_only
    )


def psd(
    ppg: ArrayLike,
    fs: float,
    *,
    window: float = 120.0,
    step: float | None = None,
    band: Band = BAND,
    withhold: bool = True,
    breath_fs: float = 2.0,
    biased: bool = True,
    highpass: bool = False,
    heart_fs: float = HEART_FS,
    peaks_only: bool = True,
) -> pd.DataFrame:
    """`csd` with the autocorrelation in place of the correntropy, and the same choices.

    The paper does not say how this model is fitted. We use Yule-Walker's usual, `biased`
    autocorrelation; False divides each lag by its number of terms, as equation 2 does.
    """
    spectrum = partial(density, kernel=None, biased=biased)
    return _estimate(
        ppg, fs, window, step, band, withhold, spectrum, heart_fs, breath_fs, highpass, peaks_only
    )


def density(
    x: Array, fs: float, rates: Array, kernel: float | None, biased: bool, half_mean: bool = False
) -> Array:
    """The CSD of `x` at `rates` (per minute), or its PSD if `kernel` is None."""
    if np.ptp(x) < 1e-9:
        return np.zeros(len(rates))
    if kernel is None:
        r = ar.autocorrelation(x, ORDERS[1], biased=biased)
    else:
        sigma = kernel * silverman(x)
        r = centred_correntropy(x, ORDERS[1], sigma, biased=biased, half_mean=half_mean)
    return ar.mdl_spectrum(r, len(x), fs, rates, ORDERS[0])


def without_heart(x: Array, heart_rate: float, breath_fs: float, fs: float = HEART_FS) -> Array:
    """Low-pass a window at 0.1 Hz below the heart rate, and resample it to `breath_fs` Hz."""
    return resample(butterworth(x, fs, high=heart_rate / 60 - 0.1, order=5), fs, breath_fs)


def breathing_peak(rates: Array, power: Array, band: Band, heart_rate: float) -> float:
    """The highest peak in `band`, passing over fast peaks that are side bands of the heart rate."""
    peaks = np.flatnonzero(is_peak(power) & (rates >= band[0]) & (rates <= band[1]))
    ranked = rates[peaks[np.argsort(-power[peaks])]]
    for rate in ranked:
        side_bands = heart_rate - ranked[ranked != rate]
        if rate <= ELEVATED or not np.any(np.abs(side_bands - rate) <= NEAR):
            return float(rate)
    return float(strongest(rates, power, band))


def half_window(window: float, step: float | None) -> float:
    """The paper's step in seconds, unless `step` is given."""
    return check_positive(window, "window", "seconds") / 2 if step is None else step


def _estimate(
    ppg: ArrayLike,
    fs: float,
    window: float,
    step: float | None,
    band: Band,
    withhold: bool,
    spectrum: Callable[[Array, float, Array], Array],
    heart_fs: float,
    breath_fs: float,
    highpass: bool,
    peaks_only: bool,
) -> pd.DataFrame:
    if not 6 < check_positive(heart_fs, "heart_fs", "Hz") <= 50:
        raise InputError(f"heart_fs is {heart_fs:g} Hz. Use more than 6, and at most 50 Hz.")
    if not 1 <= check_positive(breath_fs, "breath_fs", "Hz") <= heart_fs:
        raise InputError(f"breath_fs is {breath_fs:g} Hz. Use 1 to {heart_fs:g} Hz.")
    x, rows = prepare(ppg, fs, window, half_window(window, step), band)
    x = resample(x, fs, heart_fs)
    if highpass:
        x = butterworth(x, heart_fs, low=band[0] / 120)
    heart_rates, rates = rate_grid(HEART_BAND, 0.1), rate_grid(band, 0.05)

    def both_rates(piece: Array) -> tuple[float, float]:
        power = spectrum(piece, heart_fs, heart_rates)
        heart_rate = float(strongest(heart_rates, power, HEART_BAND))
        if np.isnan(heart_rate):
            return np.nan, np.nan
        power = spectrum(without_heart(piece, heart_rate, breath_fs, heart_fs), breath_fs, rates)
        visible = (band[0], min(band[1], 30 * breath_fs, heart_rate - 6))
        if not peaks_only:
            power[0] = 0  # the point below the band, so that a slope from the edge is a peak
        return breathing_peak(rates, power, visible, heart_rate), heart_rate

    def estimate(ends: Array) -> Array:
        return np.transpose([both_rates(piece) for piece in frames(x, heart_fs, ends, window)])

    rate, heart_rate = in_batches(estimate, rows.time)
    return rows.table(rate, band, withhold, heart_rate=heart_rate)
