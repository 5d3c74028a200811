"""Run the network on a PPG as it arrives, and say what it finds in each window."""

import numpy as np

from rrlib.dsp import hmm
from rrlib.dsp.causal import Average
from rrlib.dsp.glitches import Despiker, Destepper
from rrlib.dsp.once import once
from rrlib.dsp.portable import expit, softmax
from rrlib.dsp.series import FS, MIN_LIKENESS, MODULATIONS, PPG_FS, SILENCE, Meter, Series, length
from rrlib.methods.framing import Columns
from rrlib.methods.tracker import network, scoring
from rrlib.methods.tracker.breathing import Phase, PhaseReader
from rrlib.methods.tracker.features import MEMORY, SIZE, SPECTRAL, WINDOW, features, spectra
from rrlib.methods.tracker.scoring import RATES, SPACING, WRONG
from rrlib.methods.tracker.tracking import Filter
from rrlib.recording import Array, Band

SHORTEST = 8.0  # s, the network's first window
LEVELS = np.array([0.05, 0.5, 0.95])  # the posterior's quantiles: low, the median, and high


def windows_of(rows: np.ndarray, stops: np.ndarray) -> np.ndarray:
    """The `SIZE` samples of `rows` (..., time) before each of `stops`, as (..., time, window)."""
    return np.take(rows, stops + np.arange(-SIZE, 0)[:, None], axis=-1)


def spans(times: Array, window: float) -> Array:
    """The seconds that the rate at each of `times` describes.

    The first is judged against the last 32 s, so its interval allows for what went unseen.
    """
    return np.where(times <= window + 1e-6, WINDOW, window)


