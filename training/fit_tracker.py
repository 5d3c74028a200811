"""Fit the tracker's two small networks: ``python -m training.fit_tracker``.

It reads the simulator, BIDMC, ds210 and MARSH, and never CapnoBase. It writes the shipped model,
and the models of `data/tracker-variants.json`: one without each fold of people, and one without
each idea. With two cores that takes about ten minutes and 3 GB.
"""

from __future__ import annotations

import json
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from joblib import Parallel, delayed

from rrlib import simulate
from rrlib.dsp import hmm, pulses
from rrlib.dsp.causal import Resampler
from rrlib.dsp.pulses import PulseMeter, Pulses
from rrlib.evaluation.protocol import common_times
from rrlib.evaluation.reference import reference
from rrlib.evaluation.studies.held_out import (
    FOLDS,
    FORGETFUL,
    IDEAS,
    TUNING_SETS,
    VARIANTS_FILE,
    Idea,
    fold_of,
)
from rrlib.io import datasets
from rrlib.methods import tracker
from rrlib.methods.tracker.cues import RATES, SPACING, CountCues, RidgeCues
from rrlib.recording import Array, Recording

# The tuning sets are adults near 18/min. Played slower and faster, they stand in for the rest.
SPEEDS = (1.0, 0.5, 0.7, 1.4, 1.9)
SIMULATED = 1000
SHARES = {"simulated": 0.3, "bidmc": 0.32, "ds210": 0.14, "marsh": 0.24}  # of each batch
HIDDEN = (20, 12)  # units in the ridge and count networks
STEPS, BATCH, LENGTH = 2500, 20, 32  # updates; stretches per update; windows per stretch


class Example(NamedTuple):
    """One recording, measured, with the truth."""

    source: str
    fold: int
    speed: float
    pulses: Pulses
    truth: Array  # breaths/min; NaN where unknown, 0 where there is no breathing to find


def measure(rec: Recording) -> tuple[Pulses, Array]:
    """The pulses and the reference in each window of the common protocol."""
    times, resampler = common_times(rec), Resampler(rec.fs, pulses.FS)
    stops = resampler.available(np.ceil(times * rec.fs - 1e-6))
    truth = reference(rec, times)
    truth[(truth < 4) | (truth > 65)] = np.nan
    return PulseMeter(32).push(resampler.push(rec.ppg - rec.ppg[0]), stops), truth


def real(dataset: str, record: str) -> list[Example]:
    """A real record at each speed that leaves it a possible heart rate."""
    rec, examples = datasets.load(dataset, record), []
    for speed in SPEEDS:
        played = replace(rec, fs=rec.fs * speed, breaths=tuple(b / speed for b in rec.breaths))
        measured, truth = measure(played)
        if 36 < np.nanmedian(measured.heart_rate) < 185:
            examples.append(Example(dataset, fold_of(dataset, record), speed, measured, truth))
    return examples


def simulated(seed: int) -> list[Example]:
    """A random person. One in seven has no breathing in the pulse, and some have no pulse."""
    rng = np.random.default_rng(seed)

    def between(low: float, high: float, chance: float = 1.0) -> float:
        return float(np.exp(rng.uniform(np.log(low), np.log(high)))) * (rng.random() < chance)

    breathless, rough = seed % 7 == 0, rng.random() < 0.65
    rate = between(4.5, 62)
    later = float(np.clip(rate * (between(0.4, 2.5, 0.25) or 1), 4.5, 62))
    slowest = max(45, rng.choice([1.7, 2.4, 2.4, 2.4]) * max(rate, later))
    heart_rate = rng.uniform(slowest, max(slowest + 20, 130))
    on = (rng.random(3) < 0.5) | (np.arange(3) == rng.integers(3))
    on = on * rng.choice([-1, 1], 3) * (not breathless)
    fs, start = rng.choice([25.0, 50.0, 100.0, 125.0]), rng.uniform(30, 200)
    rec = simulate.ppg(
        240,
        fs,
        rate=simulate.steps(rate, (rng.uniform(60, 180), later)),
        heart_rate=heart_rate,
        baseline=on[0] * between(0.02, 0.5),
        amplitude=on[1] * between(0.02, 0.3),
        frequency=on[2] * between(0.005, 0.1),
        harmonic=between(0.2, 1.2, 0.5),
        variability=between(0.02, 0.2, 0.5 * rough),
        slow_waves=between(0.01, 0.2, 0.8 * rough),
        irregular=between(0.1, 0.25, 0.12 * rough) or between(0.002, 0.04, 0.7 * rough),
        noise=between(0.005, 0.15) if rough else between(0.0003, 0.04, 0.8),
        motion=[(start, start + rng.uniform(3, 30))] if rough and rng.random() < 0.3 else [],
        seed=seed,
    )
    if seed % 21 == 1:
        mu, baseline = between(0.05, 1, 0.8), between(0.02, 0.5)
        rec = simulate.am_ppg(240, fs, rate=rate, heart_rate=heart_rate, mu=mu, baseline=baseline)
        rec = replace(rec, ppg=rec.ppg + between(0.001, 0.1) * rng.standard_normal(len(rec.ppg)))
    if seed % 70 == 0:
        rec = replace(rec, ppg=rng.standard_normal(len(rec.ppg)))
    measured, truth = measure(rec)
    return [Example("simulated", -1, 1.0, measured, truth * (not breathless))]


