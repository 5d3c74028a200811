"""Multiscale PCA and its modified form (Balaji & Jatti). Chapter 7 walks through both.

`extract` is the paper's section III: its equations 1 to 3, and its seven steps.
"""

from collections.abc import Callable
from functools import partial
from typing import Annotated

import numpy as np
import pandas as pd
import pywt
from numpy.typing import ArrayLike
from scipy import interpolate, signal

from rrlib.dsp import pca
from rrlib.dsp.filters import butterworth, frames, median, resample
from rrlib.dsp.once import once
from rrlib.dsp.spectra import periodogram, strongest
from rrlib.methods.framing import in_batches, prepare
from rrlib.options import Seconds, checked
from rrlib.recording import Array, Band, check_choice

BAND = (6.0, 30.0)  # breaths/min
LEVELS = 4
BLOCK = 60.0  # s, the length of the paper's records
FADE = 1.0  # s at each end; a pulse that is cut off would look like a sudden event
MAX_ENERGY = 2.0  # per cent: a detail band with more carries the pulse
MAX_KURTOSIS = 5.0  # Gaussian noise has 3; more means spikes


def _check_wavelet(value: str, name: str) -> str:
    check_choice(value, name, tuple(pywt.wavelist(kind="discrete")))
    return value


Wavelet = Annotated[str, _check_wavelet]


@checked
def mspca(
    ppg: ArrayLike,
    fs: float,
    *,
    window: Seconds = 60.0,
    step: Seconds = 15.0,
    band: Band = BAND,
    withhold: bool = True,
    wavelet: Wavelet = "db4",
) -> pd.DataFrame:
    """The spectral peak of the breathing waveform that the paper's seven steps extract.

    The paper gives a waveform and no rate; the peak and the `step` are ours. It also leaves open:

    - The channels: delayed copies of the PPG that span one repeat of the pulse. Its length is
      found by the singular value ratio, and may be half a heartbeat, or two. The paper
      hints at a matrix of pulse cycles instead; chapter 7 tries that, and it does worse.
    - The `wavelet`, and the depth: four levels, at the sampling rate that makes the approximation
      end at the top of `band`.
    - The loadings: Kaiser's rule at each scale. At the end, the one component that gives most to
      the copies' average; that is the first, unless they span over half a breath.
    - The threshold: ``sigma sqrt(2 ln n)`` on the detail scores, with each scale's own robust
      sigma, so that only unusual events pass. The approximation is kept.

    Departures: the paper claims to need no knowledge of the breathing band, and ours is given one:
    `band` sets the depth, and what is slower is filtered out first. The first and last second of
    each block are faded. Equation 2 removes each column's mean, which we do only in step 6; after
    that filter the means are negligible.

    The checks of `rrlib.methods.mistakes` are ours too. They withhold a rate that is the heart's,
    or one that stands in for clear breathing outside `band`, and change no best guess.
    """
    x, rows = prepare(ppg, fs, window, step)
    rate = _peaks(x, fs, rows.time, window, band, partial(extract, wavelet=wavelet))
    return rows.table(rate, band, withhold)


@checked
def mmspca(
    ppg: ArrayLike,
    fs: float,
    *,
    window: Seconds = 60.0,
    step: Seconds = 15.0,
    band: Band = BAND,
    withhold: bool = True,
    wavelet: Wavelet = "db4",
    clip: bool = True,
) -> pd.DataFrame:
    """`mspca`, with sub-bands chosen by kurtosis and energy contribution in place of thresholds.

    The paper gives no rule. Ours drops a detail band that holds over 2% of the energy (the pulse)
    or has a kurtosis over 5 (motion). The other choices are those of `mspca`.

    Departure: with `clip`, an approximation with such a kurtosis is clipped at two robust standard
    deviations. The paper describes no such step, and the resistance to motion comes from it.
    """
    x, rows = prepare(ppg, fs, window, step)
    modified = partial(extract, wavelet=wavelet, modified=True, clip=clip)
    return rows.table(_peaks(x, fs, rows.time, window, band, modified), band, withhold)


@once
def extract(
    x: Array, fs: float, wavelet: str = "db4", *, modified: bool = False, clip: bool = True
) -> Array:
    """The breathing waveform in about a minute of zero-mean PPG, sampled at `own_fs`."""
    matrix = rebuilt(channels(x, fs), wavelet, modified, clip)  # equation 1, and steps 1 to 5
    values, loadings = pca.principal_axes(matrix)  # step 6
    shared = loadings[:, np.argmax(values * loadings.mean(axis=0) ** 2)]
    return matrix @ shared * shared.mean()  # step 7, averaged over the copies


