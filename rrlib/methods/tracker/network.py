"""A small causal network that turns the beat series into the phase of the breath.

`training/` fits it. Its output is a point in the complex plane that goes once round for each
breath. The point shrinks towards zero where the network is unsure, or finds no breathing.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from rrlib.dsp.portable import butter, expit, lfilter, softmax
from rrlib.dsp.series import FS, MODULATIONS, Series

DILATIONS = (1, 2, 4, 8, 1, 2, 4, 8, 16, 32)  # samples between the three taps of each layer
REACH = 2 * sum(DILATIONS)  # samples that the layers look back: 39 s
DELAY = 6  # samples: the network may see a little of what follows the moment that it describes
WARM_UP = 8 * FS  # samples at the start, where the fit asks nothing of the network
KEEP = 1 - 1 / (15 * FS)  # of a running size, at each sample: it remembers 15 s

# Each series goes in three times, as (numerator, denominator) of a filter on its changes.
VIEWS = (
    ([1.0], [1, -0.925]),  # summed with a leak, which favours slow breathing
    ([2.0, 0], [1.0]),  # as they are
    butter(2, 15 / 60, "highpass", fs=FS),  # without the slow waves that can dwarf the rest
)
INPUTS = 2 * len(VIEWS) * len(MODULATIONS) + 4

Weights = Mapping[str, np.ndarray]


class Breath(NamedTuple):
    """What the network says at each sample, about the moment `DELAY` samples before."""

    phase: np.ndarray  # complex
    pause: np.ndarray  # the probability that there is no breathing in the pulse


class Inputs:
    """The network's inputs, shaped (input, time), each of a size near 1.

    Each view of each series is divided by its running size. The logarithm of that size goes in
    too, since a large swing means something else than a small one.
    """

    def __init__(self) -> None:
        self._views = [np.zeros((len(MODULATIONS), max(map(len, view)) - 1)) for view in VIEWS]
        self._size, self._count = np.zeros((len(VIEWS) * len(MODULATIONS), 1)), 0

    def push(self, series: Series) -> np.ndarray:
        """The inputs for the next samples, of which there must be at least one."""
        changes = series.changes
        views, states = zip(
            *(lfilter(*v, changes, zi=zi) for v, zi in zip(VIEWS, self._views, strict=True)),
            strict=True,
        )
        x, self._views = np.vstack(views), list(states)
        size, self._size = lfilter([1 - KEEP], [1, -KEEP], np.abs(x), zi=self._size)
        seen = self._count + np.arange(1, x.shape[1] + 1)
        size, self._count = size / (1 - KEEP**seen) + 5e-4, seen[-1]  # unbiased from the start
        x, size = x.astype(np.float32), size.astype(np.float32)
        context = [series.usable - 1, 2 * np.log(series.heart_rate / 75)]
        context += [2 * series.likeness - 1.5, 4 * series.jitter]
        rows = [2 * np.tanh(x / size / 3), np.log(size) / 2 + 2, *context]
        return np.vstack(rows, dtype=np.float32)


def _mix(weights: Weights, name: str, x: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
    mixed = np.matmul(weights[f"{name}.weight"], x, out=out)
    mixed += weights[f"{name}.bias"][:, None]
    return mixed


def forward(x: np.ndarray, weights: Weights) -> tuple[Breath, np.ndarray]:
    """Run the layers on `Inputs`. Also returns their last state, shaped (channel, time)."""
    (channels, count), longest = (len(weights["first.bias"]), x.shape[1]), 2 * max(DILATIONS)
    padded = np.zeros((channels, longest + count), np.float32)
    state = padded[:, longest:]
    state[:] = _mix(weights, "first", x)
    # Fresh arrays this large cost more than the arithmetic, so the layers share theirs.
    taps, both = (np.empty((n * channels, count), np.float32) for n in (3, 2))
    gate, value = both[:channels], both[channels:]
    for layer, gap in enumerate(DILATIONS):
        np.concatenate([padded[:, longest - k * gap :][:, :count] for k in (2, 1, 0)], out=taps)
        _mix(weights, f"filters.{layer}", taps, out=both)
        # A product of two filters' outputs can shift frequencies, which no linear filter can.
        value *= np.tanh(gate, out=gate)
        _mix(weights, f"mixers.{layer}", value, out=gate)
        state += np.multiply(gate, 0.5, out=gate)
    real, imaginary, odds = _mix(weights, "last", state)
    return Breath(real + 1j * imaginary, expit(odds)), state


def guess(state: np.ndarray, weights: Weights) -> np.ndarray:
    """The probability of each mean rate over the last 32 s, shaped (time, rate).

    The phase cannot take back a breath that it has marked or missed. This guess can.
    """
    hidden = np.maximum(_mix(weights, "reader", state), 0)
    return softmax(_mix(weights, "guess", hidden).T, axis=1)


class Network:
    """`Inputs` and `forward`, as the series arrive."""

    def __init__(self, weights: Weights) -> None:
        self._weights, self._inputs = weights, Inputs()
        self._recent = np.empty((INPUTS, 0), np.float32)

    def push(self, series: Series) -> tuple[Breath, np.ndarray]:
        """The outputs and the state at each new sample, of which there must be at least one."""
        count = len(series.level)
        x = np.hstack([self._recent, self._inputs.push(series)])
        self._recent = x[:, -REACH:].copy()
        breath, state = forward(x, self._weights)
        return Breath._make(row[-count:] for row in breath), state[:, -count:]
