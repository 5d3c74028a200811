"""The tracker, rrlib's default method. Chapter 8 builds it in the order of its modules.

`rrlib.dsp.series` measures each beat once, and `network` turns the beats into a breathing waveform.
In each of the `windows`, `ridge` gathers cues that `scoring` weighs and a filter follows through
time. `counting` refines the rate, and `doubts` decides whether to give it. `pauses` says where the
breathing has stopped, `legibility` where the pulse was lost, and `breathing` gives the waveform and
the breaths.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rrlib.dsp import hmm, series
from rrlib.dsp.series import Series
from rrlib.dsp.threads import ahead
from rrlib.methods.framing import Columns, Rows, as_table, joined
from rrlib.methods.streaming import Streaming
from rrlib.methods.tracker import breathing, doubts
from rrlib.methods.tracker.counting import Counter
from rrlib.methods.tracker.model import Model, fitted
from rrlib.methods.tracker.ridge import Ridge
from rrlib.methods.tracker.scoring import RATES, SPACING, Cues, exponentiate, mass_within
from rrlib.methods.tracker.windows import Windower, Windows
from rrlib.options import Seconds, checked
from rrlib.recording import Array, Band, InputError

if TYPE_CHECKING:
    import pandas as pd

TRANSITION = hmm.transition(RATES, drift=0.05, jump=0.005)  # per 3 s


@checked
def tracker(
    ppg: ArrayLike,
    fs: float,
    *,
    window: Seconds = 32.0,
    step: Seconds = 3.0,
    band: Band = (4.0, 65.0),
    withhold: bool = True,
    smooth: bool = False,
) -> pd.DataFrame:
    """Recover the breathing waveform from the beats, follow its ridge, and count its turns.

    Adds `heart_rate` (beats/min), a 90% interval, `low` to `high` (breaths/min), and `p_wrong`, the
    chance that the best guess is over 4/min off. A row is withheld when that chance is too high,
    when the pulse is irregular or its rate implausible, when the breathing has stopped, or when the
    rate lies at the edge of `band`. This is no apnoea monitor. The PPG may be either way up.

    A row uses no sample after its `time`. With `smooth`, the offline variant, it uses the whole
    recording. The model was fitted, and its interval calibrated, at the default `window` and
    `step`: with a window under 20 s it withholds more, and is more often wrong. `band` can narrow
    the range of 4 to 65/min but not widen it. A rate over 61/min is at that range's edge.
    """
    new = partial(Tracker, fs, window=window, step=step, band=band, withhold=withhold)
    if not smooth:
        return new().run(ppg)
    method = new()
    pieces = _with_hindsight(ppg, method, new())
    return as_table(joined(*(method.report(one, method.refine(one)) for one in pieces)))


class Followed(NamedTuple):
    """A run of windows after the filter, and before the counting."""

    rows: Rows
    windows: Windows
    cues: Cues
    likelihood: np.ndarray
    ridge: np.ndarray


class Tracker(Streaming):
    """`tracker`, as samples arrive."""

    @checked
    def __init__(
        self,
        fs: float,
        *,
        window: Seconds = 32.0,
        step: Seconds = 3.0,
        band: Band = (4.0, 65.0),
        withhold: bool = True,
        early: bool = False,
        model: Model | None = None,
    ) -> None:
        super().__init__(fs, series.PPG_FS, window, step, band, withhold, early)
        window, step = self.framer.window, self.framer.step
        if self.band[0] >= 65 or self.band[1] <= 4:
            raise InputError(f"The tracker covers 4 to 65/min, and band is {band}. Overlap them.")
        self.model = model or fitted()
        self._meter, self._windower = series.Meter(), Windower(window, self.model.network)
        self._recent = breathing.Recent()
        self._ridge, self._counter = Ridge(step), Counter(step)
        self._doubter = doubts.Doubter(step, band)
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
        followed = self.follow(y, live, stops, rows)
        return self.report(followed, self.refine(followed))

    def follow(self, y: Array, live: np.ndarray, stops: np.ndarray, rows: Rows) -> Followed:
        """Measure the pulses, weigh the evidence for each rate, and filter it over time."""
        return self._weigh(*self._listen(*self._measure(y, live, stops, rows)))

    def _measure(self, y: Array, live: np.ndarray, stops: np.ndarray, rows: Rows) -> tuple:
        quarters = np.diff((self._meter.count + np.arange(-1, len(y))) * series.FS // series.PPG_FS)
        stops = self._meter.settled(stops)
        return self._meter.push(y), ~live[quarters > 0], stops, rows

    def _listen(self, new: Series, damaged: np.ndarray, stops: np.ndarray, rows: Rows) -> tuple:
        windows, heard = self._windower.push(new, stops)
        self._recent.add(heard, damaged)
        return windows, rows

    def _weigh(self, windows: Windows, rows: Rows) -> Followed:
        cues = self._ridge.push(windows)
        evidence = self._news * self.model.ridge.score(cues)
        evidence[rows.lost | np.isnan(windows.heart_rate)] = 0
        likelihood = exponentiate(evidence) * self._allowed
        ridge = hmm.forward(likelihood, self.transition, self._belief)
        return Followed(rows, windows, cues, likelihood, ridge)

    def refine(self, followed: Followed) -> np.ndarray:
        """The posterior of the window's mean rate, from the ridge and the counted breaths."""
        evidence = self.model.counting.score(self._counter.push(followed.windows, followed.ridge))
        posterior = exponentiate(evidence) * self._allowed
        return posterior / posterior.sum(axis=1, keepdims=True)

    def report(self, followed: Followed, posterior: np.ndarray) -> Columns:
        """Turn each posterior into a rate and an interval, or a reason to give none."""
        levels = np.array([self.model.tail, 0.5, 1 - self.model.tail])
        low, rate, high = np.clip(hmm.quantiles(posterior, RATES, levels), *self.band)
        cues = self._doubter.cues(followed.windows, followed.cues, posterior, rate)
        log_odds = self.model.doubt.score(cues)[:, 0].astype(float)
        wrong = self._doubter.chance(followed.windows, cues, log_odds)
        # On a signal unlike any of its fit, the scorer must not overrule a posterior that is flat.
        wrong = np.maximum(wrong, 0.75 - mass_within(posterior, rate, doubts.WRONG))
        why = self._doubter.reasons(followed.windows, cues, rate, wrong)
        rate[why[doubts.NO_PULSE]] = np.nan
        unsure = (why[doubts.IRREGULAR] | why[doubts.ODD_HEART]) & self.withhold
        heart_rate = np.where(unsure, np.nan, followed.windows.heart_rate)
        more = {"heart_rate": heart_rate, "low": low, "high": high}
        columns = followed.rows.columns(rate, self.band, self.withhold, why, **more)
        return columns | {"p_wrong": np.where(followed.rows.lost | np.isnan(rate), np.nan, wrong)}

    def columns(self, x: Array) -> Columns:
        """As for any stream; it also makes room for the waveform of these samples."""
        self._recent.make_room(len(x) / self.framer.fs)
        # This is `advance` on each piece. In a long recording, its stages work side by side.
        measured = ahead(lambda piece: self._measure(*piece), self.pieces(x))
        heard = ahead(lambda piece: self._listen(*piece), measured)
        followed = (self._weigh(*piece) for piece in heard)
        return joined(*(self.report(one, self.refine(one)) for one in followed))

    def latest_series(self, seconds: int) -> Series:
        """The beat series of the last few `seconds`, which are there before the first row is."""
        return self._windower.latest(seconds * series.FS)

    def recent(self) -> breathing.Recent:
        """The waveform and the breaths, as far as the samples so far settle them."""
        if self._waiting:
            self.flush()
        return self._recent


