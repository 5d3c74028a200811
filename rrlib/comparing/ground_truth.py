"""Give a recording the reference that the user has: a channel, breath times, rates or a pace."""

import os
import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from rrlib.evaluation import written
from rrlib.evaluation.protocol import WINDOW
from rrlib.io.formats import open_table
from rrlib.io.outputs import is_ours
from rrlib.io.table import words
from rrlib.recording import Array, InputError, Recording, as_number, check_samples, holds_rates

BESIDE = ("*_breaths.csv", "*_breaths.txt", "*_rates.csv")  # the star is a recording's stem
_OF_BREATHING = ("resp", "respiration", "respiratory", "breath", "breathing", "rr", "brpm")
_FORMS = (
    "Give breath times in seconds from the start of the recording, or a table with the columns "
    "time and rate, or start, end and rate."
)


def stem(name: str) -> str:
    """A record's name without its file's endings.

    >>> stem("day 1/run.01.csv.gz")
    'day 1/run.01'
    """
    return re.sub(r"(\.[a-z]\w{0,4})?(\.gz)?$", "", name, flags=re.I)


def entry(table: Any, name: str) -> Any:
    """What a dict or a Series has for the record `name`, with or without its file's endings."""
    keyed = {str(key): value for key, value in table.items()}
    return keyed.get(name, keyed.get(stem(name)))


def channel_in(reference: Any) -> str | None:
    """The channel that `reference` names, if it is a name and no pattern of files."""
    return reference if isinstance(reference, str) and "*" not in reference else None


def files_of(path: Path, reference: Any) -> list[Path]:
    """The files that hold the reference of the recording at `path`."""
    patterns = BESIDE if reference is None else [reference] if isinstance(reference, str) else []
    files = (path.parent / p.replace("*", stem(path.name)) for p in patterns if "*" in p)
    # A user's log may look like our table, so one that they name is refused only on proof.
    theirs = (f for f in files if f.is_file() and f != path and not written.kind_of(f))
    return [file for file in theirs if reference is not None or not is_ours(file)]


def of_record(reference: Any, name: str, path: Path | None) -> Any:
    """One record's share of a cohort's `reference`. An InputError stands for none."""
    lacking = InputError(
        "The reference has nothing for it. Check the record's name. A pattern needs recordings "
        "that are files, and starts from each one's own folder."
    )
    if isinstance(reference, pd.DataFrame) and "record" in reference:
        reference = {key: rows.drop(columns="record") for key, rows in reference.groupby("record")}
    if isinstance(reference, Mapping | pd.Series):
        return lacking if (own := entry(reference, name)) is None else own
    if path and channel_in(reference):
        return None  # the reader has taken it
    if path and (files := files_of(path, reference)):
        return files[0]
    return lacking if isinstance(reference, str) and "*" in reference else reference


def attached(load: Callable[[], Recording], own: Any) -> Recording:
    """Load a recording, with `own` as its only reference; or with its own, if that is None."""
    rec = _sound(load())
    own = own(rec) if callable(own) else own
    if isinstance(own, InputError):
        raise own
    if own is None:
        if rec.breaths or rec.resp is None or not holds_rates(rec.resp, rec.fs):
            return rec
        own = "resp"
    rest = {key: value for key, value in rec.labels.items() if key not in ("rate", "pace")}
    bare = replace(rec, breaths=(), resp=None, labels=rest)
    if isinstance(own, os.PathLike) or (isinstance(own, str) and Path(own).is_file()):
        own = _from_file(Path(own))
    elif isinstance(own, str):
        known: dict[str, Any] = {
            "resp": rec.resp,
            "breaths": next(iter(rec.breaths), None),
        } | rec.labels
        if known.get(own) is None:
            names = ", ".join(name for name, value in known.items() if value is not None)
            raise InputError(f"It has no reference called {own!r}. Use one of: {names}.")
        if np.shape(own := known[own]) == rec.ppg.shape and not holds_rates(own, rec.fs):
            return replace(bare, resp=own)
        if np.shape(own) == rec.ppg.shape:
            given = np.flatnonzero(np.isfinite(own))  # a monitor may fill in one row a second
            own = np.c_[rec.time, own][given if np.median(np.diff(given)) > 1 else slice(None)]
    if np.ndim(own) == 0 and not isinstance(own, Mapping):
        if not 1 <= as_number(own) <= 110:
            raise InputError(
                f"The reference is {own!r:.60}. Give a pace in breaths/min. Or: {_FORMS}"
            )
        return replace(bare, labels=rest | {"pace": np.c_[rec.time, np.full(len(rec.ppg), own)]})
    found = _times_or_rates(own, rec)
    if found.ndim == 2:
        return replace(bare, labels=rest | {"rate": found})
    return replace(bare, breaths=(found,), resp=rec.resp)


