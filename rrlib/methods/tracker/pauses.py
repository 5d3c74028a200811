"""Decide where the breathing has stopped, from the network's view of each moment. See chapter 8."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rrlib.dsp.series import FS, MODULATIONS
from rrlib.recording import Array

STOPS, RESUMES = 0.6, 0.15  # the probability of a pause, over the last 3 s, that settles the matter
RETURNED = 0.6  # the share of its old swing that each series must regain
DEEPER = 1.5  # times; a change to slow breathing adds this much to the slow swing of three series
CLEAR = 0.8  # the size of a phase of which the network is sure
SLOW = 9.5  # per minute; waves in the vessels' tone are slower than this
LONGEST = 240  # s, after which the old swings are forgotten
WARM_UP = 12 * FS  # samples at the start, too few to tell a pause from a faint breath
KEPT = 40 * FS  # samples of the past


def swing(changes: Array, lag: int) -> Array:
    """How far each series moves in `lag` samples, on average. A long lag sees only slow waves."""
    total = changes.cumsum(axis=1)
    return np.abs(total[:, lag:] - total[:, :-lag]).mean(axis=1)


class Pauses:
    """A switch with hysteresis: it takes firm evidence to begin a pause, and to end one.

    The TCN remembers only 39 s. Later in a pause it would follow whatever rhythm is left. So a
    pause ends only when the series swing as they did before it, or when there is a clear rhythm
    that is too fast for a slow wave, or deeper than the slow waves were.
    """

    def __init__(self) -> None:
        self._past: list[np.ndarray] = [np.zeros(KEPT, np.complex64), np.zeros(KEPT)]
        self._past.append(np.zeros((len(MODULATIONS), KEPT)))
        self._count = 0
        self._stopped, self._since, self._before = False, 0, np.empty((len(MODULATIONS), 0))

    def push(self, *new: np.ndarray) -> np.ndarray:
        """Whether the breathing has stopped, from the next phase, chance of a pause and changes."""
        z, chance, changes = whole = [np.hstack(pair) for pair in zip(self._past, new, strict=True)]
        self._past = [rows[..., -KEPT:].copy() for rows in whole]
        lately = sliding_window_view(chance[KEPT + 1 - 3 * FS :], 3 * FS).mean(axis=1)
        lately[: max(WARM_UP - self._count, 0)] = 0
        stopped, self._count = np.zeros(len(lately), bool), self._count + len(lately)
        if not self._stopped and not (lately > STOPS).any():
            return stopped
        for n, mean in enumerate(lately.tolist()):
            past, self._since = slice(n + 1, n + 1 + KEPT), self._since + 1
            if not self._stopped and mean > STOPS:
                # A pause is noticed some 8 s after it began.
                self._stopped, self._since, self._before = True, 0, changes[:, past][:, : -8 * FS]
            elif self._stopped and mean < RESUMES:
                over = self._since > LONGEST * FS or self._resumed(z[past], changes[:, past])
                self._stopped = not over
            stopped[n] = self._stopped
        return stopped

    def _resumed(self, z: np.ndarray, changes: Array) -> bool:
        """Whether the latest phase `z` and `changes` are those of breathing."""
        if np.all(swing(changes[:, -6 * FS :], 1) >= RETURNED * swing(self._before, 1)):
            return True
        turn = np.mean(z[-12 * FS :] * z[-12 * FS - 1 : -1].conj())
        fast = np.angle(turn) > 2 * np.pi * SLOW / 60 / FS
        deeper = swing(changes[:, -20 * FS :], 4 * FS) > DEEPER * swing(self._before, 4 * FS)
        return bool(np.abs(turn) > CLEAR**2 and (fast or deeper.sum() >= 3))
