"""The rate reporting module of Addison et al. (2012): which rate should a monitor show?

It takes any method's rates. Chapter 6 walks through it.
"""

import math

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rrlib.options import Seconds, checked
from rrlib.recording import InputError

__all__ = ["Reporter", "report"]

NO_POST, POST, BLANK = "NO POST", "POST", "BLANK"
BLANK_ABOVE = 120.0  # s of averaging: the paper's T2
POST_BELOW = 90.0  # s of averaging: the paper's T1


class Reporter:
    """Average the current rates by their quality, and decide whether to show the result.

    Each update moves the average towards the current rate by a weight between 0 and 1, and the
    `averaging_time` (s) is the mean age of the start of the windows in it. Poor rates have little
    weight, so the averaging time grows.

    - NO POST, the start: post once the weight reaches a threshold. That begins at `first`, and
      halves every `patience` seconds.
    - POST: show the average. Go to BLANK if the averaging time exceeds 120 s.
    - BLANK: keep averaging, and post again when the averaging time is below 90 s.
    - A dropout returns to NO POST and forgets everything.

    The paper gives the states and the two limits; the rest is our reconstruction. It says both that
    blanking resets the internal rate and that averaging goes on: here the old rates are dropped,
    and the averaging time is kept. `window` and `step` are those of the method, in seconds.
    """

    @checked
    def __init__(
        self,
        window: Seconds = 45.0,
        step: Seconds = 5.0,
        first: float = 0.5,
        patience: Seconds = 15.0,
    ) -> None:
        self.window, self.step, self.first, self.patience = window, step, first, patience
        if self.window >= POST_BELOW:
            raise InputError(f"A window of {window:g} s could never be posted. Use under 90 s.")
        self.reset()

    def reset(self) -> None:
        """Return to NO POST and forget all history."""
        self.state, self.averaging_time = NO_POST, self.window
        self._sum = self._weight = self._waited = 0.0

    @property
    def average(self) -> float:
        """The internal rate in breaths/min, shown or not; NaN if there is none."""
        return self._sum / self._weight if self._weight > 0 else math.nan

    def update(self, rate: float, weight: float, dropout: bool = False) -> float:
        """Take the current `rate` (breaths/min); return the rate to show, or NaN."""
        if dropout:
            self.reset()
            return math.nan
        if not (math.isfinite(rate) and math.isfinite(weight)):
            rate = weight = 0.0
        if not 0 <= weight <= 1:
            raise InputError(f"A weight is {weight:g}. Scale the qualities to lie from 0 to 1.")
        self._sum += weight * (rate - self._sum)
        self._weight += weight * (1 - self._weight)
        self.averaging_time += self.step
        self.averaging_time += weight * (self.window - self.averaging_time)

        if self.state == NO_POST:
            if weight >= self.first * 0.5 ** (self._waited / self.patience) and weight > 0:
                self.state = POST if self.averaging_time <= BLANK_ABOVE else BLANK
            self._waited += self.step
        elif self.state == POST and self.averaging_time > BLANK_ABOVE:
            self.state, self._sum, self._weight = BLANK, 0.0, 0.0
        elif self.state == BLANK and self.averaging_time < POST_BELOW:
            self.state = POST
        return self.average if self.state == POST else math.nan


def report(
    rate: ArrayLike, weight: ArrayLike, dropout: ArrayLike = False, **options: float
) -> pd.DataFrame:
    """Run a `Reporter` over a series of rates: the shown `rate`, `state` and `averaging_time`.

    >>> report([12, 16], 0.5)["rate"].round(1).tolist()
    [12.0, 14.7]
    """
    reporter, rows = Reporter(**options), []
    for now in zip(*np.broadcast_arrays(np.atleast_1d(rate), weight, dropout), strict=True):
        rows.append((reporter.update(*now), reporter.state, reporter.averaging_time))
    return pd.DataFrame(rows, columns=["rate", "state", "averaging_time"])
