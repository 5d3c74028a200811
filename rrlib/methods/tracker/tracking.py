"""Carry the evidence from window to window, with a hidden Markov model. See chapter 8."""

import numpy as np

from rrlib.dsp import hmm
from rrlib.methods.tracker.scoring import RATES

STEP = 3.0  # s between the windows on which the network was trained
TRANSITION = hmm.transition(RATES, drift=0.05, jump=0.02)  # for each such step
NEW = 0.3  # overlapping windows repeat each other, so only this share of their evidence counts
PRIOR = hmm.prior(RATES)


class Filter:
    """What the other windows, `step` seconds apart and 3 at most, say of each rate in each one."""

    def __init__(self, step: float) -> None:
        share = step / STEP
        self._moves = share * TRANSITION + (1 - share) * np.eye(len(RATES))
        self._new, self._belief = share * NEW, PRIOR.copy()

    def _likelihood(self, score: np.ndarray) -> np.ndarray:
        return np.exp(self._new * (score - score.max(axis=0)).clip(-20, None), dtype=float).T

    def past(self, score: np.ndarray) -> np.ndarray:
        """For the next scores (rate, window), the log of the filter's prediction over the prior."""
        first = self._belief.copy()
        posterior = hmm.forward(self._likelihood(score), self._moves, self._belief)
        prediction = np.vstack([first, posterior @ self._moves])[:-1]
        return np.log(prediction / PRIOR + 0.05, dtype=np.float32).T

    def future(self, score: np.ndarray) -> np.ndarray:
        """Likewise for a whole recording's scores, from the windows that come after each one."""
        later = hmm.backward(self._likelihood(score), self._moves)
        return np.log(later / (later @ PRIOR)[:, None] + 0.05, dtype=np.float32).T
