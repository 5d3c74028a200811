"""Check a student's answer."""

import copy
import warnings
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from rrlib.recording import InputError
from rrlib.teaching.answers import EXERCISES
from rrlib.teaching.prose import escape, markdown

TRIALS = 40


def _nothing(function: Callable[..., Any]) -> str:
    """What to say of a function that returns nothing: it is still blank, or lacks `return`."""
    said, code = f"`{function.__name__}` returns nothing.", getattr(function, "__code__", None)
    if code is None or not (code.co_names or len(code.co_code) > 8):
        return f"{said} Replace the `...` with your code."
    return f"{said} End it with `return`; printing a result does not hand it back."


def _call(name: str, arguments: tuple[Any, ...]) -> str:
    """A call as code, with long arrays cut short."""

    def brief(value: Any) -> str:
        if isinstance(value, np.ndarray | np.number | float):
            return np.array2string(np.asarray(value), precision=3, threshold=8, separator=", ")
        return repr(value)

    return f"`{name}({' '.join(', '.join(map(brief, arguments)).split())})`"


def diagnose(function: Callable[..., Any]) -> str:
    """What is wrong with the answer to the exercise of the same name; nothing if it is right.

    It is tried on seeded inputs. A wrong answer gets the hint of the known slip that gives the
    same results, and never the right ones.
    """
    name = getattr(function, "__name__", "")
    if name not in EXERCISES:
        raise InputError(f"No exercise asks for {name or function!r}. Keep the function's name.")
    exercise = EXERCISES[name]
    inputs = [exercise.inputs(np.random.default_rng(seed)) for seed in range(TRIALS)]

    def results(f: Callable[..., Any]) -> list[Any]:
        with np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return [f(*copy.deepcopy(arguments)) for arguments in inputs]

    def same(a: Iterable[Any], b: Iterable[Any]) -> bool:
        pairs = list(zip(a, b, strict=True))
        alike = all(np.shape(x) == np.shape(y) for x, y in pairs)
        return alike and all(np.allclose(x, y, 1e-4, 1e-7, equal_nan=True) for x, y in pairs)

    try:
        raw = results(function)
        if all(result is None or result is Ellipsis for result in raw):
            return _nothing(function)
        if any(result is None for result in raw):  # NumPy would take it for NaN
            return f"`{name}` returns nothing for some inputs. {exercise.hint}"
        got = [np.asarray(result, dtype=complex) for result in raw]
    except Exception as error:  # the student's code can fail in any way
        return f"`{name}` raised {type(error).__name__}: {escape(error)}. {exercise.hint}"
    wanted = results(exercise.right)
    wrong = [i for i, pair in enumerate(zip(got, wanted, strict=True)) if not same(*zip(pair))]
    if not wrong:
        return ""
    first, where = wrong[0], f" It is wrong for {_call(name, inputs[wrong[0]])}."
    for hint, slip in exercise.slips.items():
        if same(got, results(slip)):
            return hint + where
    if got[first].shape != (shape := np.shape(wanted[first])):
        return f"The result has shape {got[first].shape}, not {shape}. {exercise.hint}{where}"
    return exercise.hint + where


def agree(ours: Any, library: Any, what: str, tolerance: float = 1e-6) -> None:
    """Say whether the chapter's code and the library give the same numbers for `what`.

    A reader who has changed a parameter gets a sentence. Only the book's build fails.
    """
    a, b = np.asarray(ours, dtype=float), np.asarray(library, dtype=float)
    if a.shape != b.shape:
        how = f"their shapes are {a.shape} and {b.shape}"
    elif np.allclose(a, b, 1e-5, tolerance, equal_nan=True):
        markdown(f"✓ Our code and the library agree on {what}.", agrees=True)
        return
    elif (np.isnan(a) != np.isnan(b)).any():
        how = "one gives a number where the other gives none"
    else:
        how = f"they differ by up to {np.nanmax(abs(a - b)):.3g}"
    text = f"Our code and the library no longer agree on {what}: {how}."
    markdown(f"{text} That is to be expected if you have changed the code above.", fault=text)


def check(function: Callable[..., Any]) -> None:
    """Tell the student whether `function` is right. A wrong one does not stop the notebook.

    The exercise is found by the function's name.
    """
    fault = diagnose(function)
    markdown(f"✗ Not yet. {fault}" if fault else "✓ Every case passes.", passed=not fault)
