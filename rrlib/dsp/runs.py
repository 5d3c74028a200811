"""Unbroken runs of marked samples, such as gaps."""

import numpy as np


def runs_of(marked: np.ndarray) -> np.ndarray:
    """The start and the stop of each run of `marked` values, as the rows of an array.

    >>> runs_of(np.array([True, False, True, True])).tolist()
    [[0, 1], [2, 4]]
    """
    return np.flatnonzero(np.diff(marked, prepend=False, append=False)).reshape(-1, 2)
