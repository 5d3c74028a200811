"""The third stage: one rate from those of several signals, and how well they bear it out."""

import numpy as np

from rrlib.dsp.modulations import FS
from rrlib.dsp.once import once
from rrlib.dsp.spectra import periodogram, strongest
from rrlib.recording import Array, Band

NAMES = ("median", "mean", "smart", "spectral")
NEAR = 3.0  # breaths/min; a steady breath has nearly all its power so close, in a 32 s window


def shares(rates: Array, power: Array, band: Band) -> Array:
    """Spectra, each scaled to sum to 1 within `band`, and zero outside it."""
    inside = power * ((rates >= band[0]) & (rates <= band[1]))
    return inside / (inside.sum(axis=-1, keepdims=True) + 1e-300)


@once
def periodogram_shares(windows: Array, band: Band) -> tuple[Array, Array]:
    """The rates (per minute) in `band`, and the `shares` of each 4 Hz window's power at them."""
    rates, power = periodogram(windows, FS)
    inside = (rates >= band[0]) & (rates <= band[1])
    return rates[inside], shares(rates[inside], power[..., inside], band)


def share_near(rates: Array, spectra: Array, rate: Array) -> Array:
    """How much of each of the `shares` lies within 3/min of its `rate`, from 0 to 1."""
    return (spectra * (np.abs(rates - rate[..., None]) <= NEAR)).sum(axis=-1)


def spectral(rates: Array, power: Array, band: Band) -> Array:
    """The peak of the mean of the well-peaked spectra. `power` is (signal, window, rate).

    A spectrum joins if its peak holds at least three quarters of the share that the best one's
    does. This follows the idea of Lázaro et al. (2013), with thresholds of our own.
    """
    spectra = shares(rates, power, band)
    peaked = share_near(rates, spectra, strongest(rates, power, band))
    chosen = peaked >= 0.75 * peaked.max(axis=0)
    return strongest(rates, (spectra * chosen[..., None]).sum(axis=0), band)
