"""The tracker's examples, and the scores of people left out. Nothing here needs PyTorch."""

import importlib
import sys
from unittest.mock import MagicMock

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from joblib import parallel_config

from rrlib.dsp.breaths import mean_rate
from rrlib.evaluation.cross_validation import FOLDS, TUNING_SETS, fold_of, published, without_fold
from rrlib.methods.tracker.network import fitted
from rrlib.methods.tracker.scoring import RATES
from rrlib.replication.studies import held_out
from training import examples, people


def steady(source):
    """Ten minutes at 15/min, whose every series is the cosine of the breath."""
    turns = np.arange(2400) / 16
    waves = np.array([0.1 * np.cos(2 * np.pi * turns)] * 8)
    values = np.vstack([waves, np.outer([1, 70, 1, 0], turns**0)])
    return people.Person(source, 0, values, waves, turns, np.ones(2400), np.ones(2400))


@settings(max_examples=40)
@given(st.integers(0, 10**6))
def test_the_truth_follows_an_example_however_it_is_altered(seed):
    person = steady("bidmc")
    example = examples.example(person, person, np.random.default_rng(seed))
    assume(example.breathing.all() and example.known.all())
    (rate,) = example.rates(np.array([400]), np.array([32]))
    time = np.arange(len(example.turns)) / 4 - examples.LEAD / 4
    marks = np.interp(np.arange(np.ceil(example.turns[0]), example.turns[-1]), example.turns, time)
    assume(np.isfinite(rate))
    assert rate == pytest.approx(mean_rate(marks, np.array([101.75]), 32)[0])
    # The series still keep step with the true breath, whatever was added to them.
    level = example.series.level
    in_step = abs(level @ np.exp(-2j * np.pi * example.turns[examples.LEAD :])) / len(level)
    assert in_step > 0.0003
    np.testing.assert_array_equal(person.values, steady("bidmc").values)


@settings(max_examples=20)
@given(st.integers(0, 10**6))
def test_a_rebreathed_person_breathes_to_the_new_pattern_and_not_to_the_old(seed):
    person = steady("bidmc")
    values, turns, _, breathing = examples.rebreathed(person, person, np.random.default_rng(seed))
    crossings = np.sum((values[0, :-1] < 0) & (values[0, 1:] >= 0))
    assert crossings == pytest.approx(np.ptp(turns), abs=1.5)
    assert np.abs(np.diff(values[0])[breathing[:-1] + breathing[1:] == 0]).sum() < 1e-6


def test_a_target_has_the_true_rate_for_its_mean():
    target = examples.targets(np.array([14.2, 40.0, np.nan]))
    np.testing.assert_allclose(RATES @ target, [14.2, 40, 0], rtol=1e-6)


@pytest.mark.parametrize("dataset", TUNING_SETS)
def test_each_person_is_scored_by_the_network_that_was_trained_without_them(monkeypatch, dataset):
    networks = [without_fold(fold) for fold in range(FOLDS)]
    assert len({n["input.weight"].tobytes() for n in [*networks, fitted()]}) == FOLDS + 1
    for fold, network in enumerate(networks):
        monkeypatch.setattr(held_out, "fold_of", lambda *_, fold=fold: fold)
        assert held_out.unseen(dataset, "someone") is network


def test_no_part_of_a_fold_s_network_is_trained_on_that_fold(monkeypatch):
    """Run the whole fit, with each training replaced by a note of the folds that it was given."""
    with monkeypatch.context() as patch:
        for name in ("torch", "torch.nn", "torch.nn.functional"):
            patch.setitem(sys.modules, name, MagicMock())
        fit_tracker = importlib.import_module("training.fit_tracker")
    everyone = [steady("bidmc")._replace(fold=fold) for fold in (-1, 0, 0, 1, 1, 2, 2)]

    monkeypatch.setattr(fit_tracker.fit_network, "train", lambda some: {p.fold for p in some})
    with parallel_config("sequential"):
        met = fit_tracker.fit(everyone)
    assert met == [{-1, 1, 2}, {-1, 0, 2}, {-1, 0, 1}, {-1, 0, 1, 2}]


def test_a_person_is_never_split_between_folds():
    """test_compare.py checks the published people against those that the data sets name."""
    folds = {}
    for row in published().query("dataset == 'bidmc'").itertuples():
        folds.setdefault(row.subject, set()).add(fold_of("bidmc", row.record))
    assert len(folds) == 46
    assert all(len(found) == 1 for found in folds.values())


def test_the_phase_locked_part_is_the_breath_and_its_harmonic_without_the_slow_wave():
    turns, other = np.arange(640) / 16, np.cos(2 * np.pi * np.arange(640) / 45)[None]
    breath = np.cos(2 * np.pi * turns + 1) + 0.5 * np.cos(4 * np.pi * turns)
    locked = people.phase_locked(other + breath, turns)
    np.testing.assert_allclose(locked[0, 50:-50], breath[50:-50], atol=0.1)


def test_a_degraded_copy_keeps_its_person_s_fold_and_truth(need):
    need("bidmc")
    own, *copies = people.real("bidmc", "01")
    assert {copy.fold for copy in copies} == {fold_of("bidmc", "01")}
    assert all(copy.turns[-1] == pytest.approx(own.turns[-1], abs=0.1) for copy in copies)
    assert all(copy.values.shape[1] == len(copy.turns) for copy in copies)
    assert 0 < sum(copy.filtered for copy in copies) < len(copies)
