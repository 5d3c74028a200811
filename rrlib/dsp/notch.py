"""Notch filters that tune themselves to a sinusoid, one sample at a time. See chapter 5.

Angles are in radians per sample. Each function updates its `state` in place, so that a signal can
be fed in pieces, and stops adapting wherever `live` is False. Each sample depends on the one
before, so these are plain loops. They use Python's floats, which are quicker than NumPy's scalars.
"""

import math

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
    steps = np.zeros(len(x))
    steps[live], power = _step_sizes(x[live], power, squares, constant)
    cos, sin, pi, r2, out = math.cos, math.sin, math.pi, r * r, []
    for x0, mu in zip(x.tolist(), steps.tolist(), strict=True):
        c = 2.0 * cos(theta)
        y = x0 - c * x1 + x2 + r * c * y1 - r2 * y2  # equation 2
        gradient = 2.0 * sin(theta) * (x1 - r * y1)  # of y with respect to theta
        if recursive:  # earlier outputs depended on theta too
            gradient += r * c * g1 - r2 * g2
        theta -= 2.0 * mu * y * gradient  # equation 3
        if theta < 0.0 or theta > pi:  # no frequency lies beyond
            theta = min(max(theta, 0.0), pi)
        x1, x2 = x0, x1
        y1, y2 = y, y1
        g1, g2 = gradient, g1
        out.append(theta)
    state[:] = theta, power, x1, x2, y1, y2, g1, g2
    return np.array(out)


def _step_sizes(x: Array, power: float, squares: Array, constant: float) -> tuple[Array, float]:
    """Kim's equation 4 at each sample, and the last power. It needs no theta, and so no loop."""
    size, every = len(squares), np.r_[squares, x * x]
    # Each sample's square enters the mean, and that of L samples before leaves it.
    powers = np.cumsum(np.r_[power, (every[size:] - every[:-size]) / size])
    squares[:] = every[-size:]
    with np.errstate(over="ignore"):  # a power may be too small to divide by
        mu = constant / np.where(powers > 0, powers, np.inf)  # equation 4; silence moves nothing
    return mu[1:], float(powers[-1])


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
