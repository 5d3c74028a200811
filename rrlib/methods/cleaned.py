"""Tell when a PPG's baseline has been filtered away, as most tutorials do. See chapter 9."""

import numpy as np
from scipy import signal

from rrlib.dsp.filters import fill_gaps
from rrlib.recording import Array, Recording, check_samples

SHORTEST, SEGMENT, LONGEST = 30, 60, 300  # s: to judge at all, in one spectrum, and looked at
WARNING = (
    "This PPG has been high-pass filtered, which removed its baseline and much of the breathing "
    "with it. Rates from it are more often wrong or withheld. Use the raw PPG, from before any "
    "cleaning, or turn off the device's filter."
)


def is_cleaned(x: Array, fs: float) -> bool:
    """Whether the slow part of a PPG at `fs` Hz is missing, as only a filter would leave it.

    Being far weaker than the pulse is not enough, since a very steady signal has that too. A filter
    also takes away the noise there, so the slow part falls below the gaps between the harmonics.

    >>> from rrlib import simulate
    >>> rec = simulate.ppg(60)
    >>> is_cleaned(rec.ppg, rec.fs), is_cleaned(simulate.degrade(rec, band=(0.5, 8)).ppg, rec.fs)
    (False, True)
    """
    start, size = max(round((len(x) - LONGEST * fs) / 2), 0), max(int(fs / 10), 1)
    x = fill_gaps(check_samples(x[start : start + round(LONGEST * fs)]))
    if len(x) < SHORTEST * fs:
        return False
    x, fs = x[: len(x) // size * size].reshape(-1, size).mean(axis=1), fs / size
    # The taper must keep the pulse from leaking into rates that may be 100 dB weaker.
    taper = signal.windows.kaiser(min(len(x), round(SEGMENT * fs)), 12)
    pieces = np.lib.stride_tricks.sliding_window_view(x, len(taper))[:: len(taper) // 2]
    pieces = pieces - np.average(pieces, axis=1, weights=taper, keepdims=True)
    power = np.median(np.abs(np.fft.rfft(taper * pieces)) ** 2, axis=0)
    f = np.fft.rfftfreq(len(taper), 1 / fs)
    slow, rest = power[(f > 0.025) & (f < 0.11)], power[(f > 0.3) & (f < 3.5)]
    total, floor = rest.sum(), np.percentile(rest, 10)
    steep = slow.sum() < 3e-5 * total and slow.mean() < 3e-3 * floor
    # A gentle filter leaves much of a strong wave at 6/min, and shows only at the slowest rates.
    # There a signal with no noise at all is as empty, so the floor must be more than leakage.
    slowest = power[1:4]
    gentle = slowest.sum() < 5e-7 * total and slowest.mean() < 3e-3 * floor and floor > 1e-7 * total
    return bool(steep or gentle)


def notes(rec: Recording) -> tuple[str, ...]:
    """The warning, in the form of a recording's notes, if it applies."""
    return (f"Warning: {WARNING}",) if is_cleaned(rec.ppg, rec.fs) else ()
