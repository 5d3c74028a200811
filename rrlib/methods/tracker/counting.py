"""Refine the ridge by counting the waveform's turns. See chapter 8.

When the rate changes within a window, the ridge stays at the old rate and then leaps, while the
window's mean rate glides. A count glides too, but it is easily fooled, so the ridge vouches for it.
"""

import numpy as np

from rrlib.dsp import hmm
from rrlib.dsp.causal import Average
from rrlib.methods.tracker.scoring import RATES, Cues
from rrlib.methods.tracker.windows import Windows


class Counter:
    """The cues for the mean rate of successive windows, `step` seconds apart."""

    def __init__(self, step: float) -> None:
        self._record, self._usual = Average(min(step / 120, 1)), Average(min(step / 120, 1))

    def push(self, windows: Windows, ridge: np.ndarray) -> Cues:
        """The cues of the next windows, given the filter's posterior `ridge`."""
        phase, guess, rates = windows.breath.phase, windows.guess, RATES.astype(np.float32)
        low, middle, high = _column(hmm.quantiles(ridge, RATES, np.array([0.1, 0.5, 0.9])))
        counted, size = _column(windows.counted), np.abs(phase)
        strength = size.mean(axis=1, keepdims=True)
        # In a person whose waveform is usually faint, or whose count usually strays from the
        # ridge, a stray count is more likely a mistake than a change of rate.
        stray = np.log(np.abs(counted - middle) + 0.3)
        usual_stray, usual_strength = np.hsplit(self._record.push(np.hstack([stray, strength])), 2)
        usual = self._usual.push(ridge)

        def near(rate: np.ndarray) -> np.ndarray:
            return 2 - np.log(1 + ((rates - rate) / (0.2 + 0.02 * rates)) ** 2) / 2

        return {
            "ridge": np.log(ridge + 1e-4) / 2 + 2,
            "ridge's peak": 4 * np.sqrt(ridge),
            "ridge's middle": near(middle),
            "ridge's side": np.clip((rates - middle) / 4, -2, 2),
            "ridge's width": np.log(high - low) - 1,
            "ridge remembered": 4 * np.sqrt(usual),
            "ridge's steadiness": 5 * usual.max(axis=1, keepdims=True) - 1.5,
            "guess": np.log(guess + 1e-4) / 2 + 2,
            "guess's peak": 4 * np.sqrt(guess),
            "guess's best": 4 * guess.max(axis=1, keepdims=True) - 1.5,
            "counting": near(counted),
            "counting's side": np.clip((rates - counted) / 3, -2, 2),
            "counting's straying": stray,
            "counting's usual straying": 2 * usual_stray,
            "counting's strength": 5 * strength - 3.5,
            "counting's usual strength": 5 * usual_strength - 3.5,
            "counting's faintest": 3 * size.min(axis=1, keepdims=True) - 1.5,
            "rate": np.log(rates) - 2.8,
        }


def _column(values: np.ndarray) -> np.ndarray:
    return values[..., None].astype(np.float32)
