"""Signals that are taken for a PPG by mistake, and how each gives itself away."""

import re

import numpy as np
from scipy import signal

from rrlib.io.choice import names
from rrlib.io.first_look import CLEAR, POSSIBLE, Pulse, band, look, repetition, stretches
from rrlib.io.table import Column, excerpt
from rrlib.recording import Array

GRAVITY = (1, 9.81, 64, 1000, 4096, 8192, 16384)  # in g, m/s², mg and the counts of common chips


def likeness(column: Column, fs: float, pulse: Pulse, axis: bool = False) -> str | None:
    """What `column`, at `fs` Hz, looks like if not a PPG.

    `pulse` is the first look at it, and `axis` whether it is among the `axes` of its table.
    """
    x, some = column.values, excerpt(column.values)
    called = names.says(column, f"{names.PPG}|pulse?", True)  # then its poor rows are just withheld
    if (levels := len(np.unique(some))) <= 3 and len(some) > 200:
        return None if called or levels < 2 else f"a trigger: it takes only {levels} values"
    if _is_ecg(x, fs):
        return "an ECG: each beat is a narrow spike"
    if pulse.clarity < 0.5 or not pulse.heart_rate > 40:
        rate, power = slow_wave(x, fs)
        wide = power > 10 and some.std() > 0.1 * some.mean()  # a heart rate swings by less
        beats = pulse.clarity >= CLEAR and pulse.heart_rate > 40
        if not (wide or beats) and (what := trend(column)):
            return what
        faint = look(x, fs, low=1.5) if 10 < power < 100 else None  # it may ride on a large wave
        beats = faint is not None and faint.clarity >= CLEAR and faint.heart_rate > 45
        if power > 10 and not (called or beats):
            return (
                f"breathing from a belt, or else its pulse is too faint to use: at {fs:.5g} Hz it "
                f"has a wave of {rate:.0f}/min and hardly any pulse"
            )
    if names.weight(column) > 1 or len(some) == 0:  # what follows is too weak to overrule a name
        return None
    low, middle, high = np.percentile(some, [2, 50, 98])
    swings = 0.05 < (high - low) / (abs(middle) or 1) < 4  # light with a pulse in it is steadier
    one_g = abs(abs(middle) - 1) < 0.05 and abs(pulse.skew) < 0.7  # a PPG may be scaled to 1 too
    if axis or (swings and (one_g or abs(abs(middle) / 9.81 - 1) < 0.08)):
        return "an accelerometer, by the pull of gravity that shows in it"
    # Steps are as quick as a fast pulse, and a little lopsided too. Arms swing at half their rate.
    least = 0 if 58 < pulse.heart_rate <= 85 else 0.7 if 85 < pulse.heart_rate < 130 else 0.15
    if pulse.clarity > 0.8 and abs(pulse.skew) < least:
        return "movement, as from an accelerometer: it rises and falls much alike"
    plotted = names.says(column, "x|y") and abs(pulse.skew) > 0.7
    return None if names.weight(column) == 1 or plotted else "another sensor's, by its name"


def is_pressure(x: Array) -> bool:
    """Whether `x` has an artery's range in mmHg. An oximeter's 8 bits do too, but are whole."""
    low, high = np.percentile(some, [2, 98]) if len(some := excerpt(x)) else (0, 0)
    return bool(35 < low < 110 and max(85, 1.25 * low) < high < 220 and (some % 1).any())


