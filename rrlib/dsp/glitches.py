"""Take spikes and steps out of a PPG at 50 Hz, as it arrives. See chapter 8.

A camera's bad frame or a logger's dropout is a spike, and a change of a camera's gain is a step.
Both are far steeper than any heartbeat, which is how they are found.
"""

import numpy as np

from rrlib.dsp.series import BLOCK
from rrlib.recording import Array

BLOCKS = 6  # of 2 s, from which the usual beat is judged
SPIKE, STEP = 7, 3  # samples that each filter looks ahead, and so delays the signal by


class _Context:
    """Keep the last `kept` samples from push to push, and find the usual slope at each sample."""

    def __init__(self, kept: int) -> None:
        self._x, self._usual = np.zeros(kept), np.full(kept, np.inf)
        self._sizes = np.empty(0)  # of the slopes in the latest blocks

    def push(self, y: Array) -> tuple[Array, Array, Array]:
        """The samples with those kept before them, their slopes, and a usual beat's steepest."""
        x, kept = np.r_[self._x, y], len(self._x)
        slopes = np.diff(x, prepend=x[0])
        known, sizes = len(self._sizes), np.r_[self._sizes, np.abs(slopes[kept:])]
        whole = len(sizes) // BLOCK
        steepest = sizes[: whole * BLOCK].reshape(whole, BLOCK).max(axis=1)
        # The median of the blocks before, since some hold a glitch. The first block is not judged.
        before = np.arange(whole + 1)[:, None] - np.arange(1, BLOCKS + 1)
        ordered = np.sort(np.r_[steepest, np.inf][np.maximum(before, -1)])
        medians = ordered[np.arange(whole + 1), np.maximum((before >= 0).sum(axis=1) - 1, 0) // 2]
        usual = np.r_[self._usual, np.repeat(medians, BLOCK)[known : len(sizes)]]
        self._x, self._usual = x[-kept:].copy(), usual[-kept:].copy()
        self._sizes = sizes[max(whole - BLOCKS, 0) * BLOCK :].copy()
        return x, slopes, usual


class Despiker:
    """A Hampel filter: a sample far from the median of its neighbours is replaced by that median.

    It removes spikes of up to 140 ms, and only delays a clean PPG.
    """

    def __init__(self) -> None:
        self._context = _Context(2 * SPIKE)

    def push(self, y: Array) -> Array:
        """As many samples as `y` has, `SPIKE` samples late."""
        x, slopes, usual = self._context.push(y)
        steep = np.flatnonzero(np.abs(slopes) > 2.5 * usual)
        at = np.unique(steep[:, None] + np.arange(-SPIKE, SPIKE))
        at = at[(at >= SPIKE) & (at < len(x) - SPIKE)]
        medians = np.sort(x[at[:, None] + np.arange(-SPIKE, SPIKE + 1)])[:, SPIKE]
        x[at] = np.where(np.abs(x[at] - medians) > 2.5 * usual[at], medians, x[at])
        return x[SPIKE:-SPIKE]


class Destepper:
    """A step is a spike in the slope. Bridge that spike, and the level is as it was before."""

    def __init__(self) -> None:
        self._context, self._offset = _Context(2 * STEP + 1), 0.0

    def push(self, y: Array) -> Array:
        """As many samples as `y` has, `STEP` samples late."""
        x, slopes, usual = self._context.push(y)
        at = 3 + np.flatnonzero(np.abs(slopes[3:-2]) > 1.7 * usual[3:-2])
        near = at[:, None] + np.arange(-2, 3)
        size, bridge = np.abs(slopes[near]), np.linspace(slopes[at - 2], slopes[at + 2], 5, axis=1)
        excess = slopes[near] - bridge
        # The upstroke of an unusually large beat is steep too, but it lasts longer.
        brief = (size.argmax(axis=1) == 2) & (size[:, [0, 4]].max(axis=1) < 0.45 * size[:, 2])
        is_step, steps = brief & (np.abs(excess.sum(axis=1)) > 2 * usual[at]), np.zeros(len(x))
        steps[near[is_step, 1:4]] = excess[is_step, 1:4]
        ready = slice(STEP + 1, -STEP)
        offsets = np.cumsum(np.r_[self._offset, steps[ready]])
        self._offset = offsets[-1]
        return x[ready] - offsets[1:]
