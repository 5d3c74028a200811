"""What a caller may push into a stream.

That is bare samples, a Series whose index shows the gaps, or a list of those for several channels.
"""

import copy
from collections import deque
from datetime import datetime, timedelta
from typing import Any

import numpy as np
import pandas as pd

from rrlib.dsp.grid import BRIDGED, period
from rrlib.methods import inputs
from rrlib.recording import MIN_FS, Array, InputError, check_samples, check_size

KEPT = 10.0  # s of the index, from which its unit and its unevenness are judged
LATEST = 0.25  # s; a sample that is later than this follows a gap, however uneven the clock
VALUES_ALONE = "Push the PPG's values alone, or a Series of them with the times as its index."
NO_CLOCK = "Or push its values alone, with NaN in any gap."


class Channels:
    """Turn successive pushes into the samples of each channel, in step, at `fs` Hz.

    The first push that has any samples fixes the number of channels. There may be several only if
    the method `can_fuse` them.
    """

    def __init__(self, fs: float, can_fuse: bool) -> None:
        self.fs, self._can_fuse = fs, can_fuse
        self._each: list[Arrivals] = []
        self._heads: list[Array] = []  # the first seconds of each, to see that none is a clock

    @property
    def start(self) -> datetime | None:
        """The time of the first sample, if an index has dates."""
        return next((one.start for one in self._each if one.start), None)

    def take(self, given: Any) -> list[Array]:
        """Each channel's samples in one push. A push that is refused changes nothing."""
        pieces = self._pieces(given)
        inputs.check_fusing(pieces, self._can_fuse)
        if self._each and len(pieces) != len(self._each):
            if len(pieces) == 1 and not len(Arrivals(self.fs).take(pieces[0])):
                return [np.empty(0) for _ in self._each]
            raise InputError(
                f"The number of channels is {len(pieces)} in this push, and was {len(self._each)} "
                "in the first. Push a list with an array for each, and NaN for a lost channel. A "
                "list of numbers is one channel."
            )
        each = list(map(copy.copy, self._each)) or [Arrivals(self.fs) for _ in pieces]
        samples = [one.take(piece) for one, piece in zip(each, pieces, strict=True)]
        if len(each) > 1:
            inputs.check_lengths(samples)
            inputs.check_starts([one.start for one in each])
            self._check_heads(samples)
        self._each = each if each[0].count else []
        return samples

    def _pieces(self, given: Any) -> list[Any]:
        pieces = inputs.channels_of(given)
        if len(pieces) == 1 or not isinstance(pieces[0], list | tuple):
            return pieces
        # Plain lists may be rows, with a value for each channel, as some devices' drivers give.
        if len(self._each) == 1 and len(pieces[0]) == 1:
            return [given]
        if not self._each and 0 < len(pieces[0]) <= len(pieces):
            raise InputError(
                f"These {len(pieces)} short lists may be channels, or may be a table's rows. Push "
                "a list with a NumPy array for each channel."
            )
        return list(map(list, pieces))

    def _check_heads(self, samples: list[Array]) -> None:
        size, heads = round(KEPT * self.fs), self._heads or [np.empty(0)] * len(samples)
        if len(heads[0]) < size and len(samples[0]):
            heads = [np.r_[head, x[:size]] for head, x in zip(heads, samples, strict=True)]
            if len(heads[0]) >= size:  # for less, a pulse too may only rise
                inputs.check_no_clock(heads)
            self._heads = heads


