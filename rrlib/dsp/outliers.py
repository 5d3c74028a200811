"""Find the samples that lie far outside the signal, as they arrive. This needs NumPy alone.

A camera's black frame, a logger's 0 or a file's fill value is no measurement, and would ring in
every filter for minutes. It differs from a true change of level in that it does not last. So the
signal is cut into short blocks, and only a level that was held for a whole block is believed.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rrlib.recording import Array

LIMIT = 10.0  # pulse heights beyond the recent levels; Garde's simulated outliers reach about 3
BLOCK = 0.2  # s; a burst that is no longer than this is caught whole
MEMORY = 25  # blocks by which a sample is judged, which span a few beats
FEWEST = 4  # blocks before a pulse's size is believed, since a burst can spoil two
OPENING = 10  # blocks at the start, which have no past and so are judged by one another


class Screen:
    """Mark the wild samples of a signal at `fs` Hz, in blocks of `block` seconds.

    If the first push holds the `opening` (samples), how the rest is cut up makes no difference. A
    lasting change of level is believed within two blocks, and one of size within five. A block of
    one value teaches nothing, so a code on which a logger sticks stays wild.

    >>> x = np.sin(np.arange(500) / 8)
    >>> x[[0, 300]] = 1e20, -50
    >>> np.flatnonzero(Screen(50).push(x)).tolist()
    [0, 300]
    """

    def __init__(self, fs: float, block: float = BLOCK) -> None:
        self._size = max(round(block * fs), 5)
        self.opening = OPENING * self._size
        self._begun = False
        self._partial = np.empty(0)  # the samples of the block that is not yet whole
        self._least = self._most = np.full(MEMORY, np.nan)  # in each of the recent blocks

    def push(self, x: Array) -> np.ndarray:
        """Which samples of `x` are wild. NaN is passed over, as if it took no time."""
        known = ~np.isnan(x)
        if len(x) and not self._begun:  # a first reading of the opening, only to learn from it
            self._judge(x[: self.opening][known[: self.opening]])
            self._begun, self._partial = True, np.empty(0)
        if known.all():
            return self._judge(x)
        wild = np.zeros(len(x), bool)
        wild[known] = self._judge(x[known])
        return wild

    def _judge(self, new: Array) -> np.ndarray:
        """Which of the `new` samples, with no NaN among them, are wild."""
        judged = len(self._partial)
        x = np.r_[self._partial, new] if judged else new
        starts = np.arange(0, len(x), self._size)
        least, most = np.minimum.reduceat(x, starts), np.maximum.reduceat(x, starts)
        whole = len(x) // self._size
        self._partial = x[whole * self._size :].copy()

        teaches = least < most
        teaches[whole:] = False
        lows = np.concatenate([self._least, least[teaches]])
        highs = np.concatenate([self._most, most[teaches]])
        self._least, self._most = lows[-MEMORY:].copy(), highs[-MEMORY:].copy()
        past = teaches.cumsum() - teaches  # where each block's memory starts

        # No spike can raise a block's least or lower its most, so these are levels that were held.
        count = len(lows) - MEMORY + 1
        top = np.fmax.reduce(sliding_window_view(lows, count))[past]
        bottom = np.fmin.reduce(sliding_window_view(highs, count))[past]

        # Their distance, and a block's range, add up to about one pulse height at any heart rate.
        # The least range of the last few blocks is quick to find, and is enough for nearly all.
        apart, ranges = np.maximum(top - bottom, 0), highs - lows
        lately = sliding_window_view(ranges, count)[-FEWEST:].min(axis=0)[past]  # NaN, if too few
        odd = np.flatnonzero(~(np.maximum(most - top, bottom - least) <= LIMIT * (apart + lately)))
        wild = np.zeros((len(starts), self._size), bool)
        if len(odd):
            usual = _median(sliding_window_view(ranges, MEMORY)[past[odd]])
            height = apart[odd] + np.maximum(usual, lately[odd])
            y = x.take(starts[odd, None] + np.arange(self._size), mode="clip")
            beyond = np.maximum(y - top[odd, None], bottom[odd, None] - y)
            wild[odd] = ~(beyond <= LIMIT * height[:, None])
        return wild.ravel()[judged : len(x)]


def _median(rows: Array) -> Array:
    """The lower median of each row, without its NaN, which sorting puts last."""
    return np.sort(rows)[np.arange(len(rows)), (np.isfinite(rows).sum(axis=1) - 1) // 2]


def without_wild(x: Array, fs: float) -> Array:
    """A whole signal at `fs` Hz, with NaN for its wild samples."""
    wild = Screen(fs).push(x)
    return np.where(wild, np.nan, x) if wild.any() else x
