"""The trials of an experiment, from a table of events such as BIDS's ``events.tsv``."""

import os
import re
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np
import pandas as pd

from rrlib.evaluation import tables
from rrlib.recording import InputError

_OWN = ("onset", "duration", "trial_type")


def are_events(by: Any) -> bool:
    """Whether this is a table of events, the name of its file, or a list of such names."""
    if isinstance(by, str):
        return bool(re.search(r"\.[a-z]{3}(\.gz)?$", by, re.I)) or os.path.isfile(by)  # noqa: PTH113
    if isinstance(by, list | tuple):
        return bool(by) and all(isinstance(one, str | os.PathLike) for one in by)
    return isinstance(by, pd.DataFrame | os.PathLike)


def of_each(by: Any, people: list[dict[str, Any]]) -> list[pd.DataFrame]:
    """Each recording's own trials. `people` has the cells that tell the recordings apart."""
    if isinstance(by, pd.DataFrame):
        events = _checked(by)
        return [_own_rows(events, who) for who in people]
    paths = [Path(path) for path in (by if isinstance(by, list | tuple) else [by])]
    chosen = _paired(paths, ["_".join(map(_bare, who.values())) for who in people])
    read = {path: _checked(tables.read(path)) for path in set(chosen)}
    return [_own_rows(read[path], who) for path, who in zip(chosen, people, strict=True)]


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
        kinds = events["trial_type"].astype(object)
        events["trial_type"] = kinds.where(kinds.notna(), "n/a").infer_objects()
    return numbered(events) if not set(tables.WHO) & set(events) else events


def _bare(name: Any) -> str:
    """A recording's name without its folder and its file's endings."""
    return re.sub(r"(\.[a-z]\w{0,6})?(\.gz)?$", "", PureWindowsPath(str(name)).name, flags=re.I)


def _paired(paths: list[Path], names: list[str]) -> list[Path]:
    """The file of events for each recording: as in BIDS, the one whose name is part of its own."""
    parts = {path: set(_bare(path).split("_")) - {"events"} for path in paths}
    fits = [[path for path in parts if parts[path] <= set(name.split("_"))] for name in names]
    is_personal = any(fits) or any("sub-" in path.name for path in paths)
    is_anothers = "sub-" in names[0] and "sub-" in paths[0].name
    if len(paths) == 1 and not (is_anothers if len(names) == 1 else is_personal):
        return paths * len(names)
    chosen = []
    for name, found in zip(names, fits, strict=True):
        best = [path for path in found if len(parts[path]) == max(len(parts[p]) for p in found)]
        if len(best) != 1:
            raise InputError(
                f"{len(best)} files of events are named for {name or 'these rows'}. Give one for "
                "each recording, as sub-01_events.tsv for sub-01_physio.tsv.gz; or one table with "
                "a column file; or, if all had the same trials, one file called events.tsv."
            )
        chosen += best
    return chosen


def _own_rows(events: pd.DataFrame, who: dict[str, Any]) -> pd.DataFrame:
    """A table of events may name the recording of each trial."""
    keys = [key for key in tables.WHO if key in events]
    if not keys:
        return events
    for key in (key for key in keys if key in who):
        names, name = events[key].map(tables.as_typed).astype(str), str(who[key])
        exact = names == name
        events = events[exact if exact.any() else names.map(_bare) == _bare(name)]
    if len(events[keys].drop_duplicates()) != 1:
        raise InputError(
            f"The events' column {keys[0]} does not single out the trials of "
            f"{next(iter(who.values()), 'these rows')}. Give the rows and the events that column, "
            "with the same names in it."
        )
    return numbered(events.drop(columns=[key for key in keys if key in who]))
