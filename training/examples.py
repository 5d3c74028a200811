"""The network's examples: stretches of beat series, each with the true phase of the breath.

They come from the simulator, BIDMC, ds210 and MARSH, and never from CapnoBase.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import signal

from rrlib import datasets, simulate
from rrlib.dsp.breaths import find_breaths
from rrlib.dsp.filters import fill_gaps
from rrlib.evaluation import reference
from rrlib.evaluation.studies.held_out import fold_of
from rrlib.methods.tracker import network, series
from rrlib.methods.tracker.series import FS, Series
from rrlib.recording import Array, Recording

LENGTH = 80 * FS  # samples in one example
SHARES = {"simulated": 0.3, "bidmc": 0.26, "ds210": 0.2, "marsh": 0.24}
# Series that one cause moves together: the heights, the pulse's size, and each of the rest.
GROUPS = np.array([0, 0, 0, 1, 1, 2, 3, 4])


class Person(NamedTuple):
    """One recording, measured at 4 Hz, with the truth."""

    source: str
    fold: int
    values: Array  # the fields of `Series` as rows, with the changes summed up again
    turns: Array  # breaths since the start; a whole number at each mark
    known: Array  # 1 where the reference can be trusted
    breathing: Array  # 0 in a pause


def marks_of(rec: Recording) -> Array:
    """A record's breath marks (s), or else the breaths counted in its respiration channel."""
    return rec.breaths[0] if rec.breaths else find_breaths(reference.channel(rec), reference.FS)


def _measured(rec: Recording) -> tuple[Array, Array]:
    measured = series.measure(series.at_50_hz(fill_gaps(rec.ppg), rec.fs))
    assert measured is not None, f"{rec.name} has no pulse"
    values = np.array(measured)
    values[:8] = values[:8].cumsum(axis=1)
    return values, np.arange(values.shape[1]) / FS


def real(dataset: str, record: str) -> Person:
    """A real record. Breaths of odd length, or on which two annotators differ, are not trusted."""
    rec = datasets.load(dataset, record)
    (values, t), marks = _measured(rec), marks_of(rec)
    lengths = np.diff(marks)
    ratio = lengths / signal.medfilt(np.pad(lengths, 3, "edge"), 7)[3:-3]
    good = (ratio > 0.5) & (ratio < 1.8)
    for others in rec.breaths[1:]:
        agree = np.abs(marks[:, None] - others).min(axis=1) < 0.25 * np.median(lengths)
        good &= agree[:-1] & agree[1:]
    known = np.r_[0, good, 0][np.searchsorted(marks, t)]
    turns = np.interp(t, marks, np.arange(len(marks)))
    return Person(dataset, fold_of(dataset, record), values, turns, known, np.ones(len(t)))


def between(rng: np.random.Generator, low: float, high: float, chance: float = 1.0) -> float:
    """A draw that is even in its logarithm; or, failing the `chance`, zero."""
    return float(np.exp(rng.uniform(np.log(low), np.log(high))) * (rng.random() < chance))


