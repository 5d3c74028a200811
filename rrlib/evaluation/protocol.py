"""Line a method's rows up with the reference, and score them. See chapter 2."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from rrlib.evaluation import stats
from rrlib.evaluation.reference import reference
from rrlib.methods.inputs import as_rows
from rrlib.recording import Array, Recording

WINDOW, STEP = 32.0, 3.0  # s, of the common protocol
CONSTANT = 18.0  # breaths/min: the guess that never looks at the PPG
TOLERANCE = 2.0  # breaths/min


def common_times(rec: Recording) -> Array:
    """The ends (s) of the common protocol's windows: 32, 35, 38, ..."""
    return np.arange(WINDOW, rec.duration + 1e-9, STEP, dtype=float)


def common_windows(rec: Recording) -> pd.DataFrame:
    """The `time` (s) and `reference` (breaths/min) of each window of the common protocol."""
    times = common_times(rec)
    return pd.DataFrame({"time": times, "reference": reference(rec, times)})


def latest(rows: pd.DataFrame, times: Array, column: str = "rate") -> Array:
    """The value in the latest row at or before each of `times`; NaN before the first.

    >>> latest(pd.DataFrame({"time": [60, 90], "rate": [12, 14]}), np.array([59, 60, 89, 90]))
    array([nan, 12., 12., 14.])
    """
    index = np.searchsorted(rows["time"].to_numpy(float), times + 1e-6, side="right")
    return np.r_[np.nan, rows[column].to_numpy(float)][index]


def step_of(gaps: Array, *usual: float) -> float | None:
    """The step (s) of rows that lie these `gaps` apart, if each gap is a whole number of steps.

    The shortest gap is tried, and then any `usual` steps. Irregular rows have no step.

    >>> step_of(np.array([5.0, 15.0])), step_of(np.array([6.0, 9.0]), 3.0)
    (5.0, 3.0)
    """
    for step in (*np.unique(gaps[gaps > 0])[:1], *usual):
        if np.allclose(gaps / step, np.round(gaps / step), 0, 0.05):
            return float(step)
    return None


def standing(rows: pd.DataFrame, times: Array) -> Array:
    """As `latest`; but a rate lapses when the next is due, so that an omitted row is withheld.

    >>> standing(pd.DataFrame({"time": [32, 35, 44], "rate": [9, 10, 11]}), np.arange(32, 48, 3))
    array([ 9., 10., nan, nan, 11., nan])
    """
    at = rows["time"].to_numpy(float)
    gaps = np.diff(at)
    if not gaps.any():  # a lone row at the start is a constant answer
        lasts = np.where(at <= WINDOW, np.inf, STEP)
    else:
        step = step_of(gaps, STEP) or 1.5 * np.median(gaps)  # there may be a row for each breath
        step = min(step, max(at[0], 2 * WINDOW))  # no method's step is longer than its window
        following = np.append(gaps, np.inf)
        lasts = np.where(following <= 1.5 * step, np.inf, 0.99 * step)
    lapses = latest(pd.DataFrame({"time": at, "rate": at + lasts}), times)
    return np.where(times < lapses, latest(rows, times), np.nan)


def answers(estimator: Callable[..., Any], rec: Recording, times: Array) -> tuple[Array, Array]:
    """An estimator's rates at `times`: its best guesses, and those that it does not withhold.

    It is called as ``estimator(ppg, fs)``, and if need be again with ``withhold=False``.
    """
    x = estimator.signal_of(rec) if hasattr(estimator, "signal_of") else rec.ppg

    def run(**options: bool) -> tuple[Array, bool]:
        """The rates, and whether any is missing after the first row."""
        rows = as_rows(estimator(np.array(x), rec.fs, **options), may_omit=True)
        table = rows[["time", "rate"]].sort_values("time")
        rates = standing(table.replace([np.inf, -np.inf], np.nan), times)
        due = times >= (table["time"].min() if "reason" in rows else 0)
        return rates, bool(np.isnan(rates[due]).any() or table.empty)

    kept, has_gaps = run()
    can_guess = "withhold" in inspect.signature(estimator).parameters
    return run(withhold=False)[0] if has_gaps and can_guess else kept, kept


def per_record(windows: pd.DataFrame, column: str, truth: str = "reference") -> pd.DataFrame:
    """Each record's MAE and RMSE (per minute), its `subject`, and its counts of windows.

    Of the windows with a reference (`scored`), some are `answered`, and some of those are `close`:
    within 2/min. A record with no answer has no error.
    """
    error = np.abs(windows[column].to_numpy(float) - windows[truth].to_numpy(float))
    record, names = pd.factorize(windows["record"])

    def total(values: np.ndarray) -> np.ndarray:
        return np.bincount(record, np.nan_to_num(values), len(names))

    answered = total(~np.isnan(error))
    count = np.where(answered > 0, answered, np.nan)
    columns = {
        "mae": total(error) / count,
        "rmse": np.sqrt(total(error**2) / count),
        "scored": total(windows[truth].notna().to_numpy()).astype(int),
        "answered": answered.astype(int),
        "close": total(error <= TOLERANCE).astype(int),
        "subject": windows["subject"].array[np.unique(record, return_index=True)[1]],
    }
    return pd.DataFrame(columns, names.rename("record"))


def median_error(windows: pd.DataFrame, column: str) -> stats.Estimate:
    """The median over records of the MAE (per minute), with its 95% interval."""
    records = per_record(windows, column)
    return stats.bootstrap(records["mae"], records["subject"])


def summary(windows: pd.DataFrame, column: str) -> dict[str, float]:
    """The common protocol's scores for one column of rates. Shares are in per cent."""
    records = per_record(windows, column)
    median = stats.bootstrap(records["mae"], records["subject"])
    mean = stats.bootstrap(records["mae"], records["subject"], np.mean)
    scored, answered, close = records[["scored", "answered", "close"]].sum()
    return {
        "median_mae": median.value,
        "median_low": median.low,
        "median_high": median.high,
        "q1": records["mae"].quantile(0.25),
        "q3": records["mae"].quantile(0.75),
        "mean_mae": mean.value,
        "mean_low": mean.low,
        "mean_high": mean.high,
        "within_2": 100 * close / answered if answered else np.nan,
        "answered": 100 * answered / scored if scored else np.nan,
    }
