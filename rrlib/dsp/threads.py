"""Work on the next piece of a long signal while the caller is busy with the last."""

import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

T = TypeVar("T")


def ahead(function: Callable[[Any], T], pieces: Iterable[Any], threads: int = 1) -> Iterator[T]:
    """``map(function, pieces)``, in order. With one thread, `function` may keep a state.

    >>> list(ahead(abs, range(-3, 2), 2))
    [3, 2, 1, 0, 1]
    """
    waiting: deque[Future[T]] = deque()
    with ThreadPoolExecutor(threads) as pool:
        for number, piece in enumerate(pieces):
            if number < 3 or sys.platform == "emscripten":  # a short job needs no thread
                yield function(piece)
                continue
            waiting.append(pool.submit(function, piece))
            if len(waiting) > threads:
                yield waiting.popleft().result()
        yield from (future.result() for future in waiting)
