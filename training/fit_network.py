"""Train the tracker's network with PyTorch. `training.fit_tracker` calls this."""

import numpy as np
import torch
from torch.nn.functional import binary_cross_entropy_with_logits as binary_cross_entropy

from rrlib.dsp import hmm
from rrlib.dsp.causal import Average
from rrlib.dsp.series import FS, MODULATIONS, PPG_FS, Meter
from rrlib.methods.tracker import network, scoring
from rrlib.methods.tracker.features import (
    FEATURES,
    MEMORY,
    SIZE,
    SPECTRAL,
    WINDOW,
    features,
    spectra,
)
from rrlib.methods.tracker.inputs import INPUTS, Inputs
from rrlib.methods.tracker.network import DELAY, DILATIONS
from rrlib.methods.tracker.scoring import RATES, WRONG
from rrlib.methods.tracker.tracking import STEP, Filter
from rrlib.methods.tracker.windows import SHORTEST, spans, windows_of
from rrlib.replication.studies.held_out import GROUPS
from training import examples
from training.examples import LEAD, LENGTH, Example
from training.muon import Muon
from training.people import Person, between, chances

CHANNELS = 24  # of the TCN
CONTEXT, UNITS, LAST = 64, 24, 12  # the widths of the rate head's hidden layers
OPINIONS = (0.65, 0.45)  # how much its two scores count: with the TCN, and from the spectra alone
STEPS, LEARNING_RATE, WEIGHT_DECAY = 11_000, 6e-3, 0.07
BATCH = 12  # examples
DROPPED = 0.04  # the share of examples in which each of the `GROUPS` of features is hidden
LOSSES = (0.8, 0.45, 0.5)  # how much each head's loss counts: the breath's, the rate's, the error's
SLOW_WEIGHT = 0.3  # how much a window of slow breathing counts, unless it is a ventilator's
CAUTION = 3.0  # how much more a wrong rate counts for the error head, after a band-pass
REPORT = 500  # steps between lines of progress
TIMES = np.arange(SHORTEST, LENGTH / FS - STEP, STEP)  # s, where the rate is asked for
AVERAGE = Average(STEP / MEMORY).push(np.eye(len(TIMES), dtype=np.float32))  # as a matrix

Parameters = dict[str, torch.Tensor]


def initial() -> dict[str, np.ndarray]:
    """Random weights for each layer, whose shape is (outputs, inputs)."""
    shapes = {"input": (CHANNELS, INPUTS), "breath": (3, CHANNELS)}
    for layer in range(len(DILATIONS)):
        shapes[f"filters.{layer}"] = 2 * CHANNELS, 3 * CHANNELS
        shapes[f"mix.{layer}"] = CHANNELS, CHANNELS
    shapes |= {"context": (CONTEXT, CHANNELS + len(FEATURES) - 1), "guess": (len(RATES), CONTEXT)}
    shapes |= {"features": (UNITS, len(FEATURES)), "setting": (UNITS, CONTEXT)}
    shapes |= {"hidden": (LAST, UNITS), "score": (1, LAST), "trust": (1, LAST)}
    shapes |= {"judge": (24, CONTEXT + LAST + 2), "error": (1, 24)}
    rng, weights = np.random.default_rng(0), {"opinions": np.array(OPINIONS, np.float32)}
    for name, (outputs, inputs) in shapes.items():
        limit = inputs**-0.5 * (0.5 if name.startswith("mix") else 1)
        weights[f"{name}.weight"] = rng.uniform(-limit, limit, (outputs, inputs)).astype(np.float32)
        weights[f"{name}.bias"] = np.zeros(outputs, np.float32)
    return weights


def breath_loss(outputs: torch.Tensor, batch: list[Example]) -> torch.Tensor:
    """The mean squared distance from the true phase, after each example's best constant turn.

    Belts, thermistors and impedance each mark another point of the breath, so only the simulator,
    where the lungs' volume is known, is partly `anchored` to the truth as it stands. The pauses add
    their cross-entropy.
    """
    real, imaginary, odds = outputs[..., DELAY:]
    anchored = torch.tensor([e.anchored / 4 for e in batch])
    truths = np.array([(e.turns % 1, e.known, e.breathing) for e in batch], np.float32)
    turns, weight, breathing = torch.tensor(truths[..., LEAD:-DELAY]).unbind(1)
    truth = torch.polar(breathing, 2 * np.pi * turns)
    overlap = (weight * torch.complex(real, imaginary) * truth.conj()).sum(1)
    agreement = (1 - anchored) * (overlap + 1e-6).abs() + anchored * overlap.real
    pauses = binary_cross_entropy(odds, 1 - breathing, reduction="none")
    rest = (weight * (real**2 + imaginary**2 + breathing**2 + pauses / 2)).sum(1)
    return ((rest - 2 * agreement) / (weight.sum(1) + 10)).mean()


