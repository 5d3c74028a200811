"""The people of the tracker's fit: each one's beat series, with the true phase of the breath.

They come from the simulator, BIDMC, ds210, MARSH and PERform, and never from CapnoBase. Most are
measured after `simulate.degrade` has done to the PPG what sensors and software do.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from joblib import Parallel, delayed
from scipy import signal

from rrlib import datasets, simulate
from rrlib.dsp import series
from rrlib.dsp.filters import fill_gaps, resample
from rrlib.dsp.quality import count_in
from rrlib.dsp.series import FS, MODULATIONS
from rrlib.evaluation import reference
from rrlib.evaluation.cross_validation import TUNING_SETS
from rrlib.evaluation.protocol import WINDOW, common_times
from rrlib.recording import Array, Recording
from rrlib.replication.studies.held_out import fold_of

SIMULATED, DURATION = 5000, 180  # people, and seconds of each
COPIES = 14  # degraded ones of each real record
UNTOUCHED = 0.45  # the share of a real record's draws that take it as it was recorded
AWKWARD = 2500  # more simulated people, of the kinds that mislead a network most
# How often each source is drawn: for the network at first, for it later, and for the scorers.
SOURCES = ("simulated", "awkward", "bidmc", "ds210", "marsh", "perform")
FIRST = (0.37, 0.00, 0.19, 0.14, 0.19, 0.11)
LATER = (0.20, 0.20, 0.18, 0.11, 0.18, 0.13)
SCORERS = (0.17, 0.15, 0.21, 0.12, 0.20, 0.15)


class Person(NamedTuple):
    """One recording, measured at 4 Hz, with the truth."""

    source: str
    fold: int
    values: Array  # the fields of `Series` as rows, with the changes summed up again
    turns: Array  # breaths since the start; a whole number at each mark
    known: Array  # 1 where the reference can be trusted
    breathing: Array  # 0 in a pause
    filtered: bool = False  # whether a band-pass has been at its PPG
    weight: float = 1.0  # how often it is drawn, among its source's people


def between(rng: np.random.Generator, low: float, high: float, chance: float = 1.0) -> float:
    """A draw that is even in its logarithm; or, failing the `chance`, zero."""
    return float(np.exp(rng.uniform(np.log(low), np.log(high))) * (rng.random() < chance))


def damage(rng: np.random.Generator, filtered: float) -> dict[str, Any]:
    """Random options for `simulate.degrade`. `filtered` is the chance of a band-pass."""
    options: dict[str, Any] = {"seed": rng.integers(2**32)}
    if rng.random() < filtered:
        if rng.random() < 0.7:  # a tutorial's
            options |= {"band": (rng.uniform(0.4, 0.85), between(rng, 3, 12))}
            options |= {"order": rng.integers(2, 5), "causal": rng.random() < 0.25}
        else:  # a monitor's
            options |= {"band": (between(rng, 0.08, 0.6), between(rng, 5, 15)), "causal": True}
            options |= {"order": rng.integers(1, 3), "auto_gain": between(rng, 4, 40, 0.5) or None}
    spared = 0.35 if "band" in options else 1.0
    options["tone"] = between(rng, 0.05, 0.45, 0.6 * spared)
    options["tone_rate"] = between(rng, 3.5, 9)
    options["noise"] = between(rng, 0.01, 0.2, 0.6 * spared)
    if rng.random() < 0.15 * spared:
        options |= {"frame_rate": rng.choice([15, 24, 30]), "levels": between(rng, 6, 80)}
    return options


def _measured(rec: Recording) -> tuple[Array, Array]:
    values = np.array(series.whole(fill_gaps(rec.ppg), rec.fs))
    values[: len(MODULATIONS)] = values[: len(MODULATIONS)].cumsum(axis=1)
    return values, np.arange(values.shape[1]) / FS


def _trusted(rec: Recording, marks: Array) -> np.ndarray:
    """Which breaths are of a usual length, and clear in the sensor or marked by both annotators."""
    lengths = np.diff(marks)
    ratio = lengths / signal.medfilt(np.pad(lengths, 3, "edge"), 7)[3:-3]
    good = (ratio > 0.5) & (ratio < 1.8)
    for others in rec.breaths[1:]:
        agree = np.abs(marks[:, None] - others).min(axis=1) < 0.25 * np.median(lengths)
        good &= agree[:-1] & agree[1:]
    if not rec.breaths:
        ends = common_times(rec)
        clear = ends[np.isfinite(reference.counted(rec, ends, WINDOW))]
        good &= count_in(clear, marks[1:] + WINDOW, WINDOW) > 0
    return good


def real(dataset: str, record: str) -> list[Person]:
    """A real record as it was, and degraded copies. Nothing, if its breaths can't be counted."""
    rec = datasets.load(dataset, record)
    if rec.resp is None:
        return []
    (values, t), marks = _measured(rec), reference.marks(rec)
    known = np.r_[0, _trusted(rec, marks), 0][np.searchsorted(marks, t)]
    if known.mean() < 0.25:
        return []
    turns, fold = np.interp(t, marks, np.arange(len(marks))), fold_of(dataset, record)
    people = [Person(dataset, fold, values, turns, known, np.ones(len(t)))]
    rng = np.random.default_rng(list(f"{dataset} {record}".encode()))
    rec = replace(rec, ppg=resample(fill_gaps(rec.ppg), rec.fs, 50), fs=50.0)
    for _ in range(COPIES):
        options = damage(rng, filtered=0.65)
        copy = _measured(simulate.degrade(rec, **options))[0]
        copy = np.pad(copy, ((0, 0), (0, FS)), "edge")[:, : len(t)]
        people.append(people[0]._replace(values=copy, filtered="band" in options))
    weights = known.mean() * np.r_[UNTOUCHED, np.full(COPIES, (1 - UNTOUCHED) / COPIES)]
    return [person._replace(weight=w) for person, w in zip(people, weights, strict=True)]


