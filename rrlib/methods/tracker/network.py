"""The tracker's one neural network: a temporal convolutional network (TCN) with three heads.

The TCN reads the beat series. One head gives the breath's phase and the chance of a pause, one a
probability for each rate, and one the chance that the rate is wrong. Arrays have their channels
first. `xp` is NumPy, except in `training/`, where PyTorch differentiates these same functions.
"""

import math
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from rrlib.dsp import hmm
from rrlib.methods.tracker.features import RATES, SPACING

MODEL_FILE = Path(__file__).with_name("weights.npz")
DILATIONS = (1, 2, 4, 8, 1, 2, 4, 8, 16, 32)  # samples between the three taps of each layer
REACH = 2 * sum(DILATIONS)  # samples that the layers look back, their receptive field: 39 s
DELAY = 6  # samples: the phase describes a moment 1.5 s ago, so a little of what followed is known
WRONG = 4.0  # breaths/min; a rate that is further than this from the truth is wrong

Weights = Mapping[str, Any]
Tensor = Any  # an array of NumPy's or of PyTorch's


@cache
def fitted() -> Weights:
    """The weights that ship with rrlib. ``python -m training.fit_tracker`` makes them."""
    with np.load(MODEL_FILE) as saved:
        return dict(saved)


def dense(weights: Weights, name: str, x: Tensor) -> Tensor:
    """A fully connected layer: each output is a weighted sum of the channels, plus a bias."""
    y = weights[f"{name}.weight"] @ x.reshape(len(x), math.prod(x.shape[1:]))
    y += weights[f"{name}.bias"][:, None]
    return y.reshape(len(y), *x.shape[1:])


def relu(x: Tensor, xp: Any) -> Tensor:
    """The rectifier: negative values become zero."""
    return np.maximum(x, 0, out=x) if xp is np else x.relu()


def tcn(weights: Weights, x: Tensor, xp: Any = np) -> Tensor:
    """The state (channel, time) that the layers make of the inputs `x`: equation 8.6."""
    state = dense(weights, "input", x)
    channels, count = len(state), state.shape[-1]
    for layer, gap in enumerate(DILATIONS):
        past = xp.concatenate([xp.zeros((*state.shape[:-1], 2 * gap), dtype=x.dtype), state], -1)
        taps = xp.concatenate([past[..., :count], past[..., gap : gap + count], state])
        both = dense(weights, f"filters.{layer}", taps)
        state = state + dense(weights, f"mix.{layer}", xp.tanh(both[:channels]) * both[channels:])
    return state


def breath_head(weights: Weights, state: Tensor) -> Tensor:
    """At each sample, the phase's real and imaginary parts, and the log odds of a pause."""
    return dense(weights, "breath", state)


def rate_head(
    weights: Weights, state: Tensor, features: Tensor, xp: Any = np
) -> tuple[Tensor, Tensor, Tensor]:
    """A score for each (rate, window), whose softmax is the posterior; and two hidden layers.

    `state` is the TCN's at the end of each window. It gives a first guess. A small network, the
    same for every rate, then corrects that guess with each rate's `features`, the last of which
    is filled in here.
    """
    summary = xp.concatenate([state, xp.amax(features[:-1], 1)])
    context = relu(dense(weights, "context", summary), xp)
    guess = dense(weights, "guess", context)
    features[-1] = (guess - xp.amax(guess, 0)).clip(-8, None) / 4 + 1
    hidden = dense(weights, "features", features)
    hidden += dense(weights, "setting", context)[:, None]
    hidden = relu(dense(weights, "hidden", relu(hidden, xp)), xp)
    return guess + dense(weights, "score", hidden)[0], context, hidden


def with_memory(weights: Weights, score: Tensor, hidden: Tensor, others: Tensor) -> Tensor:
    """The `score`, plus what the `others` windows say, as far as the rate head trusts them."""
    return score + (0.4 + dense(weights, "trust", hidden)[0] / 4) * others


def error_head(
    weights: Weights, posterior: np.ndarray, context: Tensor, hidden: Tensor, xp: Any = np
) -> Tensor:
    """The log odds that each window's median is wrong: those of its `posterior`, corrected."""
    distance = np.abs(RATES[:, None] - hmm.quantiles(posterior.T, RATES, np.array([0.5])))
    beyond = np.clip((distance - np.array([WRONG, WRONG / 2])[:, None, None]) / SPACING + 0.5, 0, 1)
    share = (beyond * posterior).sum(axis=1).clip(1e-4, 1 - 1e-4)
    odds = xp.asarray(np.log(share / (1 - share)).astype(np.float32))
    at_the_rate = (hidden * xp.asarray(posterior)).sum(1)
    x = xp.concatenate([context, at_the_rate, odds / 3 + 1])
    return odds[0] + dense(weights, "error", relu(dense(weights, "judge", x), xp))[0]
