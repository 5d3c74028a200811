"""Put samples on an even time axis, with their gaps, from the time of each."""

from dataclasses import dataclass, replace
from datetime import datetime, timedelta

import numpy as np
from scipy import ndimage

from rrlib.recording import MAX_DAYS, MAX_MISSING, Array, InputError, check_size

BRIDGED = 0.1  # s; a shorter gap is filled in by a straight line
BURST = 1.0  # s; nobody records for less than this at a time

Rows = np.ndarray | slice


@dataclass(frozen=True)
class Grid:
    """Where a table's rows belong on an even time axis."""

    fs: float  # Hz
    rows: Rows  # the rows to use, in order of time
    place: Array | None  # of each, in samples; None if they just follow one another
    gaps: np.ndarray  # positions in `rows` after which samples are missing
    notes: tuple[str, ...] = ()
    start: float = 0.0  # s, of the first sample after the first row that has a time

    def apply(self, values: Array) -> Array:
        """One column on the grid, with NaN in the gaps."""
        values = values[self.rows]
        if self.place is None:
            return values
        out = np.full(round(self.place[-1]) + 1, np.nan)
        long = self.gaps[self.place[self.gaps + 1] - self.place[self.gaps] > BRIDGED * self.fs + 1]
        for first, stop in zip(np.r_[0, long + 1], np.r_[long + 1, len(values)], strict=True):
            place = self.place[first:stop]
            a, b = int(np.ceil(place[0])), len(out) if stop == len(values) else int(place[-1]) + 1
            out[a:b] = np.interp(np.arange(a, b, dtype=float), place, values[first:stop])
        return out

    def brief(self) -> "Grid":
        """The same with no gap over 10 s, for a cheap look at a recording that is mostly gaps."""
        if self.place is None:
            return self
        spare = np.floor(np.diff(self.place, prepend=0) - 10 * self.fs).clip(0)
        return replace(self, place=self.place - spare.cumsum())


def sample_times(stamps: Array, unit: float = 1.0) -> tuple[Array, tuple[str, ...]]:
    """When the samples were taken, given a logger's `stamps` in `unit` seconds; and what was done.

    The two differ if its date was set late, or it stamps whole minutes, or it gets bursts.
    """
    if _exact(stamps):
        return stamps, ()
    known = np.isfinite(stamps)
    t, notes = stamps[known], list[str]()
    for mend, note in (
        (_back_dated, "Its clock was set while it recorded, so the first rows were dated back."),
        (_within_minutes, "Its clock gives whole minutes, so each one's samples were spread out."),
        (_one_stamp_a_burst, "Its samples were stamped in bursts, and were taken to be even."),
    ):
        if len(t) > 20 and (mended := mend(t, unit)) is not None:
            t, notes = mended, [*notes, note]
    if notes:
        stamps = stamps.copy()
        stamps[known] = t
    return stamps, tuple(notes)


def _back_dated(t: Array, unit: float) -> Array | None:
    """A device wakes at some New Year, as 1970 or 2000, and leaps by years on learning the date."""
    row = int(np.diff(t).argmax()) + 1
    leap = t[row] - t[row - 1]
    if leap * unit < 365 * 86400 or not abs(t[0] * unit) < 2e9 or t[-1] < t[row]:
        return None
    woke = datetime(1970, 1, 2) + timedelta(seconds=t[0] * unit)  # a day on, for any time zone
    if woke.timetuple().tm_yday > 3:
        return None
    return np.r_[t[:row] + leap - period(t[row:] if row < len(t) / 2 else t[:row]), t[row:]]


def _within_minutes(t: Array, unit: float) -> Array | None:
    """Spread the rows of each whole minute over it. One that is short keeps the others' pace."""
    firsts = np.flatnonzero(np.diff(t, prepend=np.inf))
    if len(firsts) < 3 or abs(np.median(np.diff(t[firsts])) * unit - 60) > 1e-3:
        return None
    counts, minute = np.diff(firsts, append=len(t)), 60 / unit
    usual = np.median(counts[1:-1])
    if usual < 2:
        return None
    full = np.where(counts > 0.98 * usual, counts, usual)
    full[[0, -1]] = np.maximum(counts[[0, -1]], usual)
    resumed = np.diff(t[firsts], prepend=-np.inf) > 1.5 * minute  # so its rows are its last
    place = np.arange(len(t)) - np.repeat(firsts - resumed * (full - counts), counts)
    return t + minute * place / np.repeat(full, counts)