def _with_hindsight(ppg: ArrayLike, method: Tracker, scout: Tracker) -> Iterator[Followed]:
    """What `method` follows, with a ridge that rests on the whole recording.

    The windows of a long recording would not fit in memory, so its twin, the `scout`, goes first
    and keeps the ridge alone.
    """
    ridges = [scout.follow(*piece).ridge for piece in scout.pieces(scout.checked(ppg))]
    smoothed = hmm.backward(np.vstack(ridges), scout.transition)
    parts = np.split(smoothed, np.cumsum([len(ridge) for ridge in ridges])[:-1])
    for piece, part in zip(method.pieces(method.checked(ppg)), parts, strict=True):
        yield method.follow(*piece)._replace(ridge=part)


@dataclass
class Trace:
    """Each stage of the tracker, for the book's pictures. The images are (window, rate)."""

    likelihood: np.ndarray
    ridge: np.ndarray
    posterior: np.ndarray
    table: pd.DataFrame
    series: Series  # each field is (window, time)


def trace(ppg: ArrayLike, fs: float, *, smooth: bool = False, **options: Any) -> Trace:
    """Run the tracker and keep every stage, which lets it look back. `options` are `Tracker`'s."""
    method = Tracker(fs, **options)
    if smooth:
        pieces = list(_with_hindsight(ppg, method, Tracker(fs, **options)))
    else:
        pieces = [method.follow(*piece) for piece in method.pieces(method.checked(ppg))]
    posteriors = [method.refine(piece) for piece in pieces]
    return Trace(
        np.vstack([piece.likelihood for piece in pieces]),
        np.vstack([piece.ridge for piece in pieces]),
        np.vstack(posteriors),
        as_table(joined(*map(method.report, pieces, posteriors))),
        Series._make(np.concatenate([piece.windows.series for piece in pieces], axis=1)),
    )
