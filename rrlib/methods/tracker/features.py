"""What the spectra say about each candidate rate: the features that the rate head weighs.

Every array here has a row for each candidate rate, and a column for each window.
"""

import numpy as np

from rrlib.dsp.portable import tukey
from rrlib.dsp.series import FS, MODULATIONS, length
from rrlib.methods.tracker.scoring import RATES, SPACING
from rrlib.recording import Array

WINDOW = 32.0  # s, the longest window that the network was trained on
SIZE = length(WINDOW)  # its samples
MEMORY = 60.0  # s, the time constant of the average spectra
MULTIPLES = (1 / 3, 1 / 2, 2, 3)  # of a candidate, at which a harmonic would betray itself

SPECTRA = ["excess of level", "excess of amplitude", "excess of interval", "excess of all"]
SPECTRA += ["excess in the last half", "phase spectrum", "count"]
HARMONIC = ("excess of all", "average excess of all", "average phase spectrum")
FEATURES = [*SPECTRA, *(f"average {name}" for name in SPECTRA)]
FEATURES += [f"harmonic {k:.2f} of {name}" for k in MULTIPLES for name in HARMONIC]
FEATURES += ["excess of level at the alias", "side of the count"]
FEATURES += ["rate", "share of the heart rate", "window", "guess"]
# Those that owe nothing to the TCN.
SPECTRAL = np.array(["phase" not in name and "count" not in name for name in FEATURES])

_RATES = RATES[:, None].astype(np.float32)


def _fourier(size: int, taper: Array) -> np.ndarray:
    """The tapered Fourier transform at the `RATES`, as a matrix that is blind to the mean."""
    waves = taper / taper.sum() * np.exp(-2j * np.pi * np.outer(RATES / 60, np.arange(size) / FS))
    return (waves - waves.mean(axis=1, keepdims=True)).astype(np.complex64)


_WHOLE, _HALF = (_fourier(n, tukey(n + 2, 0.4)[1:-1]) for n in (SIZE, SIZE // 2))

# The background is a power law: a straight line in log power against log rate, fitted with equal
# weight on each octave up to 45/min. Least squares then comes down to two fixed matrices.
_LINE = np.vander(np.log(RATES), 2).astype(np.float32)
_WEIGHT = np.sqrt((0.1 + (RATES < 45)) / RATES)
_FIT = (np.linalg.pinv(_LINE * _WEIGHT[:, None]) * _WEIGHT).astype(np.float32)


def excess(x: np.ndarray, fourier: np.ndarray) -> np.ndarray:
    """How far each spectrum of `x` (series, time, window) is above its background: equation 8.2."""
    parts = np.vstack([fourier.real, fourier.imag]) @ x
    power = np.square(parts, out=parts)[:, : len(RATES)] + parts[:, len(RATES) :]
    power += 1e-5
    background = _LINE @ (_FIT @ np.log(power))
    power /= np.exp(background, out=background)  # in place, since these arrays are large
    return np.log(np.add(power, 1, out=power), out=power)


def count(phase: np.ndarray, seconds: Array) -> Array:
    """The turns per minute of a complex `phase` (time, window), in the last `seconds` of each.

    >>> count(np.exp(2j * np.pi * 15 / 60 * np.arange(120) / FS)[:, None], np.array([32])).round(3)
    array([15.])
    """
    turn = phase[1:] * phase[:-1].conj()
    # A small phase is an unsure one, and its turning counts for less.
    weight = _fade_in(len(turn), seconds) * np.minimum(np.abs(turn), 0.1) + 1e-9
    return 60 * FS / (2 * np.pi) * (weight * np.angle(turn)).sum(axis=0) / weight.sum(axis=0)


def _fade_in(size: int, seconds: Array) -> np.ndarray:
    """A weight for each of the last `size` samples, which rises once the window has begun."""
    age = np.arange(size, 0, -1)[:, None] / FS + 3.25  # the phase is this late
    return np.clip((seconds - age) / 4, 0, 1).astype(np.float32)


def _row_of(rates: np.ndarray) -> np.ndarray:
    """The nearest candidate to each of the `rates`, or the one at that end of the range."""
    return np.rint((rates - RATES[0]) / SPACING).astype(int).clip(0, len(RATES) - 1)


def spectra(x: np.ndarray, phase: np.ndarray, seconds: Array) -> tuple[np.ndarray, np.ndarray]:
    """The `SPECTRA`, shaped (spectrum, rate, window) and near 1 in size; and each window's `count`.

    `x` (series, time, window) holds the last `SIZE` scaled changes of each series, and `phase`
    (time, window) the network's phase. `seconds` is the length of each window.
    """
    classic = [MODULATIONS.index(name) for name in ("level", "amplitude", "interval")]
    whole, half = excess(x, _WHOLE), excess(x[classic, -(SIZE // 2) :], _HALF)
    counted = count(phase, seconds).astype(np.float32)
    rows = [
        *(whole[classic] - 1),
        2 * whole.mean(axis=0) - 2,
        2 * half.mean(axis=0) - 2,
        3 * np.abs(_WHOLE @ (phase * _fade_in(SIZE, seconds))) - 0.3,
        2 - np.log(1 + ((_RATES - counted) / (0.2 + 0.02 * _RATES)) ** 2).clip(0, 6) / 2,
    ]
    return np.array(rows), counted


def features(
    now: np.ndarray, average: np.ndarray, counted: Array, heart_rate: Array, seconds: Array
) -> np.ndarray:
    """The `FEATURES`, shaped (feature, rate, window), from the `spectra` and their moving average.

    What stands out for a minute is seldom chance, even if it stands out by little.
    """
    rows = [*now, *average]
    for k in MULTIPLES:
        exists = (k * _RATES > RATES[0] - SPACING) & (k * _RATES < RATES[-1] + SPACING)
        at = _row_of(k * RATES)
        rows += [exists * rows[FEATURES.index(name)][at] for name in HARMONIC]
    # The beats can't tell a rate from the heart rate minus that rate, but the level can.
    alias = heart_rate - _RATES
    rows.append(np.take_along_axis(now[0], _row_of(alias), axis=0) * (alias < RATES[-1]))
    rows += [np.clip((_RATES - counted) / 3, -2, 2), np.log(_RATES) - 2.8]
    rows += [np.minimum(3 * _RATES / heart_rate - 1, 2), 2 * np.log(seconds / WINDOW)]
    return np.array(np.broadcast_arrays(*rows, 0), np.float32)  # the rate head adds its guess