def _one_stamp_a_burst(t: Array, unit: float) -> Array | None:
    """A computer may stamp samples as it empties a buffer: many in an instant, and then none."""
    steps = np.diff(t)
    ends = np.flatnonzero(steps > 20 * np.percentile(steps[:100_000], 75).clip(0))
    if not 5 <= len(ends) <= len(t) / 10 or np.median(steps[:100_000]) <= 0:
        return None
    lasts = np.median(t[ends[1:]] - t[ends[:-1] + 1])
    if lasts * unit > BURST or np.median(steps[ends]) < 4 * lasts:
        return None
    return np.repeat(t[np.r_[0, ends + 1]], np.diff(np.r_[0, ends + 1, len(t)]))


def breaks(times: Array, step: float) -> np.ndarray:
    """The rows at which a clock that usually rises by `step` starts afresh, or leaps ahead."""
    known = np.flatnonzero(np.isfinite(times))
    t = times[known]
    afresh = (np.diff(t) < -100 * step) & (np.abs(t[1:] - t[:1]) < 2 * step)
    return known[1:][afresh | (np.diff(t) > 1e6 * step)]


def first_of(times: Array) -> float:
    """The time of the first row that has one."""
    return float(times[np.isfinite(times).argmax()])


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


def make_grid(times: Array, unit: float = 1.0, even: bool = False) -> Grid:
    """Work out the sampling rate and the gaps from each row's time, in `unit` seconds.

    A clock may be rounded, repeated or late while the samples are even, so the rate is a straight
    line's slope and never the commonest step. Samples are moved only if the clock strays from it;
    and if they are said to be `even`, only if each has a time of its own.
    """
    if _exact(times):
        fs = _whole(float((len(times) - 1) / (times[-1] - times[0]) / unit), len(times), 0)
        return Grid(fs, slice(None), None, np.array([], int))
    rows, t = _forwards((times - first_of(times)) * unit)
    if np.count_nonzero(np.diff(t)) < 2 or not (usual := period(t)) > 0:
        raise InputError("Its clock hardly moves. Give the sampling rate with --fs.")
    start = float(t[0])
    t -= start
    gaps = _gaps(t, usual)
    _check_gaps(t, gaps, usual, rows)

    starts = np.r_[0, gaps + 1]  # of each unbroken stretch
    sizes = np.diff(np.r_[starts, len(t)])
    middle = np.add.reduceat(t, starts) / sizes
    index = np.arange(len(t), dtype=float)
    index -= np.repeat(starts + (sizes - 1) / 2, sizes)
    stray = np.repeat(-middle, sizes)
    stray += t
    fs = float(index @ index / ((index @ stray) or np.inf)) or 1 / usual
    if 8 * np.count_nonzero(t[1:] != t[:-1]) < len(t) and stray.any():
        fs = float(index @ stray / (stray @ stray))  # the line through a staircase is too shallow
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
    wanders = max(smooth.max(), -smooth.min()) > max(0.6 / fs, tick / 2)
    if (wanders or max(stray.max(), -stray.min()) > 1.5 / fs) if steady else wanders and not even:
        place = np.maximum.accumulate(t if steady else t - stray + smooth) * fs
        note = "The clock is uneven, so the samples were interpolated onto an even one."
        return Grid(fs, rows, place - place[0], gaps, (note,), start)
    del stray, smooth
    first = middle * fs - (sizes - 1) / 2
    offset = np.maximum.accumulate(np.round(first - first[0]) - starts)
    place = np.repeat(offset, sizes)
    place += np.arange(len(t))
    return Grid(fs, rows, place if len(gaps) else None, gaps, (), start)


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
    """The rows in order of time, and their times. A clock that restarts is refused.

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


def _check_gaps(t: Array, gaps: np.ndarray, usual: float, rows: Rows) -> None:
    """Refuse gaps that are too long to hold, or that leave only crumbs between them."""
    lengths = t[gaps + 1] - t[gaps]
    crumbs = len(gaps) >= 10 and np.median(np.diff(gaps)) * usual < 5 * BURST
    if crumbs and lengths.sum() > 0.8 * t[-1]:
        raise InputError("Its clock moves in bursts. Give the sampling rate with --fs.")
    if len(gaps) and (t[-1] > MAX_DAYS * 86400 or lengths.sum() / usual > MAX_MISSING):
        worst = gaps[lengths.argmax()]
        row = (worst if isinstance(rows, slice) else rows[worst]) + 1
        raise InputError(
            f"Its clock jumps by {lengths.max() / 3600:.5g} hours after data row {row}, which is "
            f"beyond the size limit of {MAX_DAYS} days, or {MAX_MISSING:,} missing samples. Split "
            "the file there, or give --fs to ignore the clock."
        )
    check_size(seconds=t[-1])
