"""Measure each beat once, and join the measurements into series at 4 Hz.

Everything here looks only backwards, apart from a fixed `LAG`, and the PPG may be either way up.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import signal

from rrlib.dsp.filters import design
from rrlib.recording import Array

PPG_FS, FS = 50, 4  # Hz, going in and coming out
LAG = 1.75  # s: the series at a time use the PPG up to this much later, to reach the next beat
BLOCK = 2 * PPG_FS  # samples; even a slow heart beats once in this time
SETTLE = 0.3  # s after its upstroke, by when a beat has been confirmed


class Beats(NamedTuple):
    """One value per beat. Heights are in the PPG's unit, turned so that systole rises."""

    time: Array  # s, the middle of the upstroke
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
    heart_rate: Array  # beats/min
    likeness: Array  # of recent beats: near 1 for a pulse, and under 0.5 for most noise


def at_50_hz(x: Array, fs: float) -> Array:
    """A gap-free PPG at `fs` Hz, causally low-passed at 7 Hz and resampled."""
    x = x - x[0]
    if fs > PPG_FS:  # mains hum would otherwise alias to the heart's rate
        x = signal.sosfilt(design(fs, None, 0.3 * PPG_FS, 4), x)
    x = np.interp(np.arange(0, len(x) - 1 + 1e-9, fs / PPG_FS), np.arange(len(x)), x)
    return signal.sosfilt(design(PPG_FS, None, 7.0, 2), x)


def find_beats(x: Array) -> Beats:
    """The beats of a PPG at 50 Hz: the steep strokes between its turning points."""
    slope = np.diff(x)
    turns = np.flatnonzero(np.diff(np.sign(slope))) + 1
    if len(turns) < 2:
        return Beats(*np.empty((7, 0)))
    start, stop = turns[:-1], turns[1:]

    def per_stroke(operation: np.ufunc, values: Array) -> Array:
        return operation.reduceat(values, turns)[:-1]

    steepest = per_stroke(np.maximum, np.abs(slope))
    # A centre of mass times the stroke between samples, and is little moved by noise.
    moment = per_stroke(np.add, slope**2 * (np.arange(len(slope)) + 0.5))
    time = moment / np.maximum(per_stroke(np.add, slope**2), 1e-300) / PPG_FS

    # Systole is the steeper direction, judged by the last eight whole blocks.
    blocks = np.arange(0, len(slope), BLOCK)
    rise, fall = (_recent_median(np.maximum.reduceat(s * slope, blocks), 8) for s in (1, -1))
    block = np.maximum(stop // BLOCK - 1, 0)
    sign = np.where(rise >= fall, 1.0, -1.0)[block]
    steep = steepest > 0.3 * np.maximum(rise, fall)[block]
    i = np.flatnonzero(steep & (np.sign(slope[start]) == sign))

    # Of two strokes close together, drop the gentler: it is noise, or the reflected wave.
    wait, ratio = np.diff(time[i]), steepest[i][1:] / steepest[i][:-1]
    keep = np.ones(len(i), bool)
    keep[1:] &= ~((wait < 0.27) & (ratio <= 1)) & ~((wait < 0.45) & (ratio < 0.55))
    keep[:-1] &= ~((wait < 0.27) & (ratio > 1))
    i = i[keep]

    foot, total = start[i], np.r_[0, np.cumsum(x)]
    bulge = np.diff(total[foot]) / np.diff(foot) - (x[foot[1:]] + x[foot[:-1]]) / 2
    shapes = np.pad(slope, 15)[(time[i] * PPG_FS).astype(int)[:, None] + np.arange(30)]
    shapes /= np.linalg.norm(shapes, axis=1, keepdims=True) + 1e-300
    likeness = (shapes[1:] * shapes[:-1]).sum(axis=1)
    i, sign = i[1:], sign[i[1:]]  # the first has no beat before it
    peak, trough = sign * x[stop[i]], sign * x[start[i]]
    return Beats(time[i], sign, peak, trough, steepest[i], sign * bulge, likeness)


def measure(x: Array) -> Series | None:
    """The series of a PPG at 50 Hz; None if it has no pulse."""
    beats = find_beats(x)
    if len(beats.time) < 6:
        return None
    height, interval = beats.peak - beats.trough, np.diff(beats.time)
    interval = np.r_[interval[0], interval]
    typical, period = _recent_median(height, 21), _recent_median(interval, 21)
    ratio, size = interval / period, height / typical
    usable = (ratio > 0.65) & (ratio < 1.5) & (size > 0.3) & (size < 3)  # not ectopic or distorted

    # Each sample lies between two usable beats. If the later one is not yet known, it holds.
    grid, when = np.arange(len(x) * FS // PPG_FS + 1) / FS, beats.time[usable]
    before = np.maximum(np.searchsorted(when, grid, "right") - 1, 0)
    after = np.minimum(before + 1, len(when) - 1)
    known = (after > before) & (when[after] + SETTLE <= grid + LAG)
    share = known * np.clip(
        (grid - when[before]) / np.maximum(when[after] - when[before], 1e-9), 0, 1
    )

    def joined(values: Array) -> Array:
        return values[usable][before] * (1 - share) + values[usable][after] * share

    def change(y: Array) -> Array:
        return np.diff(y, prepend=y[0])

    # The mean over a sliding beat can be read at any moment, so it escapes the beats' aliasing.
    half, total = np.minimum(joined(period), 2) * PPG_FS / 2, np.r_[0, np.cumsum(x)]
    ends = np.clip(grid * PPG_FS + np.array([[-1], [1]]) * half, 0, len(x))
    level = (
        np.diff(np.interp(ends, np.arange(len(total)), total), axis=0)[0] / np.diff(ends, axis=0)[0]
    )
    # The PPG's own sign goes back on first, so that a change of polarity is not a huge step.
    heights = (level, joined(beats.sign * beats.peak), joined(beats.sign * beats.trough))
    scale = beats.sign[usable][before] / joined(typical)
    ratios = (height, beats.upslope, interval, height / beats.upslope)
    rows = [
        *(scale * change(y) for y in heights),
        *(change(joined(np.log(y))) for y in ratios),
        change(joined(beats.area / np.r_[height[0], height[:-1]].clip(0.3 * typical))),
        1.0 * (np.abs(grid - when[before]) < 1.5 * period[usable][before]),
        60 / joined(period),
        joined(_recent_median(beats.likeness, 9)),
    ]
    return Series(*rows)


def _recent_median(values: Array, count: int) -> Array:
    return pd.Series(values).rolling(count, min_periods=1).median().to_numpy()
