"""Which column and which sampling rate the reader takes, and what it says when none will do."""

import numpy as np
import pandas as pd
import pytest

import rrlib
from rrlib import InputError, simulate

FS = 100
REC = simulate.ppg(60, FS, rate=14, heart_rate=66, seed=3)
T, N, PPG = REC.time, np.arange(6000), REC.ppg.round(4)
RNG = np.random.default_rng(0)
NOISE = RNG.standard_normal((4, len(T)))
NOISY = (PPG + 0.15 * NOISE[0]).round(4)  # so that every impostor has the clearer rhythm


def ecg(upside_down=False):
    since = T[:, None] - REC.labels["pulses"]
    waves = [(-0.16, 0.025, 0.12), (0, 0.012, 1), (0.03, 0.012, -0.25), (0.25, 0.05, 0.3)]
    x = sum(h * np.exp(-0.5 * ((since - at) / w) ** 2).sum(axis=1) for at, w, h in waves)
    return (-x if upside_down else x) + 0.01 * NOISE[1] + 0.05 * REC.resp


STEPS = np.sin(2 * np.pi * 1.8 * T) + 0.3 * np.sin(4 * np.pi * 1.8 * T)
BELT = REC.resp + 0.02 * NOISE[1]
PRESSURE = 90 + 45 * simulate.ppg(60, FS, heart_rate=66, noise=0, seed=3).ppg
HEART = np.round(70 + 4 * np.sin(T / 7))
IMPOSTORS = {
    "ECG": ecg(),
    "accelerometer": 9.81 + 2 * STEPS,
    "trigger": (T % 0.8 < 0.2) * 5,
    "counter": N % 64,
    "packet number": N // 5 % 16,
    "uneven counter": np.cumsum(RNG.integers(1, 5, len(T))) % 256,
    "pressure": PRESSURE,
    "belt": BELT,
    "heart rate": HEART,
}


def csv(columns, header=True):
    return pd.DataFrame(columns).round(6).to_csv(index=False, header=header)


@pytest.mark.parametrize("kind", IMPOSTORS)
def test_shape_alone_finds_the_ppg_beside_an_impostor(read, kind):
    rec = read(csv({"a": IMPOSTORS[kind], "b": NOISY}, header=False), FS)
    np.testing.assert_allclose(rec.ppg, NOISY)


@pytest.mark.parametrize("scale", [1, 9.81, 1000])
def test_three_unnamed_axes_are_known_by_gravity(read, scale):
    axes = {i: scale * (g + 0.2 * STEPS + 0.01 * NOISE[i]) for i, g in enumerate((0.6, 0, -0.8))}
    rec = read(csv(axes | {3: 5e4 - 300 * NOISY}, header=False), FS)
    assert (rec.info["column"], rec.info["inverted"]) == ("column 4", True)


@pytest.mark.parametrize(
    ("other", "own"),
    [("gz", "green"), ("AccX", "ch1"), ("P1 [mmHg]", "ch1"), ("ABP", "b"), ("a", "PPG100C")],
)
def test_a_name_outweighs_a_clearer_pulse(read, other, own):
    rec = read(csv({"time": T, other: PPG, own: NOISY}))
    assert rec.info["column"] == own


@pytest.mark.parametrize(
    "heading",
    [
        "t,P,PLETH\ns,torr,furlongs",
        "t,P,PLETH\nCAL,CAL,CAL\nsec,kPa,no_units",
        "2 channels\nABP\nVolts\nPPG\nVolts\nsec,CH1,CH2\n,6000,6000",
        "ChannelTitle=,Cuff,Pulse\nRange=,10 V,10 V",
        '# {"sensor": ["ECG", "BVP"], "column": ["time", "A1", "A2"]}',
    ],
)
def test_names_count_wherever_the_heading_has_them(read, heading):
    rec = read(heading + "\n" + csv({"t": T, "a": PPG, "b": NOISY}, header=False))
    np.testing.assert_allclose(rec.ppg, NOISY)


@pytest.mark.parametrize(
    ("x", "message"),
    [
        (ecg(), "like an ECG"),
        (ecg(upside_down=True), "like an ECG"),
        (BELT, "like breathing.* 14/min"),
        (IMPOSTORS["trigger"], "like a trigger"),
        (IMPOSTORS["accelerometer"], "accelerometer"),
        (np.sin(2 * np.pi * 1.7 * T), "accelerometer"),
    ],
    ids=["ECG", "inverted ECG", "belt", "trigger", "gravity", "sine"],
)
def test_what_is_plainly_no_ppg_is_refused_unless_the_user_insists(read, x, message):
    with pytest.raises(InputError, match=message):
        read(csv({"time": T, "value": x}))
    rec = read(csv({"time": T, "value": x}), column="value", polarity="upright")
    np.testing.assert_allclose(rec.ppg, x, atol=1e-6)


@pytest.mark.parametrize(
    "person",
    [
        {"heart_rate": 40, "rate": 8},
        {"heart_rate": 190, "rate": 50},
        {"baseline": 4},
        {"irregular": 0.25, "baseline": 1},
        {"noise": 0.3},
        {"clip": 0.1},
        {"motion": [(5, 25)], "slow_waves": 1},
    ],
    ids=str,
)
@pytest.mark.parametrize("fs", [25, 250])
def test_an_unusual_ppg_is_no_impostor(read, person, fs):
    assert read(csv({"a": simulate.ppg(60, fs, **person).ppg}), fs).duration == 60


