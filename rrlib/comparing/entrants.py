"""What can be entered in a comparison: a name, a function, an object that learns, or a table."""

import copy
import inspect
import secrets
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from rrlib.comparing.ground_truth import stem
from rrlib.evaluation import cross_validation, protocol, ranking
from rrlib.evaluation.peers import PEERS
from rrlib.evaluation.tables import as_typed
from rrlib.methods import METHODS, estimate, tracker
from rrlib.methods.calls import lookup
from rrlib.recording import InputError, Recording

Estimator = Callable[..., Any]


def named(methods: Any) -> dict[str, Any]:
    """Each entrant under a name of its own."""
    if isinstance(methods, Mapping):
        pairs = [(str(name), method) for name, method in methods.items()]
    else:
        several = isinstance(methods, Iterable) and not isinstance(methods, str | pd.DataFrame)
        pairs = [(_name(m), m) for m in (methods if several and not learns(methods) else [methods])]
    if not pairs:
        raise InputError("No method was given. Name one, such as 'tracker', or pass a function.")
    registry, taken = METHODS | PEERS, {*ranking.BASELINES, *ranking.KEYS}
    entrants: dict[str, Any] = {}
    for name, method in pairs:
        own = callable(method) or learns(method) or isinstance(method, pd.DataFrame)
        entrant = method if own else lookup(method, registry)
        if not own and name == method:  # by its usual spelling
            name = next(key for key in registry if registry[key] is entrant)
        # A user's function must not pass for a built-in method, nor overwrite another's column.
        while (
            name in taken
            or name.endswith(ranking.KEPT)
            or registry.get(name, entrant) is not entrant
            or entrants.get(name, entrant) is not entrant
        ):
            name += " (yours)"
        entrants[name] = entrant
    return entrants


def _name(method: Any) -> str:
    if isinstance(method, pd.DataFrame):
        return "predictions"
    usual = type(method).__name__ if learns(method) else "function"
    return method if isinstance(method, str) else getattr(method, "__name__", usual)


def learns(method: Any) -> bool:
    """Whether this is to be trained before it is scored."""
    return hasattr(method, "fit") and not isinstance(method, pd.DataFrame)


def trained(learner: Any, recordings: list[Recording]) -> Estimator:
    """A fresh copy of `learner`, fitted to `recordings`, as a function of a PPG and its rate."""
    model: Any = learner() if inspect.isclass(learner) else copy.deepcopy(learner)
    windows = (protocol.common_windows(rec).dropna() for rec in recordings)
    targets = [rows.rename(columns={"reference": "rate"}) for rows in windows]
    wanted = len(inspect.signature(model.fit).parameters)
    model.fit(*[recordings, targets][: max(wanted, 1)])
    return model.predict if hasattr(model, "predict") else model


def by_record(table: pd.DataFrame, records: list[str]) -> dict[str, Estimator]:
    """A table of predictions, as a function for each record. Rows that it lacks are withheld."""
    key = "record" if "record" in table else "file"
    if not {key, "time", "rate"} <= set(table):
        raise InputError("A table of predictions needs the columns record, time (s) and rate.")
    # Reading a CSV turns the record 01 into the number 1.
    spellings = {s: r for r in records for s in (stem(r).lstrip("0"), stem(r), r)}
    names = table[key].astype(str).map(lambda n: n if n in spellings else as_typed(n))
    names = names.map(lambda n: spellings.get(n) or spellings.get(Path(n).name))
    if names.isna().any():
        raise InputError(
            f"The predictions name the record {table[key][names.isna()].iloc[0]!r}, which is not "
            f"in the cohort. Use its names, such as {records[0]!r}."
        )
    table = table[["time", "rate"]].assign(record=names).sort_values(["record", "time"])
    steps = table.groupby("record")["time"].diff().dropna().round(6)
    if (steps == 0).any():
        raise InputError("The predictions repeat a record's time. Give each method its own table.")
    # The whole table shows the step, which a record with few rows would hide.
    if step := protocol.step_of(steps.to_numpy(float)):
        lapses = table.assign(time=table["time"] + step, rate=np.nan)
        is_followed = table.groupby("record")["time"].diff(-1).to_numpy() > -1.5 * step
        table = pd.concat([table, lapses[~is_followed]])
    return {r: partial(_given, table[table["record"] == r]) for r in records}


def _given(rows: pd.DataFrame, ppg: Any, fs: float) -> pd.DataFrame:
    return rows


def unseen(estimator: Estimator, rec: Recording) -> Estimator:
    """The estimator itself; or for the tracker, a version of it that has never met this person."""
    function, options = (
        getattr(estimator, "func", estimator),
        {**getattr(estimator, "keywords", {})},
    )
    if function is estimate:
        function = options.pop("method", "tracker")
    is_tracker = function in (tracker.tracker, "tracker")
    if is_tracker and (model := cross_validation.model_without(rec.name, rec.subject)):
        return partial(_tracked, model=model, **options)
    return estimator


def _tracked(
    ppg: Any, fs: float, withhold: bool = True, smooth: bool = False, **options: Any
) -> pd.DataFrame:
    method = tracker.Tracker(fs, withhold=withhold, **options)
    return method.smoothed(ppg) if smooth else method.run(ppg)


def identify(name: str, entrant: Any) -> str:
    """Text that changes with a method's code or settings, so that old results are not resumed."""
    import cloudpickle

    try:
        parts = [name, repr(cloudpickle.dumps(entrant))]
    except Exception:  # then its settings are unknown, and it is never resumed
        parts = [name, secrets.token_hex()]
    for code in (getattr(entrant, "func", entrant), type(entrant)):
        with suppress(OSError, TypeError):  # what can be imported is pickled by name alone
            parts.append(Path(inspect.getfile(code)).read_text(errors="replace"))
    return "\n".join(parts)
