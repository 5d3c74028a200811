"""The folds by person, and the tracker as it was before it met each fold."""

from collections.abc import Iterable
from functools import cache

import numpy as np
import pandas as pd

from rrlib.evaluation import stored
from rrlib.evaluation.ranking import KEPT
from rrlib.methods.tracker.model import Model, under
from rrlib.sources import ROOT

TUNING_SETS = ("bidmc", "ds210", "marsh", "perform")  # those of the tracker's fit
FOLDS = 3
VARIANTS_FILE = ROOT / "data" / "tracker-variants.npz"
FOLDS_FILE = ROOT / "data" / "folds.csv"


def deal(people: Iterable[str]) -> list[int]:
    """A fold for each record's person. The people are sorted by name, and dealt out in turn.

    >>> deal(["b", "a", "d", "b", "c"])
    [1, 0, 0, 1, 2]
    """
    return (np.unique(list(people), return_inverse=True)[1] % FOLDS).tolist()


@cache
def published() -> pd.DataFrame:
    """The `dataset`, `record`, `subject` and `fold` of each public record."""
    return stored.read(FOLDS_FILE)


@cache
def variant(name: str) -> Model:
    """A model fitted without the people of ``"fold 0"`` to 2, or the scorers of an ablation."""
    with np.load(VARIANTS_FILE) as saved:
        return Model.from_arrays(under(name, saved))


def model_without(record: str, subject: str) -> Model | None:
    """A model that never met this person; None if the shipped one never did."""
    table = published()
    met = table["dataset"].isin(TUNING_SETS) & (table["record"] == record)
    folds = table["fold"][met & (table["subject"] == subject)]
    return variant(f"fold {folds.iloc[0]}") if len(folds) else None


def fair_to_rivals(windows: pd.DataFrame, trial: pd.DataFrame) -> pd.DataFrame:
    """The leaderboard's `windows`, with the tracker's left-out rates from its `trial`."""
    keys, windows = ["dataset", "record", "time"], windows.reset_index(drop=True)
    unseen, met = windows[keys].merge(trial, "left", keys), windows["dataset"].isin(TUNING_SETS)
    windows.loc[met, "tracker"] = unseen["left out"]
    windows.loc[met, "tracker" + KEPT] = unseen["left out kept"]
    return windows
