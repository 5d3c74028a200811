"""Figures for a table of rates: as a whole, by the hour, or by named stretches."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from rrlib.recording import InputError, as_number


def summarise(rows: pd.DataFrame, by: Any = None) -> pd.DataFrame:
    """Summarise the `rows` that `estimate` gave.

    Parameters
    ----------
    by
        None, for the whole recording. A length, as ``"hour"``, ``"15min"`` or a number of seconds;
        the stretches follow the clock if the rows have one. Or a dict of named ``(start, end)``
        stretches, in seconds or as clock times. A row belongs to a named stretch only if its whole
        window does, so that one task does not colour the next.

    Returns
    -------
    pandas.DataFrame
        For each stretch: its `rows`, the per cent `answered`, the `median`, `q1`, `q3`, `min` and
        `max` of the rate (breaths/min), the median `heart_rate` if there is one, and the commonest
        `reason` for withholding.

    Examples
    --------
    >>> import rrlib
    >>> rows = rrlib.estimate(rrlib.simulate.ppg(240, rate=rrlib.simulate.steps(12, (120, 20))))
    >>> rrlib.summarise(rows, {"rest": (0, 120), "task": (120, 240)})["median"].round().to_dict()
    {'rest': 12.0, 'task': 20.0}
    """
    if not (isinstance(rows, pd.DataFrame) and {"time", "rate"} <= set(rows) and len(rows)):
        raise InputError("These rows have no time and rate. Pass the table that estimate gave.")
    if by is None:
        parts: dict[Any, pd.DataFrame] = {"all": rows}
    elif isinstance(by, Mapping):
        parts = {name: _within(rows, name, span) for name, span in by.items()}
    else:
        parts = dict(list(rows.groupby(_starts(rows, by))))
    return pd.DataFrame(map(_figures, parts.values()), pd.Index(list(parts), name="stretch"))


def _figures(rows: pd.DataFrame) -> dict[str, Any]:
    rate = rows["rate"].dropna()
    figures = {"rows": len(rows), "answered": 100 * len(rate) / (len(rows) or np.nan)}
    levels = {"median": 0.5, "q1": 0.25, "q3": 0.75, "min": 0, "max": 1}
    figures |= {name: rate.quantile(level) for name, level in levels.items()}
    if "heart_rate" in rows:
        figures["heart_rate"] = rows["heart_rate"].dropna().median()
    reasons = rows.get("reason", pd.Series()).replace("", np.nan).mode()
    return figures | {"reason": next(iter(reasons), "")}


def _starts(rows: pd.DataFrame, by: Any) -> pd.Series:
    """The start of each row's stretch, as a clock time or in seconds."""
    try:
        named = {"minute": "1min", "hour": "1h", "day": "24h"}.get(by, by)
        seconds = pd.Timedelta(named).total_seconds() if isinstance(by, str) else as_number(by)
    except (ValueError, TypeError):
        seconds = np.nan
    if not 1 <= seconds < np.inf:
        raise InputError(f'by is {by!r:.60}. Give "hour", a number of seconds, or named stretches.')
    # A row that ends on the hour describes the hour before.
    if "clock" in rows:
        return (pd.to_datetime(rows["clock"]) - pd.Timedelta("1ms")).dt.floor(f"{seconds:.0f}s")
    return (rows["time"] - 1e-3) // seconds * seconds


def _within(rows: pd.DataFrame, name: Any, span: Any) -> pd.DataFrame:
    try:
        start, end = (_seconds(rows, moment) for moment in span)
    except (ValueError, TypeError, KeyError):
        start = end = np.nan
    if not start < end:
        raise InputError(
            f"The stretch {name!r} is {span!r:.60}. Give its (start, end) in seconds; or as clock "
            "times, if the rows have a clock."
        )
    window = rows.attrs.get("options", {}).get("window") or 32
    return rows[rows["time"].between(start + window - 1e-6, end + 1e-6)]


def _seconds(rows: pd.DataFrame, moment: Any) -> float:
    """Seconds from the recording's start. A time of day is the one nearest to its middle."""
    if not np.isnan(as_number(moment)):
        return float(moment)
    first = pd.Timestamp(rows["clock"].iloc[0]) - pd.Timedelta(seconds=rows["time"].iloc[0])
    daily = ":" in str(moment)[:3]
    stamp = pd.Timestamp(f"{first.date()} {moment}" if daily else moment)
    seconds = ((stamp if stamp.tz else stamp.tz_localize(first.tz)) - first).total_seconds()
    return seconds + daily * 86400 * (seconds < min(rows["time"].iloc[-1] / 2 - 43200, 0))
