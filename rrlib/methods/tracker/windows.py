"""Turn the beat series, as they arrive, into the series and the breath behind each row."""

from typing import NamedTuple

import numpy as np

from rrlib.dsp.once import once
from rrlib.dsp.series import FS, SILENCE, Series, length
from rrlib.methods.tracker import network
from rrlib.methods.tracker.breathing import Heard, believed
from rrlib.methods.tracker.legibility import Blame, pulseless, unread
from rrlib.methods.tracker.network import DELAY, WARM_UP, Breath
from rrlib.methods.tracker.pauses import Pauses
from rrlib.methods.tracker.scoring import RATES
from rrlib.methods.tracker.spectra import power_of
from rrlib.recording import Array

FITTED = 32.0  # s, the window on which everything was fitted


class Windows(NamedTuple):
    """What lies behind each row."""

    series: Series  # each field is (window, time), at 4 Hz
    breath: Breath  # likewise
    stopped: np.ndarray  # likewise: whether the breathing has stopped
    blind: np.ndarray  # likewise: whether it may only seem so, because the pulse was lost
    power: np.ndarray  # (modulation, window, rate)
    guess: np.ndarray  # (window, rate): the network's probability of each mean rate
    heart_rate: Array  # beats/min, over the usable beats; NaN if they are too few
    counted: Array  # the phase's turns per minute


def count(phase: np.ndarray) -> np.ndarray:
    """The mean turns per minute of each row of `phase`.

    >>> count(np.exp(2j * np.pi * 15 / 60 * np.arange(120) / FS)[None]).round(3)
    array([15.])
    """
    turn = phase[:, 1:] * phase[:, :-1].conj()
    # A window's first breath ends a while after its start, and the phase is late besides.
    weight = np.clip((np.arange(turn.shape[1]) / FS - 1.25) / 4, 0.01, 1)
    weight = weight * (turn != 0) + 1e-9  # no phase, no say
    return 60 * FS / (2 * np.pi) * np.average(np.angle(turn), axis=1, weights=weight)


class Windower:
    """Run the network on the series as they arrive, and keep as much as a window needs."""

    def __init__(self, window: float, weights: network.Weights) -> None:
        self._network, self._pauses, self._weights = network.Network(weights), Pauses(), weights
        self._size, kept = length(window), length(max(window, FITTED))
        self._series = np.outer(SILENCE, np.ones(kept)).astype(np.float32)
        self._breath = [np.zeros(kept, kind) for kind in (np.complex64, np.float32, bool, bool)]
        self._blame = Blame()
        self._state = np.zeros((len(weights["first.bias"]), 1), np.float32)
        self._count = 0  # samples of the series so far

    def latest(self, count: int) -> Series:
        """The last `count` samples of the series."""
        return Series._make(self._series[:, -count:])

    @once
    def push(self, new: Series, stops: np.ndarray) -> tuple[Windows, Heard]:
        """The windows that end after each of `stops` samples of the `new` series.

        Also returns the next samples of the breath.
        """
        kept, added = self._series.shape[1], len(new.level)
        rows = np.hstack([self._series, new], dtype=np.float32)
        (phase, pause, stopped, blind), state = self._breath, self._state
        if added:
            breath, states = self._network.push(new)
            phase, pause = np.r_[phase, breath.phase], np.r_[pause, breath.pause]
            stopped = np.r_[stopped, self._pauses.push(breath, new.changes)]
            state = np.hstack([state, states])
        # The network's sample describes the moment `DELAY` samples before.
        first, likeness = kept + max(DELAY - self._count, 0), Series._make(rows).likeness
        lost = np.r_[np.ones(DELAY, bool), pulseless(Series._make(rows))[:-DELAY]]
        z = believed(phase[first:], likeness[first - DELAY : -DELAY], stopped[first:])
        heard = Heard(z, unread(lost, phase)[first:])
        blind = np.r_[blind, self._blame.push(lost[kept:], stopped[kept:])]
        phase[: max(kept + WARM_UP - self._count, 0)] = 0
        self._series, self._state = rows[:, -kept:].copy(), state[:, -1:].copy()
        self._breath = [row[-kept:].copy() for row in (phase, pause, stopped, blind)]
        self._count += added

        at = kept + stops[:, None] + np.arange(-self._size, 0)
        series, counted = Series._make(rows[:, at]), count(phase[at])
        guess = network.guess(state[:, stops], self._weights)
        if self._size != length(FITTED):  # the guess is for 32 s: move it as the count has moved
            theirs = count(phase[kept + stops[:, None] + np.arange(-length(FITTED), 0)])
            for row, shift in zip(guess, counted - theirs, strict=True):
                row[:] = np.interp(RATES - shift, RATES, row, 0, 0)
        breath, power = Breath(phase[at], pause[at]), power_of(series.changes)
        heart_rate = series.mean_heart_rate
        windows = Windows(series, breath, stopped[at], blind[at], power, guess, heart_rate, counted)
        return windows, heard
