"""What a caller may pass for a signal, and what a caller's own method may return.

A signal is samples and a rate, a Recording, a timed Series, or a list of those for its channels.
"""

import re
from datetime import datetime, timedelta
from typing import Any

import numpy as np
import pandas as pd

from rrlib.dsp.grid import first_of, make_grid, period, sample_times
from rrlib.recording import MIN_FS, Array, InputError, Recording, as_number, check_fs, check_samples

MOST_CHANNELS = 32  # a longer list of shorter lists holds a table's rows
ASKEW = 1.0  # s by which channels may differ in their start; it is little of any window


def channels_of(given: Any) -> list[Any]:
    """The channels in a list or tuple of them. Anything else is one channel.

    >>> len(channels_of([np.ones(9), np.ones(9)])), len(channels_of([512, 514]))
    (2, 1)
    """
    if type(given) not in (list, tuple) or not given or not all(map(_is_channel, given)):
        # A table does not show which of its columns are pulses, nor an array which way it lies.
        if isinstance(given, np.ndarray | pd.DataFrame) and given.ndim == 2 <= min(given.shape):
            parts = "data[0], data[1]" if len(given) < given.shape[1] else "data[:, 0], data[:, 1]"
            parts = 'data["red"], data["ir"]' if isinstance(given, pd.DataFrame) else parts
            raise InputError(
                f"The PPG must be one-dimensional, but this is a table of shape {given.shape}. "
                f"Pass one PPG's values alone, or several channels as a list: [{parts}]. Leave out "
                "any column of times."
            )
        return [given]
    if not isinstance(given[0], Recording) and len(given) > max(len(given[0]), MOST_CHANNELS):
        return [given]
    return list(given)


def _is_channel(one: Any) -> bool:
    return isinstance(one, Recording | list | tuple) or getattr(one, "ndim", 0) > 0


def signals_of(channels: list[Any], fs: Any) -> tuple[list[Any], Any, datetime | None]:
    """As `signal_of`, for each of some channels. Several must cover the same time at one rate."""
    samples, rates, starts = map(list, zip(*(signal_of(one, fs) for one in channels), strict=True))
    if len(channels) == 1:
        return samples, rates[0], starts[0]
    samples, rates = list(map(check_samples, samples)), list(map(check_fs, rates))
    if np.ptp(rates) / min(rates) > 1e-3:  # rates that were measured from a clock are never equal
        listed = ", ".join(f"{rate:.5g}" for rate in rates)
        raise InputError(
            f"The channels have different sampling rates: {listed} Hz. Resample them to one rate, "
            "or estimate from each by itself."
        )
    check_lengths(samples)
    check_starts(starts)
    seconds = len(samples[0]) / rates[0]
    indexes = [one.index for one in channels if isinstance(one, pd.Series) and len(one) > 2]
    if clocks := [index for index in indexes if index.dtype.kind == "f"]:  # in any unit
        _check_apart(np.ptp([c.min() for c in clocks]) * seconds / (np.ptp(clocks[0]) or np.inf))
    if clocks := [index for index in indexes if index.dtype.kind == "m"]:
        _check_apart(np.ptp([c.min().total_seconds() for c in clocks]))
    check_no_clock(samples)
    return samples, rates[0], next(filter(None, starts), None)


def check_fusing(channels: list[Any], can_fuse: bool) -> None:
    """Refuse several channels, unless the method `can_fuse` them."""
    if len(channels) > 1 and not can_fuse:
        raise InputError(
            f"This method has no measure of its own reliability by which to weigh {len(channels)} "
            "channels. Use the tracker, which is the default method, or give one channel."
        )


def check_lengths(samples: list[Array]) -> None:
    """Refuse channels of unequal length."""
    if len({len(x) for x in samples}) > 1:
        raise InputError(
            f"The channels differ in length: {', '.join(str(len(x)) for x in samples)} samples. "
            "Give the same stretch of time in each, with NaN where one has no samples."
        )


def check_starts(starts: list[datetime | None]) -> None:
    """Refuse channels whose clocks, where they have them, start at different times."""
    if known := [pd.Timestamp(start).timestamp() for start in starts if start]:
        _check_apart(max(known) - min(known))


def _check_apart(seconds: float) -> None:
    if seconds > ASKEW:
        raise InputError(
            f"The channels start {seconds:.4g} s apart. Give the same stretch of time in each, "
            "with NaN where one has no samples."
        )