class Analyser:
    """The network's findings in windows of up to 32 s, whose ends are `step` seconds apart."""

    def __init__(self, weights: network.Weights, window: float, step: float, band: Band) -> None:
        self._weights, self._window, self._band = weights, window, band
        self._despiker, self._destepper, self._meter = Despiker(), Destepper(), Meter()
        self._reader, self._average = PhaseReader(weights), Average(step / MEMORY)
        # The last window's samples: the series, the scaled changes, the phase, and the pauses.
        self._past: list[np.ndarray] = [np.outer(SILENCE, np.ones(SIZE)).astype(np.float32)]
        self._past += [np.zeros((len(MODULATIONS), SIZE), np.float32)]
        self._past += [np.zeros(SIZE, np.complex64), np.zeros(SIZE, bool)]
        self._state = np.zeros((len(weights["input.bias"]), 1), np.float32)  # the TCN's latest
        self._damaged = np.empty(0, bool)  # it runs ahead of the phase
        self.filter = Filter(step)
        self.scores: list[np.ndarray] | None = None  # a list, to have them kept
        self.hindsight: np.ndarray | None = None  # what the later windows say of each rate

    def latest(self, count: int) -> Series:
        """The last `count` samples of the series."""
        return Series._make(self._past[0][:, -count:])

    @once
    def push(
        self, y: Array, live: np.ndarray, times: Array, ends: np.ndarray
    ) -> tuple[Columns, Phase]:
        """The findings at `times` (s), and the next samples of the breath's phase.

        `y` is the PPG at 50 Hz, and `live` says where it is undamaged. `ends` counts the samples,
        since the very first, that each window may use.
        """
        done = self._meter.count
        stops = self._meter.settled(ends - done)
        quarters = np.diff((done + np.arange(-1, len(y))) * FS // PPG_FS) > 0
        series = self._meter.push(self._destepper.push(self._despiker.push(y)))
        x, state, z, stopped, phase = self._reader.push(series)
        self._damaged = np.r_[self._damaged, ~live[quarters]]
        damaged, self._damaged = np.split(self._damaged, [len(phase.z)])
        new = np.array(series, np.float32), x[: len(MODULATIONS)], z, stopped
        whole = [np.hstack(pair) for pair in zip(self._past, new, strict=True)]
        state = np.hstack([self._state, state])
        self._past, self._state = [rows[..., -SIZE:].copy() for rows in whole], state[:, -1:].copy()

        beats, changes, turning, paused = (windows_of(rows, SIZE + stops) for rows in whole)
        size = length(self._window)
        found = {"time": times} | _pulse(Series._make(beats[:, -size:]), paused[-size:], times)
        heart_rate = np.nan_to_num(found["heart_rate"], nan=75)
        seconds = spans(times, self._window)
        now, counted = spectra(changes, turning, seconds)
        average = self._average.push(now.transpose(2, 0, 1)).transpose(1, 2, 0)
        evidence = features(now, average, counted, heart_rate, seconds)
        found |= self._rates(state[:, stops], evidence, heart_rate)
        return found, phase._replace(unread=phase.unread | damaged)

    def _rates(self, state: np.ndarray, evidence: np.ndarray, heart_rate: Array) -> Columns:
        """The rate, its interval and its chance of being wrong; and where else the rate may be."""
        own, context, hidden, second = scoring.opinions(self._weights, state, evidence, SPECTRAL)
        score = self._weights["opinions"][0] * own + self._weights["opinions"][1] * second
        others = self.filter.past(score)
        if self.scores is not None:
            self.scores.append(score)
        if self.hindsight is not None:
            later, self.hindsight = np.hsplit(self.hindsight, [len(heart_rate)])
            others += later
        posterior = softmax(scoring.with_memory(self._weights, score, hidden, others), axis=0)
        p_wrong = expit(scoring.error_head(self._weights, posterior, context, hidden).astype(float))
        inside = np.abs(RATES - RATES.clip(*self._band))[:, None] < SPACING
        allowed = (posterior + 1e-12) * inside
        low, median, high = hmm.quantiles((allowed / allowed.sum(axis=0)).T, RATES, LEVELS)
        # A sharp posterior's median clings to a candidate. The centre of its peak does not.
        peak = allowed**0.7 * np.maximum(1 - ((RATES[:, None] - median) / 2.5) ** 2, 0)
        rate = (RATES @ peak / peak.sum(axis=0)).clip(low, high)

        def mass_near(rates: Array) -> Array:
            return (posterior * (np.abs(RATES[:, None] - rates) < 2)).sum(axis=0)

        first = RATES[posterior.argmax(axis=0)]
        other = RATES[(posterior * (np.abs(RATES[:, None] - first) > WRONG)).argmax(axis=0)]
        found = {"low": low, "rate": rate, "high": high}
        return {name: rates.clip(*self._band) for name, rates in found.items()} | {
            "p_wrong": p_wrong,
            "outside": 1 - allowed.sum(axis=0),
            "alias": mass_near(heart_rate - first),
            "second": np.minimum(mass_near(first), mass_near(other)),
        }


def _pulse(series: Series, stopped: np.ndarray, times: Array) -> Columns:
    """The heart rate and the state of the pulse, in windows shaped (time, window)."""
    alike = series.likeness > MIN_LIKENESS
    beating, seen = alike.sum(axis=0), np.minimum(len(alike), (times - 5) * FS)  # beats begin late
    usable = series.usable * (alike | (beating < 3 * FS))  # noise has no say, if there is a pulse
    return {
        "heart_rate": Series._make(row.T for row in series._replace(usable=usable)).mean_heart_rate,
        "pulse": beating / seen,
        "pulse_now": alike[-4 * FS :].mean(axis=0),
        "usable": series.usable.sum(axis=0) / seen,
        "jitter": (series.jitter * alike).sum(axis=0) / np.maximum(beating, 1),
        "paused": stopped.sum(axis=0) / FS,
        "paused_now": 1.0 * stopped[-1],
    }


def pooled(found: Columns, new: int, count: int) -> Columns:
    """The findings for long windows: each of the last `new`, averaged with `count` - 1 before."""
    last = np.arange(len(found["time"]) - new, len(found["time"]))
    each = last[:, None] - np.arange(count)
    full = (each >= 0) & (found["time"][each.clip(0)] >= WINDOW - 1e-6)
    each, full = np.where(full, each, last[:, None]), full | (each == last[:, None])
    known, p_wrong = np.isfinite(found["heart_rate"][each]), found["p_wrong"][each]
    weight = full * ((1 - p_wrong) ** 4 * known + 1e-12)  # the surer ones count for more
    weight /= weight.sum(axis=1, keepdims=True)
    means = {k: (np.nan_to_num(values[each]) * weight).sum(axis=1) for k, values in found.items()}
    return means | {
        "heart_rate": np.where(known.any(axis=1), means["heart_rate"], np.nan),
        "p_wrong": np.exp((full * np.log(p_wrong + 1e-9)).sum(axis=1) / full.sum(axis=1)),
        "paused": found["paused"][each].max(axis=1),
        **{name: found[name][last] for name in ("time", "pulse_now", "paused_now")},
    }