def ask(
    batch: list[Example], x: np.ndarray, phase: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, ...]:
    """The last sample of each window, and the features and true rate of every example's windows.

    `x` holds the inputs of the `batch`, and `phase` the network's, both as (..., example, time).
    """
    times = TIMES + rng.uniform(0, STEP)
    stops = Meter.available((times * PPG_FS).astype(int))
    seconds = np.array([spans(times, between(rng, SHORTEST, WINDOW, 0.2) or WINDOW) for _ in batch])
    truth = np.array([e.rates(stops, some) for e, some in zip(batch, seconds, strict=True)]).ravel()
    # With a window's silence before each, the examples can lie end to end.
    ends = ((SIZE + LENGTH) * np.arange(len(batch))[:, None] + SIZE + stops).ravel()

    def windows(rows: np.ndarray) -> np.ndarray:
        padded = np.concatenate([np.zeros_like(rows[..., :SIZE]), rows], axis=-1)
        return windows_of(padded.reshape(*rows.shape[:-2], -1), ends)

    usable = np.array([e.series.usable for e in batch])
    beats = windows(np.array([usable * [e.series.heart_rate for e in batch], usable])).sum(axis=1)
    now, counted = spectra(windows(x[: len(MODULATIONS)]), windows(phase), seconds.ravel())
    average = (now.reshape(-1, len(TIMES)) @ AVERAGE.T).reshape(now.shape)
    heart_rate = (beats[0] + 75) / (beats[1] + 1)
    return stops - 1, features(now, average, counted, heart_rate, seconds.ravel()), truth


def losses(weights: Parameters, batch: list[Example], rng: np.random.Generator) -> torch.Tensor:
    """The losses of the three heads: for the breath, the rate, and the rate's error."""
    x = np.stack([Inputs().push(example.series) for example in batch], axis=1)
    state = network.tcn(weights, torch.from_numpy(x), torch)
    outputs = network.breath_head(weights, state)
    phases = torch.complex(outputs[0], outputs[1]).detach().numpy()
    ends, evidence, truth = ask(batch, x, phases, rng)

    # Dropout: a head that sometimes lacks some features learns not to lean on them alone.
    by_example = evidence.reshape(*evidence.shape[:2], len(batch), -1)
    for group in GROUPS.values():
        for i in np.flatnonzero(rng.random(len(batch)) < DROPPED):
            by_example[group, :, i] = 0
    own, context, hidden, second = scoring.opinions(
        weights, state[..., ends].flatten(1), torch.from_numpy(evidence), SPECTRAL, torch
    )
    # Each opinion must be right by itself, so neither learns from their sum.
    score = (OPINIONS[0] * own + OPINIONS[1] * second).detach()
    past = np.hstack([Filter(STEP).past(some) for some in np.hsplit(score.numpy(), len(batch))])
    score = scoring.with_memory(weights, score, hidden, torch.from_numpy(past))
    log_posterior = torch.log_softmax(score, 0)

    # Slow breathing, and none at all, are far commoner here than in life, so they count for less.
    plain = np.repeat([not e.ventilated for e in batch], len(TIMES))
    share = np.where(plain, np.interp(np.nan_to_num(truth), [8, 13], [SLOW_WEIGHT, 1]), 1)
    weight = torch.from_numpy(share * np.isfinite(truth) / len(truth)).float() / 0.8
    target = torch.from_numpy(examples.targets(truth))
    all_three = own.log_softmax(0) + (second.log_softmax(0) + log_posterior) / 2
    cross_entropy = -(target * all_three).sum(0) @ weight

    posterior = log_posterior.detach().exp().numpy()
    rate = hmm.quantiles(posterior.T, RATES, np.array([0.5]))[0]
    wrong = torch.from_numpy((np.abs(rate - truth) > WRONG) | (truth == 0)).float()
    odds = scoring.error_head(weights, posterior, context, hidden, torch)
    # After a band-pass, people differ most from one another, so a new one is most often misjudged.
    costly = wrong * torch.tensor([e.filtered for e in batch]).repeat_interleave(len(TIMES))
    misjudged = binary_cross_entropy(odds, wrong, 1 + (CAUTION - 1) * costly, reduction="none")
    return torch.stack([breath_loss(outputs, batch), cross_entropy, misjudged @ weight])


def train(people: list[Person]) -> dict[str, np.ndarray]:
    """The weights of one network. It is trained on one core and from fixed seeds, so it repeats."""
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)  # tiny numbers are slow, and of no use
    rng, chance = np.random.default_rng(1), chances(people).cumsum()
    weights = {name: torch.tensor(values, requires_grad=True) for name, values in initial().items()}
    # Muon moves the inner matrices, and learns more from each step. AdamW moves the rest.
    inner = {name: w for name, w in weights.items() if w.ndim == 2 and len(w) > 3}
    rest = [w for name, w in weights.items() if name not in inner]
    adam = torch.optim.AdamW(rest, weight_decay=WEIGHT_DECAY, fused=True)
    optimisers = Muon(list(inner.values()), WEIGHT_DECAY), adam
    history = []
    for step in range(1, STEPS + 1):
        pairs = np.searchsorted(chance[:-1], rng.random((BATCH, 2)))
        batch = [examples.example(people[i], people[j], rng) for i, j in pairs]
        three = losses(weights, batch, rng)
        (three @ torch.tensor(LOSSES)).backward()
        torch.nn.utils.clip_grad_norm_(weights.values(), 1.0)
        for optimiser in optimisers:
            # The learning rate rises for a twentieth of the steps, and then falls evenly to zero.
            ramp = min(20 * step / STEPS, 1.0001 - step / STEPS)
            optimiser.param_groups[0]["lr"] = LEARNING_RATE * ramp
            optimiser.step()
            optimiser.zero_grad()
        history.append(three.tolist())
        if step % REPORT == 0:
            lately = np.mean(history[-REPORT:], axis=0).round(3)
            print(f"step {step} of {STEPS}: the three losses are {lately}", flush=True)
    return {name: values.detach().numpy() for name, values in weights.items()}
