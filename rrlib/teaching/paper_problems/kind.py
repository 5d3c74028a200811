"""What a problem is made of."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

Random = np.random.Generator


class Problem(NamedTuple):
    """Plain text, with no markup, so that it can go on a page or on a sheet."""

    question: str
    hint: str
    answer: str


Kind = Callable[[Random], Problem]


def pick(rng: Random, options: Iterable[Any]) -> Any:
    """One of the `options`."""
    listed = list(options)
    return listed[rng.integers(len(listed))]


def n(*values: Any) -> str:
    """Numbers as one would write them by hand: to three figures, with a true minus sign.

    >>> n(-0.12345, 2.0, 12345)
    '−0.123, 2, 12345'
    """
    # By hand a half is rounded up, and Python would round it to the even digit.
    nudged = (round(float(v), 9) * (1 + 1e-12) for v in values)
    rounded = (v if abs(v) >= 1000 else float(f"{v:.3g}") for v in nudged)
    return ", ".join(f"{v:z.0f}" if abs(v) >= 1000 else f"{v:zg}" for v in rounded).replace(
        "-", "−"
    )
