"""MSPCA and the pulse counter against sections II and III of Balaji & Jatti.

The paper lists seven steps and leaves their settings open. The channels, the wavelet and the rules
below are those that our docstrings state.
"""

import numpy as np
import pytest
import pywt
from scipy import signal, stats

import rrlib
from rrlib.dsp import frontend
from rrlib.dsp.filters import butterworth
from rrlib.methods import mspca

close = np.testing.assert_allclose
FS = 16  # Hz: four levels then leave 0 to 30/min, and nothing is resampled
BEAT = 13  # samples


def shaken_ppg(seconds=60, jolt=4.0):
    """Pulses on a breath of 15/min, with a little noise and a jolt after 25 s."""
    n = np.arange(seconds * FS)
    phase = 2 * np.pi * n / BEAT
    x = np.sin(phase) + 0.4 * np.sin(2 * phase) + 0.3 * np.sin(2 * np.pi * 0.25 * n / FS)
    x[25 * FS : 25 * FS + 3] += jolt
    return x + 0.05 * np.random.default_rng(0).standard_normal(len(n))


def data_matrix(x):
    """Equation 1: one delayed copy for each sample of a beat, faded over a second at each end."""
    padded = np.pad(x * signal.windows.tukey(len(x), 2 * FS / len(x)), BEAT // 2, "reflect")
    return np.column_stack([padded[k : k + len(x)] for k in range(BEAT)])


def robust_sigma(scores):
    return np.median(abs(scores), axis=0) / 0.6745


def by_threshold(scores, band, bands):
    """Step 5 of MSPCA."""
    if band is bands[0]:  # the approximation
        return scores
    return np.where(
        abs(scores) > robust_sigma(scores) * np.sqrt(2 * np.log(len(scores))), scores, 0
    )


def by_energy_and_kurtosis(scores, band, bands):
    """Step 5 of the modified form."""
    share = np.sum(band**2) / sum(np.sum(other**2) for other in bands)
    spiky = stats.kurtosis(band, axis=None, fisher=False) > 5
    if band is bands[0]:
        limit = 2 * robust_sigma(scores) if spiky else np.inf
        return scores.clip(-limit, limit)
    return 0 * scores if share > 0.02 or spiky else scores


def seven_steps(x, select):
    """The waveform in one block, with an SVD in place of the covariance's eigenvectors."""
    bands, kept = pywt.wavedec(data_matrix(x), "db4", level=4, axis=0), []  # step 1
    for band in bands:
        _, singular, axes = np.linalg.svd(band, full_matrices=False)  # steps 2 and 3
        axes = axes[singular**2 > np.mean(singular**2)]  # step 4
        kept.append(select(band @ axes.T, band, bands) @ axes)  # equation 3, and step 5
    matrix = pywt.waverec(kept, "db4", axis=0)
    u, singular, axes = np.linalg.svd(matrix - matrix.mean(axis=0), full_matrices=False)  # step 6
    return (singular[0] * np.outer(u[:, 0], axes[0])).mean(axis=1)  # step 7


def without_drift(ppg):
    return butterworth(ppg - ppg.mean(), FS, low=0.1)


each_form = pytest.mark.parametrize(
    ("method", "select"), [("mspca", by_threshold), ("mmspca", by_energy_and_kurtosis)]
)


@each_form
@pytest.mark.parametrize("jolt", [0, 2, 12])
def test_a_minute_s_waveform_is_the_one_that_the_seven_steps_give(method, select, jolt):
    ppg = shaken_ppg(jolt=jolt)
    close(rrlib.respiration(ppg, FS, method), seven_steps(without_drift(ppg), select), atol=1e-9)


@each_form
def test_the_rate_is_the_spectral_peak_of_that_waveform(method, select):
    ppg = shaken_ppg(jolt=0)
    ppg[25 * FS : 27 * FS] += 6  # a lurch, which outweighs the breath unless it is clipped
    wave = seven_steps(without_drift(ppg), select)
    hertz, power = signal.periodogram(wave, FS, "hann", nfft=2**16)
    (rate,) = rrlib.estimate(ppg, FS, method)["rate"]
    assert rate == pytest.approx(60 * hertz[power.argmax()], abs=0.1)
    assert (abs(rate - 15) < 0.5) == (method == "mmspca")


def test_energy_contribution_and_kurtosis_worked_by_hand():
    steady, spike = np.array([[1.0], [-1]]), np.array([[3.0], [-3], [0], [0], [0], [0]])
    energy, kurtosis = mspca.describe([steady, spike])
    close(energy, [10, 90])  # 2 and 18, of 20
    close(kurtosis, [1, 3])  # 1 / 1², and 27 / 3²


def test_a_step_into_one_amplifier_decays_as_its_two_rc_filters_do():
    t = np.arange(20_000) / 10_000
    slow, fast = 2 * np.pi * 0.7, 2 * np.pi * 2.34
    expected = 0.01 * 101 * fast / (fast - slow) * (np.exp(-slow * t) - np.exp(-fast * t))
    volts = frontend.amplify(np.where(t > 0, 0.01, 0), 10_000, stages=1)
    close(volts - volts[0], expected, atol=1e-3)


def test_two_amplifiers_have_a_gain_of_10201_less_what_their_filters_take():
    # Midway between the cut-offs, each of the four filters passes sqrt(2.34 / (0.7 + 2.34)).
    midway = np.sqrt([0.7 * 2.34])
    close(frontend.response(midway), 10201 * (2.34 / 3.04) ** 2)


@pytest.mark.parametrize(("fall", "shown"), [(15.06, [8, 0]), (15.09, [4, 4])])
def test_the_counter_shows_four_times_the_falls_in_230_turns_of_its_timer(fall, shown):
    t = np.arange(31_000) / 1000  # the gate closes at 230 × 65536 µs = 15.073 s
    high = ((t > 3) & (t < 4)) | ((t > 14) & (t < fall))
    assert frontend.count_pulses(5.0 * high, 1000).tolist() == shown


@pytest.mark.parametrize(("heart_rate", "rate"), [(72, 25), (72, 28), (110, 22)])
def test_a_fast_breath_is_not_lost_between_copies_that_span_half_of_it(heart_rate, rate):
    rec = rrlib.simulate.ppg(120, rate=rate, heart_rate=heart_rate)
    assert abs(np.corrcoef(rrlib.respiration(rec, method="mspca"), rec.resp)[0, 1]) > 0.7
