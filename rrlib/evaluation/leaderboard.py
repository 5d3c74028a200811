"""Every method under the common protocol, on real cohorts and under simulated stress."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from rrlib import simulate
from rrlib.evaluation import cohorts, reference
from rrlib.evaluation.peers import PEERS
from rrlib.evaluation.protocol import CONSTANT, answers, common_windows, summary
from rrlib.evaluation.results import SIMULATED, Study
from rrlib.methods import METHODS
from rrlib.recording import Recording

SETS = ("capnobase", "bidmc", "ds210")  # those that can be downloaded; `cohorts.SETS` adds MARSH
BASELINES = ("constant", "floor")
KEPT = " kept"  # the suffix of a method's column after withholding

_ALONE = {"baseline": 0.0, "amplitude": 0.0, "frequency": 0.0}
STRESSES: dict[str, dict[str, Any]] = {
    "clean": {},
    "noise": {"noise": 0.5},
    "motion": {"motion": [(50, 58), (110, 118), (170, 178)]},
    "slow waves": {"slow_waves": 0.2},
    "irregular beats": {"irregular": 0.2},
    "baseline only": _ALONE | {"baseline": 0.1},
    "amplitude only": _ALONE | {"amplitude": 0.1},
    "frequency only": _ALONE | {"frequency": 0.04},
    "rate step": {},
}


def score_windows(rec: Recording, estimators: Mapping[str, Callable[..., Any]]) -> pd.DataFrame:
    """The reference in each common window, and two columns for each estimator.

    The column with its name has its best guesses, and the one with `KEPT` added what it keeps.
    """
    table = common_windows(rec)
    for name, estimator in estimators.items():
        table[name], table[name + KEPT] = answers(estimator, rec, table["time"].to_numpy())
    return table


def with_baselines(rec: Recording, table: pd.DataFrame) -> pd.DataFrame:
    """Add the constant guess, and the floor if there is a respiration channel."""
    floor = np.nan if rec.resp is None else reference.floor(rec, table["time"].to_numpy())
    return table.assign(constant=CONSTANT, floor=floor)


def stressed(stress: str, rate: float) -> Recording:
    """Four simulated minutes under one of the `STRESSES`, with seeds that the tracker never saw."""
    breathing = simulate.steps(rate, (130, 1.6 * rate)) if stress == "rate step" else rate
    options = {**STRESSES[stress], "heart_rate": 50 + 2.5 * rate, "seed": 10_000 + int(rate)}
    rec = simulate.ppg(240, 50, rate=breathing, variability=0.02, **options)
    return replace(rec, name=f"{stress} at {rate}", subject=stress)


def _ours(dataset: str, rec: Recording) -> pd.DataFrame:
    return with_baselines(rec, score_windows(rec, METHODS))


def _theirs(dataset: str, rec: Recording) -> pd.DataFrame:
    return score_windows(rec, PEERS)[["time", *PEERS]]


_SIMULATIONS = tuple(partial(stressed, s, rate) for s in STRESSES for rate in (10, 14, 17, 24))
STUDY = Study("leaderboard", (*cohorts.SETS, SIMULATED), _ours, _SIMULATIONS)
PEER_STUDY = Study("peers", (*cohorts.SETS, SIMULATED), _theirs, _SIMULATIONS, needs=tuple(PEERS))


def windows(stored: bool = False) -> pd.DataFrame:
    """Both studies side by side, recomputed where possible or else as `stored`."""
    ours, theirs = (s.stored() if stored else s.load() for s in (STUDY, PEER_STUDY))
    table = ours.merge(theirs, "left", ["dataset", "record", "subject", "time"])
    table.attrs["stored"] = sorted({*ours.attrs.get("stored", ()), *theirs.attrs.get("stored", ())})
    return table


def entrants(table: pd.DataFrame) -> list[str]:
    """The methods and baselines that have a column in a table of windows."""
    other = ("dataset", "record", "subject", "time", "reference")
    return [name for name in table if name not in other and not name.endswith(KEPT)]


def rank(table: pd.DataFrame, names: Iterable[str] | None = None) -> pd.DataFrame:
    """The common protocol's scores for one data set's windows, the lowest median MAE first.

    Columns that start with ``kept_`` apply the method's own withholding; the others do not.
    The floor reads the respiration channel, so it is listed and not ranked.
    """
    rows = {}
    for name in entrants(table) if names is None else names:
        scores = kept = summary(table, name)
        if name + KEPT in table and not table[name + KEPT].equals(table[name]):
            kept = summary(table, name + KEPT)
        rows[name] = {"window": window_of(name)} | scores
        rows[name] |= {
            f"kept_{k}": kept[k] for k in ("answered", "median_mae", "mean_mae", "within_2")
        }
    board = pd.DataFrame(rows).T.rename_axis("method").sort_values(["median_mae", "mean_mae"])
    board.insert(
        0,
        "rank",
        board["median_mae"].drop("floor", errors="ignore").rank(method="min").astype("Int64"),
    )
    return board


def window_of(name: str) -> float:
    """A method's window in seconds; NaN for a per-sample method or one that is not registered."""
    if name in (*PEERS, "floor"):
        return 32.0
    parameters = inspect.signature(METHODS[name]).parameters if name in METHODS else {}
    return float(parameters["window"].default) if "window" in parameters else np.nan
