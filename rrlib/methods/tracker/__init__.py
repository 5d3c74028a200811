"""The tracker, rrlib's default method. Chapter 8 builds it up from the five papers' ideas."""

from __future__ import annotations

import json
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numba import njit
from numpy.typing import ArrayLike

from rrlib.dsp import hmm, pulses
from rrlib.dsp.pulses import PulseMeter, Pulses
from rrlib.methods.framing import Columns, Rows, as_table
from rrlib.methods.streaming import Streaming
from rrlib.methods.tracker.cues import RATES, SPACING, CountCues, RidgeCues, has_ridge
from rrlib.recording import Array, Band, InputError

MODEL_FILE = Path(__file__).with_name("weights.json")
TRANSITION = hmm.transition(RATES, drift=0.05, jump=0.005)  # per 3 s
MIN_CONFIDENCE = 0.75  # the posterior probability that the rate is right to within 2/min
MAX_JITTER = 0.27  # of the beat interval; noise that is taken for beats has more
MIN_COVERAGE = 0.5  # of the window

Network = list[np.ndarray]  # hidden weights, hidden offsets, output weights


class Model(NamedTuple):
    """Everything fitted. `python -m training.fit_tracker` makes it anew."""

    ridge: Network
    counting: Network
    tail: float  # the posterior's share beyond each end of an interval that covers 90%

    @classmethod
    def from_json(cls, saved: dict[str, Any]) -> Model:
        """Rebuild a model from its saved lists of numbers."""
        ridge, count = ([np.array(w, np.float32) for w in saved[k]] for k in ("ridge", "count"))
        return cls(ridge, count, saved["tail"])


@cache
def fitted() -> Model:
    """The model that ships with rrlib."""
    return Model.from_json(json.loads(MODEL_FILE.read_text()))


def tracker(
    ppg: ArrayLike,
    fs: float,
    *,
    window: float = 32.0,
    step: float = 3.0,
    band: Band = (4.0, 65.0),
    withhold: bool = True,
    smooth: bool = False,
) -> pd.DataFrame:
    """Follow the breathing ridge through eight beat series, then refine it by counting breaths.

    Adds `heart_rate` (beats/min) and a 90% interval, `low` to `high` (breaths/min). A row is
    withheld when the pulse is too irregular, when no rate stands out, or when the rate is not
    likely enough to be within 2/min. The PPG may be either way up.

    A row uses no sample after its `time`. With `smooth`, the offline variant, it uses the whole
    recording. The model was fitted, and its interval calibrated, at the default `window` and
    `step`. `band` can narrow the range of 4 to 65/min but not widen it.
    """
    if not smooth:
        return Tracker(fs, window=window, step=step, band=band, withhold=withhold).run(ppg)
    return trace(ppg, fs, window=window, step=step, band=band, withhold=withhold, smooth=True).table


class Followed(NamedTuple):
    """A run of windows after the filter, and before the counting."""

    rows: Rows
    pulses: Pulses
    has_ridge: np.ndarray
    likelihood: np.ndarray
    ridge: np.ndarray


class Trace(NamedTuple):
    """Each stage of the tracker, for the book's pictures. The images are (window, rate)."""

    pulses: Pulses
    likelihood: np.ndarray
    ridge: np.ndarray
    posterior: np.ndarray
    table: pd.DataFrame