def targets(truth: Array) -> np.ndarray:
    """The truth as a distribution: split between two grid points, or the prior if there is none."""
    target = np.nan_to_num(np.maximum(1 - np.abs(truth[:, None] - RATES) / SPACING, 0))
    target[truth == 0] = hmm.prior(RATES)
    return target.astype(np.float32)


def gradient(
    network: tracker.Network, cues: np.ndarray, target: np.ndarray, matrix: np.ndarray
) -> tracker.Network:
    """The gradient of the mean cross-entropy between `target` and the filtered posterior.

    Arrays are (stretch, window, ...). Differentiating through the filter teaches the network how
    little each overlapping window adds, which is what keeps the posterior honest.
    """
    hidden = np.maximum(network[0] @ cues + network[1][:, None], 0)
    likelihood = tracker.exponentiate(network[2] @ hidden)
    start = hmm.prior(RATES).astype(likelihood.dtype)
    posterior = np.array([hmm.forward(rows, matrix, start.copy()) for rows in likelihood])
    d_score, d_later = np.empty_like(posterior), np.zeros_like(posterior[:, 0])
    for t in reversed(range(posterior.shape[1])):
        d_log = d_later * posterior[:, t] - target[:, t]
        d_score[:, t] = d_log - posterior[:, t] * d_log.sum(axis=1, keepdims=True)
        if t:
            d_later = (d_score[:, t] / (posterior[:, t - 1] @ matrix)) @ matrix.T
    d_score /= d_score[..., 0].size
    d_hidden = (hidden > 0) * d_score[:, :, None]
    return [
        network[2][:, None] * (d_hidden @ cues.swapaxes(-1, -2)).sum(axis=(0, 1)),
        network[2] * d_hidden.sum(axis=(0, 1)).sum(axis=1),
        (hidden @ d_score[..., None]).sum(axis=(0, 1, 3)),
    ]


def train(
    examples: list[Example],
    cues: list[np.ndarray],
    units: int,
    matrix: np.ndarray,
    blind: tuple[int, ...],
) -> tracker.Network:
    """Fit one network with Adam. It never sees the cues numbered in `blind`."""
    rng, size = np.random.default_rng(0), cues[0].shape[1]
    sees = np.isin(np.arange(size), blind, invert=True)
    first = sees * rng.standard_normal((units, size)) / np.sqrt(size)
    network = [
        w.astype(np.float32) for w in (first, np.zeros(units), 0.03 * rng.standard_normal(units))
    ]
    means, squares = ([np.zeros_like(w) for w in network] for _ in range(2))
    groups = [(e.source, e.speed == 1) for e in examples]
    chance = np.array(
        [SHARES[g[0]] * (1 + (g[0] == "simulated")) / groups.count(g) for g in groups]
    )
    truths = [targets(e.truth) for e in examples]
    for step in range(1, STEPS + 1):
        picks = rng.choice(len(examples), BATCH, p=chance / chance.sum())
        spare = np.array([len(truths[i]) - LENGTH for i in picks])
        starts = np.clip(rng.integers(-8, spare + 8), 0, spare)
        x, target = (
            np.array([source[i][a : a + LENGTH] for i, a in zip(picks, starts, strict=True)])
            for source in (cues, truths)
        )
        slopes = gradient(network, x, target, matrix.astype(np.float32))
        slopes[0] *= sees
        pace = 0.01 * min(1, step / 30) * (1 + np.cos(np.pi * step / STEPS))
        for w, slope, mean, square in zip(network, slopes, means, squares, strict=True):
            slope += 1e-4 * w
            mean += 0.1 * (slope - mean)
            square += 0.01 * (slope**2 - square)
            w -= pace * mean / (1 - 0.9**step) / (np.sqrt(square / (1 - 0.99**step)) + 1e-8)
    return network


