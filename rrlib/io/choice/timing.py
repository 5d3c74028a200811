"""Settle a series' sampling rate: the user's word, then the file's, then its clock's."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rrlib.dsp.grid import Grid, make_grid, period
from rrlib.io.choice import names
from rrlib.io.choice.clock import Clock, best_clock, guess_unit
from rrlib.io.choice.untangle import Series
from rrlib.io.first_look import look
from rrlib.io.table import Column
from rrlib.recording import MAX_FS, MIN_FS, Array, InputError


class Timed(NamedTuple):
    """A series on an even grid."""

    column: Column
    fs: float  # Hz
    clock: Clock | None  # if the rate came from it
    notes: list[str]
    start: float = 0.0  # s after the clock's first row


class Timing:
    """A table's clocks. Each one's grid is worked out once, for all the columns beside it."""

    def __init__(self, clocks: list[Clock]) -> None:
        self._clocks = clocks
        self._grids: dict[tuple[Column, float], Grid] = {}

    def clock_of(self, series: Series) -> Clock | None:
        """The clock beside `series`, if there is one."""
        clock = best_clock(self._clocks, series.source)
        # Judge by its own samples, and not the rows; unless it is only a slow companion.
        if clock and clock.guessed and series.rows is not None and names.weight(series.column):
            step = abs(period(_times_of(series.rows, clock.column.values)))
            return clock._replace(unit=guess_unit(step, len(series.rows)))
        return clock

    def evenly(self, series: Series, given: float | None) -> Timed | None:
        """`series` on an even grid, at the rate `given` (Hz) if any. None if no rate is known."""
        column, clock = series.column, self.clock_of(series)
        fs, source = (given, "as given") if given else (column.fs, "as the file states")
        if fs is not None and not 0 < fs <= MAX_FS:
            raise InputError(
                f"It states a sampling rate of {fs:g} Hz. Give the true one with --fs."
            )
        rates, notes, start = {"the file states": column.fs}, [], 0.0
        if clock and (fs or clock.unit):
            try:
                grid, rate, start = self._grid(series, clock, fs)
            except InputError as error:
                if fs is None:
                    raise
                notes.append(f"Warning: {clock} was ignored. {str(error).partition('. ')[0]}.")
            else:
                if rate and fs and not given and _pulse_prefers(column.values, rate, fs):
                    (grid, rate, start), fs = self._grid(series, clock, None), None
                if fs is None:
                    fs, source = rate, f"from {clock}"
                if grid:
                    column, notes = replace(column, values=grid.apply(column.values)), [*grid.notes]
                rates[f"{clock} gives"] = rate
        if fs is None:
            return None
        notes[:0] = [f"Sampling rate: {fs:.5g} Hz ({source})."] + [
            f"Warning: {whose} {rate:.5g} Hz, not {fs:.5g} Hz."
            for whose, rate in rates.items()
            if rate and abs(rate / fs - 1) > 0.02
        ]
        if column.thinned and not (given or clock):
            notes.append("Warning: that rate may be from before its averaging. If so, give --fs.")
        used = clock if source.startswith("from") else None
        return Timed(column, fs, used, [*notes, *series.notes], start)

    def _grid(
        self, series: Series, clock: Clock, fs: float | None
    ) -> tuple[Grid | None, float | None, float]:
        """The grid, the rate (Hz) by the clock if its unit is known, and the first time (s)."""
        times = all_times = clock.column.values
        step = abs(clock.step)
        if series.rows is not None:
            times = _times_of(series.rows, all_times)
            step = abs(period(times)) or step
        unit = clock.unit or 0.0
        if fs and not 2 / 3 < step * unit * fs < 1.5:
            unit = 1 / (step * fs)  # a clock in the wrong unit still shows where the gaps are
        if step * unit > 1.2 / MIN_FS:
            return None, clock.unit and 1 / (step * clock.unit), 0.0
        origin = all_times[np.isfinite(all_times).argmax()]
        if series.rows is not None or (grid := self._grids.get((clock.column, unit))) is None:
            grid = make_grid(times, unit)
            if series.rows is None:
                self._grids[clock.column, unit] = grid
        start = 0.0 if series.rows is None else np.nan_to_num(times[0] - origin) * unit
        return grid, clock.unit and round(grid.fs * unit / clock.unit, 6), start


def _times_of(rows: np.ndarray, times: Array) -> Array:
    """The clock at `rows`. Samples that share a row are spread over the usual time between rows."""
    known = np.flatnonzero(np.isfinite(times))
    if len(known) < len(times) / 2:
        return np.interp(rows, known, times[known])
    own, within = times[rows.astype(int)], rows % 1
    return own + within * abs(period(own[within == 0])) if within.any() else own


def _pulse_prefers(x: Array, rate: float, stated: float) -> bool:
    """Whether only the clock's `rate` shows a pulse: the `stated` one may be another sensor's."""
    if abs(rate / stated - 1) <= 0.02 or not MIN_FS <= rate <= MAX_FS:
        return False
    return look(x, rate).found and not (stated >= MIN_FS and look(x, stated).found)
