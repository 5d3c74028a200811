"""Get each sensor's samples in order, out of rows that hold more than one sample of one sensor."""

import re
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np
import pandas as pd
from scipy import ndimage

from rrlib.dsp.grid import first_of
from rrlib.io.choice import names
from rrlib.io.table import OWNER, PERSON, Column, excerpt
from rrlib.recording import Array, InputError

SAMPLE = 20_000  # rows, from which a table's arrangement is judged
PIECE = r"(trial|epoch|block|segment|run)[ _]?(id|no|number|index)?"  # as a column's name
FEW = 32  # columns, against which each is compared; all against all would be slow


@dataclass
class Series:
    """One sensor's samples."""

    column: Column
    source: Column  # the table's own column that they came from; the first, if several
    rows: np.ndarray | None = None  # of each sample, if not all; fractions where they share one
    notes: tuple[str, ...] = ()


def untangle(signals: list[Column]) -> list[Series]:
    """The series in a table's signal columns."""
    series = []
    for length in dict.fromkeys(len(column.values) for column in signals):
        table = [column for column in signals if len(column.values) == length]
        numbers = [column for column in table if not column.tags]
        found = ((tags, _mixed_by(tags, numbers)) for tags in table[:FEW] if tags.tags)
        tags, mixed = next((pair for pair in found if pair[1]), (None, []))
        series += _in_order([column for column in numbers if column not in mixed])
        series += _by_tag(mixed, tags) if tags else []
    return series


def check_one_person(columns: list[Column], clocks: list[Column]) -> None:
    """Refuse a table that names several people. A mere ``id`` counts if each has a fresh clock."""
    for column in (c for c in columns if re.fullmatch(OWNER, c.name)):
        x, rows = column.values, _joints(column)
        afresh = any((np.diff(c.values)[rows] < 0).all() for c in clocks if len(c.values) == len(x))
        sure = re.fullmatch(PERSON, column.name) or (afresh and len(rows))
        if sure and (np.abs(x - first_of(x)) > 0).sum() > 100:  # not just a bad cell
            raise InputError(f"By {column.name!r}, it holds several people. Give each a file.")


def check_unbroken(columns: list[Column], ppg: Array) -> None:
    """Refuse a PPG with no clock, if it jumps where a column such as ``trial`` changes."""
    for column in (c for c in columns if re.fullmatch(f"{OWNER}|{PIECE}", c.name)):
        if len(column.values) == len(ppg) and len(rows := _joints(column)):
            steps = np.nan_to_num(np.abs(np.diff(ppg)))
            chance = np.percentile(steps, min(50 + 150 / np.sqrt(len(rows)), 99.9))  # 3 SD
            if np.median(steps[rows]) > chance:
                raise InputError(f"Its samples jump at each {column.name!r}. Give each a file.")


def _joints(label: Column) -> np.ndarray:
    """The rows after which a label changes; none if it only counts rows or small packets."""
    rows = np.flatnonzero(np.abs(np.diff(label.values)) > 0)
    return rows if len(rows) < len(label.values) / 20 else rows[:0]


def _in_order(columns: list[Column]) -> list[Series]:
    series = []
    for _, run in groupby(columns, lambda column: re.sub(r"[\d\W_]+$", "", column.name)):
        alike = list(run)
        # A packet's samples may follow a few other numbers, such as its length.
        first = next((i for i in range(6) if _is_packet(alike[i:])), len(alike))
        series += [_own_rows(column, columns[:FEW]) for column in alike[:first]]
        series += [_unpack(alike[first:])] if alike[first:] else []
    return series


