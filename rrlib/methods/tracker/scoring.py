"""Weigh named cues into a likelihood for each candidate rate. See chapter 8."""

from typing import NamedTuple

import numpy as np

SPACING = 0.75  # breaths/min
RATES = np.arange(3.75, 66.1, SPACING)

Cues = dict[str, np.ndarray]  # each of a size near 1, and spread over (window, rate)


class Scorer(NamedTuple):
    """A weighted sum of a few rectified weighted sums of cues. One scorer serves every rate."""

    hidden: np.ndarray  # (unit, cue)
    offset: np.ndarray  # (unit,)
    output: np.ndarray  # (unit,)

    def score(self, cues: Cues) -> np.ndarray:
        """The evidence for each rate, as a logarithm, shaped (window, rate)."""
        x = stack(cues)
        hidden = self.hidden @ x.reshape(len(x), -1)
        hidden += self.offset[:, None]
        return (self.output @ np.maximum(hidden, 0, out=hidden)).reshape(x.shape[1:])


def stack(cues: Cues) -> np.ndarray:
    """The cues as one array, shaped (cue, window, rate). The first must have that shape whole."""
    stacked = np.empty((len(cues), *next(iter(cues.values())).shape), np.float32)
    for row, cue in zip(stacked, cues.values(), strict=True):
        row[:] = cue
    return stacked


def exponentiate(evidence: np.ndarray) -> np.ndarray:
    """Likelihoods from scores, the best being 1. No rate is ever ruled out entirely."""
    return np.exp(np.maximum(evidence - evidence.max(axis=-1, keepdims=True), -25))


def mass_within(posterior: np.ndarray, rate: np.ndarray, reach: float = 2.0) -> np.ndarray:
    """The probability that the truth is within `reach` of `rate`, both in breaths/min."""
    inside = np.clip((reach - np.abs(RATES - rate[:, None])) / SPACING + 0.5, 0, 1)
    return (posterior * inside).sum(axis=1)


def value_at(values: np.ndarray, rates: np.ndarray) -> np.ndarray:
    """Look each row of `values` up at its own rate, or its own row of `rates`; 0 off the grid."""
    index = np.rint((rates - RATES[0]) / SPACING).astype(int)
    rows = np.arange(len(values)).reshape(-1, *[1] * (index.ndim - 1))
    return values[rows, index.clip(0, len(RATES) - 1)] * ((index >= 0) & (index < len(RATES)))