def rebuilt(matrix: Array, wavelet: str, modified: bool = False, clip: bool = True) -> Array:
    """Steps 1 to 5: a data matrix, cleaned scale by scale, and without its columns' means."""
    energy, kurtosis, scales = _components(matrix, wavelet)
    bands = []
    for j, (loadings, scores, sigma) in enumerate(scales):
        if not modified and j > 0:  # step 5
            scores *= np.abs(scores) > sigma * np.sqrt(2 * np.log(len(scores)))
        elif modified and j > 0:  # the modified form's step 5
            scores *= energy[j] <= MAX_ENERGY and kurtosis[j] <= MAX_KURTOSIS
        elif modified and clip and kurtosis[j] > MAX_KURTOSIS:
            scores = np.clip(scores, -2 * sigma, 2 * sigma)
        bands.append(scores @ loadings.T)
    matrix = pywt.waverec(bands, wavelet, axis=0)[: len(matrix)]
    return matrix - matrix.mean(axis=0)


@once
def _components(matrix: Array, wavelet: str) -> tuple[Array, Array, list[list[Array]]]:
    """Steps 1 to 4. Each sub-band's energy and kurtosis; and its loadings, scores and robust SD."""
    bands, scales = sub_bands(matrix, wavelet), []  # step 1
    for coefficients in bands:
        values, loadings = pca.principal_axes(coefficients)  # equation 2, and steps 2 and 3
        loadings = loadings[:, : pca.kaiser(values)]  # step 4
        scores = coefficients @ loadings  # equation 3
        scales.append([loadings, scores, median(np.abs(scores), axis=0) / 0.6745])
    return *describe(bands), scales


@once
def channels(x: Array, fs: float) -> Array:
    """Equation 1, the data matrix X: a delayed copy of `x` for each sample of a pulse's repeat."""
    faded = x * signal.windows.tukey(len(x), 2 * FADE * fs / len(x))
    return pca.delayed_copies(faded, pca.period(np.diff(x), round(fs / 3), round(1.5 * fs)))


def sub_bands(matrix: Array, wavelet: str = "db4") -> list[Array]:
    """Step 1: each column's approximation, then its details from coarse to fine."""
    bands = []
    for _ in range(LEVELS):
        matrix, detail = pywt.dwt(matrix, wavelet, axis=0)
        bands.append(detail)
    return [matrix, *reversed(bands)]


def describe(bands: list[Array]) -> tuple[Array, Array]:
    """For the modified form: each sub-band's energy contribution level (per cent) and kurtosis."""
    squares = [band**2 for band in bands]
    energy = np.array([square.sum() for square in squares])
    kurtosis = np.array([np.mean(s**2) / (s.mean() ** 2 + 1e-300) for s in squares])
    return 100 * energy / (energy.sum() + 1e-300), kurtosis


def own_fs(band: Band) -> float:
    """The sampling rate (Hz) at which the last approximation ends at the top of `band`."""
    return 2 ** (LEVELS + 1) * max(band[1], 20) / 60


def waveform(
    x: Array,
    fs: float,
    band: Band = BAND,
    *,
    wavelet: Wavelet = "db4",
    modified: bool = False,
    clip: bool = True,
) -> Array:
    """The breathing waveform of a gap-free PPG of any length, from overlapping minutes."""
    slow_fs = own_fs(band)
    slow = _condition(x, fs, band)
    size = min(round(BLOCK * slow_fs), len(slow))
    fade = signal.windows.hann(size + 2)[1:-1]
    total, weight = np.zeros(len(slow)), np.zeros(len(slow))
    for start in [*range(0, len(slow) - size, size // 2), len(slow) - size]:
        block = slice(start, start + size)
        total[block] += fade * extract(slow[block], slow_fs, wavelet, modified=modified, clip=clip)
        weight[block] += fade
    spline = interpolate.CubicSpline(np.arange(len(slow)) / slow_fs, total / weight)
    return spline(np.arange(len(x)) / fs)


def _condition(x: Array, fs: float, band: Band) -> Array:
    return butterworth(resample(x, fs, own_fs(band)), own_fs(band), low=band[0] / 60)


def _peaks(
    x: Array, fs: float, ends: Array, window: float, band: Band, wave_of: Callable[..., Array]
) -> Array:
    """The spectral peak (per minute) of the waveform in the `window` s before each of `ends`."""
    slow, slow_fs = _condition(x, fs, band), own_fs(band)

    def estimate(some: Array) -> Array:
        waves = np.array([wave_of(piece, slow_fs) for piece in frames(slow, slow_fs, some, window)])
        return strongest(*periodogram(waves, slow_fs), band)

    return in_batches(estimate, ends)
