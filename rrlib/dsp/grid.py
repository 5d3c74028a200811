"""Put samples on an even time axis, with their gaps, from the time of each."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from rrlib.recording import MAX_DAYS, Array, InputError, check_size

BRIDGED = 0.1  # s; a shorter gap is filled in by a straight line
CUT_TO = 600.0  # s, of each gap in a recording that is almost all gaps

Rows = np.ndarray | slice


@dataclass(frozen=True)
class Grid:
    """Where a table's rows belong on an even time axis."""

    fs: float  # Hz
    rows: Rows  # the rows to use, in order of time
    place: Array | None  # of each, in samples; None if they just follow one another
    gaps: np.ndarray  # positions in `rows` after which samples are missing
    notes: tuple[str, ...] = ()

    def apply(self, values: Array) -> Array:
        """One column on the grid, with NaN in the gaps."""
        if self.place is None:
            return values[self.rows]
        at = np.arange(round(self.place[-1]) + 1, dtype=float)
        out = np.interp(at, self.place, values[self.rows])
        for before, after in zip(self.place[self.gaps], self.place[self.gaps + 1], strict=True):
            if after - before > BRIDGED * self.fs + 1:
                out[int(before) + 1 : int(np.ceil(after))] = np.nan
        return out


def period(t: Array) -> float:
    """The usual time per row, over stretches long enough to outlast rounding and repeats.

    It is negative if the newest row is first. Rows may lack a time.
    """
    if np.isnan(t).mean() > 0.5:
        known = np.flatnonzero(np.isfinite(t))
        return float(np.median(np.diff(t[known]) / np.diff(known))) if len(known) > 1 else 0.0
    repeats = len(t) / (np.count_nonzero(t[1:] != t[:-1]) + 1)
    span = int(min(max(40, 8 * repeats), max(len(t) // 4, 1)))
    every = len(t) // 100_000 + 1
    rises = t[span::every] - t[:-span:every]
    rises = rises[np.isfinite(rises)]
    return float(np.median(rises) or rises.mean()) / span if len(rises) else 0.0


def make_grid(times: Array, unit: float = 1.0) -> Grid:
    """Work out the sampling rate and the gaps from each row's time, in `unit` seconds.

    A clock may be rounded, repeated or late while the samples are even, so the rate is a straight
    line's slope and never the commonest step. Samples are moved only if the clock strays from it.
    """
    if _exact(times):
        fs = _whole(float((len(times) - 1) / (times[-1] - times[0]) / unit), len(times), 0)
        return Grid(fs, slice(None), None, np.array([], int))
    rows, t = _forwards((times - times[np.isfinite(times).argmax()]) * unit)
    if len(t) < 3 or t[-1] <= 0 or not (usual := period(t)) > 0:
        raise InputError("Its clock never moves. Give the sampling rate with --fs.")
    gaps = _gaps(t, usual)
    notes = _cut_long_gaps(t, gaps, usual, rows)
    check_size(seconds=t[-1])

    starts = np.r_[0, gaps + 1]  # of each unbroken stretch
    sizes = np.diff(np.r_[starts, len(t)])
    middle = np.add.reduceat(t, starts) / sizes
    index = np.arange(len(t), dtype=float)
    index -= np.repeat(starts + (sizes - 1) / 2, sizes)
    stray = np.repeat(-middle, sizes)
    stray += t
    fs = float(index @ index / ((index @ stray) or np.inf)) or 1 / usual
    index /= fs
    stray -= index
    del index  # a day's worth of each of these is 86 MB
    fs = _whole(fs, t[-1] * fs, float(np.sqrt(stray @ stray / len(t))) * fs)
    check_size(samples=t[-1] * fs)

    steps = np.diff(t)
    steady = np.mean(steps > 0.2 / fs) > 0.98  # each row has its own time, and came in no burst
    steps[gaps] = 0
    tick = float(steps.max())
    del steps
    span = np.clip(4 * max(tick, 0.25) * fs, 1, 10 * len(t))
    smooth = ndimage.uniform_filter1d(stray, round(span), mode="nearest")
    if max(smooth.max(), -smooth.min()) > max(0.6 / fs, tick / 2) or (
        steady and max(stray.max(), -stray.min()) > 1.5 / fs
    ):
        place = np.maximum.accumulate(t if steady else t - stray + smooth) * fs
        notes += ("The clock is uneven, so the samples were interpolated onto an even one.",)
        return Grid(fs, rows, place - place[0], gaps, notes)
    del stray, smooth
    first = middle * fs - (sizes - 1) / 2
    offset = np.maximum.accumulate(np.round(first - first[0]) - starts)
    place = np.repeat(offset, sizes)
    place += np.arange(len(t))
    return Grid(fs, rows, place if len(gaps) else None, gaps, notes)


def _exact(t: Array) -> bool:
    """Whether the times lie on a line, as a computed clock's do; then a day needs no copies."""
    step = (t[-1] - t[0]) / max(len(t) - 1, 1)
    line = step * np.arange(2**16)
    misses = (
        t[i : i + 2**16] - t[0] - i * step - line[: len(t) - i] for i in range(0, len(t), 2**16)
    )
    return step > 0 and all(np.abs(miss).max() < 0.01 * step for miss in misses)


def _whole(fs: float, samples: float, scatter: float) -> float:
    """The nearest whole rate, if a clock with this `scatter` (samples) can't tell the two apart."""
    miss = abs(fs / max(round(fs), 1) - 1)
    return (
        float(round(fs))
        if miss < min(0.002, max(0.5, 2 * scatter) / samples)
        else round(fs, 6) or fs
    )


def _forwards(seconds: Array) -> tuple[Rows, Array]:
    """The rows in order of time, and their times from zero. A clock that restarts is refused.

    `seconds` may be changed in place.
    """
    rows: Rows = slice(None)
    t, usual = seconds, period(seconds)
    if np.isnan(t).any():  # a row without a time is kept if its neighbours leave it room
        known = np.flatnonzero(np.isfinite(t))
        if len(known) < 2 or not usual:
            return known, np.zeros(len(known))
        rows = np.arange(known[0], known[-1] + 1)
        if len(known) > len(rows) / 2:
            room = np.abs(np.diff(t[known]) / np.diff(known) / usual - 1) < 0.2
            rows = rows[np.isfinite(t[rows]) | room[np.searchsorted(known, rows).clip(1) - 1]]
        t = np.interp(rows, known, t[known])
    slack = max(1.0, 20 * abs(usual))
    steps = np.diff(t)
    if len(t) > 10 and (
        usual < 0 or steps.min() < -slack or np.r_[steps[:3], steps[-3:]].max() > 60
    ):
        del steps
        order = -1 if usual < 0 else 1  # the newest row may be first
        rows, t = np.arange(len(seconds))[rows][::order], t[::order]
        for _ in range(5):  # drop a cut first or last row, or a footer
            first, last = (not -slack < step < 60 * slack for step in (t[2] - t[0], t[-1] - t[-3]))
            keep = slice(first, len(t) - last)
            rows, t = (rows[keep], t[keep]) if len(t) > 10 else (rows, t)
        typical = ndimage.median_filter(t, 3, mode="nearest")
        t = np.where(np.abs(t - typical) > slack, typical, t)  # mend lone wrong times
        if (back := np.flatnonzero(np.diff(t) < -slack)).size:
            raise InputError(
                f"Its clock goes back by {t[back[0]] - t[back[0] + 1]:.4g} s after data row "
                f"{rows[back[0]] + 1}. Split the file there or sort it by time; or give --fs to "
                "ignore the clock."
            )
    np.maximum.accumulate(t, out=t)
    t -= t[0]
    return rows, t


def _gaps(t: Array, usual: float) -> np.ndarray:
    """The rows after which time passes that no samples account for."""

    def excess(rows: np.ndarray) -> tuple[Array, int]:
        """The time after each row beyond its due, and the most rows that share a time."""
        before = rows + 1 - np.searchsorted(t, t[rows])
        runs = np.maximum(before, np.searchsorted(t, t[rows + 1], "right") - rows - 1)
        return t[rows + 1] - t[rows] - runs * usual, int(runs.max(initial=1))

    some = np.unique(np.searchsorted(t, t[:: len(t) // 100_000 + 1], "right") - 1)
    ordinary, longest = excess(some[some < len(t) - 1])
    limit = np.clip(6 * np.percentile(np.abs(ordinary), 90), 0.75 * usual, max(0.25, 2 * usual))
    suspects = np.flatnonzero(np.diff(t) > limit + usual)
    sizes, reach, gaps = excess(suspects)[0], max(round(0.5 / usual), 2 * longest), []

    def least_lag(start: int, stop: int) -> float:
        return float((t[start:stop] - np.arange(start, min(stop, len(t))) * usual).min())

    for row, size in zip(suspects[sizes > limit], sizes[sizes > limit], strict=True):
        # Samples that were only held up arrive in a burst, and the lag is gone again.
        ahead = reach + round(min(size, 600) / usual)
        if least_lag(row + 1, row + 1 + ahead) - least_lag(max(row - reach, 0), row + 1) > size / 2:
            gaps.append(row)
    return np.array(gaps, dtype=int)


def _cut_long_gaps(t: Array, gaps: np.ndarray, usual: float, rows: Rows) -> tuple[str, ...]:
    """Shorten in place gaps that dwarf the data, as when a device sets its date; and say so."""
    lengths = t[gaps + 1] - t[gaps]
    spare = np.maximum(lengths - CUT_TO, 0)
    if spare.sum() < max(86400, 10 * len(t) * usual):
        return ()
    worst = gaps[lengths.argmax()]
    row = (worst if isinstance(rows, slice) else rows[worst]) + 1
    jump = f"clock jumps by {lengths.max() / 3600:.5g} hours after data row {row}"
    if t[-1] > MAX_DAYS * 86400:
        raise InputError(
            f"Its {jump}, which is beyond the size limit of {MAX_DAYS} days. Split the file "
            "there, or give --fs to ignore the clock."
        )
    t -= np.repeat(np.cumsum(np.r_[0, spare]), np.diff(np.r_[0, gaps + 1, len(t)]))
    return (
        f"Warning: the {jump}. Long gaps were cut to {CUT_TO / 60:g} minutes, so the times after "
        "them are not the file's.",
    )
