"""The estimators, one module each, and in `calls` the ways to call them.

Nothing is loaded until it is used. So the tracker and the notch can stream where there is NumPy
alone, as in the book's live page.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from rrlib.lazy import module_of

if TYPE_CHECKING:
    from rrlib.methods.calls import METHODS, Stream, breaths, estimate, respiration

__all__ = ["METHODS", "Stream", "breaths", "estimate", "respiration"]


def __getattr__(name: str) -> Any:
    if name in __all__:
        return getattr(import_module(f"{__name__}.calls"), name)
    return module_of(__name__, name)
