"""The first stage: from a PPG, an ECG or beat times to a signal that follows the breath."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from rrlib.dsp import beats, wavelets
from rrlib.dsp.beats import Beats
from rrlib.dsp.filters import butterworth, resample
from rrlib.recording import Array

Samples = tuple[Array, Array]  # times (s), and a value at each
HEART_RATES = np.geomspace(30, 220, 48)  # beats/min
WAVELET_FS = 12.0  # Hz


class Source:
    """A gap-free signal at `fs` Hz, of the `kind` ppg or ecg; or beat times (s), of kind beats."""

    def __init__(self, x: Array, fs: float, kind: str) -> None:
        self.x, self.fs, self.kind = x, fs, kind

    @cached_property
    def beats(self) -> Beats:
        """Each beat's peak and the trough before it. They are found once, for all the stages."""
        if self.kind == "beats":
            return Beats(self.x, np.ones(len(self.x)), self.x, np.zeros(len(self.x)))
        return (beats.zong if self.kind == "ppg" else beats.r_peaks)(self.x, self.fs)

    @cached_property
    def ridge(self) -> tuple[Array, Array, Array]:
        """The heartbeat's ridge in the wavelet transform: times (s), sizes and rates (per min)."""
        x = resample(butterworth(self.x, self.fs, low=0.5), self.fs, WAVELET_FS)
        size = np.abs(wavelets.cwt(x, WAVELET_FS, HEART_RATES))
        # Stay near the beats' own rate, or the ridge would jump to a harmonic.
        intervals = np.diff(self.beats.peak_time)
        usual = 60 / np.median(intervals) if len(intervals) else 80
        weights = size**8 * (np.abs(np.log(HEART_RATES / usual)) < 0.45)[:, None] + 1e-300
        rate = HEART_RATES @ weights / weights.sum(axis=0)  # a peak between two rates of the grid
        return np.arange(len(x)) / WAVELET_FS, size[weights.argmax(axis=0), np.arange(len(x))], rate


def _bandpass(source: Source) -> Samples:
    """The signal itself below 0.6 Hz, which leaves out all but the slowest hearts."""
    slow = butterworth(source.x, source.fs, high=0.6, order=6)
    return np.arange(len(slow)) / source.fs, slow


EXTRACTORS: dict[str, Callable[[Source], Samples]] = {
    "baseline": lambda s: (s.beats.peak_time, (s.beats.peak + s.beats.trough) / 2),
    "amplitude": lambda s: (s.beats.peak_time, s.beats.peak - s.beats.trough),
    "interval": lambda s: (s.beats.peak_time[1:], np.diff(s.beats.peak_time)),
    "peak": lambda s: (s.beats.peak_time, s.beats.peak),
    "trough": lambda s: (s.beats.trough_time, s.beats.trough),
    "bandpass": _bandpass,
    "wavelet-amplitude": lambda s: (s.ridge[0], s.ridge[1]),
    "wavelet-frequency": lambda s: (s.ridge[0], s.ridge[2]),
}
