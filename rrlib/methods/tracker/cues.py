"""The cues on which the tracker judges each candidate rate. Chapter 8 shows what each is worth.

Cues are shaped (window, cue, rate), in single precision, and scaled to be of order one.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from numba import njit
from scipy import signal

from rrlib.dsp import hmm
from rrlib.dsp.causal import Average
from rrlib.dsp.counting import count
from rrlib.dsp.pulses import SERIES, SERIES_FS, Pulses

SPACING = 0.75  # breaths/min
RATES = np.arange(3.75, 66.1, SPACING)
_RATES = RATES.astype(np.float32)

LEVEL, AMPLITUDE, INTERVAL = (SERIES.index(name) for name in ("level", "amplitude", "interval"))
# Modulations shallower than this are the work of sampling and rounding, not of breathing.
_NOISE = np.square([0.002, 0.002, 0.002, 0.002, 0.002, 0.0004, 0.002, 0.0006], dtype=np.float32)[
    :, None
]

# The ridge cues in order, by the idea that each belongs to, and how many each idea has.
RIDGE_CUES = {
    "excess": 8,
    "share": 9,
    "depth": 3,
    "coherence": 3,
    "memory": 5,
    "harmonics": 7,
    "context": 7,
}
_MEMORY = sum(RIDGE_CUES[idea] for idea in ("excess", "share", "depth", "coherence"))

# The background is a power law: a straight line in log power against log rate, fitted with equal
# weight on each octave up to 45/min. Least squares then comes down to two fixed matrices.
_LINE = np.vander(np.log(RATES), 2).T.astype(np.float32)
_WEIGHT = np.sqrt((0.1 + (RATES < 45)) / RATES)
_FIT = (np.linalg.pinv((_LINE * _WEIGHT).T) * _WEIGHT).T.astype(np.float32, order="C")


@lru_cache(maxsize=8)
def _waves(size: int) -> list[np.ndarray]:
    """Tapered cosines and sines at each rate: the Fourier transform as two matrices."""
    taper = signal.windows.tukey(size + 2, 0.5)[1:-1, None]
    angle = np.outer(np.arange(size) / SERIES_FS, 2 * np.pi * RATES / 60)
    return [(2 * taper / taper.sum() * f(angle)).astype(np.float32) for f in (np.cos, np.sin)]


class RidgeCues:
    """What the spectra of the beat series say about each rate."""

    def __init__(self, window: float, step: float) -> None:
        self._waves = _waves(round(window * SERIES_FS))
        self._peakiness, self._memory = Average(step / 60), Average(step / 60)
        self._cross = Average(step / 20)

    def push(self, pulses: Pulses) -> np.ndarray:
        """The cues of the next windows."""
        real, imag = (pulses.series @ wave for wave in self._waves)
        power = real**2 + imag**2
        floored = power + _NOISE
        log_power = np.log(floored)
        excess = np.log(1 + power * np.exp(-(log_power @ _FIT) @ _LINE))
        consensus = excess.mean(axis=1)

        # The excess finds a weak line on a quiet floor. The share finds the dominant one.
        share = power * _RATES
        share *= 10 / (share.sum(axis=-1, keepdims=True) + 1000 * _NOISE)
        weight = self._peakiness.push(np.einsum("wsr,wsr->ws", share, share)) ** 2 + 1e-9
        weight /= weight.sum(axis=1, keepdims=True)
        dominant = np.sqrt(weight[:, None] @ share)[:, 0]

        # Breathing keeps a steady phase between two series; noise does not.
        cross = self._cross.push(_cross_phase(real, imag, floored))
        coherence = 2 * np.sqrt(cross[:, 0] ** 2 + cross[:, 1] ** 2)
        now = np.stack([consensus, dominant, excess[:, INTERVAL], excess[:, LEVEL]], axis=1)
        memory = self._memory.push(now)
        heart_rate = np.nan_to_num(pulses.heart_rate, nan=75).astype(np.float32)[:, None]
        faster = np.maximum.accumulate(consensus[:, ::-1], axis=1)[:, ::-1]
        return _stack(
            excess,
            # share
            np.sqrt(share[:, [LEVEL, 1, 2, AMPLITUDE, INTERVAL, 7]]),
            dominant,
            _at(dominant, RATES - 2 * SPACING),
            _at(dominant, RATES + 2 * SPACING),
            # depth
            log_power[:, [LEVEL, AMPLITUDE, INTERVAL]] / 4 + 2,
            coherence,
            # memory
            memory,
            memory[:, 0].max(axis=1, keepdims=True),
            # harmonics, and the side band that amplitude modulation leaves below the heart rate
            *(_at(consensus, RATES * times) for times in (2, 1 / 2, 1 / 3)),
            *(_at(memory[:, 0], RATES * times) for times in (2, 1 / 2)),
            _at(dominant, RATES / 2),
            _at(consensus, heart_rate - RATES),
            # context: a slow peak is suspect when a faster one stands beside it
            _at(faster, 1.2 * RATES + 2),
            faster[:, :1],
            np.log(_RATES) - 2.8,
            8 / _RATES,
            6 * np.clip(_RATES / heart_rate - 0.35, 0, 0.5),
            np.log(pulses.jitter[:, None] + 0.01) + 3,
            5 * (pulses.coverage[:, None] - 0.9),
        )


def has_ridge(cues: np.ndarray) -> np.ndarray:
    """Whether any rate has stood out over the last minute by more than chance makes one do."""
    consensus, dominant = cues[:, _MEMORY : _MEMORY + 2].max(axis=2).T
    return (consensus > 1.05) | (dominant > 1.0)


class CountCues:
    """What counting says about each rate, given which counts have agreed with the ridge so far."""

    def __init__(self, step: float) -> None:
        self._trust = Average(step / 150)
        self._trust.push(np.full((3, 2 * len(SERIES)), 0.4, np.float32))  # a doubtful start

    def push(self, pulses: Pulses, posterior: np.ndarray) -> np.ndarray:
        """The cues of the next windows, given the filter's `posterior` for each."""
        low, ridge, high = hmm.quantiles(posterior, RATES, np.array([0.1, 0.5, 0.9]))[
            ..., None
        ].astype(np.float32)
        counts = count(pulses.series, SERIES_FS)
        agrees = 1 / (1 + ((counts - ridge) / (0.06 * ridge)) ** 2)
        trust = self._trust.push(agrees)
        weight = (trust / trust.max(axis=1, keepdims=True)) ** 8
        weight /= weight.sum(axis=1, keepdims=True)
        distance = _distance(counts)
        far, intervals = np.log(distance), [INTERVAL, INTERVAL + len(SERIES)]
        return _stack(
            np.stack([3 * weight, trust / 2], axis=1) @ (1 / distance),
            2 - weight[:, None] @ far,
            2 - far[:, intervals],
            4 * trust[:, intervals, None] - 2,
            5 * trust.max(axis=1, keepdims=True) - 3,
            3 * (weight * agrees).sum(axis=1, keepdims=True) - 2,
            np.clip((_RATES - (weight * counts).sum(axis=1, keepdims=True)) / 4, -2, 2),
            np.log(posterior + 0.001) / 2 + 2,
            4 * np.sqrt(posterior),
            np.log(1 + ((_RATES - ridge) / (0.1 * _RATES)) ** 2) - 2,
            np.clip((_RATES - ridge) / 5, -2, 2),
            np.log(high - low) - 1,
            np.log(_RATES) - 2.8,
            np.log(pulses.jitter[:, None] + 0.01) + 3,
        )


