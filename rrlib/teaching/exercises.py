"""Check a student's answer."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from rrlib.teaching.prose import escape, markdown


class Case(NamedTuple):
    """One test of an exercise: the arguments, the right answer, and what to think about if not."""

    arguments: tuple[Any, ...]
    expected: Any
    hint: str


def first_fault(
    function: Callable[..., Any], cases: Iterable[Case], tolerance: float = 1e-3
) -> str:
    """What is wrong with a student's function, or nothing if it passes every case.

    >>> first_fault(abs, [Case((-2,), 2, "Drop the sign.")])
    ''
    """

    def brief(value: Any) -> str:
        return np.array2string(np.asarray(value), precision=3, threshold=8, separator=", ")

    for case in cases:
        shown = ", ".join(
            brief(a) if isinstance(a, np.ndarray) else repr(a) for a in case.arguments
        )
        call = f"`{function.__name__}({' '.join(shown.split())})`"
        try:
            result = function(
                *(a.copy() if isinstance(a, np.ndarray) else a for a in case.arguments)
            )
            if result is None or result is Ellipsis:
                return f"`{function.__name__}` returns nothing. Replace the `...` with your code."
            got, wanted = np.asarray(result, dtype=float), np.asarray(case.expected, dtype=float)
        except Exception as error:
            return f"{call} raised {type(error).__name__}: {escape(error)}. {case.hint}"
        if got.shape != wanted.shape:
            return f"{call} has shape {got.shape}, and should have {wanted.shape}. {case.hint}"
        if not np.allclose(got, wanted, tolerance, tolerance, equal_nan=True):
            return f"{call} gives `{brief(got)}`, and should give `{brief(wanted)}`. {case.hint}"
    return ""


def check(function: Callable[..., Any], cases: Iterable[Case], tolerance: float = 1e-3) -> None:
    """Tell the student whether `function` passes. It never raises, so the notebook runs on."""
    fault = first_fault(function, cases, tolerance)
    markdown(f"✗ Not yet. {fault}" if fault else "✓ Every case passes.", passed=not fault)
