"""The breathing waveform, and the time of each breath, from the network's phase."""

import numpy as np

from rrlib.dsp import series
from rrlib.dsp.series import FS, MIN_LIKENESS
from rrlib.methods.tracker import network
from rrlib.methods.tracker.model import fitted
from rrlib.methods.tracker.pauses import Pauses
from rrlib.recording import Array

MIN_STRENGTH = 0.3  # of the phase's size, averaged over a breath; a sure one is near 1
KEPT = 300.0  # s for which a stream keeps its waveform, until it is asked for


def believed(z: np.ndarray, likeness: Array, stopped: np.ndarray) -> np.ndarray:
    """The phase `z`, made zero where there is no pulse, and NaN where the breathing has stopped."""
    return np.where(likeness > MIN_LIKENESS, np.where(stopped, np.nan, z), 0)


def heard(x: Array, fs: float, weights: network.Weights | None = None) -> np.ndarray:
    """The `believed` phase at 4 Hz, in step with a gap-free PPG at `fs` Hz."""
    measured = series.whole(x, fs)
    # The network runs on past the end, on series that stand still, to make up its delay.
    longer = series.Series._make(
        np.pad(row, (0, network.DELAY), "constant" if name in series.MODULATIONS else "edge")
        for name, row in measured._asdict().items()
    )
    late, _ = network.Network(weights or fitted().network).push(longer)
    stopped = Pauses().push(late, longer.changes)
    return believed(late.phase[network.DELAY :], measured.likeness, stopped[network.DELAY :])


def phase(x: Array, fs: float, weights: network.Weights | None = None) -> np.ndarray:
    """The breath's complex phase at 4 Hz; zero without a pulse, or without breathing."""
    return np.nan_to_num(heard(x, fs, weights)).astype(complex)


def waveform(x: Array, fs: float) -> Array:
    """The breathing in a gap-free PPG, at its rate. It swings by about ±1, and less if unsure."""
    return as_waveform(heard(x, fs), np.arange(len(x)) / fs)


def as_waveform(z: np.ndarray, times: Array) -> Array:
    """The real part of a phase, at `times` (s). It is NaN wherever the phase is."""
    from scipy.interpolate import CubicSpline  # here, since streaming needs no SciPy

    grid = np.arange(len(z)) / FS
    wave = CubicSpline(grid, np.nan_to_num(z.real))(times)
    return np.where(np.interp(times, grid, np.isnan(z)) > 0, np.nan, wave)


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
        self._z = np.empty(0, np.complex64)
        self._damaged = np.empty(0, bool)  # it runs ahead of the phase, and starts with it
        self._first = self._drawn = 0  # the numbers of the first sample kept, and not yet drawn
        self._marked = -np.inf  # s, the last breath handed out

    def add(self, z: np.ndarray, damaged: np.ndarray) -> None:
        """Take the phase's next samples, and whether the PPG's next ones, at 4 Hz, are damaged."""
        self._z = np.concatenate([self._z, z], dtype=np.complex64)
        self._damaged = np.r_[self._damaged, damaged]

    def make_room(self, seconds: float) -> None:
        """Forget the oldest samples before `seconds` more arrive, but not the last slow breath."""
        spare = max(len(self._z) - round(max(KEPT - seconds, 30) * FS), 0)
        self._z, self._damaged = self._z[spare:], self._damaged[spare:]
        self._first += spare

    def waveform(self) -> dict[str, Array]:
        """The `time` (s) and `breathing` of the samples that are new since the last call."""
        start, self._drawn = max(self._drawn - self._first, 0), self._first + len(self._z)
        wave = np.where(self._damaged[: len(self._z)], np.nan, self._z.real.astype(float))
        return {"time": np.arange(self._first + start, self._drawn) / FS, "breathing": wave[start:]}

    def breaths(self) -> dict[str, Array]:
        """The `time` (s) and `strength` of the breaths that have ended since the last call."""
        time, strength, over = _crests(np.r_[self._z, 0] if len(self._z) == 0 else self._z)
        whole, time = ~self._damaged[(time * FS).astype(int)], time + self._first / FS
        new = over & whole & (time > self._marked + 1 / FS)
        self._marked = time[new].max(initial=self._marked)
        return {"time": time[new], "strength": strength[new]}
