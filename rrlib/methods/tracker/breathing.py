"""The breathing waveform, and the time of each breath, from the network's phase."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rrlib.dsp.portable import expit
from rrlib.dsp.series import FS, MIN_LIKENESS, MODULATIONS, Series
from rrlib.methods.tracker import network
from rrlib.methods.tracker.inputs import INPUTS, Inputs, measure
from rrlib.methods.tracker.network import DELAY, REACH
from rrlib.methods.tracker.pauses import Pauses
from rrlib.recording import Array

MIN_STRENGTH = 0.3  # of the phase's size; a sure one is near 1
LATELY = 8 * FS  # samples for which a lost pulse casts doubt on what follows
KEPT = 300.0  # s for which a stream keeps its waveform, until it is asked for


class Phase(NamedTuple):
    """The breath at 4 Hz, in step with the PPG."""

    z: np.ndarray  # complex; zero where there is no pulse, and NaN where the breathing has stopped
    unread: np.ndarray  # where the pulse could not be read

    def waveform(self, times: Array) -> Array:
        """The real part at `times` (s); NaN where it is unread, or the breathing has stopped."""
        from scipy.interpolate import CubicSpline  # here, since streaming needs no SciPy

        wave = CubicSpline(np.arange(len(self.z)) / FS, np.nan_to_num(self.z.real))(times)
        return np.where(_touches(times, self.unread | np.isnan(self.z)), np.nan, wave)

    def breaths(self) -> tuple[Array, Array]:
        """The time (s) and the strength of each of the `crests` that could be read."""
        time, strength, _ = crests(self.z)
        read = ~_touches(time, self.unread)
        return time[read], strength[read]


def pulseless(series: Series) -> np.ndarray:
    """Where the beats do not look alike, or about 3 s pass without a usable one.

    So one odd or missed beat is bridged. This looks `DELAY` samples ahead, as the network does.
    """
    overdue = series.usable == 0
    held = overdue | (series.amplitude == 0)  # the series stand still while they await a beat
    begins = _around(held, 0, DELAY).all(axis=1) & _around(overdue, 0, DELAY)[:, -1]
    return (series.likeness <= MIN_LIKENESS) | _around(begins, DELAY, 0).any(axis=1)


def _around(marks: np.ndarray, before: int, after: int) -> np.ndarray:
    """For each sample, a row of the `marks` from so many samples `before` it to so many `after`."""
    return sliding_window_view(np.pad(marks, (before, after), "edge"), before + after + 1)


class PhaseReader:
    """The TCN and its breath head, as the series arrive."""

    def __init__(self, weights: network.Weights) -> None:
        self._weights, self._inputs, self._pauses = weights, Inputs(), Pauses()
        self._x = np.empty((INPUTS, 0), np.float32)  # the inputs that are still within reach
        self._series = np.empty((len(Series._fields), 0))  # as many of the series

    def push(self, new: Series) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, Phase]:
        """At each `new` sample: the inputs, the state, the raw phase, and whether there is a pause.

        Last comes the `Phase`, which is `DELAY` samples behind them.
        """
        old = self._x.shape[1]
        if len(new.level) == 0:
            z, none = np.empty(0, np.complex64), np.empty(0, bool)
            state = network.dense(self._weights, "input", self._x[:, :0])
            return self._x[:, :0], state, z, none, Phase(z, none)
        x, rows = np.hstack([self._x, self._inputs.push(new)]), np.hstack([self._series, new])
        self._x, self._series = x[:, -REACH:].copy(), rows[:, -REACH:].copy()
        state = network.tcn(self._weights, x)[:, old:]
        real, imaginary, odds = network.breath_head(self._weights, state)
        z, series = real + 1j * imaginary, Series._make(rows)
        stopped = self._pauses.push(z, expit(odds), new.changes)

        skipped, then = max(DELAY - old, 0), slice(max(old - DELAY, 0), -DELAY)
        shown = np.where(stopped, np.nan, z)[skipped:]
        shown[series.likeness[then] <= MIN_LIKENESS] = 0
        # In noise a few beats can look alike by chance, so a phase is doubted just after it.
        lost = pulseless(series)
        total = np.r_[np.zeros(LATELY), lost.cumsum()]
        lately = (total[LATELY:] - total[:-LATELY])[then] / LATELY  # the share that was lost
        doubted = (lately > 0.6) | ((lately > 0) & (np.abs(shown) < MIN_STRENGTH))
        return x[:, old:], state, z, stopped, Phase(shown, lost[then] | doubted)


def recover(x: Array, fs: float, weights: network.Weights | None = None) -> Phase:
    """The breath in a whole gap-free PPG at `fs` Hz."""
    # The network runs on past the end, on series that stand still, to make up its delay.
    longer = Series._make(
        np.pad(row, (0, DELAY), "constant" if name in MODULATIONS else "edge")
        for name, row in measure(x, fs)._asdict().items()
    )
    return PhaseReader(weights or network.fitted()).push(longer)[-1]


def phase(x: Array, fs: float) -> np.ndarray:
    """The breath's complex phase at 4 Hz; zero without a pulse, or without breathing."""
    return np.nan_to_num(recover(x, fs).z).astype(complex)