class Tracker(Streaming):
    """`tracker`, as samples arrive."""

    def __init__(
        self,
        fs: float,
        *,
        window: float = 32.0,
        step: float = 3.0,
        band: Band = (4.0, 65.0),
        withhold: bool = True,
        model: Model | None = None,
    ) -> None:
        super().__init__(fs, pulses.FS, window, step, band, withhold)
        window, step = self.framer.window, self.framer.step
        if self.band[0] >= 65 or self.band[1] <= 4:
            raise InputError(f"The tracker covers 4 to 65/min, and band is {band}. Overlap them.")
        self.model = model or fitted()
        self.meter = PulseMeter(window)
        self._ridge_cues, self._count_cues = RidgeCues(window, step), CountCues(step)
        self._allowed = (np.abs(RATES - np.clip(RATES, *self.band)) < SPACING).astype(np.float32)
        self._belief = hmm.prior(RATES).astype(np.float32)
        # Rows that overlap more than those of the fit bring less news each, and less change.
        self._news = min(step / 3, 2.0)
        if step < 3:
            matrix = self._news * TRANSITION + (1 - self._news) * np.eye(len(RATES))
        else:
            matrix = np.linalg.matrix_power(TRANSITION, round(step / 3))
        self.transition = matrix.astype(np.float32)

    def advance(self, y: Array, live: np.ndarray, stops: np.ndarray, rows: Rows) -> Columns:
        """Run the stages on the windows that `y` completes."""
        followed = self.follow(y, stops, rows)
        return self.report(followed, self.refine(followed))

    def follow(self, y: Array, stops: np.ndarray, rows: Rows) -> Followed:
        """Measure the pulses, weigh the evidence for each rate, and filter it over time."""
        measured = self.meter.push(y, stops)
        cues = self._ridge_cues.push(measured)
        evidence = self._news * score(self.model.ridge, cues)
        evidence[rows.lost | np.isnan(measured.heart_rate)] = 0
        likelihood = exponentiate(evidence) * self._allowed
        ridge = hmm.forward(likelihood, self.transition, self._belief)
        return Followed(rows, measured, has_ridge(cues), likelihood, ridge)

    def refine(self, followed: Followed) -> np.ndarray:
        """The posterior of the window's mean rate, from the ridge and the counted breaths."""
        cues = self._count_cues.push(followed.pulses, followed.ridge)
        posterior = exponentiate(score(self.model.counting, cues)) * self._allowed
        return posterior / posterior.sum(axis=1, keepdims=True)

    def report(self, followed: Followed, posterior: np.ndarray) -> Columns:
        """Turn each posterior into a rate and an interval, or a reason to give none."""
        measured, levels = followed.pulses, np.array([self.model.tail, 0.5, 1 - self.model.tail])
        low, rate, high = np.clip(hmm.quantiles(posterior, RATES, levels), *self.band)
        no_pulse = np.isnan(measured.heart_rate)
        irregular = (measured.jitter > MAX_JITTER) | (measured.coverage < MIN_COVERAGE)
        doubts = {
            "no pulse found": no_pulse,
            "irregular pulse or motion": irregular,
            "no breathing in the pulse": ~followed.has_ridge,
            "breathing unclear": confidence(posterior, rate) < MIN_CONFIDENCE,
        }
        rate[no_pulse] = np.nan
        heart_rate = np.where(irregular & self.withhold, np.nan, measured.heart_rate)
        more = {"heart_rate": heart_rate, "low": low, "high": high}
        return followed.rows.columns(rate, self.band, self.withhold, doubts, **more)


def trace(ppg: ArrayLike, fs: float, *, smooth: bool = False, **options: Any) -> Trace:
    """Run the tracker and keep every stage, which lets it look back. `options` are `Tracker`'s."""
    method = Tracker(fs, **options)
    pieces = [
        method.follow(y, stops, rows) for y, _, stops, rows in method.pieces(method.checked(ppg))
    ]
    ridge = np.vstack([piece.ridge for piece in pieces])
    if smooth:
        ridge = hmm.backward(ridge, method.transition)
        parts = np.split(ridge, np.cumsum([len(piece.ridge) for piece in pieces])[:-1])
        pieces = [piece._replace(ridge=part) for piece, part in zip(pieces, parts, strict=True)]
    posteriors = [method.refine(piece) for piece in pieces]
    return Trace(
        Pulses(*map(np.concatenate, zip(*(piece.pulses for piece in pieces), strict=True))),
        np.vstack([piece.likelihood for piece in pieces]),
        ridge,
        np.vstack(posteriors),
        as_table(*map(method.report, pieces, posteriors)),
    )


def score(network: Network, cues: np.ndarray) -> np.ndarray:
    """One number per window and rate: a weighted sum of a few rectified weighted sums of cues."""
    return _rectified_sum(network[0] @ cues, network[1], network[2])


@njit(cache=True)
def _rectified_sum(hidden: np.ndarray, offset: np.ndarray, weight: np.ndarray) -> np.ndarray:
    total = np.zeros((len(hidden), hidden.shape[2]), np.float32)
    for w in range(len(hidden)):
        for unit in range(len(weight)):
            shift, gain = offset[unit], weight[unit]
            for r in range(hidden.shape[2]):
                total[w, r] += gain * max(hidden[w, unit, r] + shift, np.float32(0))
    return total


def exponentiate(evidence: np.ndarray) -> np.ndarray:
    """Likelihoods from scores, the best being 1. No rate is ever ruled out entirely."""
    return np.exp(np.maximum(evidence - evidence.max(axis=-1, keepdims=True), -25))


def confidence(posterior: np.ndarray, rate: Array) -> Array:
    """The probability that the truth is within 2/min of `rate`."""
    inside = np.clip((2 - np.abs(RATES - rate[:, None])) / SPACING + 0.5, 0, 1)
    return (posterior * inside).sum(axis=1)
