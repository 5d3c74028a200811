"""Get each sensor's samples in order, out of rows that hold more than one sample of one sensor."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from rrlib.io.choice import names
from rrlib.io.table import Column, excerpt
from rrlib.recording import Array

SAMPLE = 20_000  # rows, from which a table's arrangement is judged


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
    numbers = [column for column in signals if not column.tags]
    for _, run in groupby(numbers, lambda c: (re.sub(r"[\d\W_]+$", "", c.name), len(c.values))):
        alike = list(run)
        # A packet's samples may follow a few other numbers, such as its length.
        first = next((i for i in range(4) if _is_packet(alike[i:])), len(alike))
        for column in alike[:first]:
            beside = [c for c in signals if len(c.values) == len(column.values) and c is not column]
            series += _by_tag(column, beside) or [_own_rows(column, beside)]
        series += [_unpack(alike[first:])] if alike[first:] else []
    return series


def _is_packet(columns: list[Column]) -> bool:
    """Whether each row goes on where the last one ended, as a printed array's rows do."""
    if len(columns) < 2:
        return False
    x = np.column_stack([column.values[: SAMPLE // len(columns) + 20] for column in columns])
    x = x[:, np.isfinite(x).mean(axis=0) > 0.5]
    if x.shape[1] < 2 or (whole := np.isfinite(x).all(axis=1)).sum() < 10:
        return False
    x = x[whole]
    along, down = np.abs(np.diff(x)).mean(axis=0), np.abs(np.diff(x, axis=0)).mean(axis=0)
    across = np.abs(x[1:, 0] - x[:-1, -1]).mean()
    slope = np.diff(x.ravel())
    # If a row lasts just one beat, the rows are alike; then the slope must run on along them.
    smooth = x.shape[1] >= 8 and slope[1:] @ slope[:-1] > 0.3 * (slope @ slope)
    if smooth and max(across, along[0]) < 6 * along.mean():
        return True
    return bool(across < 0.8 * down.min() and along.max() / 3 < across < 3 * along.min())


def _unpack(columns: list[Column]) -> Series:
    x = np.column_stack([column.values for column in columns])
    counts = x.shape[1] - np.argmax(np.isfinite(x[:, ::-1]), axis=1)  # rows may differ in length
    counts[np.isnan(x).all(axis=1)] = np.median(counts)
    row, place = np.nonzero(np.arange(x.shape[1]) < counts[:, None])
    column = replace(columns[0], name=f"{columns[0].name} to {columns[-1].name}")
    column.values = x[row, place]
    note = f"Each row holds about {np.median(counts):.0f} samples, which were put end to end."
    return Series(column, columns[0], row + place / counts[row], (note,))


def _by_tag(column: Column, beside: list[Column]) -> list[Series]:
    """Split a column, if another says which sensor each row is from."""
    x = column.values[:SAMPLE]
    for other in beside:
        tags = other.values[:SAMPLE]
        levels = np.unique(tags[np.isfinite(tags)])
        changes = np.abs(np.diff(tags)) > 0
        if not 2 <= len(levels) <= 12 or changes.sum() < 10:
            continue
        within = excerpt(np.abs(np.concatenate([np.diff(x[tags == tag]) for tag in levels])))
        across = excerpt(np.abs(np.diff(x))[changes])
        if len(within) < 30 or len(across) < 10 or not within.any():
            continue
        # A number may only flag each beat's steep rise, so it needs the stronger evidence.
        bar = 3 * np.median(within) if other.tags else 3 * np.percentile(within, 97)
        called = any(re.fullmatch(names.PPG, tag, re.I) for tag in other.tags)
        if not (called or np.median(across) > bar > 0):
            continue
        series, note = [], f"Rows of other sensors were left out, by {other.name!r}."
        for tag in levels:
            rows = np.flatnonzero(other.values == tag)
            name = f"{column.name}/{other.tags[int(tag)] if other.tags else f'{tag:g}'}"
            part = replace(column, name=name, values=column.values[rows])
            if np.isfinite(part.values).sum() > 1:
                series.append(Series(part, column, rows, (note,)))
        return series
    return []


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
    """Take out codes, such as 5000 or -9999, that recur far outside the signal's range.

    A code stands for a missing sample, unless the samples fit better with it simply left out. That
    can't be so if they are `timed` by a clock.
    """
    x, some = series.column.values, excerpt(series.column.values)
    levels = np.unique(np.r_[some, np.nanmin(x), np.nanmax(x)])
    if len(levels) < 32:
        return series
    core = some[(some > levels[7]) & (some < levels[-8])]
    wide = max(
        np.ptp(np.percentile(core, [1, 99])) / 4, 4 * np.percentile(np.abs(np.diff(core)), 98)
    )
    below, above = (np.flatnonzero(np.diff(part) > wide) for part in (levels[:9], levels[-9:]))
    if len(below) + len(above) == 0:
        return series
    far = x <= levels[below[-1]] if len(below) else np.zeros(len(x), bool)
    far |= x >= levels[-8:][above[0]] if len(above) else False
    codes, counts = np.unique(x[far], return_counts=True)
    if counts.max() < 3 or len(codes) > 16:
        return series
    what = f"{far.sum()} values far outside the signal, such as {codes[counts.argmax()]:g},"
    if not timed and _inserted(x, far):
        values, rows, fate = x[~far], None, "markers between the samples, and left out"
    else:
        values, rows, fate = np.where(far, np.nan, x), series.rows, "missing samples"
    notes = (*series.notes, f"{what} were taken for {fate}.")
    return Series(replace(series.column, values=values), series.source, rows, notes)


def _inserted(x: Array, far: np.ndarray) -> bool:
    """Whether a cubic fits the samples around lone markers better with no room left for them."""
    near = np.flatnonzero(far[3:-3])[:2000, None] + 3 + np.array([-3, -2, -1, 1, 2, 3])
    around = x[near[(np.isfinite(x[near]) & ~far[near]).all(axis=1)]].T
    if around.shape[1] < 3:
        return False
    closed, spaced = (
        np.polyfit(places, around, 3, full=True)[1].sum()
        for places in (np.arange(6), [0, 1, 2, 4, 5, 6])
    )
    return bool(closed < spaced)
