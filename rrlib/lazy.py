"""Load a package's module when it is first named, as in ``rrlib.dsp.beats.li``."""

from importlib import import_module, util
from types import ModuleType


def module_of(package: str, name: str) -> ModuleType:
    """What a package's ``__getattr__`` gives for the `name` of one of its modules."""
    if name.isidentifier() and not name.startswith("_") and util.find_spec(f"{package}.{name}"):
        return import_module(f"{package}.{name}")
    raise AttributeError(f"module {package!r} has no attribute {name!r}")