def _rates(rng: np.random.Generator) -> tuple[float, float, float]:
    """A breathing rate, the one that it changes to, and a heart rate, all per minute."""
    kind = rng.random()
    if kind < 0.04:  # a newborn, beyond the tracker's band
        rate = rng.uniform(62, 95)
        return rate, rate, rng.uniform(130, 195)
    if kind < 0.11:  # so fast, for this heart, that the beats alias it
        heart_rate = between(rng, 33, 130)
        rate = min(heart_rate * rng.uniform(0.45, 0.75), 62)
        return rate, rate, heart_rate
    rate = between(rng, 4.5, 16) if kind < 0.25 else between(rng, 4.5, 62)
    later = float(np.clip(rate * (between(rng, 0.3, 3.3, 0.3) or 1), 4.5, 62))
    slowest = max(42, 2.2 * max(rate, later))
    return rate, later, rng.uniform(slowest, max(slowest + 55, 130))


def _body(rng: np.random.Generator, breathes: bool) -> dict[str, Any]:
    """Random options for `simulate.ppg`."""
    rate, later, heart_rate = _rates(rng)
    on = ((rng.random(3) < 0.7) | (np.arange(3) == rng.integers(3))) * breathes
    on[0] |= breathes and rate > 0.45 * heart_rate and rng.random() < 0.7
    machine = rate < 22 and rng.random() < 0.45  # a ventilator, or breathing that is like one's
    start, shake = rng.uniform(35, 130, 2)
    options = {
        "rate": simulate.steps(rate, (rng.uniform(30, 150), later)),
        "heart_rate": heart_rate,
        "baseline": on[0] * between(rng, 0.02, 0.4),
        "amplitude": on[1] * between(rng, 0.02, 0.25),
        "frequency": on[2] * between(rng, 0.005, 0.1) * (between(rng, 0.1, 1) if machine else 1),
        "harmonic": between(rng, 0.15, 1.2, 0.4) * rng.choice([-1, 1]),
        "rest": machine * rng.uniform(0.2, np.clip(1 - rate / 30, 0.4, 0.75)),
        "variability": between(rng, 0.02, 0.25, 0.35 if machine else 0.8),
        "slow_waves": between(rng, 0.01, 0.2, 0.55),
        "irregular": between(rng, 0.1, 0.22, 0.07) or between(rng, 0.002, 0.03, 0.8),
        "noise": between(rng, 0.002, 0.2) if rng.random() < 0.5 else between(rng, 0.002, 0.03),
        "motion": [(shake, shake + rng.uniform(3, 25))] if rng.random() < 0.12 else [],
        "pauses": [(start, start + between(rng, 12, 120))] if rng.random() < 0.22 else [],
    }
    if rng.random() < 0.1 and heart_rate > 60:
        options["early"] = 0.5 if rng.random() < 0.5 else between(rng, 0.03, 0.4)
        options["early_size"] = max(rng.uniform(-0.3, 0.7), 0)
    return options


def simulated(seed: int) -> Person:
    """A random person. Some pause, some walk, some show no breathing, and a few have no pulse."""
    rng, breathes = np.random.default_rng(seed), seed % 12 > 0
    body, options = _body(rng, breathes), damage(rng, filtered=0.5)
    rec = simulate.ppg(DURATION, 50, seed=seed, **body)
    if seed % 60 == 0:
        hiss = signal.lfilter([1], [1, -rng.uniform(0, 1)], rng.standard_normal(len(rec.ppg)))
        rec = replace(rec, ppg=hiss)
    if rng.random() < 0.45:
        options = {}
    if rng.random() < 0.06:
        cadence = body["heart_rate"] + rng.uniform(-35, 35)
        options |= {"footsteps": between(rng, 0.05, 0.5), "cadence": max(cadence, 70)}
    return _person("simulated", rec, body, options, breathes)