def calibrate(examples: list[Example], posteriors: list[np.ndarray]) -> float:
    """The tail at which the interval covers 90%, on average over the tuning sets."""
    beyond: dict[str, list[Array]] = {name: [] for name in TUNING_SETS}
    for example, posterior in zip(examples, posteriors, strict=True):
        if example.source in beyond and example.speed == 1:
            below = posterior * np.clip((example.truth[:, None] - RATES) / SPACING + 0.5, 0, 1)
            beyond[example.source].append(0.5 - np.abs(below.sum(axis=1) - 0.5))
    tails = np.arange(0.01, 0.3, 0.005)
    sets = [x[np.isfinite(x)] for x in map(np.concatenate, beyond.values())]
    covered = np.mean([(x[:, None] >= tails).mean(axis=0) for x in sets], axis=0)
    return round(float(tails[np.abs(covered - 0.9).argmin()]), 3)


def fit(examples: list[Example], without: str = "") -> dict[str, Any]:
    """Fit a whole model, lacking one of the `IDEAS` if `without` names it."""
    idea = IDEAS.get(without, Idea())
    examples = [e._replace(pulses=idea.hide_series(e.pulses)) for e in examples]
    matrix = (tracker.TRANSITION if idea.tracks else FORGETFUL).astype(np.float32)
    cues = [RidgeCues(32, 3).push(e.pulses) for e in examples]
    ridge = train(examples, cues, HIDDEN[0], matrix, idea.ridge)
    for i, example in enumerate(examples):
        likelihood = tracker.exponentiate(tracker.score(ridge, cues[i]))
        posterior = hmm.forward(likelihood, matrix, hmm.prior(RATES).astype(np.float32))
        cues[i] = CountCues(3).push(example.pulses, posterior)
    count = train(examples, cues, HIDDEN[1], FORGETFUL, idea.counting)
    likelihoods = (tracker.exponentiate(tracker.score(count, x)) for x in cues)
    tail = calibrate(examples, [x / x.sum(axis=1, keepdims=True) for x in likelihoods])
    saved = ([w.astype(float).round(4).tolist() for w in net] for net in (ridge, count))
    return dict(zip(("ridge", "count"), saved, strict=True)) | {"tail": tail}


def gather() -> list[Example]:
    """Measure every tuning record and simulated person."""
    jobs = [delayed(real)(name, r) for name in TUNING_SETS for r in datasets.records(name)]
    jobs += [delayed(simulated)(seed) for seed in range(SIMULATED)]
    return [example for some in Parallel(-1)(jobs) for example in some]


def main() -> None:
    """Fit and save every model."""
    examples = gather()
    jobs = {"shipped": delayed(fit)(examples)}
    jobs |= {f"fold {k}": delayed(fit)([e for e in examples if e.fold != k]) for k in range(FOLDS)}
    jobs |= {idea: delayed(fit)(examples, idea) for idea in IDEAS}
    models = dict(zip(jobs, Parallel(2, verbose=10, max_nbytes=None)(jobs.values()), strict=True))
    tracker.MODEL_FILE.write_text(json.dumps(models.pop("shipped")) + "\n")
    VARIANTS_FILE.write_text(json.dumps(models) + "\n")


if __name__ == "__main__":
    main()
