"""Do a piece of work once for a recording, however many methods and options then ask for it.

A study runs dozens of variants on one record, and most begin alike: they resample it, and find its
beats. Inside `remembering`, a function marked `once` gives its earlier result to a caller with the
same arguments. Anywhere else the mark does nothing.
"""

from __future__ import annotations

import inspect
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
    """Mark a slow function whose result rests on its arguments alone, and that changes none.

    A method may change its own object, as a filter's does. The object is then left as the method
    would have left it.
    """
    is_method = next(iter(inspect.signature(function).parameters)) == "self"

    @wraps(function)
    def remembered(*args: P.args, **options: P.kwargs) -> T:
        if (results := _results.get()) is None:
            return function(*args, **options)
        key, state = (
            (function, pickle.dumps((args, options), 5)),
            vars(args[0]) if is_method else {},
        )
        if key in results:
            result, after = pickle.loads(results[key])  # a copy, since the caller may write on it
            state.update(after)
        else:
            result = function(*args, **options)
            results[key] = pickle.dumps((result, state), 5)
        return result

    return remembered
