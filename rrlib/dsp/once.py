"""Do a piece of work once for a recording, however many methods and options then ask for it.

A study runs dozens of variants on one record, and most begin alike: they resample it, and find its
beats. Inside `remembering`, a function marked `once` gives its earlier result to a caller with the
same arguments. Anywhere else the mark does nothing.
"""

import inspect
import pickle
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from typing import Any, NamedTuple, ParamSpec, TypeVar

P = ParamSpec("P")
T = TypeVar("T")
LONG = 100_000  # bytes; hashing a longer array would take as long as much of the work


class _Memory(NamedTuple):
    results: dict[Any, bytes]  # pickled, so that no caller can write on them
    arrays: list[bytes]  # the contents of each array that has been an argument

    def key(self, arguments: Any) -> tuple[Any, ...]:
        """Something that only equal arguments give. Their arrays are compared, and not hashed."""
        long: list[int] = []

        def is_short(array: pickle.PickleBuffer) -> bool:
            if len(array.raw()) >= LONG:
                long.append(self._number(array.raw()))
            return len(array.raw()) < LONG

        return pickle.dumps(arguments, 5, buffer_callback=is_short), *long

    def _number(self, content: memoryview) -> int:
        for number, known in enumerate(self.arrays):
            if len(known) == len(content) and known.startswith(content):
                return number
        self.arrays.append(bytes(content))
        return len(self.arrays) - 1


_memory: ContextVar[_Memory | None] = ContextVar("memory", default=None)


@contextmanager
def remembering() -> Iterator[None]:
    """Keep the results of the functions marked `once`, until this block ends."""
    token = _memory.set(_Memory({}, []))
    try:
        yield
    finally:
        _memory.reset(token)


def once(function: Callable[P, T]) -> Callable[P, T]:
    """Mark a slow function whose result rests on its arguments alone, and that changes none.

    A method may change its own object, as a filter's does. The object is then left as the method
    would have left it.
    """
    is_method = next(iter(inspect.signature(function).parameters)) == "self"

    @wraps(function)
    def remembered(*args: P.args, **options: P.kwargs) -> T:
        if (memory := _memory.get()) is None:
            return function(*args, **options)
        results, state = memory.results, vars(args[0]) if is_method else {}
        key = function, memory.key((args, options))
        if key in results:
            result, after = pickle.loads(results[key])  # a copy, since the caller may write on it
            state.update(after)
        else:
            result = function(*args, **options)
            results[key] = pickle.dumps((result, state), 5)
        return result

    return remembered
