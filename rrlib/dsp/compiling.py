"""Compile a per-sample loop with numba at its first call, so that other users never load numba."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

listeners: set[Callable[[], None]] = set()  # each is called when a loop must be compiled afresh


def compiled(**options: Any) -> Callable[[Any], Any]:
    """Like ``numba.njit(cache=True, **options)``, but nothing happens until the first call."""
    return functools.partial(_Loop, options=options)


class _Loop:
    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        functools.update_wrapper(self, function)
        self._function, self._options = function, options

    @functools.cached_property
    def _dispatcher(self) -> Any:
        import numba

        _listen()
        return numba.njit(cache=True, **self._options)(self._function)

    @property
    def _numba_type_(self) -> Any:  # how numba finds one loop that another calls
        return self._dispatcher._numba_type_

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        return self._dispatcher(*args, **kwargs)


@functools.cache
def _listen() -> None:
    from numba.core import event

    class Tell(event.Listener):
        def on_start(self, _: object) -> None:
            for listener in listeners:
                listener()

        def on_end(self, _: object) -> None: ...

    event.register("numba:compile", Tell())
