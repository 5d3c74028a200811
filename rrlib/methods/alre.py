"""ALRE, the adaptive lattice estimator (Park & Lee 2014). Chapter 5 compares it with AIIRE."""

import numpy as np

from rrlib.dsp.causal import Butterworth
from rrlib.dsp.notch import lattice_notch, lattice_state, remove_harmonics
from rrlib.dsp.once import once
from rrlib.methods.framing import Columns, Rows
from rrlib.methods.streaming import Streaming, for_recordings
from rrlib.options import Fraction, PerMinute, Seconds, checked
from rrlib.recording import Array, Band

FS = 25.0  # Hz
START = 10.0  # s
HARMONICS = 3
PER_RADIAN = 60 * FS / (2 * np.pi)  # per minute


class Alre(Streaming):
    """One lattice notch finds the heart rate; with that removed, a second finds the breathing.

    A row comes every `step` seconds from 10 s. `gamma`, `eta` and `mu` belong to the breathing
    notch; see `rrlib.dsp.notch.lattice_notch`.

    The paper's own values were not available, so these are reconstructed, and were checked on the
    simulator and BIDMC: the three above; resampling to 25 Hz; a pulse band of 0.5 to 3 Hz, with a
    wide heart notch (gamma 0.95) that starts at 80/min; three harmonics removed with r = 0.95;
    and a breathing notch that begins at `start` (per minute), by default the middle of `band`.
    Departure: neither notch adapts during a gap or a flat stretch. The rate takes up to a minute
    to converge.

    The checks of `rrlib.methods.mistakes` are ours too. They withhold a rate that is the heart's,
    or one that stands in for clear breathing outside `band`, and change no best guess.
    """

    @checked
    def __init__(
        self,
        fs: float,
        *,
        step: Seconds = 1.0,
        band: Band = (6.0, 48.0),
        withhold: bool = True,
        gamma: Fraction = 0.98,
        eta: Fraction = 0.99,
        mu: Fraction = 0.99,
        start: PerMinute | None = None,
    ) -> None:
        super().__init__(fs, FS, START, step, band, withhold)
        self._settings = (gamma, eta, mu)
        self._canceller = _PulseCanceller()
        self._breath_filter = Butterworth(FS, self.band[0] / 60, self.band[1] / 60)
        self._theta = (start or sum(band) / 2) / PER_RADIAN
        self._breath = lattice_state(self._theta)

    def advance(self, y: Array, live: np.ndarray, stops: np.ndarray, rows: Rows) -> Columns:
        """Run both notches over `y`."""
        rest = self._breath_filter.push(self._canceller.push(y, live))
        theta = np.r_[self._theta, lattice_notch(rest, live, self._breath, *self._settings)]
        self._theta = theta[-1]
        rate = theta[stops] * PER_RADIAN
        doubts = rows.mistaken(rate, self.band) if self.withhold else {}
        return rows.columns(rate, self.band, self.withhold, doubts)


class _PulseCanceller:
    """The first notch, which follows the heart, and the comb that it steers."""

    def __init__(self) -> None:
        self._filter = Butterworth(FS, 0.5, 3.0)
        self._notch, self._comb = lattice_state(80 / PER_RADIAN), np.zeros((HARMONICS, 4))

    @once
    def push(self, y: Array, live: np.ndarray) -> Array:
        """The PPG `y` without its pulse."""
        heart = lattice_notch(self._filter.push(y), live, self._notch, 0.95, 0.99, 0.99)
        return remove_harmonics(y, heart, self._comb, 0.95)


alre = for_recordings(Alre)
