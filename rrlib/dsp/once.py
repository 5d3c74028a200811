"""Do a piece of work once for a recording, however many methods and options then ask for it.

A study runs dozens of variants on one record, and most begin alike: they resample it, and find its
beats. Inside `remembering`, a function marked `once` gives its earlier result to a caller with the
same arguments. Anywhere else the mark does nothing.
"""

from __future__ import annotations

import copy
import hashlib
import pickle
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from typing import Any, ParamSpec, TypeVar

P = ParamSpec("P")
T = TypeVar("T")

_results: ContextVar[dict[Any, Any] | None] = ContextVar("results", default=None)


@contextmanager
def remembering() -> Iterator[None]:
    """Keep the results of the functions marked `once`, until this block ends."""
    token = _results.set({})
    try:
        yield
    finally:
        _results.reset(token)


def once(function: Callable[P, T]) -> Callable[P, T]:
    """Mark a slow function that changes nothing, and whose result rests on its arguments alone."""

    @wraps(function)
    def remembered(*args: P.args, **options: P.kwargs) -> T:
        if (results := _results.get()) is None:
            return function(*args, **options)
        key = function, hashlib.sha256(pickle.dumps((args, options), 5)).digest()
        if key not in results:
            results[key] = function(*args, **options)
        return copy.deepcopy(results[key])  # the caller may write on it

    return remembered
