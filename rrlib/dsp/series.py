"""Measure each beat once, and join the measurements into series at 4 Hz. See chapter 8.

Everything here looks back by less than `MEMORY` and ahead by less than `LAG`, which is what lets it
stream. The PPG may be either way up.
"""

from typing import NamedTuple

import numpy as np

from rrlib.dsp.causal import Butterworth, Resampler
from rrlib.dsp.once import once
from rrlib.recording import Array

PPG_FS, FS = 50, 4  # Hz, going in and coming out
LAG = 1.75  # s: the series at a time use the PPG up to this much later, to reach the next beat
MEMORY = 52  # s: the sum of every look back below, in whole blocks
BLOCK = 2 * PPG_FS  # samples; even a slow heart beats once in this time
SETTLE = 0.45  # s after its upstroke, by when a beat has met any rival
LONGEST = 3.0  # s between two beats, beyond which the first says nothing about the second
HOLD = 8.0  # s for which the last usable beat stands in for missing ones
MIN_LIKENESS = 0.6  # of successive beats; almost all real pulses reach it, and little noise does
LARGEST = 100.0  # of a change, in pulse heights; one wild sample could otherwise overflow a power


class Beats(NamedTuple):
    """One value per beat. Heights are in the PPG's unit, turned so that systole rises."""

    time: Array  # s, the middle of the upstroke
    known: Array  # s, by when nothing can change the beat any more
    sign: Array  # 1 if the PPG rises at systole, -1 if it falls
    peak: Array
    trough: Array
    upslope: Array  # per sample, at its steepest
    area: Array  # the mean height of the beat before, above the line between its troughs
    likeness: Array  # the cosine between its slopes and those of the beat before, over 0.6 s


class Series(NamedTuple):
    """The beats as series at 4 Hz. The first eight are changes since the sample before."""

    level: Array  # of the PPG's mean over one beat, in pulse heights
    peak: Array  # in pulse heights
    trough: Array  # in pulse heights
    amplitude: Array  # of its logarithm, like the next three
    upslope: Array
    interval: Array
    rise_time: Array
    area: Array  # as a share of the amplitude
    usable: Array  # 1 where the beats resemble those before, and 0 where they do not
    heart_rate: Array  # beats/min; 75 where there are no beats to tell
    likeness: Array  # of recent beats: near 1 for a pulse, and under 0.5 for most noise
    jitter: Array  # the change from one interval to the next, as a share of the usual interval

    @property
    def changes(self) -> Array:
        """The eight series that carry the breathing, as the rows of one array."""
        return np.array([getattr(self, name) for name in MODULATIONS])

    @property
    def mean_heart_rate(self) -> Array:
        """The mean over the usable beats along the last axis, in beats/min; NaN if too few."""
        usable = self.usable.sum(axis=-1, dtype=float)
        total = (self.heart_rate * self.usable).sum(axis=-1, dtype=float)
        return total / np.where(usable >= 3 * FS, usable, np.nan)


MODULATIONS = Series._fields[: Series._fields.index("usable")]
SILENCE = Series._make(np.array(75.0 * (name == "heart_rate")) for name in Series._fields)


def whole(x: Array, fs: float) -> Series:
    """The series of a whole gap-free PPG at `fs` Hz."""
    return Meter().push(Resampler(fs, PPG_FS).push(x - x[0]), last=True)


def used_beats(x: Array, fs: float) -> Beats:
    """The beats from which `whole` makes its series."""
    beats = find_beats(_lowpass().push(Resampler(fs, PPG_FS).push(x - x[0])))
    *_, usable = judge(beats)
    return Beats._make(values[usable] for values in beats)


def _lowpass() -> Butterworth:
    return Butterworth(PPG_FS, None, 5.0, order=3)  # or noise would pass for beats


def length(window: float) -> int:
    """How many samples of the series are settled within a `window` (s) by its end."""
    return int((window - LAG) * FS) - 1


