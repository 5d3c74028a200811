"""Find a table's clocks, and the unit of each."""

import re
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from rrlib.dsp.grid import first_of, period, sample_times
from rrlib.io.choice.names import PACE, PPG, RATES, says
from rrlib.io.table import Column, excerpt, kinship

_UNITS = {  # seconds in each; the first word is its name in a note
    1e-9: r"ns|nsecs?|nanos|nanosec\w*",
    1e-6: r"µs|[uμ]s|[uµμ]secs?|micros|microsec\w*",
    1e-3: r"ms|msecs?|millis|millisec\w*",
    1.0: r"s|secs?|seconds?",
    60.0: r"minutes|minute|mins?",
    3600.0: r"hours|hour|h",
    86400.0: r"days",
}
_TIME = r"t|ts|times?|timer|\w*timestamp\w*|(date|unix|sys|local|up)time|clock|elapsed|epoch|unix"
_TIME += r"|zeit|temps|ti?empo|tijd"
_TICKS = r"tick?s?|cycles"


class Clock(NamedTuple):
    """A column of times."""

    column: Column
    step: float  # the usual rise per row, in its own unit
    unit: float | None  # s; None for ticks of an unknown length
    guessed: bool  # from the size of its steps alone
    notes: tuple[str, ...] = ()

    def start(self) -> datetime | None:
        """When its first row was written, if it holds dates, times of day or Unix times."""
        first = first_of(self.column.values) * (self.unit or 0)
        if self.column.dated and 0 < first < 2e10 and not self.column.zone:
            return datetime(1970, 1, 1) + timedelta(seconds=first)
        return datetime.fromtimestamp(first, self.column.zone or UTC) if 1e9 < first < 3e9 else None

    def __str__(self) -> str:
        text = f"the clock {self.column.name!r}"
        if self.column.dated or self.unit is None:
            return text
        unit = _UNITS[self.unit].partition("|")[0]
        return f"{text}, {'guessed to be' if self.guessed else 'read'} in {unit}"


def keeps_time(column: Column) -> bool:
    """Whether a column is a clock or a counter, and so not a signal."""
    x = excerpt(column.values)
    moves = np.diff(x)[np.diff(x) != 0]
    if column.dated or len(moves) == 0 or (len(moves) < 20 and says(column, f"{PACE}|{RATES}")):
        return column.dated or len(x) < 2
    moves *= np.sign(np.median(moves)) or 1
    onward, back = moves[moves > 0], -moves[moves < 0]
    share = len(onward) / len(moves)
    if share > 0.99 or (share > 0.6 and says(column, _TIME) and not says(column, PPG)):
        return True
    # A counter comes round: it climbs by equal steps, or falls all the way at once.
    equal = np.mean(onward == np.median(onward)) > 0.9 and np.median(back) > 2 * np.median(onward)
    falls = np.median(back) > max(0.9 * np.ptp(x), 7 * onward.mean())
    return bool(share > 0.7 and (equal or falls))


def clocks_in(columns: list[Column]) -> tuple[list[Clock], list[Column]]:
    """A table's clocks, and its signals: the columns that are neither clocks nor counters."""
    parts, whole = _in_parts(columns)
    clocks, signals = [], []
    for column in [*whole, *(c for c in columns if c not in parts)]:
        if column.tags or not keeps_time(column):
            signals.append(column)
        elif clock := _clock(column):
            values, notes = sample_times(column.values, clock.unit or 1)
            mended = _clock(replace(column, values=values)) if notes else None
            clocks.append(mended._replace(notes=notes) if mended else clock)
    return clocks, signals


def best_clock(clocks: list[Clock], signal: Column) -> Clock | None:
    """The clock that goes with `signal`; of several, the finest."""

    def merit(clock: Clock) -> tuple[Any, ...]:
        column, steps = clock.column, np.diff(excerpt(clock.column.values)) * clock.step
        named = column.dated or says(column, "|".join([_TIME, *_UNITS.values()]))
        filled = np.isfinite(column.values).sum() / np.isfinite(signal.values).sum()
        return (
            clock.unit is not None,
            named,
            kinship(column.name, signal.name),
            abs(filled - 1) < 0.05,  # sensors side by side may each have their own
            np.mean(steps < 0) < 1e-3,
            round(float(np.mean(steps != 0)), 1),
            not clock.guessed,
            not column.dated,
        )

    beside = [clock for clock in clocks if len(clock.column.values) == len(signal.values)]
    beside.sort(key=lambda clock: abs(clock.column.number + 0.25 - signal.number))  # nearest first
    return max(beside[:8], key=merit) if len(beside) > 1 else next(iter(beside), None)


def _in_parts(columns: list[Column]) -> tuple[list[Column], list[Column]]:
    """The columns that hold one time between them, as hour, minute and second do; and that time."""
    parts = {
        unit: column
        for unit, pattern in reversed(_UNITS.items())
        for column in columns
        if re.fullmatch(pattern, column.name.strip(), re.I) and len(column.name) > 1
    }
    nested = all(
        len(parts[small].values) == len(parts[large].values)
        and np.nanmax(parts[small].values) * small <= large
        for large, small in pairwise(parts)
    )
    if len(parts) < 2 or not nested:
        return [], []
    seconds = np.sum([unit * column.values for unit, column in parts.items()], axis=0)
    seconds += 86400 * np.cumsum(np.diff(seconds, prepend=seconds[0]) < -86000)  # midnight
    name = ":".join(column.name for column in parts.values())
    return list(parts.values()), [Column(name, seconds, dated=True)]


def _clock(column: Column) -> Clock | None:
    """The unit comes from the name, or else from the size of the numbers. None for a counter."""
    t, signed = excerpt(column.values), period(column.values)
    step = abs(signed)
    if not step > 0:
        return None
    if column.dated:
        return Clock(column, signed, 1.0, False)
    label = Column(re.sub(r"^\w[_ ](?=\w{4})", "", column.name), t)  # a device's initial is no unit
    for unit, pattern in _UNITS.items():
        if says(label, pattern):
            return Clock(column, signed, unit, False)
    if says(column, _TICKS):
        return Clock(column, signed, None, False)
    unnamed = re.fullmatch(r"(.* )?column \d+|[\d\W]*", column.name)
    if not (unnamed or says(column, _TIME)):
        return None
    for unit in (1.0, 1e-3, 1e-6, 1e-9):  # Unix time, between 2001 and 2065
        if 1e9 < np.median(t[-9:]) * unit < 3e9 and 1e-6 < step * unit < 600:
            return Clock(column, signed, unit, False)
    if 2e4 < t[0] < 8e4 and step < 2e-5:  # a spreadsheet's dates
        return Clock(column, signed, 86400.0, False)
    rises = np.diff(t) * signed
    halting = np.mean(rises == 0) > 0.5 or np.mean(rises < 0) > 2e-3
    if abs(step - 1) < 1e-9 or (unnamed and halting):
        return None  # a row or packet number looks just like this
    return Clock(column, signed, guess_unit(step, len(column.values)), True)


def guess_unit(step: float, count: int) -> float:
    """The one unit (s) in which this time per sample gives a PPG's rate, of 10 to 5,000 Hz.

    But if `count` samples would then last a mere moment, they are more likely a trend in seconds.
    """
    unit = next((u for u in (1.0, 1e-3, 1e-6, 1e-9) if 2e-4 < step * u <= 0.1001), 1.0)
    return 1.0 if step * unit * count < (5 if step < 2 else 1) else unit
