"""Take the spikes out of a PPG at 50 Hz, as it arrives. See chapter 8.

A camera's bad frame and a logger's dropout are far steeper than any heartbeat, which is how they
are found. A Hampel filter then removes them: a sample that is far from the median of its neighbours
is replaced by that median.
"""

import numpy as np

from rrlib.dsp.series import BLOCK
from rrlib.recording import Array

REACH = 7  # samples on either side in the median, so a spike of up to 140 ms is removed
STEEP = 2.5  # times the steepest slope of a usual beat
BLOCKS = 6  # of 2 s, from which the usual beat is judged


class Despiker:
    """The PPG without its spikes, `REACH` samples late. A clean one is only delayed."""

    def __init__(self) -> None:
        self._recent = np.zeros(2 * REACH)  # what the medians still need
        self._limits = np.full(2 * REACH, np.inf)  # nothing is judged in the first block
        self._slopes = np.empty(0)  # the sizes of those in the latest blocks

    def push(self, y: Array) -> Array:
        """As many samples as `y` has."""
        x = np.r_[self._recent, y]
        slopes = np.abs(np.diff(x, prepend=x[0]))
        usual = np.r_[self._limits, self._usual(slopes[2 * REACH :])]
        self._recent, self._limits = x[len(y) :].copy(), usual[len(y) :].copy()
        at = np.unique(np.flatnonzero(slopes > STEEP * usual)[:, None] + np.arange(-REACH, REACH))
        at = at[(at >= REACH) & (at < len(x) - REACH)]
        medians = np.sort(x[at[:, None] + np.arange(-REACH, REACH + 1)])[:, REACH]
        x[at] = np.where(np.abs(x[at] - medians) > STEEP * usual[at], medians, x[at])
        return x[REACH:-REACH]

    def _usual(self, slopes: Array) -> Array:
        """For each of the next `slopes`, the steepest of a usual beat in the blocks before it."""
        known, slopes = len(self._slopes), np.r_[self._slopes, slopes]
        whole = len(slopes) // BLOCK
        self._slopes = slopes[max(whole - BLOCKS, 0) * BLOCK :].copy()
        steepest = slopes[: whole * BLOCK].reshape(whole, BLOCK).max(axis=1)
        before = np.arange(whole + 1)[:, None] - np.arange(1, BLOCKS + 1)
        ordered = np.sort(np.r_[steepest, np.inf][np.maximum(before, -1)])
        # The lower median of the blocks, since some of them hold a spike themselves.
        usual = ordered[np.arange(whole + 1), np.maximum((before >= 0).sum(axis=1) - 1, 0) // 2]
        return np.repeat(usual, BLOCK)[known : len(slopes)]
