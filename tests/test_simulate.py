import numpy as np
import pytest

from rrlib import InputError, simulate


def test_the_am_model_has_its_four_lines():
    amplitude = np.abs(np.fft.rfft(simulate.am_ppg(60, mu=0.6).ppg)) / 3000  # one bin per 1/min
    assert np.flatnonzero(amplitude > 1e-9).tolist() == [12, 48, 60, 72]
    np.testing.assert_allclose(amplitude[[12, 48, 60, 72]], [0.2, 0.3, 1, 0.3])


def test_outliers_replace_that_many_samples_within_five_deviations():
    clean, spoiled = simulate.am_ppg().ppg, simulate.am_ppg(outliers=100).ppg
    assert (clean != spoiled).sum() == 100
    assert 4 < np.abs(spoiled - clean.mean()).max() / clean.std() <= 5


def test_the_seed_decides_everything():
    options = {"variability": 0.1, "slow_waves": 0.1, "irregular": 0.1, "motion": [(5, 9)]}
    a, b, c = (simulate.ppg(30, seed=seed, **options).ppg for seed in (1, 1, 2))
    assert np.array_equal(a, b)
    assert not np.allclose(a, c)


def test_the_truth_follows_a_changing_rate():
    rec = simulate.ppg(120, rate=simulate.steps(10, (60, 20)), heart_rate=90)
    np.testing.assert_allclose(np.diff(rec.breaths[0])[[0, -1]], [6, 3], atol=0.01)
    assert abs(len(rec.labels["pulses"]) - 180) <= 1


def test_damage_is_where_it_was_asked_for():
    clean = simulate.ppg(30, 100).ppg
    assert np.flatnonzero(np.isnan(simulate.ppg(30, 100, dropouts=[(2, 3)]).ppg)).tolist() == list(
        range(200, 300)
    )
    assert np.array_equal(simulate.ppg(30, 100, clip=0.3).ppg, np.minimum(clean, 0.3))
    moved = np.flatnonzero(simulate.ppg(30, 100, motion=[(10, 20)]).ppg != clean)
    assert (moved.min(), moved.max()) == (1001, 1998)


@pytest.mark.parametrize("options", [{"duration": 0}, {"fs": 1}, {"rate": -3}])
def test_impossible_settings_are_refused(options):
    with pytest.raises(InputError):
        simulate.ppg(**options)


def test_a_pause_holds_the_breath_and_not_the_heart():
    rec = simulate.ppg(120, rate=15, heart_rate=60, pauses=[(41, 81)])
    marks = rec.breaths[0]
    assert np.ptp(rec.resp[(rec.time > 41) & (rec.time < 81)]) == 0
    assert not ((marks > 41) & (marks < 81)).any()
    assert np.diff(marks).max() == pytest.approx(44, abs=0.1)
    assert np.diff(rec.labels["pulses"]).max() < 1.2
