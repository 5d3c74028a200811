"""The tracker's examples, and the scores of people left out. Nothing here needs PyTorch."""

import importlib
import sys
from unittest.mock import MagicMock

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from joblib import parallel_config

from rrlib.evaluation.cross_validation import FOLDS, TUNING_SETS, published, variant
from rrlib.methods import tracker
from rrlib.methods.tracker.scoring import RATES
from rrlib.replication.studies import held_out
from training import examples, people


def steady(source):
    """Ten minutes at 15/min, whose every series is the cosine of the breath."""
    turns = np.arange(2400) / 16
    values = np.vstack([[0.1 * np.cos(2 * np.pi * turns)] * 8, np.outer([1, 70, 1, 0], turns**0)])
    return people.Person(source, 0, values, turns, np.ones(2400), np.ones(2400))


@settings(max_examples=25)
@given(st.integers(0, 10**6))
def test_the_truth_follows_an_example_that_is_played_faster_or_slower(seed):
    person = steady("bidmc")
    example = examples.example(person, 640, np.random.default_rng(seed))
    assume(example.breathing.all())
    (rate,) = example.rates(np.array([400]))
    assert rate == pytest.approx(240 * np.diff(example.turns).mean(), rel=1e-3)
    # The series still keep step with the true breath, whatever was added to them.
    level = example.series.level[1:]
    in_step = abs(level @ np.exp(-2j * np.pi * example.turns[1:])) / len(level)
    assert in_step > 0.001
    np.testing.assert_array_equal(person.values, steady("bidmc").values)


def test_a_target_has_the_true_rate_for_its_mean():
    target = examples.targets(np.array([14.2, 40.0, np.nan]))
    np.testing.assert_allclose(target @ RATES, [14.2, 40, 0], rtol=1e-6)


@pytest.mark.parametrize("dataset", TUNING_SETS)
def test_each_person_is_scored_by_the_model_that_was_fitted_without_them(monkeypatch, dataset):
    networks = [variant(f"fold {fold}").network for fold in range(FOLDS)]
    firsts = {n["first.weight"].tobytes() for n in [*networks, tracker.fitted().network]}
    assert len(firsts) == FOLDS + 1
    for fold, network in enumerate(networks):
        monkeypatch.setattr(held_out, "fold_of", lambda *_, fold=fold: fold)
        assert held_out.unseen(dataset, "someone").network is network


class Taught(dict):
    """A network's weights, with the folds of all the people who had a part in them."""

    def __init__(self, folds):
        super().__init__(tracker.fitted().network)
        self.folds = folds


def test_no_part_of_a_fold_s_model_is_fitted_on_that_fold(monkeypatch):
    """Run the whole fit, with each descent replaced by a note of the folds that it was given."""
    with monkeypatch.context() as patch:
        patch.setitem(sys.modules, "torch", MagicMock())
        fit = importlib.import_module("training.fit_tracker")
    everyone = [steady("bidmc")._replace(fold=fold) for fold in (0, 0, 1, 1, 2, 2)]
    everyone.append(steady("simulated")._replace(fold=-1))
    models, drawn, heard = {}, [], []
    example, windower = examples.example, fit.fit_scorers.Windower

    def folds_of(some, *_):
        return {one.fold for one in some}

    def fit_network(some, start=None):
        return Taught(folds_of(some) | (start.folds if start else set()))

    def draw(person, *arguments, **options):
        drawn.append(person.fold)
        return example(person, *arguments, **options)

    def listen(window, weights):
        heard.append((drawn[-1], weights.folds))
        return windower(window, weights)

    monkeypatch.setattr(fit, "everyone", lambda: everyone)
    monkeypatch.setattr(fit, "save", models.update)
    monkeypatch.setattr(fit.fit_network, "fit", fit_network)
    monkeypatch.setattr(fit.fit_scorers, "fit", lambda some, *_: (folds_of(some),) * 3)
    monkeypatch.setattr(fit.fit_scorers, "for_doubt", folds_of)
    monkeypatch.setattr(fit.fit_scorers, "STRETCHES", 30)
    monkeypatch.setattr(fit.fit_scorers, "Windower", listen)
    monkeypatch.setattr(examples, "example", draw)
    monkeypatch.setattr(sys, "argv", ["fit_tracker"])
    with parallel_config("sequential"):
        fit.main()

    for name, left_out in {"fold 0": 0, "fold 1": 1, "fold 2": 2, "shipped": None}.items():
        model, others = models[name], folds_of(everyone) - {left_out}
        assert [model.network.folds, model.ridge, model.counting, model.doubt] == [others] * 4
    # The scorers learn from what a network makes of real people whom it has not met.
    assert {fold for fold, met in heard if fold not in met} == set(range(FOLDS))
    assert {fold for fold, met in heard if fold in met} == {-1}


def test_a_person_is_never_split_between_folds():
    """test_compare.py checks the published people against those that the data sets name."""
    folds = {}
    for row in published().query("dataset == 'bidmc'").itertuples():
        folds.setdefault(row.subject, set()).add(held_out.fold_of("bidmc", row.record))
    assert len(folds) == 46
    assert all(len(found) == 1 for found in folds.values())


def test_a_held_breath_leaves_the_series_all_but_the_breath():
    turns, other = np.arange(640) / 16, np.cos(2 * np.pi * np.arange(640) / 45)[None]
    breath = np.cos(2 * np.pi * turns + 1) + 0.5 * np.cos(4 * np.pi * turns)
    span = np.abs(np.arange(640) - 320) < 200
    held = examples.held_breath(other + breath, turns, span)
    np.testing.assert_allclose(held[:, span], other[:, span], atol=0.1)
    np.testing.assert_array_equal(held[:, ~span], (other + breath)[:, ~span])


def test_a_degraded_copy_keeps_its_person_s_fold_and_truth(need):
    need("bidmc")
    own, *copies = people.real("bidmc", "01")
    assert {copy.fold for copy in copies} == {held_out.fold_of("bidmc", "01")}
    assert all(copy.turns is own.turns for copy in copies)
    assert all(copy.values.shape == own.values.shape for copy in copies)
    assert 0 < sum(copy.filtered for copy in copies) < len(copies)