def _sound(rec: Recording) -> Recording:
    """A recording that a user put together, with arrays in the shapes that the scoring needs."""
    ppg, marks = check_samples(rec.ppg), tuple(rec.breaths)
    for name, x in (("resp", rec.resp), ("ecg", rec.ecg)):
        if x is not None and abs(len(x) / max(len(ppg), 1) - 1) > 0.02:
            raise InputError(
                f"Its {name} has {len(x)} samples, and its PPG {len(ppg)}. Resample the {name} to "
                "the PPG's rate, and cut both to one length."
            )
    marks = (marks,) if marks and np.ndim(marks[0]) == 0 else marks  # type: ignore[assignment]
    resp = None if rec.resp is None else np.asarray(rec.resp, float)
    return replace(rec, ppg=ppg, resp=resp, breaths=tuple(np.asarray(m, float) for m in marks))


def _from_file(path: Path) -> pd.DataFrame:
    try:
        return pd.DataFrame({column.name: column.values for column in open_table(path).columns})
    except (InputError, ValueError) as error:
        raise InputError(f"Cannot read its reference, {path.name!r}. {_FORMS}") from error


def _times_or_rates(given: Any, rec: Recording) -> Array:
    """Breath times (s), or rows of time (s) and rate (breaths/min)."""
    try:
        table = pd.DataFrame(given).select_dtypes("number").astype(float)
    except (ValueError, TypeError) as error:
        raise InputError(f"The reference is {given!r:.60}. {_FORMS}") from error

    def called(*names: str) -> list[Any]:
        return [column for column in table if words(str(column)) & {*names}]

    rates = called("rate", "rr", "bpm", "brpm", "pace")
    rates = [c for c in rates if c not in called("heart", "pulse", "hr", "pr", "sampling")]
    rates = [c for c in rates if c in called(*_OF_BREATHING)] or rates
    if len(rates) > 1:
        raise InputError(f"The reference has several columns of rates, {rates}. Keep only one.")
    rising = [column for column in table if (table[column].diff().dropna() > 0).mean() > 0.95]
    times = called("time", "t", "s", "sec", "seconds", "onset")
    if not rates and not times and table.shape[1] == 2 and table.columns[1] not in rising:
        times, rates = [table.columns[0]], [table.columns[1]]
    # A column that counts the rows rises too.
    times = times or [c for c in rising if not table[c].diff().dropna().eq(1).all()]
    starts, ends = called("start", "from"), called("end", "stop", "to")
    if not (starts and ends and rates) and not (times and table[times[0]].notna().any()):
        raise InputError(f"The reference has no column of times. {_FORMS}")
    if not rates:
        return _breaths(_rebased(table[times[0]].dropna().to_numpy(), rec), rec.duration)
    rate = table[rates[0]].to_numpy()
    if not 2 <= np.median(rate[rate > 0] if (rate > 0).any() else 0) <= 110:
        raise InputError(f"The reference's rates are not in breaths/min. {_FORMS}")
    if starts and ends:
        spans = _rebased(table[[starts[0], ends[0]]].to_numpy(), rec)
        time, values = np.arange(0.5, rec.duration), rate
        rate = np.full(len(time), np.nan)
        for (first, last), value in zip(spans, values, strict=True):
            rate[(time >= first) & (time < last)] = value
    else:
        time = _rebased(table[times[0]].to_numpy(), rec)
    return np.c_[time, rate][np.argsort(time)]


def _rebased(times: Array, rec: Recording) -> Array:
    """Times from the first sample. They are on its file's clock, unless more fit without that."""
    readings = (times - rec.info.get("first_time", 0), times)
    return max(readings, key=lambda t: np.count_nonzero((t >= 0) & (t <= rec.duration)))


def _breaths(time: Array, duration: float) -> Array:
    steps = np.diff(time)
    spans_a_window = np.ptp(time) > 0.75 * WINDOW and time[0] < duration
    if not (spans_a_window and np.mean(steps > 0) > 0.95 and 0.5 < np.median(steps) < 30):
        raise InputError(
            f"The reference's numbers, from {time[0]:g} to {time[-1]:g}, can't be the times of "
            f"breaths in a recording of {duration:.0f} s. {_FORMS} "
            "For paces, give a dict by record."
        )
    return np.unique(time)
