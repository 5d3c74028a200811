"""The `clock` column of a table, as date-times or as the text that they were saved as."""

import re
from typing import Any

import numpy as np
import pandas as pd

from rrlib.recording import InputError, as_number

DAY = 86400  # s
_OFFSET = r"(Z|[+-]\d\d:\d\d)$"  # from UTC


def on_the_wall(rows: pd.DataFrame) -> pd.Series:
    """What a clock on the wall read at each row. A time of day alone starts on 1970-01-01."""
    # A piece of an interval between breaths has the clock of the breath that ends the interval.
    clock, stamped = rows["clock"], rows.get("marked", rows["time"])
    if clock.dtype.kind == "M":
        wall = clock.dt.tz_localize(None)
    elif of_day := re.match(r"\d\d?:\d\d:\d\d(\.\d+)?", str(clock.iloc[0])):
        first = (pd.Timedelta(of_day[0]).total_seconds() - stamped.iloc[0]) % DAY
        wall = pd.to_datetime(first + stamped, unit="s")
    else:
        text = clock.astype(str).str.replace(_OFFSET, "", regex=True)
        wall = pd.to_datetime(text, format="ISO8601", errors="coerce")
    if wall.isna().any():
        raise InputError(
            f"The clock reads {clock[wall.isna()].iloc[0]!r:.40}, as a spreadsheet may have "
            "rewritten it. Write it as 2024-03-15 23:59:52, or delete that column."
        )
    return (wall - pd.to_timedelta(stamped - rows["time"], unit="s")).dt.round("ms")


def in_zone(wall: Any, cell: Any) -> pd.Timestamp:
    """A time by the wall clock, in the time zone of one `cell` of the clock column."""
    zone = getattr(cell, "tzinfo", None)
    if isinstance(cell, str) and (offset := re.search(_OFFSET, cell)):
        zone = pd.Timestamp(f"2000-01-01 00:00{offset[0]}").tz
    is_summer = not isinstance(cell, pd.Timestamp) or bool(cell.dst())  # an hour may come twice
    return pd.Timestamp(wall).tz_localize(zone, ambiguous=is_summer, nonexistent="shift_forward")


def seconds_to(moment: Any, rows: pd.DataFrame) -> float:
    """Seconds from the recording's start to a date-time or a time of day. A number is itself."""
    if not np.isnan(as_number(moment)):
        return float(moment)
    first = in_zone(on_the_wall(rows.iloc[:1]).iloc[0], rows["clock"].iloc[0])
    start, duration = first - pd.Timedelta(seconds=rows["time"].iloc[0]), rows["time"].iloc[-1]
    is_of_day = ":" in str(moment)[:3]
    if is_of_day and duration > DAY:
        raise InputError(f"The rows last over a day, so {moment} is ambiguous. Give its date too.")
    stamp = pd.Timestamp(f"{start.date()} {moment}" if is_of_day else moment)
    seconds = ((stamp if stamp.tz else stamp.tz_localize(start.tz)) - start).total_seconds()
    # A time of day is on the next day, if that is nearer to the middle of the recording.
    return seconds + DAY if is_of_day and seconds < (duration - DAY) / 2 else seconds
