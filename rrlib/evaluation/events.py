"""The trials of an experiment, from a table of events such as BIDS's ``events.tsv``."""

import os
import re
from collections import Counter, defaultdict
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np
import pandas as pd

from rrlib.evaluation import tables
from rrlib.recording import InputError

Name = tuple[str, ...]  # of a recording: its cells in the columns of `tables.WHO`
_OWN = ("onset", "duration", "trial_type")


def are_events(by: Any) -> bool:
    """Whether this is a table of events, the name of its file, or a list of such names."""
    if isinstance(by, str):
        return bool(re.search(r"\.[a-z]{3,}(\.gz)?$", by, re.I))
    if isinstance(by, list | tuple):
        return bool(by) and all(isinstance(one, str | os.PathLike) for one in by)
    return isinstance(by, pd.DataFrame | os.PathLike)


def of_each(by: Any, people: list[dict[str, Any]]) -> list[pd.DataFrame]:
    """Each recording's own trials. `people` has the cells that tell the recordings apart."""
    if isinstance(by, pd.DataFrame):
        return _shared_out(_checked(by), people)
    paths = [Path(path) for path in (by if isinstance(by, list | tuple) else [by])]
    served: dict[Path, list[int]] = defaultdict(list)
    for number, path in enumerate(_paired(paths, people)):
        served[path].append(number)
    trials: dict[int, pd.DataFrame] = {}
    for path, numbers in served.items():
        own = _shared_out(_checked(tables.read(path)), [people[n] for n in numbers])
        trials.update(zip(numbers, own, strict=True))
    return [trials[number] for number in range(len(people))]


def numbered(trials: pd.DataFrame) -> pd.DataFrame:
    """Put the condition first, and count its trials from 1 in the order of the table."""
    kinds = trials.get("trial_type", pd.Series("n/a", trials.index))
    first = {"trial_type": kinds, "trial": kinds.groupby(kinds, dropna=False).cumcount() + 1}
    first |= {name: trials[name] for name in ("onset", "duration", "trial") if name in trials}
    return pd.DataFrame(first | dict(trials.items())).reset_index(drop=True)


def _checked(events: pd.DataFrame) -> pd.DataFrame:
    spelt = {name: str(name).strip().lower() for name in events}
    events = events.rename(columns={k: v for k, v in spelt.items() if v in _OWN})
    events = events.drop(columns="Unnamed: 0", errors="ignore").reset_index(drop=True)
    if not ({"onset", "duration"} <= set(events) and events.columns.is_unique and len(events)):
        raise InputError(
            f"The events have {len(events)} rows, and the columns {list(events)!r:.100}. Give one "
            "row for each trial, with its onset and duration in seconds, and its trial_type."
        )
    events = events.assign(**{name: tables.numbers(events, name) for name in _OWN[:2]})
    if (events["duration"] < 0).any() or np.isinf(events[["onset", "duration"]]).any(axis=None):
        raise InputError("An event has a negative or endless time. Give n/a if it is unknown.")
    if "trial_type" in events:
        kinds = events["trial_type"].convert_dtypes().astype(object)  # a code stays 1, not 1.0
        events["trial_type"] = kinds.where(kinds.notna(), "n/a").infer_objects()
    return events


def _bare(name: Any) -> str:
    """A recording's name without its folder and its file's endings."""
    return re.sub(r"(\.[a-z]\w{0,6})?(\.gz)?$", "", PureWindowsPath(str(name)).name, flags=re.I)


def _paired(paths: list[Path], people: list[dict[str, Any]]) -> list[Path]:
    """The file of events for each recording: as in BIDS, the one whose name is part of its own.

    The fullest name wins, and then the one that shares most of the recording's folders.
    """
    names = ["_".join(map(_bare, who.values())) for who in people]
    parts = {path: set(re.split(r"_| |[-.]?events", _bare(path))) - {""} for path in paths}
    words = [{*name.split("_"), *re.split(r"[-_. ]", name)} for name in names]
    fits = [[path for path in parts if parts[path] <= own] for own in words]
    if len(paths) == 1:  # it serves every recording, unless it is named for somebody
        names_a_subject = "sub-" in paths[0].name
        if len(people) > 1:
            is_personal = names_a_subject or any(fits)
        else:
            is_personal = names_a_subject and "sub-" in names[0]
        if not is_personal:
            return paths * len(people)
    chosen = []
    for who, name, found in zip(people, names, fits, strict=True):
        file = PureWindowsPath(str(who.get("file", "")))
        rank = {path: (len(parts[path]), _folders_shared(path, file)) for path in found}
        top = max(rank.values(), default=None)
        best = [path for path in found if rank[path] == top]
        if len(best) != 1:
            raise InputError(
                f"{len(best)} files of events are named for {name or 'these rows'}. Give one for "
                "each recording, as sub-01_events.tsv for sub-01_physio.tsv.gz; or one table with "
                "a column file; or, if all had the same trials, one file called events.tsv."
            )
        chosen += best
    return chosen


def _folders_shared(path: Path, file: PureWindowsPath) -> int:
    """How many of the folders around a recording's `file`, from the innermost, are `path`'s too."""
    ours, theirs = path.parent.parts[::-1], file.parent.parts[::-1]
    shared = next((n for n, (a, b) in enumerate(zip(ours, theirs, strict=False)) if a != b), None)
    return min(len(ours), len(theirs)) if shared is None else shared


def _shared_out(events: pd.DataFrame, people: list[dict[str, Any]]) -> list[pd.DataFrame]:
    """Each recording's trials, from a table that may name the recording of each."""
    named = [key for key in tables.WHO if key in events]
    keys = [key for key in named if key in people[0]]
    if keys:
        cells = events[keys].map(tables.as_typed).astype(str)
        listed = dict(list(events.drop(columns=keys).groupby([cells[key] for key in keys])))
        wanted = [tuple(str(who[key]) for key in keys) for who in people]
        shares = [listed[name] for name in _matched(wanted, list(listed))]
    else:
        shares = [events] * len(people)
    for key in (key for key in named if key not in keys):
        if any(own[key].nunique() > 1 for own in shares) or (len(people) > 1 and not keys):
            raise InputError(
                f"The events' column {key} does not single out the trials of each recording. Give "
                "the rows and the events that column, with the same names in it."
            )
    return [numbered(own) for own in shares]


def _matched(wanted: list[Name], listed: list[Name]) -> list[Name]:
    """Each recording's name among the events. They may omit its folder and its ending."""
    short = {name: tuple(map(_bare, name)) for name in (*wanted, *listed)}
    known, namesakes = set(listed), Counter(short[name] for name in set(wanted))
    found = []
    for name in wanted:
        fits = [name] if name in known else [one for one in listed if short[one] == short[name]]
        if len(fits) != 1 or (name not in known and namesakes[short[name]] > 1):
            raise InputError(
                f"The events list no trials for {name[0]}, by that name. Add them, or leave its "
                "rows out."
            )
        found += fits
    return found
