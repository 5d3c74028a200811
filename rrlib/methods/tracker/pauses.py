"""Decide where the breathing has stopped, from the network's view of each moment. See chapter 8."""

import numpy as np

from rrlib.dsp.causal import Average
from rrlib.dsp.series import FS
from rrlib.recording import Array

STOPS, RESUMES = 0.6, 0.15  # the probability of a pause, over the last 3 s, that settles the matter
RETURNED = 0.6  # the share of its old swing that each series must regain
DEEPER = 1.5  # times; a change to slow breathing adds this much to the slow swing of three series
CLEAR = 0.8  # the size of a phase of which the network is sure
SLOW = 9.5  # per minute; waves in the vessels' tone are slower than this
WARM_UP = 8 * FS  # samples at the start, in which no pause can be told
LONGEST = 240  # s, after which the old swings are forgotten


def _over(seconds: float) -> Average:
    return Average(1 / (seconds * FS))


class Pauses:
    """A switch with hysteresis: it takes firm evidence to begin a pause, and to end one.

    The network remembers only 39 s. Later in a pause it would follow whatever rhythm is left. So a
    pause ends only when the series swing as they did before it, or when there is a clear rhythm
    that is too fast for a slow wave, or deeper than the slow waves were.
    """

    def __init__(self) -> None:
        self._pause, self._turn, self._smooth = _over(3), _over(8), (_over(1.5), _over(1.5))
        self._now, self._usual = (_over(4), _over(10)), (_over(30), _over(60))
        self._last, self._count = np.zeros(1, np.complex64), 0
        self._stopped, self._since, self._before = False, 0, np.zeros((2, 1))

    def push(self, z: np.ndarray, pause: np.ndarray, changes: Array) -> np.ndarray:
        """Whether the breathing has stopped, from the phase, the chance of a pause and the series."""
        phase = np.r_[self._last, z]
        turn = self._turn.push(phase[1:] * phase[:-1].conj())
        clear, fast = np.abs(turn) > CLEAR**2, np.angle(turn) > 2 * np.pi * SLOW / 60 / FS
        warm = self._count + np.arange(len(turn)) >= WARM_UP
        pause = self._pause.push(np.where(warm, pause, RESUMES))
        # How much each series swings: in all, and in its slow part alone.
        swings = np.abs([changes.T, self._smooth[1].push(self._smooth[0].push(changes.T))])
        now, usual = (
            np.stack([mean.push(swing) for mean, swing in zip(means, swings, strict=True)], 1)
            for means in (self._now, self._usual)
        )
        self._last, self._count, stopped = phase[-1:].copy(), self._count + len(turn), []
        if not self._stopped and not (pause > STOPS).any():
            return np.zeros(len(pause), bool)
        for n, chance in enumerate(pause.tolist()):
            self._since += 1
            if not self._stopped and chance > STOPS:
                self._stopped, self._since, self._before = True, 0, usual[n].copy()
            elif self._stopped and chance < RESUMES:
                returned = np.all(now[n, 0] >= RETURNED * self._before[0])
                deeper = np.sum(now[n, 1] > DEEPER * self._before[1]) >= 3
                believed = returned or (clear[n] and (fast[n] or deeper))
                self._stopped = not (believed or self._since > LONGEST * FS)
            stopped.append(self._stopped)
        return np.array(stopped, dtype=bool)
