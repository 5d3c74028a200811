"""Six of SciPy's functions in NumPy alone, as far as streaming uses them. See `portable`."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rrlib.recording import Array


def butter(order: int, cutoff: float, kind: str, *, fs: float, output: str = "ba") -> Any:
    """A ``"lowpass"`` or ``"highpass"`` Butterworth filter, with `cutoff` and `fs` in Hz."""
    # The analogue poles lie evenly on a half circle. The bilinear transform makes them digital.
    angles = np.pi * np.arange(1 - order % 2, order, 2) / (2 * order)
    analogue = -np.tan(np.pi * cutoff / fs) * np.exp(1j * angles)
    passed, sections = {"lowpass": 1, "highpass": -1}[kind], []  # z where the gain is 1
    for pole in (1 + analogue) / (1 - analogue):
        poles = [pole, pole.conjugate()] if pole.imag else [pole]
        b, a = np.poly([-passed] * len(poles)), np.poly(poles).real
        b = b * np.polyval(a, passed) / np.polyval(b, passed)
        sections.append(np.pad([b, a], ((0, 0), (0, 2 - len(poles)))))
    if output == "sos":
        return np.reshape(sections, (-1, 6))
    ((b, a),) = sections  # only one section is ever wanted in this form
    return b[: order + 1], a[: order + 1]


def lfilter(
    b: ArrayLike, a: ArrayLike, x: Array, axis: int = -1, zi: ArrayLike = 0.0
) -> tuple[Array, Array]:
    """Filter along an axis from the state `zi`, with ``a[0] == 1``. Also returns the last state."""
    order, x = max(np.size(a), np.size(b)) - 1, np.moveaxis(x, axis, 0)
    forward, back = (np.r_[c, np.zeros(order)].tolist() for c in (b, a))
    kind = np.result_type(x, np.asarray(zi), float)  # the breath's phase is complex
    state = np.moveaxis(np.asarray(zi, kind), axis, 0)
    # Python's floats are much quicker than NumPy's scalars.
    samples, z = (x.tolist(), state.tolist()) if x.ndim == 1 else (x.astype(kind), list(state))
    z, y = [*z, 0.0], np.empty(x.shape, kind)
    for n, sample in enumerate(samples):
        y[n] = out = forward[0] * sample + z[0]
        for k in range(order):  # the transposed direct form II
            z[k] = forward[k + 1] * sample - back[k + 1] * out + z[k + 1]
    return np.moveaxis(y, 0, axis), np.moveaxis(np.array(z[:-1]), 0, axis)


def sosfilt(sections: Array, x: Array, zi: Array) -> tuple[Array, Array]:
    """`lfilter` with one second-order section after another."""
    states = np.empty_like(zi)
    for i, section in enumerate(sections):
        x, states[i] = lfilter(section[:3], section[3:], x, zi=zi[i])
    return x, states


def tukey(size: int, share: float) -> Array:
    """A flat window whose ends, this `share` of it together, are the halves of a Hann window."""
    from_end = 1 - np.abs(np.linspace(-1, 1, size))
    return 0.5 - 0.5 * np.cos(np.pi * np.minimum(from_end / share, 1))


def expit(x: np.ndarray) -> np.ndarray:
    """The logistic function, 1 / (1 + exp(-x)), in a form that cannot overflow."""
    return 0.5 + 0.5 * np.tanh(x / 2)


def softmax(x: np.ndarray, axis: int) -> np.ndarray:
    """exp(x), scaled to sum to 1 along an axis."""
    powers = np.exp(x - x.max(axis, keepdims=True))
    return powers / powers.sum(axis, keepdims=True)
