"""The tracker on trial: on people left out of its fit, and without each of its ideas."""

from __future__ import annotations

import json
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from rrlib.dsp import hmm
from rrlib.dsp.pulses import SERIES, PulseMeter, Pulses
from rrlib.evaluation.protocol import common_windows
from rrlib.evaluation.studies.study import Study
from rrlib.io import datasets
from rrlib.methods import tracker
from rrlib.methods.tracker.cues import RATES, RIDGE_CUES
from rrlib.recording import Array, Recording
from rrlib.sources import ROOT

TUNING_SETS = ("bidmc", "ds210", "marsh")
FOLDS = 4
VARIANTS_FILE = ROOT / "data" / "tracker-variants.json"
FORGETFUL = np.tile(hmm.prior(RATES), (len(RATES), 1))  # a filter that starts afresh each window


class Idea(NamedTuple):
    """What a model must do without, if it is to lack one idea."""

    ridge: tuple[int, ...] = ()  # cues, by number
    counting: tuple[int, ...] = ()
    series: tuple[str, ...] = SERIES  # those that it keeps
    tracks: bool = True

    def hide_series(self, measured: Pulses) -> Pulses:
        """The same pulses, with zeros for the series that are not kept."""
        return measured._replace(series=measured.series * np.isin(SERIES, self.series)[:, None])


def _cues(group: str) -> tuple[int, ...]:
    names = np.repeat(list(RIDGE_CUES), list(RIDGE_CUES.values()))
    return tuple(np.flatnonzero(names == group).tolist())


IDEAS = {
    "baseline only": Idea(series=("level",)),
    "intervals only": Idea(series=("interval",)),
    "no tracking": Idea(tracks=False),
    "no harmonics": Idea(ridge=_cues("harmonics")),
    "no context": Idea(ridge=_cues("context")),
    "no coherence": Idea(ridge=_cues("coherence")),
    "no counting": Idea(counting=tuple(range(10))),
}


@cache
def _folds(dataset: str) -> dict[str, int]:
    people = {
        record: datasets.load(dataset, record).subject for record in datasets.records(dataset)
    }
    order = sorted(set(people.values()))
    return {record: order.index(person) % FOLDS for record, person in people.items()}


def fold_of(dataset: str, record: str) -> int:
    """The fold of a tuning record. All the records of one person share a fold."""
    return _folds(dataset)[record]


@cache
def variant(name: str) -> tracker.Model:
    """A model fitted without one of the `IDEAS`, or without the people of ``"fold 0"`` to 3."""
    return tracker.Model.from_json(json.loads(VARIANTS_FILE.read_text())[name])


def without(name: str, rec: Recording) -> Array:
    """The best guesses (breaths/min) of the tracker that lacks one of the `IDEAS`."""
    idea = IDEAS[name]

    class Meter(PulseMeter):
        def push(self, y: Array, stops: np.ndarray) -> Pulses:
            return idea.hide_series(super().push(y, stops))

    method = tracker.Tracker(rec.fs, withhold=False, model=variant(name))
    method.meter = Meter(method.framer.window)
    if not idea.tracks:
        method.transition = FORGETFUL.astype(np.float32)
    return method.run(rec.ppg)["rate"].to_numpy()


def windows(dataset: str, rec: Recording) -> pd.DataFrame:
    """The shipped tracker in each common window, beside its variants."""
    traced = tracker.trace(rec.ppg, rec.fs, withhold=False)
    kept = tracker.tracker(rec.ppg, rec.fs)
    table = common_windows(rec).assign(
        **traced.table[["rate", "low", "high"]],
        kept=kept["rate"],
        reason=kept["reason"],
        confidence=tracker.confidence(traced.posterior, traced.table["rate"].to_numpy()),
        smooth=tracker.tracker(rec.ppg, rec.fs, withhold=False, smooth=True)["rate"],
        **{name: without(name, rec) for name in IDEAS},
    )
    if dataset in TUNING_SETS:
        model = variant(f"fold {fold_of(dataset, rec.name)}")
        unseen = tracker.Tracker(rec.fs, withhold=False, model=model).run(rec.ppg)
        table[["left out", "left out low", "left out high"]] = unseen[["rate", "low", "high"]]
        table["left out kept"] = tracker.Tracker(rec.fs, model=model).run(rec.ppg)["rate"]
    return table


STUDY = Study("tracker", ("capnobase", *TUNING_SETS), windows)
