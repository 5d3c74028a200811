"""Score methods under the common protocol, rank them, and test one against another."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from rrlib.evaluation import reference, stats
from rrlib.evaluation.peers import PEERS
from rrlib.evaluation.protocol import CONSTANT, answers, common_windows, summary
from rrlib.methods import METHODS
from rrlib.recording import Recording

BASELINES = ("constant", "floor")
KEYS = ("dataset", "record", "subject", "fold", "time", "reference")
KEPT = " kept"  # the suffix of a method's column after withholding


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


def entrants(table: pd.DataFrame) -> list[str]:
    """The methods and baselines that have a column in a table of windows.

    Text is no method, and nor is a fact about each record, such as its person's age.
    """

    def is_method(name: str) -> bool:
        values = table[name]
        if name + KEPT in table or name in (*BASELINES, *METHODS, *PEERS):
            return True
        is_fact = "record" in table and (
            values.nunique() > 1 >= values.groupby(table["record"]).nunique().max()
        )
        return pd.api.types.is_numeric_dtype(values) and values.dtype != bool and not is_fact

    return [n for n in table if n not in KEYS and not n.endswith(KEPT) and is_method(n)]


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


def paired(table: pd.DataFrame, method: str = "tracker") -> pd.DataFrame:
    """One method against each other entrant, person by person, in one cohort's windows.

    A person's error is their MAE (breaths/min) over the windows that both methods answer. `gain`
    is the median of the rival's error less the method's, and `wins` counts the `people` for whom
    it is positive. `p` is from Wilcoxon's signed-rank test, and `p_holm` allows for every rival.
    """
    return tests_of(gains(table, method, entrants(table)))


def gains(table: pd.DataFrame, method: str, names: Iterable[str]) -> pd.DataFrame:
    """For each person and each rival among `names`, the rival's MAE less the method's."""
    rivals = [name for name in names if name not in (method, "floor")]
    theirs = table[rivals].sub(table["reference"], axis=0).abs()
    more = theirs.sub((table[method] - table["reference"]).abs(), axis=0)
    return more.groupby(table["subject"]).mean()


def tests_of(gains: pd.DataFrame) -> pd.DataFrame:
    """The table of `paired`, from the `gains`."""
    tests = pd.DataFrame(
        {"people": gains.count(), "wins": (gains > 0).sum(), "gain": gains.median()}
    )
    tests["p"] = [stats.wilcoxon(gains[rival], np.zeros(len(gains))) for rival in gains]
    return tests.assign(p_holm=stats.corrected(tests["p"])).rename_axis("rival")


def not_beaten(tests: pd.DataFrame) -> list[str]:
    """The rivals that a method's `paired` tests do not show it to beat, taken one at a time."""
    return list(tests.index[(tests["p"] >= 0.05) | (tests["gain"] <= 0)])
