"""Measure the pulses in each window of a PPG, whichever way up it is. See chapter 6.

Unlike the detectors in `rrlib.dsp.beats`, this one looks at nothing beyond a window's end and
carries no threshold from one window to the next, so it streams and recovers at once from artefact.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from rrlib.dsp.causal import Butterworth
from rrlib.dsp.compiling import compiled
from rrlib.recording import Array

FS = 50  # Hz, of the PPG going in
SERIES_FS = 3  # Hz, of the series coming out
SERIES = ("level", "peak", "trough", "amplitude", "upslope", "interval", "rise time", "area")


class Pulses(NamedTuple):
    """What was measured in each window."""

    series: np.ndarray  # (window, series, time): detrended, as shares of the typical pulse
    heart_rate: Array  # beats/min; NaN without a pulse
    coverage: Array  # the share of the window filled by beats that match their neighbours
    jitter: Array  # the mean change from one interval to the next, as a share of the interval
    polarity: Array  # 1 if the signal rises at systole, -1 if it falls


class PulseMeter:
    """Keep the last `window` seconds of a 50 Hz PPG, and measure them when a row falls due."""

    def __init__(self, window: float) -> None:
        self._length = round(window * FS) - 1
        self._lowpass = Butterworth(FS, None, 7.0, order=2)
        self._x, self._total = np.zeros(1), np.zeros(1)  # the samples, and their running sum

    def push(self, y: Array, stops: np.ndarray) -> Pulses:
        """Measure the windows that end after ``y[:stop]``, for each of `stops`."""
        y = self._lowpass.push(y)
        stops = stops + len(self._x)
        x = np.concatenate([self._x, y])
        total = np.concatenate([self._total[:-1], np.cumsum(np.concatenate([self._total[-1:], y]))])
        self._x, self._total = x[-self._length - 1 :].copy(), total[-self._length - 1 :].copy()
        starts = np.maximum(stops - self._length, 0)
        size = round((self._length + 1) / FS * SERIES_FS)
        return Pulses(*_measure(x, total, starts, stops, size))


def measure(x: Array, window: float | None = None) -> Pulses:
    """Measure the last `window` seconds (default: all) of a 50 Hz PPG."""
    return PulseMeter(window or len(x) / FS).push(x - x[0], np.array([len(x)]))


@compiled()
def _strokes(x: Array) -> tuple[np.ndarray, Array, Array, Array]:
    """Cut `x` at its turning points.

    Returns each turn's sample number and value, and for the stroke that follows it the steepest
    slope (signed) and that slope's place in samples after the turn.
    """
    turn, value = np.empty(len(x), np.int64), np.empty(len(x))
    steepest, place = np.zeros(len(x)), np.zeros(len(x))
    count, peak, weight, moment = 0, 0.0, 0.0, 0.0
    for n in range(1, len(x) - 1):
        before, after = x[n] - x[n - 1], x[n + 1] - x[n]
        if before * after < 0 or (before == 0) != (after == 0):
            if count and weight > 0:
                steepest[count - 1] = peak if before > 0 else -peak
                place[count - 1] = moment / weight
            turn[count] = n
            value[count] = x[n] - (before + after) ** 2 / (
                8 * (after - before)
            )  # the parabola's tip
            count, peak, weight, moment = count + 1, 0.0, 0.0, 0.0
        if count:
            # A centre of mass times the stroke between samples, and is little moved by noise.
            peak, weight = max(peak, abs(after)), weight + after**2
            moment += after**2 * (n + 0.5 - turn[count - 1])
    return turn[:count], value[:count], steepest[:count], place[:count]


@compiled()
def _median(values: Array) -> float:
    """The median, by sorting in place: on a few dozen values this outruns np.median."""
    for i in range(1, len(values)):
        moving, j = values[i], i
        while j and values[j - 1] > moving:
            values[j] = values[j - 1]
            j -= 1
        values[j] = moving
    return values[len(values) // 2]


@compiled()
def _upstrokes(time: Array, steepest: Array, length: int) -> tuple[np.ndarray, float]:
    """Which strokes start a beat, and the polarity: systole is the steeper direction."""
    steep = np.zeros((2, length // (2 * FS) + 1))  # the steepest rise and fall in each 2 s
    for t, slope in zip(time, steepest):  # noqa: B905 (numba's zip has no strict)
        side, block = int(slope < 0), int(t / (2 * FS))
        steep[side, block] = max(steep[side, block], abs(slope))
    rise, fall = _median(steep[0]), _median(steep[1])
    sign = 1.0 if rise >= fall else -1.0
    beats, count = np.empty(len(time), np.int64), 0
    for i in range(len(time)):
        slope = sign * steepest[i]
        if slope <= 0.3 * max(rise, fall):
            continue
        if count:
            wait, previous = time[i] - time[beats[count - 1]], sign * steepest[beats[count - 1]]
            if wait < 0.27 * FS:  # one heartbeat, two strokes: keep the steeper
                beats[count - 1] = i if slope > previous else beats[count - 1]
                continue
            if wait < 0.45 * FS and slope < 0.55 * previous:  # the dicrotic wave
                continue
        beats[count], count = i, count + 1
    return beats[:count], sign


@compiled()
def _measure(
    x: Array, total: Array, starts: np.ndarray, stops: np.ndarray, size: int
) -> tuple[np.ndarray, Array, Array, Array, Array]:
    turn, value, steepest, place = _strokes(x)
    series = np.zeros((len(stops), len(SERIES), size), np.float32)
    heart_rate, coverage = np.full(len(stops), np.nan), np.zeros(len(stops))
    jitter, polarity = np.ones(len(stops)), np.ones(len(stops))
    for w in range(len(stops)):
        start, length = starts[w], stops[w] - starts[w]
        # Only strokes that begin and end inside the window count.
        a, b = np.searchsorted(turn, start + 1), np.searchsorted(turn, stops[w] - 1) - 1
        if b - a < 8:
            continue
        time = (turn[a:b] - start) + place[a:b]
        beats, sign = _upstrokes(time, steepest[a:b], length)
        if len(beats) < 6:
            continue
        time, beats = time[beats], a + beats
        interval, height = np.diff(time), np.abs(value[beats + 1] - value[beats])
        period, typical = _median(interval.copy()), _median(height.copy())

        table, when, count = np.empty((len(interval), len(SERIES))), np.empty(len(interval)), 0
        covered = 0.0
        for k in range(len(interval)):
            if not (0.65 < interval[k] / period < 1.5 and 0.3 < height[k] / typical < 3):
                continue  # an ectopic, missed or distorted beat
            i, j = beats[k], beats[k + 1]
            mean = (total[turn[j]] - total[turn[i]]) / (turn[j] - turn[i])
            table[count, 1] = sign * value[i + 1] / typical
            table[count, 2] = sign * value[i] / typical
            table[count, 3] = height[k] / typical
            table[count, 4] = 0.2 * period * sign * steepest[i] / typical
            table[count, 5] = interval[k] / period
            table[count, 6] = 5 * height[k] / (sign * steepest[i]) / period
            table[count, 7] = sign * (mean - (value[i] + value[j]) / 2) / height[k]
            when[count], covered, count = time[k], covered + interval[k], count + 1
        if count < 5:
            continue
        heart_rate[w], coverage[w], polarity[w] = 60 * FS * count / covered, covered / length, sign
        jitter[w] = np.abs(np.diff(interval)).mean() / period
        _interpolate(when[:count] * size / length, table[:count], series[w])
        _level(total[start : stops[w]], covered / count, sign / typical, series[w, 0])
        for row in series[w]:
            _tidy(row)
    return series, heart_rate, coverage, jitter, polarity


@compiled()
def _interpolate(when: Array, table: Array, out: np.ndarray) -> None:
    """Join the beats' values by straight lines, relative to the first so that float32 will do."""
    k = 0
    for n in range(out.shape[1]):
        while k < len(when) - 2 and when[k + 1] < n + 0.5:
            k += 1
        u = min(max((n + 0.5 - when[k]) / (when[k + 1] - when[k]), 0.0), 1.0)
        for s in range(1, len(SERIES)):
            out[s, n] = table[k, s] - table[0, s] + u * (table[k + 1, s] - table[k, s])


@compiled()
def _level(total: Array, period: float, scale: float, out: np.ndarray) -> None:
    """Average the PPG over a sliding beat, which keeps breathing above half the heart rate."""
    width, spacing = max(int(period + 0.5), 1), len(total) / len(out)
    first = total[width] - total[0]
    for n in range(len(out)):
        start = min(max(int((n + 0.5) * spacing - width / 2), 0), len(total) - 1 - width)
        out[n] = (total[start + width] - total[start] - first) * (scale / width)


@compiled(fastmath=True)
def _tidy(x: np.ndarray) -> None:
    """Remove the straight-line trend, then clip outliers at three times the mean deviation."""
    n, f = len(x), np.float32
    middle, mean, slope, spread = f((n - 1) / 2), f(0), f(0), f(0)
    for i in range(n):
        mean += x[i]
        slope += x[i] * (f(i) - middle)
    mean, slope = mean / f(n), slope * f(12 / (n**3 - n))
    for i in range(n):
        x[i] -= mean + slope * (f(i) - middle)
        spread += abs(x[i])
    limit = f(3) * spread / f(n)
    for i in range(n):
        x[i] = min(max(x[i], -limit), limit)
