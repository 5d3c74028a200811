"""The tracker, rrlib's default method. Chapter 8 builds it in the order of its modules.

`inputs` turns the beats into eight scaled series, and the `network` finds the breath's phase in
them. `features` adds their spectra. From those, the network's heads in `scoring` give a probability
for each rate, helped by `tracking`, and the chance of being wrong. `windows` runs all that as the
samples arrive. `pauses` says where the breathing has stopped, `reasons` decides whether to give a
rate, and `breathing` draws the waveform.
"""

from __future__ import annotations

import copy
import math
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from rrlib.dsp import series
from rrlib.methods.framing import Columns, Rows, joined
from rrlib.methods.streaming import Streaming
from rrlib.methods.tracker import breathing, reasons
from rrlib.methods.tracker.features import WINDOW
from rrlib.methods.tracker.network import Weights, fitted
from rrlib.methods.tracker.tracking import STEP
from rrlib.methods.tracker.windows import SHORTEST, Analyser, pooled
from rrlib.options import Seconds, checked
from rrlib.recording import Array, Band, InputError

if TYPE_CHECKING:
    import pandas as pd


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
    """Measure each beat, and let a causal neural network find the breathing rate and judge it.

    Adds `heart_rate` (beats/min), a 90% interval, `low` to `high` (breaths/min), and `p_wrong`, the
    chance that the best guess is over 4/min off. A row is withheld when that chance is too high,
    when the pulse is lost or its rate implausible, when the breathing has stopped, or when the rate
    lies outside `band` or at its edge. This is no apnoea monitor. The PPG may be either way up.

    A row gives the mean rate in its `window`, and uses no sample after its `time`. With `smooth`,
    the offline variant, it uses the whole recording. The network was trained on windows of 8 to
    32 s, and a longer one is an average of those of 32 s. `band` can narrow the range of 4 to
    65/min but not widen it. A rate over 61/min is at that range's edge.
    """
    method = Tracker(fs, window=window, step=step, band=band, withhold=withhold)
    return method.smoothed(ppg) if smooth else method.run(ppg)


class Tracker(Streaming):
    """`tracker`, as samples arrive.

    With `early`, it also gives rows before the first window is full. `model` is another set of
    weights than those that ship.
    """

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
        model: Weights | None = None,
    ) -> None:
        super().__init__(fs, series.PPG_FS, window, step, band, withhold, early)
        window, step = self.framer.window, self.framer.step
        if self.band[0] >= 65 or self.band[1] <= 4:
            raise InputError(f"The tracker covers 4 to 65/min, and band is {band}. Overlap them.")
        # The network looks at least every 3 s, from the first few seconds on, whatever the rows do.
        self._hop = step / math.ceil(step / STEP - 1e-9)
        self._next = -int((window - SHORTEST) / self._hop)  # in hops after the first full window
        self._pool = 1 + round(max(window - WINDOW, 0) / self._hop)  # the looks behind one row
        self._looks: list[Columns] = []  # the latest
        self._analyser = Analyser(model or fitted(), min(window, WINDOW), self._hop, self.band)
        self._judge, self._recent = reasons.Judge(self._hop, self.band), breathing.Recent()

    def advance(self, y: Array, live: np.ndarray, stops: np.ndarray, rows: Rows) -> Columns:
        """Run the network on `y`, and turn its outputs into rates, or reasons to give none."""
        last = int((self.framer.count / self.framer.fs - self.framer.window) / self._hop) + 2
        times = (self.framer.window + self._hop * np.arange(self._next, last)).round(9)
        times = times[self.framer.samples_before(times) <= self.framer.count]
        ends = self._resampler.available(self.framer.samples_before(times))
        new, phase = self._analyser.push(y, live, times, ends)
        self._recent.add(phase)
        looks, self._next = joined(*self._looks, new), self._next + len(times)
        self._looks = [{name: values[-self._pool :].copy() for name, values in looks.items()}]

        found = pooled(looks, len(times), self._pool) if self._pool > 1 else new
        why, due = self._judge.reasons(found), np.searchsorted(times, rows.time - 1e-6)
        found, why = ({name: values[due] for name, values in one.items()} for one in (found, why))
        rate = np.where(why[reasons.NO_PULSE], np.nan, found["rate"])
        unsure = (why[reasons.IRREGULAR] | why[reasons.ODD_HEART]) & self.withhold
        more = {"heart_rate": np.where(unsure, np.nan, found["heart_rate"])}
        more |= {"low": found["low"], "high": found["high"]}
        columns = rows.columns(rate, self.band, self.withhold, why, **more)
        return columns | {"p_wrong": np.where(rows.lost | np.isnan(rate), np.nan, found["p_wrong"])}

    def smoothed(self, ppg: ArrayLike) -> pd.DataFrame:
        """The rows of a whole recording, each with the evidence of the later windows too."""
        scout = copy.deepcopy(self)
        scout._analyser.scores = []
        scout.columns(scout.checked(ppg))
        self._analyser.hindsight = self._analyser.filter.future(np.hstack(scout._analyser.scores))
        return self.run(ppg)

    def columns(self, x: Array) -> Columns:
        """As for any stream; it also makes room for the waveform of these samples."""
        self._recent.make_room(len(x) / self.framer.fs)
        return super().columns(x)

    def latest_series(self, seconds: int) -> series.Series:
        """The beat series of the last few `seconds`, which are there before the first row is."""
        return self._analyser.latest(seconds * series.FS)

    def recent(self) -> breathing.Recent:
        """The waveform and the breaths, as far as the samples so far settle them."""
        if self._waiting:
            self.flush()
        return self._recent
