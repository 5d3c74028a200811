"""A small causal network that turns the beat series into the phase of the breath.

`training/` fits it. Its output is a point in the complex plane that goes once round for each
breath. The point shrinks towards zero where the network is unsure, or finds no breathing.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import cache
from pathlib import Path

import numpy as np
from scipy import signal

from rrlib.methods.tracker.series import FS, Series

WEIGHTS_FILE = Path(__file__).with_name("network.npz")
DILATIONS = (1, 2, 4, 8, 1, 2, 4, 8, 16, 32)  # samples between the three taps of each layer
DELAY = 6  # samples: the network may see a little of what follows the moment that it describes
MEMORY = 15 * FS  # samples, of a series' running size

Weights = Mapping[str, np.ndarray]


@cache
def fitted() -> Weights:
    """The weights that ship with rrlib."""
    with np.load(WEIGHTS_FILE) as saved:
        return dict(saved)


def inputs(series: Series) -> np.ndarray:
    """The network's 26 inputs, shaped (input, time), each of a size near 1.

    Each of the eight series goes in twice: as its changes, which favour fast breathing, and summed
    with a leak, which favours slow. Both are divided by their running size, whose logarithm also
    goes in, since a large swing means something else than a small one.
    """
    changes = np.array(series[:8])
    both = np.vstack([signal.lfilter([1], [1, -0.925], changes), 2 * changes])
    keep = 1 - 1 / MEMORY
    size = signal.lfilter([1 - keep], [1, -keep], np.abs(both))
    size = size / (1 - keep ** np.arange(1, both.shape[1] + 1)) + 1e-3  # unbiased from the start
    context = [series.usable - 1, 2 * np.log(series.heart_rate / 75)]
    rows = [2 * np.tanh(both / size / 3), np.log(size[8:]) / 2 + 2, *context]
    return np.vstack(rows).astype(np.float32)


def forward(x: np.ndarray, weights: Weights) -> np.ndarray:
    """The breath's phase, `DELAY` samples late, for `inputs` shaped (input, time)."""

    def mix(name: str, rows: np.ndarray) -> np.ndarray:
        return weights[f"{name}.weight"] @ rows + weights[f"{name}.bias"][:, None]

    state, count = mix("first", x), x.shape[1]
    for layer, gap in enumerate(DILATIONS):
        past = np.pad(state, ((0, 0), (2 * gap, 0)))
        taps = np.vstack([past[:, tap * gap :][:, :count] for tap in range(3)])
        gate, value = np.split(mix(f"filters.{layer}", taps), 2)
        # A product of two filters' outputs can shift frequencies, which no linear filter can.
        state = state + mix(f"mixers.{layer}", np.tanh(gate) * value) / 2
    real, imaginary = mix("last", state)
    return real + 1j * imaginary
