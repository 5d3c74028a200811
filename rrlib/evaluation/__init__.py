"""Scoring, as a user calls it: references, the protocol, statistics and `benchmark`."""

from functools import partial

from rrlib.lazy import module_of

__getattr__ = partial(module_of, __name__)