def awkward(seed: int) -> Person:
    """Someone under anaesthesia, a walker, or a patient in atrial fibrillation."""
    rng, kind = np.random.default_rng(seed), seed % 10
    body, options = _body(rng, True), damage(rng, filtered=0)
    body |= {"pauses": [], "motion": [], "early": 0}
    if kind < 6:  # faint, steady modulations with strong overtones, often behind a filter
        rate = between(rng, 6, 15) if kind < 4 else between(rng, 13, 36)
        body |= {
            "rate": rate,
            "heart_rate": rng.uniform(max(48, 2.6 * rate), 130),
            "baseline": between(rng, 0.02, 0.25),
            "amplitude": between(rng, 0.008, 0.12),
            "frequency": between(rng, 0.001, 0.015),
            "harmonic": between(rng, 0.4, 1.5, 0.75) * rng.choice([-1, 1]) * min(1, 13 / rate) ** 2,
            "rest": between(rng, 0.25, 0.65, 0.5) * min(1, 12 / rate),
            "variability": between(rng, 0.02, 0.12, 0.3),
            "slow_waves": between(rng, 0.003, 0.05, 0.8),
            "irregular": between(rng, 0.001, 0.008, 0.6),
            "noise": between(rng, 0.002, 0.03),
        }
        monitor = {
            "band": (between(rng, 0.15, 0.7), 12),
            "causal": True,
            "order": rng.integers(1, 3),
        }
        tutorial = {
            "band": (rng.uniform(0.4, 0.8), between(rng, 3, 10)),
            "order": rng.integers(2, 5),
        }
        options = [{}, tutorial, tutorial, monitor, monitor, monitor][rng.integers(6)]
    elif kind < 8:  # the footsteps beat against the pulse at a rate like breathing's
        body |= {"rate": between(rng, 12, 34), "heart_rate": rng.uniform(90, 140), "rest": 0}
        cadence = body["heart_rate"] + rng.choice([-1, 1]) * between(rng, 6, 30)
        options = {"footsteps": between(rng, 0.1, 0.6), "cadence": cadence, "seed": seed}
    else:
        body |= {"rate": between(rng, 11, 38), "heart_rate": rng.uniform(75, 140), "rest": 0}
        body |= {"irregular": rng.uniform(0.12, 0.28), "baseline": between(rng, 0.02, 0.2)}
        options = damage(rng, filtered=0.3) | {"tone": 0}
    return _person("awkward", simulate.ppg(DURATION, 50, seed=seed, **body), body, options)


def _person(
    source: str,
    rec: Recording,
    body: dict[str, Any],
    options: dict[str, Any],
    breathes: bool = True,
) -> Person:
    """A simulated `body`'s recording, measured after the damage in `options`."""
    (values, t), marks = _measured(simulate.degrade(rec, **options)), rec.breaths[0]
    # The simulator marks the middle of breathing in, a little before the lungs are full.
    turns = np.interp(t, marks, np.arange(len(marks))) - (1 - body["rest"]) / 4
    known, breathing = (t > marks[0]) & (t < marks[-1]), np.full(len(t), 1.0 * breathes)
    for begin, end in body["pauses"]:
        edges = np.r_[0, marks, DURATION][np.searchsorted(marks, [begin, end]) + np.array([0, 1])]
        breathing[(t > begin) & (t < end)] = 0
        known = (known & ~((t > edges[0]) & (t < edges[1]))) | ((t > begin + 3) & (t < end))
    return Person(source, -1, values, turns, 1.0 * known, breathing, "band" in options)


def everyone() -> list[Person]:
    """Every real record that may be fitted to, with its copies, and the simulated people."""
    jobs = [delayed(real)(name, r) for name in TUNING_SETS for r in datasets.records(name)]
    people = [person for copies in Parallel(2)(jobs) for person in copies]
    people += Parallel(2)(delayed(simulated)(seed) for seed in range(SIMULATED))
    people += Parallel(2)(delayed(awkward)(SIMULATED + 1000 + n) for n in range(AWKWARD))
    return [person._replace(values=person.values.astype(np.float32)) for person in people]


def without(people: list[Person], fold: int | None) -> list[Person]:
    """The people on whom the model named after a `fold` is fitted: all the others."""
    return [person for person in people if person.fold != fold]


def chances(people: list[Person], shares: tuple[float, ...]) -> Array:
    """How often to draw each person, so that each of the `SOURCES` has its share."""
    totals = [sum(p.weight for p in people if p.source == source) for source in SOURCES]
    places = [SOURCES.index(person.source) for person in people]
    chance = np.array(
        [shares[i] * p.weight / totals[i] for i, p in zip(places, people, strict=True)]
    )
    return chance / chance.sum()