def waveform(x: Array, fs: float) -> Array:
    """The breathing in a gap-free PPG, at its rate; NaN where it is unread, or has stopped."""
    return recover(x, fs).waveform(np.arange(len(x)) / fs)


def _touches(times: Array, marks: np.ndarray) -> np.ndarray:
    """Which `times` (s) lie on or next to a marked sample at 4 Hz."""
    return np.interp(times, np.arange(len(marks)) / FS, marks) > 0


def crests(z: np.ndarray) -> tuple[Array, Array, np.ndarray]:
    """The times (s) at which a phase completes a turn, which are the waveform's crests.

    Also gives its mean size in the turn around each, and whether that turn is over. A phase that
    falters and passes a crest twice counts once.
    """
    z = np.nan_to_num(z).astype(complex)
    turns = np.maximum.accumulate(np.unwrap(np.angle(z)) / (2 * np.pi))
    whole = np.arange(np.floor(turns[0]) + 1, turns[-1])
    place = np.interp(whole, turns, np.arange(len(z)))
    first, last = np.searchsorted(turns, [whole - 0.5, whole + 0.5])
    total = np.r_[0, np.cumsum(np.abs(z))]
    strength = (total[last] - total[first]) / np.maximum(last - first, 1)
    sure = (strength >= MIN_STRENGTH) & (z[np.ceil(place).astype(int)] != 0)
    return place[sure] / FS, strength[sure], last[sure] < len(z)


class Recent:
    """A stream's latest `Phase`, and how much of it has been handed out."""

    def __init__(self) -> None:
        self._parts = [Phase(np.empty(0, np.complex64), np.empty(0, bool))]
        self._first = self._drawn = 0  # the numbers of the first sample kept, and not yet drawn
        self._marked = -np.inf  # s, the last breath handed out

    def add(self, new: Phase) -> None:
        """Take the next samples."""
        self._parts.append(new)

    def _kept(self) -> Phase:
        self._parts = [Phase._make(map(np.concatenate, zip(*self._parts, strict=True)))]
        return self._parts[0]

    def make_room(self, seconds: float) -> None:
        """Forget the oldest samples before `seconds` more arrive, but not the last slow breath."""
        z, unread = self._kept()
        spare = max(len(z) - round(max(KEPT - seconds, 30) * FS), 0)
        self._parts, self._first = [Phase(z[spare:], unread[spare:])], self._first + spare

    def waveform(self) -> dict[str, Array]:
        """The `time` (s) and `breathing` of the samples that are new since the last call."""
        z, unread = self._kept()
        wave = np.where(unread, np.nan, z.real.astype(float))
        start, self._drawn = max(self._drawn - self._first, 0), self._first + len(z)
        return {"time": np.arange(self._first + start, self._drawn) / FS, "breathing": wave[start:]}

    def breaths(self) -> dict[str, Array]:
        """The `time` (s) and `strength` of the breaths that have ended since the last call."""
        z, unread = self._kept()
        if len(z) == 0:
            return {"time": np.empty(0), "strength": np.empty(0)}
        time, strength, over = crests(z)
        whole, time = ~_touches(time, unread), time + self._first / FS
        new = over & whole & (time > self._marked + 1 / FS)
        self._marked = time[new].max(initial=self._marked)
        return {"time": time[new], "strength": strength[new]}
