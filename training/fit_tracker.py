"""Fit the tracker: ``python -m training.fit_tracker``.

It needs PyTorch, BIDMC, ds210, MARSH and PERform, and never reads CapnoBase. It writes the shipped
model, and `data/tracker-variants.npz`: a model without each fold of people, and scorers without
each idea. With two cores that takes about an hour.
"""

from __future__ import annotations

import argparse

import numpy as np
import torch
from joblib import Parallel, delayed

from rrlib import datasets, simulate
from rrlib.dsp import series
from rrlib.evaluation.cross_validation import FOLDS, TUNING_SETS, VARIANTS_FILE, variant
from rrlib.evaluation.protocol import common_windows
from rrlib.methods import tracker
from rrlib.methods.tracker import network
from rrlib.methods.tracker.model import MODEL_FILE, Model
from rrlib.methods.tracker.scoring import RATES, SPACING
from rrlib.replication.studies.held_out import FORGETFUL, IDEAS, fold_of
from rrlib.sources import ROOT
from training import fit_network, fit_scorers
from training.people import SIMULATED, Person, everyone, without

SAVED_OUTPUTS = ROOT / "tests" / "methods" / "tracker" / "pytorch.npz"
LEFT_OUT = [f"fold {k}" for k in range(FOLDS)]


def fit_networks(people: list[Person]) -> list[network.Weights]:
    """A network without each fold, and last the shipped one. Each is fitted in two rounds."""
    groups = [without(people, fold) for fold in range(FOLDS)]
    first = Parallel(FOLDS, max_nbytes=None)(delayed(fit_network.fit)(some) for some in groups)
    pairs = zip([*groups, people], [*first, first[0]], strict=True)
    return Parallel(2, max_nbytes=None)(delayed(fit_network.fit)(*pair) for pair in pairs)


def fit_models(
    people: list[Person], networks: list[network.Weights], names: list[str]
) -> dict[str, Model]:
    """The model for each of `names`: "shipped", a fold to leave out, or one of the `IDEAS`.

    One that lacks an idea is only asked for its best guesses, and is stored without a network.
    """
    stretches = fit_scorers.stretches(people, dict(enumerate(networks[:FOLDS])))
    own, models = dict(zip([*LEFT_OUT, "shipped"], networks, strict=False)), {}
    for name in names:
        some = [stretch for stretch in stretches if name != f"fold {stretch.fold}"]
        matrix = FORGETFUL if name == "no tracking" else tracker.TRANSITION
        ridge, counting, posteriors = fit_scorers.fit(some, matrix, IDEAS.get(name, ""))
        doubt = counting if name in IDEAS else fit_scorers.for_doubt(some, posteriors)
        models[name] = Model(ridge, counting, 0.05, own.get(name, {}), doubt)
    return models


def calibrate(folds: list[Model]) -> float:
    """The tail at which intervals cover 90% of people left out, on average over the sets."""
    tails, covered = np.arange(0.01, 0.3, 0.005), []
    for dataset in TUNING_SETS:
        shares = []
        for record in datasets.records(dataset):
            rec, model = datasets.load(dataset, record), folds[fold_of(dataset, record)]
            if rec.resp is not None:
                posterior = tracker.trace(rec.ppg, rec.fs, model=model).posterior
                truth = common_windows(rec)["reference"].to_numpy()[:, None]
                shares.append((posterior * np.clip((truth - RATES) / SPACING + 0.5, 0, 1)).sum(1))
        beyond = 0.5 - np.abs(np.concatenate(shares) - 0.5)
        covered.append((beyond[np.isfinite(beyond), None] >= tails).mean(axis=0))
    return round(float(tails[np.abs(np.mean(covered, axis=0) - 0.9).argmin()]), 3)


def save(models: dict[str, Model]) -> None:
    """Calibrate the models' intervals, and write them where the library and the book look."""
    tail = calibrate([models[name] for name in LEFT_OUT])
    saved = {name: model._replace(tail=tail).arrays() for name, model in models.items()}
    np.savez(MODEL_FILE, allow_pickle=False, **saved.pop("shipped"))
    variants = {f"{name}/{k}": v for name, arrays in saved.items() for k, v in arrays.items()}
    np.savez(VARIANTS_FILE, allow_pickle=False, **variants)

    # What PyTorch makes of one simulated minute, for the test of the NumPy network.
    model = fit_network.with_weights(models["shipped"].network)
    rec = simulate.ppg(60, 50, slow_waves=0.1, seed=SIMULATED)
    x = network.Inputs().push(series.whole(rec.ppg, rec.fs))
    with torch.no_grad():
        state = model(torch.tensor(x.T[None]))[0]
        last, guess = model.last(state).T, model.rates(state[::20]).exp()
    np.savez(SAVED_OUTPUTS, x=x, phase=last[0] + 1j * last[1], pause=last[2].sigmoid(), guess=guess)


def main() -> None:
    """Fit and save every model."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--keep-networks", action="store_true", help="fit only the scorers anew")
    keep, people = parser.parse_args().keep_networks, everyone()
    if keep:
        networks = [m.network for m in (*map(variant, LEFT_OUT), tracker.fitted())]
    else:
        networks = fit_networks(people)
    names = [*LEFT_OUT, "shipped", *IDEAS]
    halves = (delayed(fit_models)(people, networks, names[i::2]) for i in (0, 1))
    first, second = Parallel(2, max_nbytes=None)(halves)
    save(first | second)


if __name__ == "__main__":
    main()