def simulated(seed: int) -> Person:
    """A random person. One in five pauses, and one in fifteen shows no breathing at all."""
    rng = np.random.default_rng(seed)
    rate = between(rng, 5, 58)
    later = float(np.clip(rate * (between(rng, 0.45, 2.2, 0.25) or 1), 5, 58))
    slowest = max(45, 2.3 * max(rate, later))
    on = ((rng.random(3) < 0.6) | (np.arange(3) == rng.integers(3))) * (seed % 15 > 0)
    start, shake = rng.uniform(25, 80, 2)
    pauses = [(start, start + rng.uniform(12, 70))] if seed % 5 == 1 else []
    rec = simulate.ppg(
        120,
        50,
        rate=simulate.steps(rate, (rng.uniform(30, 90), later)),
        heart_rate=rng.uniform(slowest, max(slowest + 20, 125)),
        baseline=on[0] * between(rng, 0.02, 0.4),
        amplitude=on[1] * between(rng, 0.02, 0.25),
        frequency=on[2] * between(rng, 0.005, 0.1),
        harmonic=between(rng, 0.2, 1.2, 0.4),
        variability=between(rng, 0.02, 0.25, 0.7),
        slow_waves=between(rng, 0.01, 0.2, 0.5),
        irregular=between(rng, 0.1, 0.22, 0.06) or between(rng, 0.002, 0.03, 0.7),
        noise=between(rng, 0.002, 0.12),
        motion=[(shake, shake + rng.uniform(3, 15))] if rng.random() < 0.15 else [],
        pauses=pauses,
        seed=seed,
    )
    (values, t), marks = _measured(rec), rec.breaths[0]
    # The simulator marks the middle of breathing in, a quarter of a turn before the lungs are full.
    turns = np.interp(t, marks, np.arange(len(marks))) - 0.25
    known, breathing = (t > marks[0]) & (t < marks[-1]), np.full(len(t), 1.0 * on.any())
    for begin, end in pauses:
        edges = np.r_[0, marks, 120][np.searchsorted(marks, [begin, end]) + np.array([0, 1])]
        breathing[(t > begin) & (t < end)] = 0
        known = (known & ~((t > edges[0]) & (t < edges[1]))) | ((t > begin + 3) & (t < end))
    return Person("simulated", -1, values, turns, 1.0 * known, breathing)


def slow_waves(rng: np.random.Generator) -> Array:
    """A narrow band of blood-pressure waves, large in the heights and small in the intervals."""
    rates, centre = 60 * np.fft.fftfreq(2 * LENGTH, 1 / FS), between(rng, 3.5, 11)
    band = np.exp(-0.5 * ((rates / centre - 1) / between(rng, 0.08, 0.4)) ** 2)
    wave = np.fft.ifft(band * (rng.standard_normal((len(rates), 2)) @ [1, 1j]))[:LENGTH]
    size = between(rng, 0.03, 1.5) * min(1, (7 / centre) ** 2)
    sizes = [size, *np.minimum(size * np.exp(rng.uniform(-3.5, -0.7, 4)), [0.35, 0.02, 0.1, 0.1])]
    gains = np.array(sizes) * np.exp(2j * np.pi * rng.random(5)) / np.abs(wave).mean()
    return (gains[GROUPS, None] * wave).real


def example(person: Person, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """A random stretch: its inputs, and the rows (real, imaginary, weight) of its target.

    Real people are few, and nearly all breathe at resting rates. So they are played faster or
    slower, with their modulations resized and turned over, as another body's or sensor's might be.
    """
    is_real, count = person.source != "simulated", person.values.shape[1]
    speed = between(rng, 0.45, 2.0, 0.6 * is_real) or 1.0
    at = rng.uniform(0, count - 1 - LENGTH * speed) + speed * np.arange(LENGTH)
    if speed == 1:
        at = np.floor(at)  # interpolating would smooth the series
    *values, turns, known, breathing = (
        np.interp(at, np.arange(count), row) for row in (*person.values, *person[3:])
    )
    waves, (usable, heart_rate, likeness) = np.array(values[:8]), values[8:]
    if is_real:
        flips = rng.choice([-1, 1], 5) if rng.random() < 0.15 else np.ones(5)
        waves *= (flips * np.exp(rng.normal(0, 0.3, 5)))[GROUPS, None]
        heart_rate = np.clip(heart_rate * speed ** rng.random(), 40, 180)
    if rng.random() < 0.4:
        waves += slow_waves(rng)
    stretch = Series._make([*np.diff(waves, prepend=waves[:, :1]), usable, heart_rate, likeness])
    target = breathing * np.exp(2j * np.pi * turns)
    return network.inputs(stretch), np.array([target.real, target.imag, known > 0.99], np.float32)
