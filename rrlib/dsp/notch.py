"""Notch filters that tune themselves to a sinusoid, one sample at a time. See chapter 5.

Angles are in radians per sample. Each function updates its `state` in place, so that a signal can
be fed in pieces, and stops adapting wherever `live` is False. Each sample depends on the one
before, so these are plain loops. They use Python's floats, which are quicker than NumPy's scalars.
"""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from rrlib.recording import Array


def lms_state(theta: float, start: Array) -> tuple[Array, Array]:
    """The state and power memory of `lms_notch`, from a first angle and the L samples before."""
    return np.array([theta, np.mean(start**2), 0, 0, 0, 0, 0, 0]), start**2


def lms_notch(
    x: Array,
    live: np.ndarray,
    state: Array,
    squares: Array,
    r: float,
    constant: float,
    recursive: bool = True,
) -> Array:
    """Kim's equations 2 to 4: the IIR notch of equation 1, moved by normalised LMS. Returns theta.

    `squares` holds the last L values of x², whose mean is the power.
    """
    theta, power, x1, x2, y1, y2, g1, g2 = state.tolist()
    recent, out = deque(squares.tolist()), []
    for x0, adapt in zip(x.tolist(), live.tolist(), strict=True):
        cos, sin = math.cos(theta), math.sin(theta)
        y = x0 - 2 * cos * x1 + x2 + 2 * r * cos * y1 - r * r * y2  # equation 2
        gradient = 2 * sin * (x1 - r * y1)  # of y with respect to theta
        if recursive:  # earlier outputs depended on theta too
            gradient += 2 * r * cos * g1 - r * r * g2
        if adapt:
            recent.append(x0 * x0)
            power += (x0 * x0 - recent.popleft()) / len(recent)
            if power > 0:
                mu = constant / power  # equation 4
                theta -= 2 * mu * y * gradient  # equation 3
                if not 0 <= theta <= math.pi:  # no frequency lies beyond
                    theta = min(max(theta, 0.0), math.pi)
        x1, x2, y1, y2, g1, g2 = x0, x1, y, y1, gradient, g1
        out.append(theta)
    state[:], squares[:] = (theta, power, x1, x2, y1, y2, g1, g2), recent
    return np.array(out)


def lattice_state(theta: float) -> Array:
    """The state of `lattice_notch` at a first angle."""
    return np.array([-np.cos(theta), 0, 0, 0, 0])


def lattice_notch(
    x: Array, live: np.ndarray, state: Array, gamma: float, eta: float, mu: float
) -> Array:
    """The adaptive lattice notch filter of Park & Lee (2014). Returns theta.

    `gamma` narrows the notch, `eta` forgets and `mu` smooths; each is just under 1.
    """
    k, p, q, s1, s2 = state.tolist()
    out = []
    for x0, adapt in zip(x.tolist(), live.tolist(), strict=True):
        s = x0 - k * (1 + gamma) * s1 - gamma * s2
        if adapt:
            p = eta * p + (1 - eta) * s1 * (s + s2)
            q = eta * q + (1 - eta) * 2 * s1 * s1
            if q > 0:
                best = -p / q if abs(p) < q else math.copysign(1, -p)  # within ±1, to stay stable
                k = mu * k + (1 - mu) * best
        s1, s2 = s, s1
        out.append(k)
    state[:] = k, p, q, s1, s2
    return np.arccos(np.negative(out))


def remove_harmonics(x: Array, theta: Array, state: Array, r: float) -> Array:
    """Notch out theta, twice theta, and so on: one harmonic for each row of four in `state`."""
    for harmonic, memory in enumerate(state, 1):
        twice_cos, u = 2 * np.cos(harmonic * theta), np.r_[memory[:2], x]
        zeros = u[2:] - twice_cos * u[1:-1] + u[:-2]  # only the poles need a loop
        v = [v2, v1] = memory[2:].tolist()
        for w, feedback in zip(zeros.tolist(), (r * twice_cos).tolist(), strict=True):
            v2, v1 = v1, w + feedback * v1 - r * r * v2
            v.append(v1)
        x, memory[:] = np.array(v[2:]), (*u[-2:], v2, v1)
    return x
