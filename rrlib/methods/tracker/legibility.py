"""Tell where the pulse could not be read, so that its absence is not taken for a held breath.

Nothing here changes a rate, or whether it is given. It blanks the waveform, and names the cause.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rrlib.dsp.series import FS, MIN_LIKENESS, Series
from rrlib.methods.tracker.network import DELAY, WARM_UP

MIN_STRENGTH = 0.3  # of the phase's size; a sure one is near 1
LATELY = 8 * FS  # samples for which a lost pulse casts doubt on what follows


def _around(marks: np.ndarray, before: int, after: int) -> np.ndarray:
    """For each sample, a row of the `marks` from so many samples `before` it to so many `after`."""
    return sliding_window_view(np.pad(marks, (before, after), "edge"), before + after + 1)


def pulseless(series: Series) -> np.ndarray:
    """Where the beats do not look alike, or about 3 s pass without a usable one.

    So one odd or missed beat is bridged. This looks `DELAY` samples ahead, as the network does.
    """
    overdue = series.usable == 0
    held = overdue | (series.amplitude == 0)  # the series stand still while they await a beat
    begins = _around(held, 0, DELAY).all(axis=1) & _around(overdue, 0, DELAY)[:, -1]
    return (series.likeness <= MIN_LIKENESS) | _around(begins, DELAY, 0).any(axis=1)


def unread(lost: np.ndarray, z: np.ndarray) -> np.ndarray:
    """Where the phase `z` says nothing: the pulse is `lost`, or just was and `z` is still faint.

    The second rule is for noise, in which a few beats can look alike by chance.
    """
    return lost | (_around(lost, LATELY, 0).any(axis=1) & (np.abs(z) < MIN_STRENGTH))


class Blame:
    """Follow each seeming pause, and say from when on a lost pulse can account for it."""

    def __init__(self) -> None:
        self._count, self._lost, self._breathing = 0, -np.inf, 0.0

    def push(self, lost: np.ndarray, stopped: np.ndarray) -> np.ndarray:
        """Which of the next `stopped` samples follow a loss in their pause, or just before it."""
        n = self._count + np.arange(len(lost))
        lost = lost & (n >= WARM_UP)  # every recording begins before its first beat
        last_lost = np.maximum.accumulate(np.r_[self._lost, np.where(lost, n, -np.inf)])
        last_breathing = np.maximum.accumulate(np.r_[self._breathing, np.where(stopped, 0, n)])
        self._count += len(lost)
        self._lost, self._breathing = last_lost[-1], last_breathing[-1]
        return stopped & (last_lost > last_breathing - LATELY)[1:]
