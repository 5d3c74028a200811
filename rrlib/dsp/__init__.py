"""The signal processing that the methods are composed from."""

from functools import partial

from rrlib.lazy import module_of

__getattr__ = partial(module_of, __name__)
