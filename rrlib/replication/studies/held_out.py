"""The tracker on trial: on people left out of its fit, and without each of its ideas."""

import numpy as np
import pandas as pd

from rrlib import simulate
from rrlib.dsp import hmm
from rrlib.evaluation.cross_validation import TUNING_SETS, published, variant
from rrlib.evaluation.protocol import common_times, common_windows
from rrlib.methods import tracker
from rrlib.methods.tracker.model import Model
from rrlib.methods.tracker.scoring import RATES
from rrlib.recording import Array, Recording
from rrlib.replication.studies.study import Study

CLEANINGS = {"wide": (0.5, 8.0), "narrow": (0.7, 3.5)}  # Hz: band-passes that tutorials use
FORGETFUL = np.tile(hmm.prior(RATES), (len(RATES), 1))  # a filter that starts afresh each window

# What each ablated model lacks: the cues whose names begin with this word.
IDEAS = {
    "no guess": "guess",
    "no excess": "excess",
    "no harmonics": "harmonics",
    "no tracking": "",
    "no counting": "counting",
}


def fold_of(dataset: str, record: str) -> int:
    """The fold of a public record. All the records of one person share a fold."""
    return int(published().set_index(["dataset", "record"])["fold"][dataset, record])


def unseen(dataset: str, record: str) -> Model:
    """A model that never met the person of this record."""
    if dataset not in TUNING_SETS:
        return tracker.fitted()
    return variant(f"fold {fold_of(dataset, record)}")


def without(name: str, rec: Recording, model: Model) -> Array:
    """The best guesses (breaths/min) from `model`'s network, with scorers that may lack an idea."""
    other = variant(name) if name in IDEAS else tracker.fitted()
    model = model._replace(ridge=other.ridge, counting=other.counting)
    method = tracker.Tracker(rec.fs, withhold=False, model=model)
    if name == "no tracking":
        method.transition = FORGETFUL.astype(np.float32)
    return method.run(rec.ppg)["rate"].to_numpy()


def _answers(rec: Recording, model: Model) -> pd.DataFrame:
    """A model's best guesses, with the rate that it `kept` and the `reason` where it kept none."""
    guesses, kept = (
        tracker.Tracker(rec.fs, withhold=withhold, model=model).run(rec.ppg)
        for withhold in (False, True)
    )
    return guesses.assign(kept=kept["rate"], reason=kept["reason"], p_wrong=100 * kept["p_wrong"])


def windows(dataset: str, rec: Recording) -> pd.DataFrame:
    """The shipped tracker in each common window, beside its variants."""
    if rec.resp is None:
        return pd.DataFrame({"time": common_times(rec)[:0]})
    table, model = common_windows(rec), unseen(dataset, rec.name)
    own = ["rate", "low", "high", "kept", "p_wrong"]
    table[[*own, "reason"]] = _answers(rec, tracker.fitted())[[*own, "reason"]]
    table["smooth"] = tracker.tracker(rec.ppg, rec.fs, withhold=False, smooth=True)["rate"]
    for name in ("every idea", *IDEAS):
        table[name] = without(name, rec, model)
    for name, band in CLEANINGS.items():
        cleaned = _answers(simulate.degrade(rec, band=band), model)
        table[[name, f"{name} kept"]] = cleaned[["rate", "kept"]]
    if dataset in TUNING_SETS:
        table[["left out", *(f"left out {name}" for name in own[1:])]] = _answers(rec, model)[own]
    return table


def unmet(rows: pd.DataFrame) -> pd.DataFrame:
    """One cohort's `windows`, with the answers of a model that had not met its people."""
    if "left out" not in rows or rows["left out"].isna().all():
        return rows
    others = {name: rows[f"left out {name}"] for name in ("low", "high", "kept", "p_wrong")}
    return rows.assign(rate=rows["left out"], **others)


STUDY = Study("tracker", ("capnobase", *TUNING_SETS), windows)
