"""AIIRE, the adaptive IIR notch estimator (Kim, Kim & Im 2016). Chapter 5 walks through it.

This is the procedure of its section 2.2. Its equations 1 to 4 are `rrlib.dsp.notch.lms_notch`.
"""

from __future__ import annotations

from typing import Literal

import numpy as np

from rrlib.dsp.causal import Butterworth
from rrlib.dsp.notch import lms_notch, lms_state
from rrlib.dsp.spectra import strongest
from rrlib.methods.framing import Columns, Rows
from rrlib.methods.streaming import Streaming, for_recordings
from rrlib.options import Fraction, Positive, Seconds, checked
from rrlib.recording import Array, Band

FS = 100.0  # Hz
START = 10.0  # s
SETTLE = 0.2  # s after a gap in which the resampler may still remember the level before it
PER_RADIAN = 60 * FS / (2 * np.pi)  # breaths/min


class Aiire(Streaming):
    """Follow the breathing with a notch that tunes itself to cancel the band-passed PPG.

    A row comes every `step` seconds from 10 s. `band` sets the third-order Butterworth filters.
    `r` (equation 1) and `constant` (equation 4) are the paper's, which tuned them on CapnoBase.

    Choices that the paper leaves open, settled on the simulator and BIDMC:

    - The PPG is resampled to 100 Hz, which its L = 1000 for 10 s implies. The filters are causal.
    - `gradient`: ``"recursive"`` is the full derivative of equation 2; ``"truncated"`` treats
      earlier outputs as constants.
    - `padding`: the first 10 s are zero-padded for the FFT, untapered; without that, the start is
      a multiple of 6/min. The notch then runs from the first sample.
    - The filters start from the mean of the first 10 s. From rest, the high-pass rings and the FFT
      can start the notch on the ringing. We looked for this after a poor score on CapnoBase.

    Departures: the first 10 s are the first without a gap or a flat stretch. The notch does not
    adapt during a later one; with `restart` it begins afresh after each, which suits a sensor that
    may come back at another level. As in the paper, it is free to leave `band`, and such rows are
    withheld.
    """

    @checked
    def __init__(
        self,
        fs: float,
        *,
        step: Seconds = 1.0,
        band: Band = (12.0, 48.0),
        withhold: bool = True,
        r: Fraction = 0.999,
        constant: Positive = 0.4e-8,
        gradient: Literal["recursive", "truncated"] = "recursive",
        padding: bool = True,
        restart: bool = False,
    ) -> None:
        super().__init__(fs, FS, START, step, band, withhold)
        self._settings = (r, constant, gradient == "recursive")
        self._padding, self._restart = padding, restart
        self._needed = int(self._resampler.available(self.framer.samples_before(np.array(START))))
        self._begin(wait=0)

    def _begin(self, wait: int) -> None:
        """Forget the signal so far, and ignore the next `wait` samples."""
        self._filter = Butterworth(FS, self.band[0] / 60, self.band[1] / 60)
        self._first = np.empty(0)
        self._due = wait + self._needed  # samples until the notch can start
        self._state: tuple[Array, Array] | None = None
        self._theta = np.nan

    def advance(self, y: Array, live: np.ndarray, stops: np.ndarray, rows: Rows) -> Columns:
        """Follow `y`, one stretch of signal or of damage at a time."""
        theta = np.r_[self._theta, np.full(len(y), np.nan)]  # after 0, 1, 2, ... samples
        for stretch in np.split(np.arange(len(y)), np.flatnonzero(np.diff(live)) + 1):
            if not live[stretch].all() and (self._restart or self._state is None):
                self._begin(wait=round(SETTLE * FS))
            else:
                theta[stretch + 1] = self._follow(y[stretch], live[stretch])
        self._theta = theta[-1]
        return rows.columns(theta[stops] * PER_RADIAN, self.band, self.withhold)

    def _follow(self, y: Array, live: np.ndarray) -> Array:
        """Gather the first 10 s of signal, then adapt. Returns theta after each sample."""
        theta, begin = np.full(len(y), np.nan), 0
        if self._state is None:
            begin = min(self._due, len(y))
            self._first = np.r_[self._first, y[:begin]][-self._needed :]
            self._due -= begin
            if self._due:
                return theta
            x = self._filter.push(self._first - self._first.mean())
            self._state = lms_state(first_rate(x, self.band, self._padding) / PER_RADIAN, x)
            theta[begin - 1] = self._adapt(x, np.ones(len(x), bool), *self._state)[-1]
        x = self._filter.push(y[begin:] - self._first.mean())
        theta[begin:] = self._adapt(x, live[begin:], *self._state)
        return theta

    def _adapt(self, x: Array, live: np.ndarray, state: Array, squares: Array) -> Array:
        return lms_notch(x, live, state, squares, *self._settings)


aiire = for_recordings(Aiire)


def first_rate(x: Array, band: Band, padding: bool = True) -> float:
    """The rate (per minute) with the most power in the band-passed first seconds, at 100 Hz."""
    size = round((600 if padding else START) * FS)
    rates, power = 60 * np.fft.rfftfreq(size, 1 / FS), np.abs(np.fft.rfft(x, size)) ** 2
    return float(np.nan_to_num(strongest(rates, power, band, peaks_only=False), nan=sum(band) / 2))
