"""The building blocks against closed forms, SciPy, statsmodels and PyWavelets."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
import pywt
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg, signal, stats
from statsmodels.regression import linear_model
from statsmodels.tsa import stattools

import rrlib
from rrlib import simulate
from rrlib.dsp import ar, beats, causal, filters, frontend, hmm, notch, pca, quality
from rrlib.dsp.breaths import are_clear, find_breaths, mean_rate
from rrlib.dsp.modulations import modulations
from rrlib.dsp.spectra import periodogram, strongest
from rrlib.dsp.wavelets import cwt
from rrlib.methods import csd

close = np.testing.assert_allclose
seeds = st.integers(0, 10_000)


def coloured(seed, n=300):
    x = signal.lfilter([1], [1, -1.2, 0.7], np.random.default_rng(seed).standard_normal(n))
    return x - x.mean()


def sine(rate, fs, seconds):
    return np.sin(2 * np.pi * rate / 60 * np.arange(round(seconds * fs)) / fs)


@given(seeds, st.integers(1, 19))
def test_burg(seed, order):
    x = coloured(seed)
    close(-ar.burg(x[None], order)[0][0, order, 1:], linear_model.burg(x, order)[0], atol=1e-9)


@given(seeds, st.integers(1, 15))
def test_yule_walker(seed, order):
    x = coloured(seed)
    models, variance = ar.yule_walker(ar.autocorrelation(x, order))
    r = np.correlate(x, x, "full")[len(x) - 1 :][: order + 1] / len(x)
    coefficients = linalg.solve_toeplitz(r[:-1], r[1:])
    close(-models[order, 1:], coefficients, atol=1e-9)
    close(variance[order], r[0] - coefficients @ r[1:])


@given(seeds, st.sampled_from([-1, 0, 1, (0, 2), (1, 2)]))
def test_the_median_is_numpy_s(seed, axis):
    x = np.random.default_rng(seed).standard_normal((3, 4, 5 + seed % 2))
    close(filters.median(x, axis), np.median(x, axis))


def test_autocorrelation_without_bias():
    close(ar.autocorrelation(np.array([1.0, -1, 1, -1]), 3, biased=False), [1, -1, 1, -1])


def test_orders_past_an_invalid_correlation_are_never_picked():
    variance = ar.yule_walker(np.array([1, 0.9, 0.1, 0.5]))[1]  # the second step has k = 3.7
    close(variance, [1, 0.19, np.inf, np.inf])
    assert ar.mdl_order(variance, 100, 2) == 1
    assert np.isinf(ar.yule_walker(np.zeros(4))[1]).all()


def test_mdl_finds_the_true_order():
    variance = ar.yule_walker(ar.autocorrelation(coloured(0, 5000), 15))[1]
    assert ar.mdl_order(variance, 5000, 1) == 2


def test_ar_spectrum_and_poles():
    pole = 0.9 * np.exp(2j * np.pi * 0.25 / 4)  # 15/min at 4 Hz
    model, rates = np.poly([pole, pole.conjugate()]), np.arange(4.0, 65)
    close(ar.spectrum(model, 4, rates), np.abs(signal.freqz(1, model, rates / 60, fs=4)[1]))
    close(np.abs(ar.poles(model[None], 4)), [[[15, 15]], [[0.9, 0.9]]])


def test_correntropy_is_the_paper_s_double_sum():
    x, sigma = coloured(0, 60), 0.7
    kernel = stats.norm(scale=sigma).pdf
    expected = [
        kernel(x[m:] - x[: 60 - m]).mean() - kernel(x - x[:, None]).mean() for m in range(6)
    ]
    close(csd.centred_correntropy(x, 5, sigma), expected)
    printed = sum(kernel(x[m:] - x[: 60 - m]).sum() for m in range(1, 60)) / 60**2  # equation 3
    at_zero = csd.centred_correntropy(x, 0, sigma, half_mean=True)
    close(at_zero, kernel(0) - printed, atol=kernel(0) / 60)


def test_a_wide_kernel_gives_the_autocorrelation():
    x = coloured(0)
    v = csd.centred_correntropy(x, 10, 1000.0, biased=True)
    close(v / v[0], stattools.acf(x, nlags=10), atol=1e-4)


def test_silverman():
    from statsmodels.nonparametric.bandwidths import bw_silverman

    x = coloured(0) ** 3
    assert csd.silverman(x) == pytest.approx(bw_silverman(x), rel=0.01)  # 1.34 or 1.349


@given(st.floats(5, 60))
def test_the_periodogram_peaks_at_a_sinusoid(rate):
    assert abs(strongest(*periodogram(sine(rate, 4, 120), 4), (4, 65)) - rate) < 0.1


def test_a_slope_is_not_a_peak():
    rates, power = np.arange(6.0), np.array([9, 8, 1, 3, 1, 0.0])
    assert strongest(rates, power, (1, 5)) == 3
    assert strongest(rates, power, (1, 5), peaks_only=False) == 1


@given(seeds, st.integers(0, 300))
def test_the_causal_filter_is_scipy_s(seed, cut):
    x, ours = coloured(seed), causal.Butterworth(50, None, 5)
    expected = signal.sosfilt(signal.butter(3, 5, fs=50, output="sos"), x)
    close(np.r_[ours.push(x[:cut]), ours.push(x[cut:])], expected, atol=1e-12)


@pytest.mark.parametrize("fs", [25, 54.75, 2048])
def test_resampling_keeps_the_breath_and_drops_what_would_alias(fs):
    y = filters.resample(sine(15, fs, 60) + sine(230, fs, 60), fs, 4)
    close(y[20:220], sine(15, 4, 60)[20:220], atol=0.02)


@pytest.mark.parametrize("detector", [beats.li, beats.zong, lambda x, fs: beats.ims(x, fs)[0]])
@pytest.mark.parametrize(("fs", "heart_rate"), [(25, 50), (125, 72), (300, 170)])
def test_beats_are_the_simulator_s(detector, fs, heart_rate):
    rec = simulate.ppg(60, fs, heart_rate=heart_rate, noise=0.001)
    assert quality.f1_score(detector(rec.ppg, fs).peak_time, rec.labels["pulses"]) > 0.95


@pytest.mark.parametrize(("row", "name"), [(0, "baseline"), (1, "amplitude"), (2, "frequency")])
def test_each_variation_follows_its_modulation(row, name):
    rec = simulate.ppg(120, rate=10, **{"baseline": 0, "amplitude": 0, "frequency": 0, name: 0.1})
    series = modulations(beats.li(rec.ppg, rec.fs), 120)[row]
    assert strongest(*periodogram(series, 4), (4, 65)) == pytest.approx(10, abs=0.2)


def test_f1_pairs_beats_one_to_one():
    assert quality.f1_score(np.array([1, 1.05, 2, 3.0]), np.array([1, 2.1, 3.2])) == 4 / 7


def test_a_flat_line_lowers_the_quality_by_its_share():
    rec = simulate.ppg(32)
    x, marks = np.where((rec.time > 8) & (rec.time < 16), 0, rec.ppg), rec.labels["pulses"]
    close(quality.sqi(x, rec.fs, marks, marks, np.array([32.0]), 32), 0.75, atol=0.02)


def test_breaths_are_counted_past_ripples():
    resp = sine(12, 10, 60) + 0.15 * sine(55, 10, 60)
    marks = find_breaths(resp, 10)
    close(mean_rate(marks, np.array([60.0]), 60), 12, atol=0.2)
    assert are_clear(resp, 10, marks)
    noise = coloured(1, 600)
    assert not are_clear(noise, 10, find_breaths(noise, 10))


@given(st.floats(0.2, 1.0))
def test_both_notches_find_a_sinusoid(theta):
    x, live = np.sin(theta * np.arange(6000)), np.ones(6000, bool)
    lms = notch.lms_notch(x, live, *notch.lms_state(theta + 0.05, x[:100]), 0.9, 1e-4)
    lattice = notch.lattice_notch(x, live, notch.lattice_state(0.6), 0.95, 0.99, 0.99)
    close([lms[-1], lattice[-1]], theta, atol=1e-3)


def test_harmonic_removal_is_a_cascade_of_notches():
    expected = x = coloured(0)
    for c in np.cos([0.4, 0.8]):
        expected = signal.lfilter([1, -2 * c, 1], [1, -2 * 0.9 * c, 0.81], expected)
    close(notch.remove_harmonics(x, np.full(300, 0.4), np.zeros((2, 4)), 0.9), expected, atol=1e-9)


def test_the_wavelet_transform_is_pywavelets_morlet():
    x = coloured(0, 1000)
    ours = np.abs(cwt(x, 4, np.array([15.0]), 2 * np.pi)[0, 100:-100])
    theirs = np.abs(pywt.cwt(x, [16], "cmor2.0-1.0")[0][0, 100:-100])
    assert np.corrcoef(ours, theirs)[0, 1] > 0.99


def test_principal_axes_are_the_singular_vectors():
    matrix = np.column_stack([coloured(0), coloured(0) + coloured(1), coloured(2)])
    values, axes = pca.principal_axes(matrix)
    _, singular, vectors = np.linalg.svd(matrix)
    close(values / values[0], (singular / singular[0]) ** 2)
    close(np.abs(axes), np.abs(vectors.T))
    assert pca.period(np.tile(coloured(3, 37), 30), 20, 60) == 37


@given(seeds)
def test_the_hidden_markov_model_is_the_sum_over_all_paths(seed):
    rng = np.random.default_rng(seed)
    matrix, likelihood = rng.dirichlet(np.ones(3), 3), rng.uniform(0.1, 1, (4, 3))
    expected, start = np.zeros((4, 3)), np.full(3, 1 / 3)
    for path in product(range(3), repeat=4):
        steps = matrix[path[:-1], path[1:]].prod() * start[path[0]]
        expected[range(4), path] += steps * likelihood[range(4), path].prod()
    smoothed = hmm.forward(likelihood, matrix, start) * hmm.backward(likelihood, matrix)
    smoothed /= smoothed.sum(axis=1, keepdims=True)
    close(smoothed, expected / expected.sum(axis=1, keepdims=True), rtol=1e-5)


def test_posterior_quantiles():
    rates, levels = np.arange(4, 40, 0.25), np.array([0.05, 0.5, 0.95])
    posterior = 0.25 * stats.norm.pdf(rates, 20, 2)[None]
    close(hmm.quantiles(posterior, rates, levels)[:, 0], stats.norm.ppf(levels, 20, 2), atol=0.02)


@pytest.mark.parametrize("f", [0.25, 1.2, 5.0])
def test_the_front_end_has_the_gain_of_its_filters(f):
    gain = (101 * f / np.hypot(f, 0.7) * 2.34 / np.hypot(f, 2.34)) ** 2
    close(np.abs(frontend.response(np.array([f]))), gain)
    volts = frontend.amplify(1e-5 * sine(60 * f, 500, 40), 500)
    close(np.ptp(volts[10_000:]) / 2e-5, gain, rtol=0.01)


def test_the_ends_of_a_short_record_do_not_swamp_the_waveform(need):
    need("mimicdb")
    rec = rrlib.datasets.load("mimicdb", "041")
    wave = np.abs(rrlib.respiration(rec.ppg[:2000], rec.fs, "mspca"))
    assert wave.max() < 2 * wave[400:-400].max()


def test_the_front_end_saturates_and_counts_in_fours():
    volts = frontend.amplify(0.01 * sine(70, 200, 200), 200)
    assert (volts.min(), volts.max()) == (0, 5)
    assert set(frontend.count_pulses(volts, 200)[1:]) == {68, 72}


@pytest.mark.parametrize("method", ["mspca", "mmspca", "bandpass"])
def test_the_breathing_waveform_follows_the_breath(method):
    rec = simulate.ppg(90, 54.75, dropouts=[(40, 41)])
    wave, known = rrlib.respiration(1e4 * rec.ppg + 7, rec.fs, method), np.isfinite(rec.ppg)
    assert (np.isfinite(wave) == known).all()
    assert abs(np.corrcoef(wave[known], rec.resp[known])[0, 1]) > 0.85
    assert wave[known].std() == pytest.approx(1e3 / np.sqrt(2), rel=0.35)  # in the PPG's unit


@pytest.mark.parametrize("cut", [0, 2, 4, 5, 17])
def test_the_running_average_is_a_plain_mean_and_then_an_exponential_one(cut):
    rows, average = np.random.default_rng(0).standard_normal((30, 3)), causal.Average(0.25)
    found = np.vstack([average.push(part) for part in np.split(rows, [cut])])
    young = pd.DataFrame(rows[:4]).expanding().mean().to_numpy()
    later = pd.DataFrame(np.vstack([young[-1], rows[4:]])).ewm(alpha=0.25, adjust=False).mean()
    np.testing.assert_allclose(found, np.vstack([young, later[1:]]), atol=1e-12)