class Meter:
    """`measure`, as the samples of a PPG at 50 Hz arrive."""

    def __init__(self) -> None:
        self._lowpass = _lowpass()
        self._x, self._done = np.empty(0), 0  # the recent PPG, and how many of its samples are out
        self.count = 0  # samples of the PPG so far

    @staticmethod
    def available(count: np.ndarray) -> np.ndarray:
        """How many samples of the series the first `count` samples of the PPG settle."""
        return np.maximum(((count - 4) * FS - round(LAG * FS * PPG_FS)) // PPG_FS + 1, 0)

    def settled(self, stops: np.ndarray) -> np.ndarray:
        """How many more samples of the series the next `stops` samples of the PPG will settle."""
        return self.available(self.count + stops) - self.available(np.array(self.count))

    @once
    def push(self, y: Array, last: bool = False) -> Series:
        """The samples that `y` settles; or, if it is the `last`, all that are left."""
        x, self.count = np.r_[self._x, self._lowpass.push(y)], self.count + len(y)
        stop = None if last else int(self.available(np.array(len(x))))
        measured = Series._make(row[self._done : stop] for row in measure(x))
        spare = max(len(x) - MEMORY * PPG_FS, 0) // BLOCK * BLOCK
        self._x = x[spare:].copy()
        self._done += len(measured.level) - spare * FS // PPG_FS
        return measured


def find_beats(x: Array) -> Beats:
    """The beats of a PPG at 50 Hz: the steep strokes between its turning points."""
    slope = np.diff(x)
    turns = np.flatnonzero(np.diff(np.sign(slope))) + 1
    if len(turns) < 2:
        return Beats(*np.empty((8, 0)))
    start, stop = turns[:-1], turns[1:]

    def per_stroke(operation: np.ufunc, values: Array) -> Array:
        return operation.reduceat(values, turns)[:-1]

    steepest = per_stroke(np.maximum, np.abs(slope))
    # A centre of mass times the stroke between samples, and is little moved by noise.
    moment = per_stroke(np.add, slope**2 * (np.arange(len(slope)) + 0.5))
    time = moment / np.maximum(per_stroke(np.add, slope**2), 1e-300) / PPG_FS

    # Systole is the steeper direction, judged by the last eight whole blocks.
    blocks = np.arange(0, len(slope), BLOCK)
    rise, fall = (
        _recent_median(np.maximum.reduceat(s * slope, blocks), blocks / PPG_FS, 8) for s in (1, -1)
    )
    block = np.maximum(stop // BLOCK - 1, 0)
    sign = np.where(rise >= fall, 1.0, -1.0)[block]
    steep = steepest > 0.3 * np.maximum(rise, fall)[block]
    i = np.flatnonzero(steep & (np.sign(slope[start]) == sign) & (stop - start < 1.5 * PPG_FS))
    if len(i) == 0:
        return Beats(*np.empty((8, 0)))

    # Of two strokes close together, drop the gentler: it is noise, or the reflected wave.
    wait, ratio = np.diff(time[i]), steepest[i][1:] / steepest[i][:-1]
    keep = np.ones(len(i), bool)
    keep[1:] &= ~((wait < 0.27) & (ratio <= 1)) & ~((wait < 0.45) & (ratio < 0.55))
    keep[:-1] &= ~((wait < 0.27) & (ratio > 1) & (stop[i][1:] / PPG_FS < time[i][:-1] + SETTLE))
    i = i[keep]

    foot, total = start[i], _running_sum(x, steepest[i])
    bulge = np.diff(total[foot]) / np.diff(foot) - (x[foot[1:]] + x[foot[:-1]]) / 2
    shapes = np.pad(slope, 15)[(time[i] * PPG_FS).astype(int)[:, None] + np.arange(30)]
    shapes /= np.linalg.norm(shapes, axis=1, keepdims=True) + 1e-300
    likeness = (shapes[1:] * shapes[:-1]).sum(axis=1)
    known, sign = np.maximum(time[i] + SETTLE, stop[i] / PPG_FS), sign[i]
    peak, trough = sign * x[stop[i]], sign * x[foot]
    area, likeness = sign * np.r_[0, bulge], np.r_[0, likeness]  # the first has no beat before it
    return Beats(time[i], known, sign, peak, trough, steepest[i], area, likeness)


def judge(beats: Beats) -> tuple[Array, Array, Array, np.ndarray]:
    """Each beat's interval (s), the usual interval and height near it, and whether it is usable."""
    height = beats.peak - beats.trough
    interval = np.minimum(np.diff(beats.time, prepend=-np.inf), LONGEST)
    typical, period = (_recent_median(values, beats.time, 21) for values in (height, interval))
    ratio, size = interval / period, height / typical
    # Ectopic and distorted beats are left out.
    usable = (ratio > 0.65) & (ratio < 1.5) & (size > 0.3) & (size < 3) & (interval < LONGEST)
    return interval, period, typical, usable


def measure(x: Array) -> Series:
    """The series of a PPG at 50 Hz that has been low-passed at 5 Hz."""
    beats, grid = find_beats(x), np.arange(len(x) * FS // PPG_FS + 1) / FS
    height, (interval, period, typical, usable) = beats.peak - beats.trough, judge(beats)
    if not usable.any():
        return Series._make(np.full(len(grid), value) for value in SILENCE)

    # Each sample lies between two usable beats. If the later one is not yet known, it holds.
    when = beats.time[usable]
    following = np.searchsorted(when, grid, "right")
    before, after = np.maximum(following - 1, 0), np.minimum(following, len(when) - 1)
    age, span = grid - when[before], np.maximum(when[after] - when[before], 1e-9)
    share = ((after > before) & (beats.known[usable][after] <= grid + LAG)) * age / span
    present = (age >= 0) & (age < HOLD)

    def joined(values: Array) -> Array:
        return values[usable][before] * (1 - share) + values[usable][after] * share

    def change(y: Array, scale: Array | float = 1.0) -> Array:
        return np.clip(scale * np.r_[0, np.diff(y) * present[:-1]], -LARGEST, LARGEST)

    # The mean over a sliding beat can be read at any moment, so it escapes the beats' aliasing.
    half, total = np.minimum(joined(period), 2) * PPG_FS / 2, _running_sum(x, height)
    ends = np.clip(grid * PPG_FS + np.array([[-1], [1]]) * half, 0, len(x))
    level = (
        np.diff(np.interp(ends, np.arange(len(total)), total), axis=0)[0] / np.diff(ends, axis=0)[0]
    )
    # The PPG's own sign goes back on first, so that a change of polarity is not a huge step.
    scale = beats.sign[usable][before] / joined(typical)
    measured = Series(
        level=change(level, scale),
        peak=change(joined(beats.sign * beats.peak), scale),
        trough=change(joined(beats.sign * beats.trough), scale),
        amplitude=change(joined(np.log(height))),
        upslope=change(joined(np.log(beats.upslope))),
        interval=change(joined(np.log(interval))),
        rise_time=change(joined(np.log(height / beats.upslope))),
        area=change(joined(beats.area / np.roll(height, 1).clip(0.3 * typical))),
        usable=(age < 1.5 * period[usable][before]).astype(float),
        heart_rate=60 / joined(interval),
        likeness=joined(_recent_median(beats.likeness * (interval < LONGEST), beats.time, 9)),
        jitter=joined(np.minimum(np.abs(interval - np.roll(interval, 1)) / period, 0.6)),
    )
    return Series._make(np.where(present, *pair) for pair in zip(measured, SILENCE, strict=True))


def _running_sum(x: Array, sizes: Array) -> Array:
    """The sum before each sample. One far beyond the beats' `sizes` would round the rest away."""
    limit = 1e9 * np.median(sizes)
    return np.r_[0, np.cumsum(x.clip(-limit, limit))]


def _recent_median(values: Array, times: Array, count: int) -> Array:
    """The median of each value and those before it: `count` at most, and none over 16 s old."""
    if len(values) == 0:
        return values
    here = np.arange(len(values))
    taken = np.minimum(here + 1 - np.searchsorted(times, times - 16.001), count)
    back = np.arange(count)
    ordered = np.sort(
        np.where(back < taken[:, None], values[(here[:, None] - back).clip(0)], np.inf)
    )
    return (ordered[here, (taken - 1) // 2] + ordered[here, taken // 2]) / 2
