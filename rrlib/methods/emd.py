"""Empirical mode decomposition (Garde et al. 2013). Chapter 4 compares it with the CSD."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.interpolate import splev, splrep

from rrlib.dsp.filters import frames, resample, standardise
from rrlib.dsp.once import once
from rrlib.dsp.spectra import periodogram, rate_grid, strongest
from rrlib.methods.csd import BAND, HEART_BAND, HEART_FS, density, half_window
from rrlib.methods.framing import in_batches, prepare
from rrlib.options import Seconds, checked
from rrlib.recording import Array, Band

FS = HEART_FS  # Hz; any faster, and the pulse's harmonics mix the modes
BREATH_FS = 2.5  # Hz


@checked
def emd(
    ppg: ArrayLike,
    fs: float,
    *,
    window: Seconds = 60.0,
    step: Seconds | None = None,
    band: Band = BAND,
    withhold: bool = True,
) -> pd.DataFrame:
    """Split the PPG into modes, regroup them as pulse and breathing, and take each AR peak.

    Adds `heart_rate` (beats/min). `step` defaults to half the window.

    Only the paper's abstract was available, so these are reconstructed: sifting is EMD-signal's,
    at 8 Hz, with its own stopping rule; a mode belongs to the band that holds its spectral peak;
    the bands and the AR orders are those of `rrlib.methods.csd`; breathing modes must be slower
    than 0.7 of the heart rate.

    The checks of `rrlib.methods.mistakes` are ours too. They withhold a rate that is the heart's,
    or one that stands in for clear breathing outside `band`, and change no best guess.
    """
    x, rows = prepare(ppg, fs, window, half_window(window, step))
    x = resample(x, fs, FS)

    def estimate(ends: Array) -> Array:
        return np.transpose([_both_rates(piece, band) for piece in frames(x, FS, ends, window)])

    rate, heart_rate = in_batches(estimate, rows.time)
    return rows.table(rate, band, withhold, heart_rate=heart_rate)


def decompose(x: Array) -> Array:
    """The intrinsic mode functions of `x`, fastest first, one per row; the last is the trend."""
    from PyEMD import EMD  # slow to import, and needed by this method alone

    sifter = EMD()
    usual = sifter.spline_points

    def envelope(t: Array, extrema: Array) -> tuple[Array, Array]:
        """Its own cubic spline through the `extrema`, by a routine that is five times as quick."""
        return (t, splev(t, splrep(*extrema))) if extrema.shape[1] > 3 else usual(t, extrema)

    sifter.spline_points = envelope
    with np.errstate(all="ignore"):
        return sifter.emd(standardise(x), max_imf=6)


@once
def _both_rates(x: Array, band: Band) -> tuple[float, float]:
    if np.ptp(x) < 1e-9:
        return np.nan, np.nan
    modes = decompose(x)
    peak = strongest(*periodogram(modes, FS, resolution=0.5), (0, 30 * FS))

    def rate_in(low: float, high: float, own_fs: float) -> float:
        chosen = modes[(peak >= low) & (peak <= high)]
        if len(chosen) == 0:
            return np.nan
        rates = rate_grid((low, high), 0.1)
        power = density(resample(chosen.sum(axis=0), FS, own_fs), own_fs, rates, None, True)
        return float(strongest(rates, power, (low, high)))

    heart_rate = rate_in(*HEART_BAND, HEART_FS)
    return rate_in(band[0], np.fmin(band[1], 0.7 * heart_rate), BREATH_FS), heart_rate
