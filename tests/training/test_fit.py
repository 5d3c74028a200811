"""Fitting the tracker."""

import numpy as np
import pytest

import rrlib
from rrlib import simulate
from rrlib.dsp import hmm
from rrlib.evaluation.studies import held_out
from rrlib.methods import tracker
from rrlib.methods.tracker.cues import RATES
from training import fit_tracker


def test_the_fit_follows_the_true_gradient():
    rng = np.random.default_rng(0)
    network = [0.3 * rng.standard_normal(shape) for shape in ((3, 4), 3, 3)]
    cues = rng.standard_normal((1, 5, 4, len(RATES)))
    target = fit_tracker.targets(np.full(5, 14.2))[None].astype(float)

    def loss(network):
        hidden = np.maximum(network[0] @ cues[0] + network[1][:, None], 0)
        posterior = hmm.forward(np.exp(network[2] @ hidden), tracker.TRANSITION, hmm.prior(RATES))
        return -(target[0] * np.log(posterior)).sum() / 5

    direction = [rng.standard_normal(w.shape) for w in network]
    ahead, behind = (
        loss([w + h * d for w, d in zip(network, direction, strict=True)]) for h in (1e-6, -1e-6)
    )
    gradient = fit_tracker.gradient(network, cues, target, tracker.TRANSITION)
    slope = sum((g * d).sum() for g, d in zip(gradient, direction, strict=True))
    assert slope == pytest.approx((ahead - behind) / 2e-6, rel=1e-4)


def test_the_fit_learns_from_the_simulator_alone(monkeypatch):
    examples = [e for seed in range(1, 41) for e in fit_tracker.simulated(seed)]
    monkeypatch.setattr(fit_tracker, "SHARES", {"simulated": 1.0})
    monkeypatch.setattr(fit_tracker, "STEPS", 120)
    monkeypatch.setattr(fit_tracker, "calibrate", lambda *_: 0.05)  # it needs the real sets
    model = tracker.Model.from_json(fit_tracker.fit(examples))
    rec = simulate.ppg(rate=21, seed=5000)
    rates = tracker.Tracker(rec.fs, withhold=False, model=model).run(rec.ppg)["rate"]
    assert abs(rates.median() - 21) < 1


def test_a_person_is_never_split_between_folds(need):
    need("bidmc")
    folds = {}
    for record in rrlib.datasets.records("bidmc"):
        person = rrlib.datasets.load("bidmc", record).subject
        folds.setdefault(person, set()).add(held_out.fold_of("bidmc", record))
    assert len(folds) == 46
    assert all(len(found) == 1 for found in folds.values())
