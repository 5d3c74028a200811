"""The one place where the methods' options are checked. An option's annotation is its rule."""

import inspect
import math
import sys
from collections.abc import Callable, Mapping
from functools import cache, partial, wraps
from types import NoneType, SimpleNamespace
from typing import Annotated, Any, Literal, ParamSpec, TypeVar, get_args, get_origin, get_type_hints

import numpy as np

from rrlib.recording import Band, InputError, as_number, check_choice, check_positive

P = ParamSpec("P")
T = TypeVar("T")


def check_fraction(value: Any, name: str) -> float:
    """Return `value` as a float, or raise InputError unless it lies between 0 and 1."""
    if not 0 < as_number(value) < 1:
        raise InputError(f"{name} is {value!r:.60}. Give a number between 0 and 1, such as 0.99.")
    return float(value)


def check_band(band: Any) -> Band:
    """Return a (low, high) range of breaths/min as floats, or raise InputError."""
    try:
        low, high = map(as_number, band)
    except (TypeError, ValueError):
        low = high = math.nan
    if not (1 <= low <= high - 1 and high <= 110):
        raise InputError(
            f"band is {band!r:.60}. Give (low, high) as numbers of breaths/min, not Hz, from 1 to "
            "110 and at least 1 apart: for example band=(4, 65)."
        )
    return low, high


Seconds = Annotated[float, partial(check_positive, unit="seconds")]
Hertz = Annotated[float, partial(check_positive, unit="samples per second (Hz)")]
PerMinute = Annotated[float, partial(check_positive, unit="breaths/min")]
Positive = Annotated[float, check_positive]
Fraction = Annotated[float, check_fraction]


def checked(method: Callable[P, T]) -> Callable[P, T]:
    """Make a method, or a class's ``__init__``, check its options however it is called."""
    name = method.__qualname__.split(".")[0].lower().replace("_", "-")

    @wraps(method)
    def with_checks(*args: P.args, **options: P.kwargs) -> T:
        check_options(name, method, dict(zip(_rules(method), args, strict=False)))
        return method(*args, **check_options(name, method, options))

    return with_checks


def check_options(method: str, function: Callable[..., Any], options: Mapping[str, Any]) -> Any:
    """Return `options` as plain values, or raise InputError unless `function` can take them."""
    rules = _rules(getattr(function, "func", function))
    for name in options.keys() - rules.keys():
        known = ", ".join(name for name, rule in rules.items() if rule is not Any)
        raise InputError(f"{method} has no option {name!r}. It takes {known or 'none'}.")
    return {name: _check(value, name, rules[name]) for name, value in options.items()}


@cache
def _rules(function: Callable[..., Any]) -> dict[str, Any]:
    """Each option's annotation. The signal and its rate have no default, and their own checks."""
    parameters = inspect.signature(function).parameters.values()
    # The return type is left unread, since it may name pandas, which streaming does without.
    written = {p.name: p.annotation for p in parameters if p.annotation is not p.empty}
    names = vars(sys.modules[function.__module__])
    hints = get_type_hints(SimpleNamespace(__annotations__=written), names, include_extras=True)
    return {p.name: Any if p.default is p.empty else hints.get(p.name, Any) for p in parameters}


def _check(value: Any, name: str, rule: Any) -> Any:
    if NoneType in get_args(rule):
        return None if value is None else _check(value, name, get_args(rule)[0])
    if get_origin(rule) is Annotated:
        return get_args(rule)[1](value, name)
    if get_origin(rule) is Literal:
        check_choice(value, name, get_args(rule))
    elif rule is bool:
        if not (isinstance(value, int | np.integer | np.bool_) and value in (0, 1)):
            raise InputError(f"{name} is {value!r:.60}. Give True or False.")
        return bool(value)
    elif rule is float:
        if not math.isfinite(as_number(value)):
            raise InputError(f"{name} is {value!r:.60}. Give a number.")
        return float(value)
    return check_band(value) if rule == Band else value
