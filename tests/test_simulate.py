from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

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


@pytest.mark.parametrize("options", [{"duration": 0}, {"fs": 1}, {"rate": -3}, {"inhale": 1}])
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


def test_a_rest_holds_the_lungs_empty_for_its_share_of_each_breath():
    rec = simulate.ppg(120, rate=5, rest=0.6)
    assert np.mean(rec.resp < -1 + 1e-9) == pytest.approx(0.6, abs=0.01)
    np.testing.assert_allclose(np.diff(rec.breaths[0]), 12, atol=0.01)
    np.testing.assert_allclose(np.interp(rec.breaths[0], rec.time, rec.resp), 0, atol=0.01)


def test_in_bigeminy_every_second_beat_is_early_and_weak():
    still = {"baseline": 0, "amplitude": 0, "frequency": 0, "noise": 0}
    rec = simulate.ppg(60, heart_rate=60, early=0.5, early_size=0.25, **still)
    heights = np.interp(rec.labels["pulses"], rec.time, rec.ppg - rec.ppg.min())
    np.testing.assert_allclose(np.sort(heights[2:4]), [0.25, 1], atol=0.03)
    intervals = np.sort(np.diff(rec.labels["pulses"])[2:4])
    assert intervals[0] < 0.85 and intervals.sum() == pytest.approx(2, abs=0.02)


def test_degrading_keeps_the_truth_and_the_gaps_and_filters_as_scipy_does():
    rec = simulate.ppg(60, 50)
    expected = signal.sosfiltfilt(signal.butter(3, (0.5, 8), "band", fs=50, output="sos"), rec.ppg)
    np.testing.assert_allclose(simulate.degrade(rec, band=(0.5, 8)).ppg, expected)
    np.testing.assert_array_equal(simulate.degrade(rec).ppg, rec.ppg)
    gappy = simulate.ppg(60, 50, dropouts=[(10, 12)])
    worse = simulate.degrade(gappy, tone=0.3, footsteps=0.1, noise=0.1, auto_gain=5, levels=9)
    np.testing.assert_array_equal(np.isnan(worse.ppg), np.isnan(gappy.ppg))
    assert worse.breaths is gappy.breaths


def test_each_kind_of_damage_has_its_size():
    rec = simulate.ppg(600, 50, heart_rate=60, baseline=0, amplitude=0, frequency=0, noise=0)

    def sizes(damaged):
        pulse = signal.sosfiltfilt(signal.butter(2, 0.5, "high", fs=50, output="sos"), damaged.ppg)
        return np.log(np.ptp(pulse.reshape(-1, 50), axis=1))

    assert (simulate.degrade(rec, noise=0.1).ppg - rec.ppg).std() == pytest.approx(0.1, rel=0.1)
    assert sizes(simulate.degrade(rec, tone=0.3)).std() == pytest.approx(0.3, rel=0.15)
    assert len(np.unique(simulate.degrade(rec, levels=10).ppg)) in (10, 11, 12)
    f, power = signal.welch(simulate.degrade(rec, footsteps=0.2, cadence=90).ppg - rec.ppg, 50)
    assert 60 * f[power.argmax()] == pytest.approx(90, abs=6)
    fading = replace(rec, ppg=rec.ppg * np.linspace(1, 0.1, len(rec.ppg)))
    assert sizes(simulate.degrade(fading, auto_gain=5))[30:].std() < 0.1 < sizes(fading).std()


def test_a_talker_breathes_in_quickly_and_unevenly():
    rec = simulate.ppg(1200, 25, rate=12, inhale=0.15, uneven=0.35)
    lengths = np.diff(rec.breaths[0])
    assert lengths.mean() == pytest.approx(5, rel=0.06)
    assert np.log(lengths).std() == pytest.approx(0.35, rel=0.15)
    assert (np.diff(rec.resp) > 0).mean() == pytest.approx(0.15, abs=0.02)
    assert len(signal.find_peaks(rec.resp)[0]) == pytest.approx(len(lengths), abs=2)


def test_a_camera_s_faults_have_their_sizes_and_their_pace():
    rec = simulate.ppg(600, 30, baseline=0, amplitude=0, noise=0)

    def added(**options):
        return simulate.degrade(rec, **options).ppg - rec.ppg

    jumps = np.abs(np.diff(added(gain_steps=0.003)))
    assert (jumps > 0.08).sum() == pytest.approx(60, abs=20)
    assert np.median(jumps[jumps > 0.08]) == pytest.approx(0.003 / 0.02, rel=0.15)
    np.testing.assert_allclose(np.diff(rec.time[np.abs(added(bad_frames=8)) > 1]), 8, atol=0.04)
    dropped = added(dropouts=10) < 0
    assert np.diff(1 * dropped).clip(0).sum() == pytest.approx(60, abs=20)
    assert dropped.mean() == pytest.approx(0.11 / 10, rel=0.4)


@pytest.mark.parametrize("options", [{"band": (8, 0.5)}, {"band": (30, 40)}, {"levels": 0}])
def test_impossible_damage_is_refused(options):
    with pytest.raises(InputError):
        simulate.degrade(simulate.ppg(30, 50), **options)
