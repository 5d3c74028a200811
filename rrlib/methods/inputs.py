"""What a caller may pass for a signal: samples and a rate, a Recording, or a timed Series."""

import re
from datetime import datetime, timedelta
from typing import Any

import numpy as np
import pandas as pd

from rrlib.dsp.grid import first_of, make_grid, period, sample_times
from rrlib.recording import MIN_FS, InputError, Recording, as_number, check_samples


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
