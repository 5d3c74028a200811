"""Fit the network that recovers the breath: ``python -m training.fit_network``.

It needs PyTorch, BIDMC, ds210 and MARSH. It fits the shipped network on everyone, and beside it a
second without half of the people, whose scores on those people it prints.
"""

from __future__ import annotations

import argparse

import numpy as np
import pandas as pd
import torch
from joblib import Parallel, delayed
from torch import nn

from rrlib import datasets, simulate
from rrlib.dsp.filters import fill_gaps, frames
from rrlib.dsp.quality import f1_score
from rrlib.evaluation import reference
from rrlib.evaluation.papers.balaji import likeness
from rrlib.evaluation.studies.held_out import TUNING_SETS, fold_of
from rrlib.methods.tracker import breathing, network, series
from rrlib.sources import ROOT
from training import examples
from training.examples import SHARES, Person

CHANNELS, BATCH, STEPS, SIMULATED = 24, 16, 8000, 2000
WARM_UP = 10 * series.FS  # samples at the start of an example, in which nothing is asked
LEFT_OUT = (0, 1)  # two of the four folds of people
SAVED_OUTPUTS = ROOT / "tests" / "methods" / "tracker" / "pytorch.npz"


class Network(nn.Module):
    """`network.forward` as PyTorch can differentiate it. Arrays are (batch, time, row)."""

    def __init__(self) -> None:
        super().__init__()
        self.first, self.last = nn.Linear(26, CHANNELS), nn.Linear(CHANNELS, 2)
        self.filters = nn.ModuleList(
            nn.Linear(3 * CHANNELS, 2 * CHANNELS) for _ in network.DILATIONS
        )
        self.mixers = nn.ModuleList(nn.Linear(CHANNELS, CHANNELS) for _ in network.DILATIONS)

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        """The complex phase at each time."""
        state, count = self.first(x), x.shape[1]
        for gap, taps_in, mixer in zip(network.DILATIONS, self.filters, self.mixers, strict=True):
            past = nn.functional.pad(state, (0, 0, 2 * gap, 0))
            taps = torch.cat([past[:, tap * gap : tap * gap + count] for tap in range(3)], 2)
            gate, value = taps_in(taps).chunk(2, 2)
            state = state + mixer(torch.tanh(gate) * value) / 2
        return torch.view_as_complex(self.last(state))


def loss(late: torch.Tensor, targets: torch.Tensor, anchored: torch.Tensor) -> torch.Tensor:
    """The mean squared distance from the true phase, after each example's best constant turn.

    Belts, thermistors and impedance each mark another point of the breath, so only the simulator,
    where the lungs' volume is known, is partly `anchored` to the truth as it stands.
    """
    z = late[:, WARM_UP + network.DELAY :]
    real, imaginary, weight = targets[..., WARM_UP : -network.DELAY].unbind(1)
    truth = torch.complex(real, imaginary)
    overlap = (weight * z * truth.conj()).sum(1)
    agreement = (1 - anchored) * (overlap + 1e-6).abs() + anchored * overlap.real
    power = (weight * (z.real**2 + z.imag**2 + real**2 + imaginary**2)).sum(1)
    return ((power - 2 * agreement) / (weight.sum(1) + 10)).mean()


def fit(people: list[Person], steps: int) -> Network:
    """Fit one network, on one core, from fixed seeds."""
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)  # tiny numbers are slow, and of no use
    torch.manual_seed(0)
    rng, model = np.random.default_rng(0), Network()
    optimiser = torch.optim.AdamW(model.parameters(), weight_decay=0.05, fused=True)
    pace = torch.optim.lr_scheduler.OneCycleLR(optimiser, 5e-3, total_steps=steps, pct_start=0.08)
    sources = pd.Series([person.source for person in people])
    chance = (sources.map(SHARES) / sources.map(sources.value_counts())).to_numpy()
    losses = []
    for step in range(1, steps + 1):
        batch = [people[i] for i in rng.choice(len(people), BATCH, p=chance / chance.sum())]
        x, targets = zip(*(examples.example(person, rng) for person in batch), strict=True)
        anchored = torch.tensor([0.25 * (person.source == "simulated") for person in batch])
        late = model(torch.tensor(np.array(x)).transpose(1, 2))
        error = loss(late, torch.tensor(np.array(targets)), anchored)
        optimiser.zero_grad()
        error.backward()
        nn.utils.clip_grad_norm_(model.parameters(), 1.0)
        optimiser.step()
        pace.step()
        losses.append(error.item())
        if step % 500 == 0:
            print(f"step {step} of {steps}: loss {np.mean(losses[-500:]):.3f}", flush=True)
    return model


def weights_of(model: Network) -> dict[str, np.ndarray]:
    """A network's weights, as `network.forward` takes them."""
    return {name: values.numpy() for name, values in model.state_dict().items()}


def score(dataset: str, weights: network.Weights) -> str:
    """The waveform's r and the breaths' F1, on the people of one data set who were left out.

    r is the median over minutes of the best correlation within 2 s. F1 is the median over records,
    within 0.75 s, after each record's best constant delay.
    """
    correlations, f1, people = [], [], set()
    for record in datasets.records(dataset):
        if fold_of(dataset, record) in LEFT_OUT:
            rec = datasets.load(dataset, record)
            z, resp = breathing.phase(fill_gaps(rec.ppg), rec.fs, weights), reference.channel(rec)
            wave = breathing.as_waveform(z, np.arange(len(resp)) / reference.FS)
            pairs = frames(
                np.array([wave, resp]), reference.FS, np.arange(60, rec.duration, 60), 60
            )
            correlations += [likeness(a, b)["best_r"] / 100 for a, b in zip(*pairs, strict=True)]
            ours, theirs = breathing.breath_times(z)[0], examples.marks_of(rec)
            f1.append(max(f1_score(ours + d, theirs, 0.75) for d in np.arange(-3, 3, 0.1)))
            people.add(rec.subject)
    scores = f"r {np.median(correlations):.2f}, F1 {np.median(f1):.2f}"
    return f"{dataset}, {len(people)} people left out: {scores}"


def main() -> None:
    """Fit both networks, save the shipped one with some of its outputs, and score the other."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, default=STEPS)
    steps = parser.parse_args().steps
    people = [examples.real(name, r) for name in TUNING_SETS for r in datasets.records(name)]
    people += map(examples.simulated, range(SIMULATED))
    cohorts = (people, [person for person in people if person.fold not in LEFT_OUT])
    shipped, partial = Parallel(2, max_nbytes=None)(delayed(fit)(some, steps) for some in cohorts)
    np.savez(network.WEIGHTS_FILE, allow_pickle=False, **weights_of(shipped))

    measured = series.measure(simulate.ppg(60, 50, slow_waves=0.1, seed=SIMULATED).ppg)
    assert measured is not None
    x = network.inputs(measured)
    np.savez(SAVED_OUTPUTS, x=x, z=shipped(torch.tensor(x.T[None]))[0].detach().numpy())
    for dataset in TUNING_SETS:
        print(score(dataset, weights_of(partial)))


if __name__ == "__main__":
    main()