class Arrivals:
    """Turn one channel's pushes into evenly spaced samples at `fs` Hz, with NaN in the gaps."""

    def __init__(self, fs: float) -> None:
        self.fs, self.count = fs, 0
        self.start: datetime | None = None  # of the first sample, if the index has dates
        self._origin: Any = None  # the index's first value
        self._ticks = self._places = np.empty(0)  # the latest index values, and their samples
        self._unit: float | None = None  # s for each tick, once that is settled
        self._last = np.nan
        self._short: deque[Array] = deque(maxlen=max(round(fs), 25))  # the latest short pushes
        self._in_tuples = False

    def take(self, given: Any) -> Array:
        """The samples of one push, after those that its index shows to be missing."""
        if isinstance(given, pd.DataFrame) and given.shape[1] == 1:
            given = given.iloc[:, 0]
        x = self._samples(given)
        if len(x):
            if isinstance(given, pd.Series):
                x = self._spread(x, _clock_of(given.index))
            self.count, self._last = self.count + len(x), x[-1]
        return x

    def _samples(self, given: Any) -> Array:
        """The values, unless they are times, or the cells of a row."""
        if isinstance(given, pd.DataFrame | dict) or hasattr(given, "_fields"):
            raise InputError(f"That is a row or a table, with several columns. {VALUES_ALONE}")
        if type(given) is tuple:
            if len(given) == 2 and not self._in_tuples:
                raise InputError(
                    f"{given!r:.60} looks like a time and a value. {VALUES_ALONE} "
                    "Two samples go in a list."
                )
            self._in_tuples = len(given) > 3 or self._in_tuples
        x = check_samples(np.atleast_1d(given) if np.isscalar(given) else given)
        if (given if hasattr(given, "dtype") else np.asarray(given)).dtype.kind in "mM":
            raise InputError(f"These are dates or durations, and not a PPG. {VALUES_ALONE}")
        if self._short and len(x) != len(self._short[0]):
            self._short.clear()
        if 2 <= len(x) <= 8:
            self._short.append(x)
        if len(self._short) == self._short.maxlen:
            # Neighbouring samples rise and fall together. A clock only rises, beside a pulse.
            steps = np.diff(self._short, axis=0)
            falls = (steps < 0).mean(axis=0)
            if ((falls == 0) & (steps > 0).any(axis=0)).any() and falls.max() > 0.2:
                raise InputError(
                    "In these pushes one value only counts up, so each is a row with its time. "
                    f"Start a new Stream. {VALUES_ALONE}"
                )
        return x

    def _spread(self, x: Array, index: pd.Index) -> Array:
        """`x` with room for what is missing before each sample."""
        dated, old, origin = index.dtype.kind in "mM", len(self._ticks), self._origin
        # Row numbers, or times that start from zero in each piece, say nothing of the last piece.
        if origin is None or (not dated and index[0] == 0):
            old, origin = 0, index[0]
        try:
            new = (index - origin).total_seconds() if dated else index.astype(float) - origin
        except TypeError as error:
            raise InputError(f"The kind of index has changed. Keep to one. {NO_CLOCK}") from error
        ticks = np.r_[self._ticks[:old], new]
        places = np.r_[self._places[:old], self.count + np.arange(len(x))]
        unit = self._unit or (1.0 if dated else _unit_of(ticks, self.fs, index.dtype.kind))
        times = ticks * unit
        if (back := -np.diff(times).min(initial=0)) > LATEST:
            raise InputError(
                f"The Series' index goes back by {back:.4g} s. Push each sample once, in order of "
                f"time. {NO_CLOCK}"
            )
        settled = len(times) >= KEPT * self.fs / 2
        if settled and self._unit is None:
            _check_rate(times, self.fs)
        missing = _missing(times * self.fs - places, old, self.fs)
        check_size(samples=missing.sum(), seconds=missing.sum() / self.fs)

        if self._origin is None and index.dtype.kind == "M":
            self.start = origin.to_pydatetime(False) - timedelta(seconds=self.count / self.fs)
        places[old:] += missing.cumsum()
        keep = -round(KEPT * self.fs)
        self._ticks, self._places = ticks[keep:].copy(), places[keep:].copy()
        self._origin, self._unit = origin, unit if settled else self._unit
        return _with_gaps(x, missing, self._last, self.fs) if missing.any() else x


def _clock_of(index: pd.Index) -> pd.Index:
    """An index as dates, durations or numbers."""
    if index.dtype.kind not in "mMfiu":
        index = pd.to_datetime(index.astype(str), format="ISO8601", errors="coerce")
    if index.hasnans:
        raise InputError(f"The Series' index is not all times, so it may be a row. {VALUES_ALONE}")
    return index


def _unit_of(ticks: Array, fs: float, kind: str) -> float:
    """The seconds in each unit of an index of numbers. As in `estimate`, any unit will do."""
    step = period(ticks) if len(ticks) > 1 else 0
    if step <= 0:
        return 1.0 if kind == "f" else 1 / fs
    if kind == "f" and step <= 1 / MIN_FS and abs(60 * step * fs - 1) > 0.02:
        return 1.0
    counts_rows = kind != "f" and step < 2 and np.median(np.diff(ticks)) == 1
    return 1 / fs if counts_rows else 1 / (step * fs)


def _check_rate(times: Array, fs: float) -> None:
    """Refuse a clock (s) that runs at another rate. Gaps or bursts can fool one measure of it."""
    steps = np.array([period(times), np.median(np.diff(times)), np.diff(times).mean()])
    if not (np.abs(steps * fs - 1) < 0.05).any():
        raise InputError(
            f"The Series' index moves by {steps[0]:.4g} s a sample, and the Stream is at {fs:g} "
            f"Hz. Start a Stream at the true rate. {NO_CLOCK}"
        )


def _missing(lag: Array, old: int, fs: float) -> np.ndarray:
    """How many samples are missing before each but the `old` ones.

    `lag` is how late each sample is, in samples. An uneven clock, or samples that come in bursts,
    make it swing. A gap lifts it above all its recent values.
    """
    missing, lag = np.zeros(len(lag), int), lag.copy()
    lifted, upto = 0, 0  # the gaps so far, which are taken off `lag` as far as `upto`
    for n in (np.flatnonzero(np.diff(lag) > 0.75) + 1).tolist():
        if n >= old:
            lag[upto:n] -= lifted
            recent, upto = lag[max(n - round(KEPT * fs), 0) : n], n
            rise = lag[n] - lifted - recent.max()
            if rise > np.clip(np.ptp(recent), 0.75, LATEST * fs):
                missing[n] = round(rise)
                lifted += missing[n]
    return missing[old:]


def _with_gaps(x: Array, missing: np.ndarray, last: float, fs: float) -> Array:
    """Put NaN for the samples `missing` before each of `x`; or a straight line, if they are few."""
    places = np.arange(len(x)) + missing.cumsum()
    out = np.interp(np.arange(places[-1] + 1), np.r_[-1, places], np.r_[last, x])
    for n in np.flatnonzero(missing > BRIDGED * fs):
        out[places[n] - missing[n] : places[n]] = np.nan
    return out
