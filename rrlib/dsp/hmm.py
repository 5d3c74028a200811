"""A hidden Markov model whose state is a rate on an even grid. See chapter 8."""

import numpy as np

from rrlib.recording import Array


def transition(rates: Array, drift: float, jump: float) -> Array:
    """The chance of moving from each rate (row) to each other (column) in one step.

    Most steps change the rate by a share `drift` of itself, a fifth are three times as large, and
    with probability `jump` the rate starts afresh.
    """
    change = np.log(rates / rates[:, None])
    matrix = jump * prior(rates)
    for share, size in ((0.8, drift), (0.2, 3 * drift)):
        # The second term lets slow rates, where the grid is coarse, reach their neighbours.
        spread = np.hypot(size, (rates[1] - rates[0]) / 3 / rates)[:, None]
        kernel = np.exp(-0.5 * (change / spread) ** 2) / rates
        matrix = matrix + (1 - jump) * share * kernel / kernel.sum(axis=1, keepdims=True)
    return matrix


def prior(rates: Array) -> Array:
    """Knowing nothing: every octave of rates is as likely as any other."""
    return (1 / rates) / (1 / rates).sum()


def forward(likelihood: np.ndarray, matrix: np.ndarray, belief: np.ndarray) -> np.ndarray:
    """The posterior after each row of `likelihood`. `belief`, the prior, is updated in place.

    >>> forward(np.array([[1.0, 3.0]]), np.eye(2), np.array([0.5, 0.5]))
    array([[0.25, 0.75]])
    """
    posterior = np.empty_like(likelihood)
    for now, evidence in zip(posterior, likelihood, strict=True):
        now[:] = belief * evidence / belief.dot(evidence)  # update
        belief[:] = now.dot(matrix)  # predict
    return posterior


def backward(likelihood: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """How well each state at each row explains all the later rows, the best being 1.

    A posterior times this has hindsight: that is the forward-backward algorithm.

    >>> backward(np.array([[1.0, 1.0], [1.0, 4.0]]), np.eye(2))
    array([[0.25, 1.  ],
           [1.  , 1.  ]])
    """
    later = np.ones_like(likelihood)
    for t in range(len(likelihood) - 2, -1, -1):
        message = matrix @ (likelihood[t + 1] * later[t + 1])
        later[t] = message / message.max()
    return later


def quantiles(posterior: np.ndarray, rates: Array, levels: Array) -> Array:
    """The rates below which each share in `levels` lies, shaped (level, row).

    A grid point's probability is spread evenly over its cell.
    """
    total, row = posterior.cumsum(axis=1, dtype=float), np.arange(len(posterior))
    cell = np.minimum((total <= levels[:, None, None]).sum(axis=2), len(rates) - 1)
    beyond = (total[row, cell] - levels[:, None]) / np.maximum(posterior[row, cell], 1e-30)
    return rates[cell] + (rates[1] - rates[0]) * (0.5 - np.clip(beyond, 0, 1))