def _is_packet(columns: list[Column]) -> bool:
    """Whether each row goes on where the last one ended, as a printed array's rows do."""
    if len(columns) < 2:
        return False
    x = np.column_stack([column.values[: SAMPLE // len(columns) + 20] for column in columns])
    last = pd.DataFrame(x).ffill(axis=1).to_numpy()[:, -1]  # rows may differ in length
    x = x[:, np.isfinite(x).mean(axis=0) > 0.5]
    whole = np.asarray(np.isfinite(x).all(axis=1))
    if x.shape[1] < 2 or whole.sum() < 10:
        return False
    joints, x = np.abs(x[1:, 0] - last[:-1])[whole[1:]], x[whole]
    across = np.nanmean(joints)
    if x.shape[1] >= 20:  # long rows may have markers among their samples
        across, x = np.nanpercentile(joints, 30), ndimage.median_filter(x, (1, 5), mode="mirror")
    along, down = np.abs(np.diff(x)).mean(axis=0), np.abs(np.diff(x, axis=0)).mean(axis=0)
    slope = np.diff(x.ravel())
    # If a row lasts just one beat, the rows are alike; then the slope must run on along them.
    smooth = x.shape[1] >= 8 and slope[1:] @ slope[:-1] > 0.3 * (slope @ slope)
    if smooth and across < 2 * max(along.mean(), along[0], along[-1]) < 12 * along.mean():
        return True
    if smooth and x.shape[1] >= 20 and down.min() > along.mean():
        raise InputError(
            f"Each row is an epoch of {x.shape[1]} samples, and does not go on where the last one "
            "ended. Export the unbroken recording, or estimate from each row in Python."
        )
    return bool(across < 0.8 * down.min() and along.max() / 3 < across < 3 * along.min())


def _unpack(columns: list[Column]) -> Series:
    x = np.column_stack([column.values for column in columns])
    counts = x.shape[1] - np.argmax(np.isfinite(x[:, ::-1]), axis=1)  # rows may differ in length
    counts[np.isnan(x).all(axis=1)] = np.median(counts)
    row, place = np.nonzero(np.arange(x.shape[1]) < counts[:, None])
    note = f"Each row holds about {np.median(counts):.0f} samples, which were put end to end."
    name = f"{columns[0].name} to {columns[-1].name}"
    whole = replace(columns[0], name=name, values=x[row, place])
    return Series(whole, columns[0], row + place / counts[row], (note,))


def _mixed_by(tags: Column, columns: list[Column]) -> list[Column]:
    """The columns that jump wherever the word in `tags` changes, and are smooth under each one.

    Only words are taken to name sensors. A column of numbers may be a flag, a gain or a byte.
    """
    codes, levels = tags.values[:SAMPLE], range(len(tags.tags))
    if (changes := np.abs(np.diff(codes)) > 0).sum() < 10 or len(levels) < 2:
        return []
    if any(re.fullmatch(names.PPG, tag, re.I) for tag in tags.tags):
        return columns
    # A rare word may only flag each beat's steep rise, so it needs the stronger evidence.
    jumps, often = {}, np.sort([np.mean(codes == code) for code in levels])[-2] > 0.3 / len(levels)
    for column in columns:
        x = column.values[:SAMPLE]
        within = excerpt(np.abs(np.concatenate([np.diff(x[codes == code]) for code in levels])))
        across = excerpt(np.abs(np.diff(x))[changes])
        if len(within) >= 30 and len(across) >= 10:
            jumps[column] = np.median(across) > 3 * np.percentile(within, 60 if often else 97) > 0
    return [c for c in columns if jumps.get(c, True)] if any(jumps.values()) else []


def _by_tag(columns: list[Column], tags: Column) -> list[Series]:
    """Each sensor's rows, taken as a table of their own."""
    series, note = [], f"Rows of other sensors were left out, by {tags.name!r}."
    for code, tag in enumerate(tags.tags):
        rows = np.flatnonzero(tags.values == code)
        sources = {replace(c, values=c.values[rows]): c for c in columns}
        for one in _in_order([c for c in sources if len(np.unique(excerpt(c.values))) > 1]):
            at = np.arange(len(rows)) if one.rows is None else one.rows
            column = replace(one.column, name=f"{one.column.name}/{tag}")
            at = rows[at.astype(int)] + at % 1
            series.append(Series(column, sources[one.source], at, (note, *one.notes)))
    return series


def _own_rows(column: Column, beside: list[Column]) -> Series:
    """Leave out the blank cells that are no gaps: other sensors' rows, or a faster sensor's."""
    known = np.isfinite(column.values)
    if known.all():
        return Series(column, column)
    others = np.zeros(len(known), bool)
    for other in beside:
        filled = np.isfinite(other.values)
        if (filled & known).sum() <= 0.01 * filled.sum():
            others |= filled & ~known
    spacing = np.diff(np.flatnonzero(known))
    if np.count_nonzero(np.diff(others)) >= 6:
        rows = np.flatnonzero(~others)
    elif np.median(spacing) >= 2 and np.mean(np.abs(spacing - np.median(spacing)) <= 1) > 0.9:
        rows = np.flatnonzero(known)
        column = replace(column, fs=column.fs and column.fs / float(np.mean(spacing)))
    else:
        return Series(column, column)
    note = "Rows that belong to other sensors were left out."
    return Series(replace(column, values=column.values[rows]), column, rows, (note,))


def without_markers(series: Series, timed: bool) -> Series:
    """A series with its `strays` mended."""
    if not (stray := strays(series.column.values)).any():
        return series
    values, note = mended(series.column.values, stray, timed)
    rows = series.rows if len(values) == len(stray) else None
    return Series(replace(series.column, values=values), series.source, rows, (*series.notes, note))


def strays(x: Array) -> np.ndarray:
    """Mark the codes among the samples: values that recur far from the signal, or as spikes."""
    some, stray = excerpt(x), np.zeros(len(x), bool)
    if len(levels := np.unique(some)) < 32:
        return stray
    levels = np.unique(np.r_[levels, np.nanmin(x), np.nanmax(x)])
    core = some[(some > levels[7]) & (some < levels[-8])]
    usual, steep = np.percentile(np.abs(np.diff(core)), [75, 98])
    wide = max(np.ptp(np.percentile(core, [1, 99])) / 4, 4 * steep)
    below, above = (np.flatnonzero(np.diff(part) > wide) for part in (levels[:9], levels[-9:]))
    stray |= x <= levels[below[-1]] if len(below) else False
    stray |= x >= levels[-8:][above[0]] if len(above) else False
    codes, counts = np.unique(x[stray], return_counts=True)
    stray &= counts.max(initial=0) >= 3 and len(codes) <= 16

    def is_spike(y: Array, at: np.ndarray) -> np.ndarray:
        rise, fall = y[at] - y[np.abs(at - 1)], y[at] - y[np.where(at + 1 < len(y), at + 1, at - 1)]
        height = np.minimum(abs(rise), abs(fall))
        return (np.sign(rise) == np.sign(fall)) & (height > max(4 * usual, steep))

    spikes, counts = np.unique(some[is_spike(some, np.arange(len(some)))], return_counts=True)
    for code in spikes[(counts >= 5) & (counts > 0.2 * counts.sum())]:
        at = np.flatnonzero(x == code)
        lone = is_spike(x, at)
        stray[at if lone.mean() > 0.5 and not core.min() < code < core.max() else at[lone]] = True
    return stray


def mended(x: Array, stray: np.ndarray, timed: bool) -> tuple[Array, str]:
    """`x` with its strays as missing samples, and a note of that.

    They are simply left out if the samples fit better so, and are not `timed` by a clock.
    """
    commonest = pd.Series(x[stray]).mode()[0]
    what = f"{stray.sum()} values far outside the signal, such as {commonest:g},"
    if not timed and _inserted(x, stray):
        return x[~stray], f"{what} were taken for markers between the samples, and left out."
    return np.where(stray, np.nan, x), f"{what} were taken for missing samples."


def _inserted(x: Array, far: np.ndarray) -> bool:
    """Whether a cubic fits the samples around the markers better with no room left for them."""
    starts, stops = np.flatnonzero(np.diff(far[3:-3], prepend=0, append=0)).reshape(-1, 2).T + 3
    run = np.bincount(stops - starts, minlength=2).argmax()  # markers may come in pairs
    places = np.r_[-3:0, run : run + 3]
    near = starts[stops - starts == run][:2000, None] + places
    around = x[near[(np.isfinite(x[near]) & ~far[near]).all(axis=1)]].T
    if around.shape[1] < 3 or run > 4:
        return False
    closed, spaced = (np.polyfit(at, around, 3, full=True)[1].sum() for at in (range(6), places))
    return bool(closed < spaced)
