"""The second stage: a rate (per minute) from each row of 4 Hz windows."""

from collections.abc import Callable

import numpy as np
from scipy import signal

from rrlib.dsp import ar
from rrlib.dsp.breaths import find_breaths
from rrlib.dsp.filters import standardise
from rrlib.dsp.modulations import FS
from rrlib.dsp.spectra import periodogram
from rrlib.methods.ar_fusion import ar_spectra
from rrlib.recording import Array, Band

ORDER = 8  # of the single AR models
AR_RATES = np.arange(0, 30 * FS, 0.25)


def _welch(windows: Array) -> tuple[Array, Array]:
    """The mean periodogram of three halves of the window, which overlap."""
    f, power = signal.welch(
        windows, FS, nperseg=windows.shape[-1] // 2, nfft=2048 + windows.shape[-1]
    )
    return 60 * f, power


def _model(windows: Array) -> Array:
    return ar.burg(standardise(windows), ORDER)[0][:, ORDER]


def _pole(windows: Array, band: Band) -> Array:
    """The angle of the AR model's strongest pole in the band."""
    rate, size = ar.poles(_model(windows), FS)
    size = np.where((rate >= band[0]) & (rate <= band[1]), size, 0)
    return np.where(size.any(axis=1), rate[np.arange(len(rate)), size.argmax(axis=1)], np.nan)


def _autocorrelation(window: Array, band: Band) -> float:
    """The lag of the highest peak in the autocorrelation, taken between samples."""
    fine = 8  # times the sampling rate
    power = np.abs(np.fft.rfft(window - window.mean(), 2 * len(window))) ** 2
    r = np.fft.irfft(power, 2 * len(window) * fine)[: len(window) * fine]
    lags = signal.find_peaks(r)[0]
    rates = 60 * FS * fine / lags
    inside = (rates >= band[0]) & (rates <= band[1])
    return float(rates[inside][r[lags[inside]].argmax()]) if inside.any() else np.nan


def _mean_rate(times: Array) -> float:
    return 60 / float(np.diff(times).mean()) if len(times) > 1 else np.nan


def each(rate_of: Callable[[Array, Band], float]) -> Callable[[Array, Band], Array]:
    """A function of one window, as a function of many."""
    return lambda windows, band: np.array([rate_of(one, band) for one in windows], dtype=float)


# These give rates and the power at each. The answer is the highest peak.
SPECTRA: dict[str, Callable[[Array], tuple[Array, Array]]] = {
    "fft": lambda w: periodogram(w, FS),
    "welch": _welch,
    "ar": lambda w: (AR_RATES, ar.spectrum(_model(w), FS, AR_RATES) ** 2),
    "ar-median": lambda w: (AR_RATES, np.median(ar_spectra(w, AR_RATES), axis=1) ** 2),
}
OTHERS: dict[str, Callable[[Array, Band], Array]] = {
    "ar-pole": _pole,
    "autocorrelation": each(_autocorrelation),
    "peaks": each(lambda w, _: _mean_rate(signal.find_peaks(w)[0] / FS)),
    "zero-crossings": each(
        lambda w, _: _mean_rate(np.flatnonzero((w[:-1] < 0) & (w[1:] >= 0)) / FS)
    ),
    "count": each(lambda w, _: _mean_rate(find_breaths(w, FS))),
}
