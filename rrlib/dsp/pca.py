"""Principal components, and a matrix of channels made from one signal. See chapter 7."""

import statistics

import numpy as np

from rrlib.recording import Array


def principal_axes(matrix: Array) -> tuple[Array, Array]:
    """The eigenvalues, largest first, and loadings (columns) of the uncentred covariance.

    That is Balaji's equation 2, with the channels as columns.
    """
    values, loadings = np.linalg.eigh(matrix.T @ matrix / len(matrix))
    return values[::-1], loadings[:, ::-1]


def kaiser(values: Array) -> int:
    """Kaiser's rule: keep the components whose eigenvalue is above the mean, and at least one."""
    return max(int(np.sum(values > values.mean())), 1)


def period(x: Array, shortest: int, longest: int) -> int:
    """The period in samples at which stacked pieces of `x` are most alike.

    Likeness is the ratio of the first two singular values. Only ten pieces are stacked at a time,
    because a pulse drifts out of step, and the median over the stacks is taken.

    >>> period(np.sin(2 * np.pi * np.arange(400) / 13) ** 3, 8, 20)
    13
    """

    def likeness(length: int) -> float:
        rows = min(10, len(x) // length)
        stacks = x[: len(x) // (rows * length) * rows * length].reshape(-1, rows, length)
        squares = np.linalg.eigvalsh(stacks @ stacks.mT)  # quicker than an SVD; the largest is last
        second, first = np.sqrt(np.maximum(squares[:, -2:], 1e-12 * squares[:, -1:])).T
        return statistics.median((first / (second + 1e-9)).tolist())

    return max(range(shortest, min(longest, len(x) // 3) + 1), key=likeness)


def delayed_copies(x: Array, count: int) -> Array:
    """`count` columns, each `x` shifted one sample further, centred on no shift."""
    padded = np.pad(x, (count // 2, (count - 1) // 2), mode="reflect")
    return np.lib.stride_tricks.sliding_window_view(padded, count).copy()