def test_regular_spikes_make_a_ppg_neither_an_ecg_nor_upside_down(read):
    for every in (70, 250):
        rec = read(csv({"a": PPG - 1.5 * (N % every == 0)}), FS)
        assert not rec.info["inverted"]


@pytest.mark.parametrize(
    "columns",
    [
        {"ticks": 4 * N},
        {"timestamp": 70_000 + np.round(327.68 * N)},
        {"time": T / 60},
        {"time": 100 * N},
        {"time": 10_000_000 * T + 6e17},
        {"time [s]": 1000 * T},
    ],
    ids=["named ticks", "32768 Hz", "minutes", "0.1 ms", "100 ns", "mislabelled"],
)
def test_a_clock_in_a_strange_unit_asks_for_the_rate_and_still_shows_gaps(read, columns):
    content = pd.DataFrame(columns | {"ppg": PPG}).drop(range(2000, 2300)).to_csv(index=False)
    with pytest.raises(InputError, match="--fs") as refusal:
        read(content)
    assert "short" not in str(refusal.value) and "series" not in str(refusal.value)
    np.testing.assert_allclose(
        read(content, FS).ppg, np.where((N >= 2000) & (N < 2300), np.nan, PPG)
    )


def test_a_guessed_unit_is_said_and_doubted_if_the_pulse_is_unusual(read):
    rec = read(csv({"time": 10 * N, "ppg": PPG}))
    assert "guessed to be in ms" in rec.notes[1]
    with pytest.raises(InputError, match=r"16\d beats/min.*--fs"):
        read(csv({"time": 4 * N, "ppg": PPG}))  # ticks of 2.5 ms


@pytest.mark.parametrize(
    "line",
    [
        "10 msec/sample",
        "Interval=\t0.01 s",
        "# sampling period (ms): 10",
        "dt = 10000 us",
        "Rate: 100 Hz",
        "100 samples/sec",
        "Sampling frequency,100",
        "Samples per second: 100",
        "fs = 0.1 kHz\nNotch frequency: 50 Hz",
    ],
)
def test_a_stated_rate_is_found(read, line):
    assert read(f"{line}\n" + csv({"ppg": PPG})).fs == FS


@pytest.mark.parametrize(
    "clock",
    [
        {"Hour": (T > 29.995) * -23 + 23, "Minute": (T + 3570) // 60 % 60, "Second": (T + 30) % 60},
        {"sec": 1_700_000_000 + N // FS, "nanosec": N % FS * 10**7},
        {"milliSec": 10 * N},
        {"S_timestamp": 1.7e12 + 10 * N},
    ],
    ids=str,
)
def test_clocks(read, clock):
    rec = read(csv(clock | {"ppg": PPG}))
    assert rec.fs == FS
    np.testing.assert_allclose(rec.ppg, PPG)


def test_each_sensor_goes_by_its_own_clock(read):
    slow = {"time 2": pd.Series(T[::2]), "ppg": pd.Series(PPG[::2])}
    rec = read(csv({"time 1": pd.Series(T), "ecg": pd.Series(ecg())} | slow))
    assert rec.fs == FS / 2
    np.testing.assert_allclose(rec.ppg, PPG[::2])


@pytest.mark.parametrize("row", [40, 2990, 3010, 5000])
def test_a_clock_that_goes_back_is_refused_by_row_or_ignored(read, row):
    content = csv({"time": 5000 + T - 4295 * (row <= N), "ppg": PPG})
    with pytest.raises(InputError, match=f"goes back by 4295 s after data row {row}"):
        read(content)
    rec = read(content, FS)
    assert "goes back" in " ".join(rec.notes)
    np.testing.assert_allclose(rec.ppg, PPG)


TRENDS = {
    "heart-rate series, or": ({"time": 1.7e9 + 17.3 * N[:8], "HR": HEART[::750] + 0.1}, None),
    "oxygen saturations": ({"time": N[:300], "SpO2": 97 - N[:300] // 70 % 2}, None),
    "'Pulse Rate'.*looks like a heart-rate": ({"Pulse Rate": HEART[::20]}, FS),
    "beat intervals": ({"RR": np.diff(REC.labels["pulses"]) * 1000}, None),
    "too slow for a pulse": ({"time [s]": T[::20], "ppg": PPG[::20]}, None),
}


@pytest.mark.parametrize("message", TRENDS)
def test_a_trend_is_called_one_and_a_slow_waveform_is_not(read, message):
    columns, fs = TRENDS[message]
    with pytest.raises(InputError, match=message):
        read(csv(columns), fs)


@pytest.mark.parametrize("x", [np.round(100 + 6 * PPG), 100 + 20 * PPG], ids=["coarse", "fine"])
def test_a_ppg_of_small_numbers_is_no_heart_rate_series_whatever_its_name(read, x):
    assert read(csv({"hr": x}), FS).info["heart_rate"] == pytest.approx(66, abs=3)


def test_an_absurd_sampling_rate_is_blamed(read):
    with pytest.raises(InputError, match="too high"):
        read(csv({"ppg": PPG}), 1e9)
    with pytest.raises(InputError, match="too high"):
        rrlib.Stream(1e9)