def check_no_clock(samples: list[Array]) -> None:
    """Refuse a column of times among the channels, since its gaps would go unheeded."""
    for number, x in enumerate(samples, 1):
        steps = np.diff(x)
        if not (steps < 0).any() and (steps > 0).sum() > len(x) / 100:
            raise InputError(
                f"Channel {number} of {len(samples)} only counts up, so it is a clock and no PPG. "
                "Leave it out, or make it the index of a Series of each channel's values."
            )


def signal_of(given: Any, fs: Any) -> tuple[Any, Any, datetime | None]:
    """The samples, their rate in Hz, and the clock time of the first, if that is known."""
    if isinstance(given, Recording):
        if fs is not None and as_number(fs) != given.fs:
            raise InputError(
                f"The Recording is at {given.fs:g} Hz, and fs is {fs!r:.60}. Leave fs out, and "
                'name a method by keyword, as in method="tracker".'
            )
        return given.ppg, given.fs, given.start
    if isinstance(given, pd.DataFrame) and given.shape[1] == 1:
        given = given.iloc[:, 0]
    if isinstance(given, pd.Series) and len(given) > 2:
        if re.match(r"\d{4}-\d\d-\d\d", str(given.index[0])) and given.index.dtype.kind != "M":
            given = given.set_axis(pd.to_datetime(given.index, format="ISO8601", errors="coerce"))
        if given.index.dtype.kind in "mMfiu" and not isinstance(given.index, pd.RangeIndex):
            return _by_its_index(given, fs)
    return given, fs, None


def _by_its_index(series: pd.Series, fs: Any) -> tuple[Any, Any, datetime | None]:
    """Put a Series on an even grid, so that its missing rows are a gap.

    An index of dates, durations or fractions is a clock, the last in seconds. Given `fs`, numbers
    may be in any unit; whole numbers need it.
    """
    index: Any = series.index
    kind = index.dtype.kind
    if kind in "iu" and not as_number(fs) > 0:
        return series, fs, None
    times = np.array((index - index.min()).total_seconds() if kind in "mM" else index, float)
    times = sample_times(times)[0] if kind in "mM" else times
    step = period(times)
    in_minutes = abs(60 * step * as_number(fs) - 1) < 0.02
    in_seconds = kind in "mM" or (kind == "f" and 0 < step <= 1 / MIN_FS and not in_minutes)
    if not in_seconds and step > 0 and as_number(fs) > 0:
        times /= (np.median(np.diff(times)) if kind in "iu" and step < 2 else step) * fs
    try:
        grid = make_grid(times)
        if fs is not None and not abs(as_number(fs) / grid.fs - 1) < 0.02:
            raise InputError(f"It runs at {grid.fs:.5g} Hz, and fs is {fs!r:.60}.")
    except InputError as error:
        cause = str(error).partition(". ")[0].rstrip(".")
        if fs is None or in_seconds:
            remedy = "Sort it" if fs is None else "Sort it and leave fs out"
            raise InputError(
                f"The Series' index cannot be its clock. {cause}. {remedy}; or, to ignore the "
                "index, pass series.to_numpy() and give fs."
            ) from error
        return series, fs, None  # such numbers only label the rows
    since = timedelta(seconds=first_of(times) + grid.start) if kind == "M" else None
    start = None if since is None else (index.min() + since).to_pydatetime(False)
    return grid.apply(check_samples(series)), grid.fs if fs is None else fs, start


def as_rows(returned: Any, *, may_omit: bool = False) -> pd.DataFrame:
    """What a caller's method returned, if it is a table with `time` (s) and `rate` (breaths/min).

    A method that `may_omit` rows may return an empty table, and its rows without a time are
    dropped.
    """
    try:
        is_empty = may_omit and len(returned) == 0
        rows = pd.DataFrame({"time": [], "rate": []} if is_empty else returned)
        for name in ("time", "rate"):
            if rows[name].dtype.kind in "mMc":
                raise TypeError(f"the {name}s are dates, durations or complex")
            rows[name] = rows[name].to_numpy(float, na_value=np.nan)
        if rows["time"].hasnans and not may_omit:
            raise ValueError("a row has no time")
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        what = "nothing" if returned is None else f"a {type(returned).__name__}"
        raise InputError(
            f"The method returned {what}, with no usable time and rate. Return a DataFrame, or a "
            "dict of lists, with time (s, at each window's end) and rate (breaths/min, or NaN)."
        ) from error
    return rows.dropna(subset="time")
