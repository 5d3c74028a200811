"""The breathing waveform, and the time of each breath, from the network's phase."""

from typing import NamedTuple

import numpy as np

from rrlib.dsp import series
from rrlib.dsp.series import FS, MIN_LIKENESS
from rrlib.methods.tracker import network
from rrlib.methods.tracker.legibility import MIN_STRENGTH, pulseless, unread
from rrlib.methods.tracker.model import fitted
from rrlib.methods.tracker.pauses import Pauses
from rrlib.recording import Array

KEPT = 300.0  # s for which a stream keeps its waveform, until it is asked for


class Heard(NamedTuple):
    """The breath at 4 Hz, in step with the PPG."""

    z: np.ndarray  # the `believed` phase
    unread: np.ndarray  # where the pulse could not be read

    def waveform(self, times: Array) -> Array:
        """The breathing at `times` (s); NaN where it is unread, or has stopped."""
        return np.where(_touches(times, self.unread), np.nan, as_waveform(self.z, times))

    def breaths(self) -> tuple[Array, Array]:
        """The `breath_times`, but for those where it is unread."""
        time, strength = breath_times(self.z)
        read = ~_touches(time, self.unread)
        return time[read], strength[read]


def believed(z: np.ndarray, likeness: Array, stopped: np.ndarray) -> np.ndarray:
    """The phase `z`, made zero where there is no pulse, and NaN where the breathing has stopped."""
    return np.where(likeness > MIN_LIKENESS, np.where(stopped, np.nan, z), 0)


def heard(x: Array, fs: float, weights: network.Weights | None = None) -> Heard:
    """The breath in a gap-free PPG at `fs` Hz."""
    measured = series.whole(x, fs)
    # The network runs on past the end, on series that stand still, to make up its delay.
    longer = series.Series._make(
        np.pad(row, (0, network.DELAY), "constant" if name in series.MODULATIONS else "edge")
        for name, row in measured._asdict().items()
    )
    late, _ = network.Network(weights or fitted().network).push(longer)
    stopped = Pauses().push(late, longer.changes)
    z = late.phase[network.DELAY :]
    return Heard(
        believed(z, measured.likeness, stopped[network.DELAY :]), unread(pulseless(measured), z)
    )


def phase(x: Array, fs: float, weights: network.Weights | None = None) -> np.ndarray:
    """The breath's complex phase at 4 Hz; zero without a pulse, or without breathing."""
    return np.nan_to_num(heard(x, fs, weights).z).astype(complex)


def waveform(x: Array, fs: float) -> Array:
    """The breathing in a gap-free PPG, at its rate; NaN where it is unread, or has stopped."""
    return heard(x, fs).waveform(np.arange(len(x)) / fs)


def _touches(times: Array, marks: np.ndarray) -> np.ndarray:
    """Which `times` (s) lie on or next to a marked sample at 4 Hz."""
    return np.interp(times, np.arange(len(marks)) / FS, marks) > 0


def as_waveform(z: np.ndarray, times: Array) -> Array:
    """The real part of a phase, at `times` (s). It is NaN wherever the phase is."""
    from scipy.interpolate import CubicSpline  # here, since streaming needs no SciPy

    wave = CubicSpline(np.arange(len(z)) / FS, np.nan_to_num(z.real))(times)
    return np.where(_touches(times, np.isnan(z)), np.nan, wave)


def breath_times(z: np.ndarray) -> tuple[Array, Array]:
    """The times (s) at which a phase completes a turn, and its mean size in the turn around each.

    These are the waveform's crests. A phase that falters and passes a crest twice counts once.
    """
    time, strength, _ = _crests(z)
    return time, strength


def _crests(z: np.ndarray) -> tuple[Array, Array, np.ndarray]:
    """`breath_times`, and whether the turn around each is over."""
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
    """A stream's latest `believed` phase, and how much of it has been handed out."""

    def __init__(self) -> None:
        self._z, self._unread = np.empty(0, np.complex64), np.empty(0, bool)
        self._damaged = np.empty(0, bool)  # it runs ahead of the phase, and starts with it
        self._new: list[tuple[np.ndarray, ...]] = []  # joined on only when they are needed
        self._first = self._drawn = 0  # the numbers of the first sample kept, and not yet drawn
        self._marked = -np.inf  # s, the last breath handed out

    def add(self, breath: Heard, damaged: np.ndarray) -> None:
        """Take the breath's next samples, and whether the PPG's next ones, at 4 Hz, are damaged."""
        self._new.append((breath.z.astype(np.complex64), breath.unread, damaged))

    def _blank(self) -> np.ndarray:
        """Join the new samples on, and say where the PPG is damaged or unread."""
        parts = zip((self._z, self._unread, self._damaged), *self._new, strict=True)
        self._z, self._unread, self._damaged = map(np.concatenate, parts)
        self._new = []
        return self._unread | self._damaged[: len(self._z)]

    def make_room(self, seconds: float) -> None:
        """Forget the oldest samples before `seconds` more arrive, but not the last slow breath."""
        spare = max(len(self._blank()) - round(max(KEPT - seconds, 30) * FS), 0)
        self._z, self._unread = self._z[spare:], self._unread[spare:]
        self._damaged, self._first = self._damaged[spare:], self._first + spare

    def waveform(self) -> dict[str, Array]:
        """The `time` (s) and `breathing` of the samples that are new since the last call."""
        wave = np.where(self._blank(), np.nan, self._z.real.astype(float))
        start, self._drawn = max(self._drawn - self._first, 0), self._first + len(self._z)
        return {"time": np.arange(self._first + start, self._drawn) / FS, "breathing": wave[start:]}

    def breaths(self) -> dict[str, Array]:
        """The `time` (s) and `strength` of the breaths that have ended since the last call."""
        if len(blank := self._blank()) == 0:
            return {"time": np.empty(0), "strength": np.empty(0)}
        time, strength, over = _crests(self._z)
        whole, time = ~_touches(time, blank), time + self._first / FS
        new = over & whole & (time > self._marked + 1 / FS)
        self._marked = time[new].max(initial=self._marked)
        return {"time": time[new], "strength": strength[new]}