@njit(cache=True)
def _distance(counts: np.ndarray) -> np.ndarray:
    """One plus the squared distance from each count to each rate, in units of counting error."""
    scale = (1 / (0.4 + 0.03 * RATES)).astype(np.float32)
    out = np.empty((*counts.shape, len(RATES)), np.float32)
    for w, c in np.ndindex(counts.shape):
        for r in range(len(RATES)):
            out[w, c, r] = np.float32(1) + ((_RATES[r] - counts[w, c]) * scale[r]) ** 2
    return out


@njit(cache=True, error_model="numpy")
def _cross_phase(real: np.ndarray, imag: np.ndarray, power: np.ndarray) -> np.ndarray:
    """Cosine and sine of the phase between level, amplitude and interval, taken in pairs."""
    out = np.empty((len(real), 2, 3, real.shape[-1]), np.float32)
    for w in range(len(real)):
        for pair, (a, b) in enumerate(
            ((AMPLITUDE, INTERVAL), (LEVEL, INTERVAL), (LEVEL, AMPLITUDE))
        ):
            for r in range(real.shape[-1]):
                scale = np.float32(1) / np.sqrt(power[w, a, r] * power[w, b, r])
                out[w, 0, pair, r] = scale * (
                    real[w, a, r] * real[w, b, r] + imag[w, a, r] * imag[w, b, r]
                )
                out[w, 1, pair, r] = scale * (
                    imag[w, a, r] * real[w, b, r] - real[w, a, r] * imag[w, b, r]
                )
    return out


@njit(cache=True)
def _at(values: np.ndarray, rates: np.ndarray) -> np.ndarray:
    """Look each row of `values` up at `rates` (one row, or a row each); zero off the grid."""
    index = np.atleast_2d(np.rint((rates - RATES[0]) * (1 / SPACING)).astype(np.int32))
    out = np.zeros(values.shape, np.float32)
    for w in range(len(values)):
        for r, i in enumerate(index[min(w, len(index) - 1)]):
            if 0 <= i < len(RATES):
                out[w, r] = values[w, i]
    return out


def _stack(first: np.ndarray, *others: np.ndarray) -> np.ndarray:
    """Join blocks of cues and single cues, spreading those that are per window or per rate."""
    blocks = [b if b.ndim == 3 else np.atleast_2d(b)[:, None] for b in (first, *others)]
    cues = np.empty((len(first), sum(b.shape[1] for b in blocks), len(RATES)), np.float32)
    start = 0
    for block in blocks:
        cues[:, start : start + block.shape[1]] = block
        start += block.shape[1]
    return cues
