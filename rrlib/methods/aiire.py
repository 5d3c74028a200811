"""AIIRE, the adaptive IIR notch estimator (Kim, Kim & Im 2016). Chapter 5 walks through it.

The functions are the steps of the paper's section 2.2, in order: band-pass the PPG, start the notch
at the peak of the first FFT, and let equations 1 to 4 move it. The class at the end only hands them
the samples as they arrive, at 100 Hz.
"""

from typing import Literal, NamedTuple

import numpy as np

from rrlib.dsp.causal import Butterworth
from rrlib.dsp.filters import fill_gaps
from rrlib.dsp.notch import lms_notch, lms_state
from rrlib.dsp.spectra import strongest
from rrlib.methods.framing import Columns, Rows
from rrlib.methods.streaming import Streaming, for_recordings
from rrlib.options import Fraction, Positive, Seconds, checked
from rrlib.recording import Array, Band

FS = 100.0  # Hz
START = 10.0  # s
SETTLE = 0.2  # s after a gap in which the resampler may still remember the level before it
FLANK = 4  # samples on either side of a spike, over which resampling spreads it
PER_RADIAN = 60 * FS / (2 * np.pi)  # breaths/min


class Notch(NamedTuple):
    """All that the method remembers from one sample to the next."""

    level: float  # the mean of the first 10 s
    filters: Butterworth
    state: Array  # theta, the power, and the last two inputs, outputs and gradients
    squares: Array  # the last L values of x², whose mean is the power


def band_pass(band: Band) -> Butterworth:
    """Step 1: the third-order high-pass and low-pass that keep `band` (per minute), at rest."""
    return Butterworth(FS, band[0] / 60, band[1] / 60)


def first_rate(x: Array, band: Band, padding: bool = True) -> float:
    """Step 2: the rate (per minute) with the most power in the FFT of the band-passed `x`."""
    size = round((600 if padding else START) * FS)
    rates, power = 60 * np.fft.rfftfreq(size, 1 / FS), np.abs(np.fft.rfft(x, size)) ** 2
    return float(np.nan_to_num(strongest(rates, power, band, peaks_only=False), nan=sum(band) / 2))


def without_spikes(first: Array) -> Array:
    """The `first` 10 s, bridged wherever they pass their usual range by as much again."""
    low, high = np.quantile(first, [0.03, 0.97])
    spike = np.abs(first - (low + high) / 2) > 1.5 * (high - low)
    near = np.convolve(spike, np.ones(2 * FLANK + 1), "same") > 0
    return fill_gaps(np.where(near, np.nan, first))


def start(first: Array, band: Band, padding: bool) -> Notch:
    """Step 3: from the `first` 10 s of PPG, set theta to that rate and the power to their own."""
    level = first.mean()
    x = band_pass(band).push(first - level)
    theta = first_rate(x, band, padding) / PER_RADIAN
    return Notch(level, band_pass(band), *lms_state(theta, x))


def follow(
    ppg: Array, live: np.ndarray, notch: Notch, r: float, constant: float, recursive: bool
) -> Array:
    """Step 4: the rate (breaths/min) after each sample, as equations 1 to 4 move the `notch`.

    It stays where it is while `live` is False.
    """
    x = notch.filters.push(ppg - notch.level)
    theta = lms_notch(x, live, notch.state, notch.squares, r, constant, recursive)
    return theta * PER_RADIAN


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
    withheld. A spike in the first 10 s is bridged, or the FFT would start the notch on a wrong rate
    that it might keep for minutes.

    The checks of `rrlib.methods.mistakes` are ours too. They withhold a rate that is the heart's,
    or one that stands in for clear breathing outside `band`, and change no best guess.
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
        self._notch: Notch | None = None
        self._held, self._skip, self._rate = np.empty(0), 0, np.nan

    def advance(self, y: Array, live: np.ndarray, stops: np.ndarray, rows: Rows) -> Columns:
        """Follow `y`, one stretch of signal or of damage at a time."""
        rate = np.r_[self._rate, np.full(len(y), np.nan)]  # after 0, 1, 2, ... samples
        for part in np.split(np.arange(len(y)), np.flatnonzero(np.diff(live)) + 1):
            if not live[part].all() and (self._restart or self._notch is None):
                self._notch, self._held, self._skip = None, np.empty(0), round(SETTLE * FS)
            elif self._notch is None:
                rate[part + 1] = self._gather(y[part])
            else:
                rate[part + 1] = follow(y[part], live[part], self._notch, *self._settings)
        self._rate = rate[-1]
        doubts = rows.mistaken(rate[stops], self.band) if self.withhold else {}
        return rows.columns(rate[stops], self.band, self.withhold, doubts)

    def _gather(self, y: Array) -> Array:
        """Hold unbroken samples until there are 10 s, then catch up. Returns the rate at each."""
        self._held = np.r_[self._held, y]
        ppg = self._held[self._skip :]
        if len(ppg) < self._needed:
            return np.full(len(y), np.nan)
        ppg = np.r_[without_spikes(ppg[: self._needed]), ppg[self._needed :]]
        self._notch, self._held = start(ppg[: self._needed], self.band, self._padding), np.empty(0)
        rate = follow(ppg, np.ones(len(ppg), bool), self._notch, *self._settings)
        rate = rate[self._needed - 1 :]  # none is known until the 10 s are over
        return np.r_[np.full(len(y) - len(rate), np.nan), rate]


aiire = for_recordings(Aiire)
