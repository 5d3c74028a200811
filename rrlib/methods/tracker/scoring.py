"""The network's rate head, which scores each candidate rate, and its error head. See chapter 8."""

from typing import Any

import numpy as np

from rrlib.dsp import hmm
from rrlib.methods.tracker.network import Tensor, Weights, dense, relu

SPACING = 0.75  # breaths/min
RATES = np.arange(3.75, 66.1, SPACING)  # the candidates
TRUST = 0.4  # the weight of the other windows' evidence, before the rate head adjusts it
WRONG = 4.0  # breaths/min; a rate that is further than this from the truth is wrong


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


def opinions(
    weights: Weights, state: Tensor, features: Tensor, spectral: np.ndarray, xp: Any = np
) -> tuple[Tensor, Tensor, Tensor, Tensor]:
    """What `rate_head` gives, and then a second score from the `spectral` features alone.

    The TCN knows the people of its training too well, and is too sure of a stranger. Spectra can't
    learn a person by heart, so their opinion is a check on it.
    """
    blind = {
        "context.weight": xp.asarray(np.r_[np.zeros(len(state), bool), spectral[:-1]]),
        "features.weight": xp.asarray(spectral),
    }
    masked = {**weights, **{name: weights[name] * seen for name, seen in blind.items()}}
    second = rate_head(masked, state, features if xp is np else features.clone(), xp)[0]
    return *rate_head(weights, state, features, xp), second


def with_memory(weights: Weights, score: Tensor, hidden: Tensor, others: Tensor) -> Tensor:
    """The `score`, plus what the other windows say, as far as the rate head trusts them."""
    return score + (TRUST + dense(weights, "trust", hidden)[0] / 4) * others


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
