"""Two mistakes to which any search of a band is open, and how the PPG itself gives them away.

A method returns the best rate in its band, whatever that is. It may be a slow heart. Or the
breathing may lie outside the band, and the answer be mere noise. No paper makes these checks, so
they only withhold, and change no best guess. They need NumPy alone.
"""

import numpy as np

from rrlib.dsp.spectra import is_peak
from rrlib.recording import Array, Band

FS = 10.0  # Hz, at least, of the windows
HEART_RATES = (30.0, 220.0)  # beats/min
BREATHING = (4.0, 60.0)  # breaths/min, over which a rival is sought
MIN_REPEAT = 0.3  # of the autocorrelation after one beat; with less, the heart rate is not known
SAME = 0.1  # a rate that is within this share of the heart rate is the heart rate
CLEAR = 0.7  # the share of the slow power that clear breathing holds
FAINT = 0.05  # of that breathing's power; an answer with less is noise beside it


def slope_spectrum(windows: Array, fs: float) -> tuple[Array, Array]:
    """Rates (per minute), and the power of each window's slope, in which drift counts little."""
    slope = np.diff(windows)
    slope = (slope - slope.mean(axis=1, keepdims=True)) * np.hanning(slope.shape[1])
    size = 2 ** int(np.ceil(np.log2(2 * slope.shape[1])))
    return 60 * np.fft.rfftfreq(size, 1 / fs), np.abs(np.fft.rfft(slope, size)) ** 2


def heart_rate(rates: Array, power: Array) -> Array:
    """The rate (per minute) at which each `slope_spectrum`'s signal repeats; NaN if it does not."""
    size = 4 * len(rates) - 4  # twice the spectrum's own, to see between the samples
    r = np.fft.irfft(power / (1 + (rates / 180) ** 6), size)  # without the noise above 3 Hz
    repeats = size * rates[1] / np.arange(1, size // 2)  # per minute, at each lag
    r = r[:, 1 : size // 2] / (r[:, :1] + 1e-300)
    r = r * (is_peak(r) & (repeats >= HEART_RATES[0]) & (repeats <= HEART_RATES[1]))
    best = r.max(axis=1, keepdims=True)
    first = (r >= 0.6 * best).argmax(axis=1)  # one beat, and not two or three
    return np.where(best[:, 0] >= MIN_REPEAT, repeats[first], np.nan)


def breathing_outside(
    rates: Array, power: Array, heart: Array, rate: Array, band: Band, reach: float
) -> np.ndarray:
    """Whether clear breathing lies outside `band`, and the method's `rate` is not its equal.

    A peak spreads by `reach` either way. Above half the `heart` rate lie the pulse's side bands,
    so no rival is sought there. All of these are per minute.
    """
    fastest = np.minimum(heart / 2, BREATHING[1])[:, None]
    slow = power * ((rates >= BREATHING[0]) & (rates <= fastest))
    rival, peak = rates[slow.argmax(axis=1)], slow.max(axis=1)
    near = np.abs(rates - rival[:, None]) <= reach
    clear = (slow * near).sum(axis=1) > CLEAR * slow.sum(axis=1)
    outside = np.abs(rival - rival.clip(*band)) > reach / 3

    own = power[np.arange(len(rate)), np.searchsorted(rates, rate).clip(max=len(rates) - 1)]
    # A side band is no faint thing, but it is weaker in the PPG itself than the breathing is.
    side_band = (np.abs(np.abs(rate - heart) - rival) <= reach) & (own * rival**2 < peak * rate**2)
    return clear & outside & ((own < FAINT * peak) | side_band)


def find(windows: Array, fs: float, rate: Array, band: Band) -> np.ndarray:
    """As two rows: whether each window's `rate` is the heart's, and if it is `breathing_outside`.

    >>> from rrlib import simulate
    >>> x = simulate.ppg(32, 10, rate=12, heart_rate=45).ppg
    >>> find(np.array([x, x]), 10, np.array([45, 22]), (20, 65)).tolist()
    [[True, False], [False, True]]
    """
    rates, power = slope_spectrum(windows, fs)
    heart, reach = heart_rate(rates, power), max(90 * fs / windows.shape[1], 3)
    outside = breathing_outside(rates, power, heart, rate, band, reach)
    return np.array([np.abs(rate - heart) <= SAME * heart, outside])
