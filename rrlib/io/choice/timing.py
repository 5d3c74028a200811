"""Settle a series' sampling rate: the user's word, then the file's, then its clock's."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rrlib.dsp.grid import BRIDGED, Grid, breaks, first_of, make_grid, period
from rrlib.io.choice import names
from rrlib.io.choice.clock import Clock, best_clock, guess_unit
from rrlib.io.choice.untangle import Series
from rrlib.io.first_look import look
from rrlib.io.table import Column
from rrlib.recording import MAX_FS, MIN_FS, Array, InputError

ALIKE = 0.1  # a device's own clock may be this far from its nominal rate


class Timed(NamedTuple):
    """A series on an even grid."""

    series: Series
    column: Column
    fs: float  # Hz
    clock: Clock | None  # if the rate came from it
    notes: list[str]
    start: float = 0.0  # s after the clock's first row
    on_time: bool = True  # whether its samples keep to that clock


class Timing:
    """A table's clocks, and any rate that is `given` (Hz). Each clock's grid is worked out once."""

    def __init__(self, clocks: list[Clock], given: float | None) -> None:
        self._clocks, self._given = clocks, given
        self._grids: dict[tuple[Column, float, int], Grid] = {}

    def clock_of(self, series: Series) -> Clock | None:
        """The clock beside `series`, if there is one."""
        clock = best_clock(self._clocks, series.source)
        # Judge by its own samples, and not the rows; unless it is only a slow companion.
        if clock and clock.guessed and series.rows is not None and names.weight(series.column):
            step = abs(period(_times_of(series.rows, clock.column.values)))
            return clock._replace(unit=guess_unit(step, len(series.rows)))
        return clock

    def evenly(self, series: Series, share: float = 1.0, brief: bool = False) -> Timed | None:
        """`series` on an even grid, at its `share` of a given rate. None if no rate is known.

        If it is only to be looked at, its gaps may be `brief`.
        """
        column, clock = series.column, self.clock_of(series)
        given = self._given and self._given * share
        fs, source = (given, "as given") if given else (column.fs, "as the file states")
        if fs is not None and not 0 < fs <= MAX_FS:
            raise InputError(f"It states a rate of {fs:g} Hz. Give the true one with --fs.")
        x, rate, notes, start, on_time = column.values, None, list[str](), 0.0, True
        if clock and (fs or clock.unit):
            try:
                grid, rate, start = self._grid(series, clock, fs)
            except InputError as error:
                if not given:
                    raise
                times, on_time = _times_of(series.rows, clock.column.values), False
                x = _parted(x, breaks(times, abs(clock.step)), given)
                notes.append(f"{str(error).partition('. ')[0]}, so the clock was ignored.")
            else:
                if grid:
                    x = (grid.brief() if brief else grid).apply(x)
                    notes = [*clock.notes, *grid.notes]
                if rate and not given and (not fs or _clock_wins(clock, rate, fs, x)):
                    fs, source = rate, f"from {clock}"
                if given and rate and not clock.guessed:
                    on_time = abs(rate / given - 1) < min(0.02, 30 * given / len(x))  # or 30 s
        if fs is None:
            return None
        if column.restarts and not clock and series.rows is None:
            x = _parted(x, column.restarts, fs)
            notes.append("Where the heading comes again, a short gap stands for the time between.")
        if column.thinned and not (given or rate):
            raise InputError(
                f"It states {fs:g} Hz, but also that samples were averaged or left out, so that "
                "may be the rate from before. Give the rate of its rows with --fs."
            )
        for whose, other in {"the file states": column.fs, f"by {clock}, it is": rate}.items():
            source += f"; {whose} {other:.5g} Hz" if other and abs(other / fs - 1) > 0.02 else ""
        notes = [f"Sampling rate: {fs:.5g} Hz ({source}).", *notes, *series.notes]
        used = clock if source.startswith("from") else None
        return Timed(series, replace(column, values=x), fs, used, notes, start, on_time)

    def _grid(
        self, series: Series, clock: Clock, fs: float | None
    ) -> tuple[Grid | None, float | None, float]:
        """The grid, the rate (Hz) by the clock if its unit is known, and the first time (s)."""
        times = _times_of(series.rows, clock.column.values)
        step = abs((series.rows is not None and period(times)) or clock.step)
        unit = clock.unit or 0.0
        if fs and not 2 / 3 < step * unit * fs < 1.5:
            unit = 1 / (step * fs)  # a clock in the wrong unit still shows where the gaps are
        if step * unit > 1.2 / MIN_FS:
            return None, clock.unit and 1 / (step * clock.unit), 0.0
        if (key := (clock.column, unit, id(series.rows))) not in self._grids:
            self._grids[key] = make_grid(times, unit, even=bool(self._given))
        grid = self._grids[key]
        start = (first_of(times) - first_of(clock.column.values)) * unit + grid.start
        return grid, clock.unit and round(grid.fs * unit / clock.unit, 6), start


def _parted(x: Array, rows: Iterable[int], fs: float) -> Array:
    """`x` with a gap from each of these `rows`, just long enough that no window may span it."""
    x = x.copy()
    for row in rows:
        x[row : row + round(2 * BRIDGED * fs) + 1] = np.nan
    return x


def _times_of(rows: np.ndarray | None, times: Array) -> Array:
    """The clock at `rows`. Samples that share a row are spread over the usual time between rows."""
    if rows is None:
        return times
    known = np.flatnonzero(np.isfinite(times))
    if len(known) < len(times) / 2:
        return np.interp(rows, known, times[known])
    own, within = times[rows.astype(int)], rows % 1
    return own + within * abs(period(own[within == 0])) if within.any() else own


def _clock_wins(clock: Clock, rate: float, stated: float, x: Array) -> bool:
    """Whether the clock's `rate` corrects the `stated` one. If they are far apart, neither wins."""
    miss, unsure = abs(rate / stated - 1), clock.guessed and clock.unit != 1
    if miss > ALIKE and (not clock.guessed or (rate >= MIN_FS and look(x, rate).found)):
        raise InputError(
            f"It states a sampling rate of {stated:.5g} Hz, but has {rate:.5g} Hz by {clock}. "
            "Give the true one with --fs."
        )
    return not unsure and miss <= ALIKE and miss * len(x) / stated > 1  # a second adrift