def trend(column: Column, slow: bool = False) -> str | None:
    """What kind of read-out a column without pulses is, by its name and its values; or None.

    If it is known to be too `slow` for a waveform, its range is enough.
    """
    x = excerpt(column.values)
    x = x[x != 0] if np.count_nonzero(x) > len(x) / 2 else x  # monitors write 0 for no reading
    low, high = np.percentile(x, [5, 95]) if len(x) else (0, 0)
    if names.says(column, names.INTERVALS) and (0.25 < low < high < 2 or 250 < low < high < 2000):
        return "a series of beat intervals"
    if not 4 <= low <= high <= 250:
        return None
    if re.search("s[ap][o0]2|oxygen|saturation", column.name, re.I) and high <= 100:
        return "a series of oxygen saturations"
    steps = np.abs(np.diff(x))
    steady = len(x) >= 200 and (np.mean(steps == 0) > 0.7 or steps.mean() < 0.02 * x.std())
    drifts = (slow or steady) and low < high and names.weight(column) < 2
    if names.says(column, names.RATES) or drifts:
        return "a heart-rate series" if low >= 25 else "a series of rates" if high >= 8 else None
    return None


def axes(columns: list[Column]) -> list[str]:
    """The names of any three adjacent columns whose mean vector is as long as gravity's."""
    excerpts = [excerpt(column.values) for column in columns] if len(columns) > 2 else []
    for i in range(len(columns) - 2):
        three, some = columns[i : i + 3], excerpts[i : i + 3]
        length, spreads = np.linalg.norm([x.mean() for x in some]), [x.std() for x in some]
        if (
            any(abs(length / g - 1) < 0.04 for g in GRAVITY)
            and any(x.min() < 0 for x in some)  # light never is
            and 200 * min(spreads) > max(spreads)
            and max(map(names.weight, three)) <= 1
        ):
            return [column.name for column in three]
    return []


def taking_turns(x: Array, apart: bool) -> int:
    """How many sensors share one column, sample by sample; 0 if it holds just one.

    Mains hum can look so too, but does not set the turns wholly `apart`.
    """
    some = x[: min(len(x), 600) // 12 * 12]
    for count in (2, 3, 4) if len(some) > 100 else ():
        turns = some.reshape(-1, count)
        spread = np.ptp(turns, axis=0) if apart else 10 * np.abs(np.diff(turns, axis=0))
        if np.ptp(turns.mean(axis=0)) > spread.mean() > 0:
            return count
    return 0


def _is_ecg(x: Array, fs: float) -> bool:
    """Whether spikes, far narrower than any pulse, come regularly and are the only rhythm."""
    found = []
    for piece in stretches(x, fs, 10, 20):
        fast = band(piece, fs, 6, 25)
        tall = 0.5 * np.percentile(np.abs(fast), 99.5)
        peaks = signal.find_peaks(np.abs(fast), tall, distance=max(0.25 * fs, 1))[0]
        intervals = np.diff(peaks) / fs if len(peaks) > 3 else np.array([np.inf])
        interval = min(np.median(intervals), 10)
        share = fast.var() / (band(piece, fs, 1, 25).var() + piece.var() / 50)  # a trend has steps
        kurtosis = np.mean(fast**4) / (fast.var() or 1) ** 2  # 3 for noise
        regular = np.mean(np.abs(intervals / interval - 1) < 0.25)
        found.append((share, kurtosis, regular, 60 / interval))
    share, kurtosis, regular, rate = np.median(found, axis=0) if found else np.zeros(4)
    if share < 0.15 or kurtosis < 6 or regular < 0.6 or not POSSIBLE[0] < rate < POSSIBLE[1]:
        return False
    below = look(x, fs, high=3)  # interference can put regular spikes on a true pulse
    ratio = below.heart_rate / rate
    return not (below.clarity > 0.6 and min(abs(ratio / k - 1) for k in (1, 2, 3)) > 0.08)


def slow_wave(x: Array, fs: float) -> tuple[float, float]:
    """The rate (per minute) of any slow rhythm, and how many times a pulse's power it has."""
    found = []
    for piece in stretches(x, fs, 40, 10):
        slow = band(piece, fs, 0.08, 0.7)
        repeats, lag, _ = repetition(slow)
        above = band(piece, fs, 0.9, 4).var() or 1
        found.append((slow.var() / above, repeats, np.nan_to_num(60 * fs / lag)))
    ratio, repeats, rate = np.median(found, axis=0) if found else np.zeros(3)
    return float(rate), float(ratio * (repeats > 0.25 and rate > 5))
