"""Notch filters that tune themselves to a sinusoid, one sample at a time. See chapter 5.

Angles are in radians per sample. Each function updates its `state` in place, so that a signal can
be fed in pieces, and stops adapting wherever `live` is False.
"""

from __future__ import annotations

import numpy as np

from rrlib.dsp.compiling import compiled
from rrlib.recording import Array


def lms_state(theta: float, start: Array) -> tuple[Array, Array]:
    """The state and power memory of `lms_notch`, from a first angle and the L samples before."""
    return np.array([theta, np.mean(start**2), 0, 0, 0, 0, 0, 0, 0]), start**2


@compiled()
def lms_notch(
    x: Array,
    live: np.ndarray,
    state: Array,
    squares: Array,
    r: float,
    constant: float,
    limits: tuple[float, float],
    recursive: bool = True,
) -> Array:
    """Kim's equations 2 to 4: a second-order IIR notch, moved by normalised LMS. Returns theta."""
    theta, power, x1, x2, y1, y2, g1, g2, slot = state
    out = np.empty(len(x))
    for n in range(len(x)):
        cos, sin = np.cos(theta), np.sin(theta)
        y = x[n] - 2 * cos * x1 + x2 + 2 * r * cos * y1 - r * r * y2
        gradient = 2 * sin * (x1 - r * y1)  # of y with respect to theta
        if recursive:  # earlier outputs depended on theta too
            gradient += 2 * r * cos * g1 - r * r * g2
        if live[n]:
            power += (x[n] ** 2 - squares[int(slot)]) / len(squares)
            squares[int(slot)] = x[n] ** 2
            slot = (slot + 1) % len(squares)
            if power > 0:
                theta = min(max(theta - 2 * constant / power * y * gradient, limits[0]), limits[1])
        x1, x2, y1, y2, g1, g2 = x[n], x1, y, y1, gradient, g1
        out[n] = theta
    state[:] = theta, power, x1, x2, y1, y2, g1, g2, slot
    return out


def lattice_state(theta: float) -> Array:
    """The state of `lattice_notch` at a first angle."""
    return np.array([-np.cos(theta), 0, 0, 0, 0])


@compiled()
def lattice_notch(
    x: Array, live: np.ndarray, state: Array, gamma: float, eta: float, mu: float
) -> Array:
    """The adaptive lattice notch filter of Park & Lee (2014). Returns theta.

    `gamma` narrows the notch, `eta` forgets and `mu` smooths; each is just under 1.
    """
    k, p, q, s1, s2 = state
    out = np.empty(len(x))
    for n in range(len(x)):
        s = x[n] - k * (1 + gamma) * s1 - gamma * s2
        if live[n]:
            p = eta * p + (1 - eta) * s1 * (s + s2)
            q = eta * q + (1 - eta) * 2 * s1 * s1
            if q > 0:
                k = mu * k + (1 - mu) * min(max(-p / q, -1.0), 1.0)
        s1, s2 = s, s1
        out[n] = np.arccos(-k)
    state[:] = k, p, q, s1, s2
    return out


@compiled()
def remove_harmonics(x: Array, theta: Array, state: Array, r: float) -> Array:
    """Notch out theta, twice theta, and so on: one harmonic for each row of four in `state`."""
    out = x.copy()
    for j in range(len(state)):
        u1, u2, v1, v2 = state[j]
        for n in range(len(x)):
            u, cos = out[n], np.cos((j + 1) * theta[n])
            out[n] = u - 2 * cos * u1 + u2 + 2 * r * cos * v1 - r * r * v2
            u1, u2, v1, v2 = u, u1, out[n], v1
        state[j, :] = u1, u2, v1, v2
    return out
