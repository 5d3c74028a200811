"""The tracker on trial: on people left out of its fit, and without each of its ideas."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from rrlib import simulate
from rrlib.evaluation.cross_validation import TUNING_SETS, fold_of, without_fold
from rrlib.evaluation.protocol import common_times, common_windows
from rrlib.methods.tracker import Tracker
from rrlib.methods.tracker.features import FEATURES
from rrlib.methods.tracker.network import Weights, fitted
from rrlib.recording import Recording
from rrlib.replication.studies.study import Study

CLEANINGS = {"wide": (0.5, 8.0), "narrow": (0.7, 3.5)}  # Hz: band-passes that tutorials use


class Stage(NamedTuple):
    """What the rate head and the error head lose, when one stage is taken away."""

    features: np.ndarray  # which of the `FEATURES`
    state: bool = False  # whether the TCN's state too


def _named(*words: str) -> np.ndarray:
    return np.array([any(word in name for word in words) for name in FEATURES])


STAGES = {
    "no TCN": Stage(_named("phase", "count"), state=True),
    "no spectra": Stage(_named("excess")),
    "no averages": Stage(_named("average")),
    "no harmonics": Stage(_named("harmonic")),
    "no count": Stage(_named("count")),
}


def unseen(dataset: str, record: str) -> Weights:
    """A network that never met the person of this record."""
    return without_fold(fold_of(dataset, record)) if dataset in TUNING_SETS else fitted()


def without(stage: Stage, weights: Weights) -> Weights:
    """The `weights`, with zeros for those that read a `stage`.

    In its training each stage was sometimes hidden just so, so the network makes the best of it.
    """
    state = np.full(len(weights["input.bias"]), stage.state)
    return dict(weights) | {
        "context.weight": weights["context.weight"] * ~np.r_[state, stage.features[:-1]],
        "features.weight": weights["features.weight"] * ~stage.features,
    }


def windows(dataset, rec):
    pass


def unmet(rows: pd.DataFrame) -> pd.DataFrame:
    """One cohort's `windows`, with the answers of a model that had not met its people."""
    if "left out" not in rows or rows["left out"].isna().all():
        return rows
    others = {name: rows[f"left out {name}"] for name in ("low", "high", "kept", "p_wrong")}
    return rows.assign(rate=rows["left out"], **others)


STUDY = Study("tracker", ("capnobase", *TUNING_SETS), windows)
