"""Files that were once misread in silence, or refused though most of them was whole."""

import gzip
import io
import json
from datetime import UTC, datetime, time, timedelta, timezone

import edfio
import numpy as np
import pandas as pd
import pytest
import wfdb
from scipy.io import savemat

import rrlib
from rrlib import InputError, simulate
from rrlib.io.formats import heading, text

REC = simulate.ppg(120, 50, rate=14)
X = np.round(900 * REC.ppg + 2000).astype(int)
LINES = "\n".join(map(str, X))
SPIKES = np.exp(-(((REC.time[:, None] - REC.labels["pulses"]) / 0.02) ** 2)).sum(axis=1)


def csv(**columns):
    return pd.DataFrame({"time": REC.time} | columns).to_csv(index=False)


def warnings_of(rec):
    return " ".join(note for note in rec.notes if note.startswith("Warning"))


@pytest.mark.parametrize(
    "name", ["Chest ECG", "chest temp", "blood flow", "abdo EMG", "resp status"]
)
def test_another_sensor_on_the_chest_is_no_reference(read, name):
    other = {name: SPIKES if "ECG" in name else np.sin(REC.time)}
    np.testing.assert_allclose(read(csv(ppg=X, **other, Resp=REC.resp)).resp, REC.resp)
    assert read(csv(ppg=X, **other)).resp is None


def test_a_reference_that_beats_with_the_heart_is_passed_over_and_an_ecg_is_kept(read):
    rec = read(csv(ppg=X, chest=np.roll(X, 5), ecg=SPIKES))
    assert rec.resp is None
    assert "beats with the heart" in " ".join(rec.notes)
    np.testing.assert_allclose(rec.ecg, SPIKES, atol=1e-12)


@pytest.mark.parametrize("first", ["abc", "", "2024-01-01"])
def test_a_column_s_number_counts_every_column(read, first):
    content = pd.DataFrame({"a": first, "b": X + 1, "c": X, "d": X + 2}).to_csv(index=False)
    assert read(content, 50, 3).info["column"] == "c"
    with pytest.raises(InputError, match="no column of numbers"):
        read(content, 50, 1)


@pytest.mark.parametrize(
    ("line", "fs"),
    [
        ("Sampling rate: 1,024 Hz", 1024),
        ("Sampling rate: 1 024 Hz", 1024),
        ("Sample rate = 1,024.5", 1024.5),
        ("fs: 29,970", 29.97),
        ("Frame rate: 30000/1001", 30000 / 1001),
        ("Sample rate: 1,024 kHz", 1024),
        ("Sample interval: 1/128 s", 128),
        ("Sample rate: 8 ms", 125),
        ("Data rate: 100 Hz", 100),
        ("Data rate: 115200", None),
        ("Sample rate: 9600 baud", None),
    ],
)
def test_stated_rates(line, fs):
    assert heading.stated_rate(line) == pytest.approx(fs)


def test_a_label_of_two_words_keeps_both(read):
    rec = read(
        "".join(f"PPG value: {x}, Resp value: {r:.3f}\n" for x, r in zip(X, REC.resp, strict=True)),
        50,
    )
    assert rec.info["column"] == "PPG value"
    np.testing.assert_allclose(rec.resp, REC.resp, atol=1e-3)


@pytest.mark.parametrize(
    "above",
    [
        "# Channel 1: ECG\n# Channel 2: Pulse\n",
        "# ch0 = ECG\n# ch1 = finger pulse\n",
        "PPG channel: 2\n",
        "# CH1: ECG, CH2: PPG\nCH1,CH2\n",
        "# pleth = B\nA,B\n",
    ],
)
def test_the_channel_that_the_heading_names_is_used(read, above):
    faint = np.round(X + 20_000 * REC.resp + np.random.default_rng(0).normal(0, 150, len(X)))
    rec = read(above + "".join(f"{a:.3f},{b}\n" for a, b in zip(SPIKES, faint, strict=True)), 50)
    np.testing.assert_array_equal(abs(rec.ppg), abs(faint))


def test_a_rhythm_that_no_heart_has_is_not_the_pulse(read):
    noisy = X + np.random.default_rng(0).normal(0, 900, len(X))
    sizes = np.resize([2, 2, 3, 4, 5, 5, 4, 3, 3, 2], len(X))  # 300 a minute
    assert read(csv(a=sizes, b=noisy)).info["column"] == "b"


@pytest.mark.parametrize(("fs", "level"), [(4, 70), (2, 95), (0.5, 15), (50, 15)])
def test_a_column_of_rates_is_refused_as_that(read, fs, level):
    t = np.arange(300 * fs) / fs
    with pytest.raises(InputError, match=r"rate or trend|series of rates"):
        read(csv(time=t, value=level + np.round(3 * np.sin(t / 9), 1)))


@pytest.mark.parametrize("code", [2900, 1, 5000])
@pytest.mark.parametrize("width", [10**6, 47, 63])  # the last ends many rows with a marker
def test_markers_are_left_out_however_near_the_signal_they_lie(read, code, width):
    marked = np.insert(X, np.arange(20, len(X), 41), code)
    rows = (" ".join(map(str, marked[i : i + width])) for i in range(0, len(marked), width))
    rec = read("\nTrig: 1 100\n".join(rows), 50)
    assert rec.duration == pytest.approx(120, abs=0.3)
    assert np.nanmax(rec.ppg) == X.max()


def edf_bytes(**options):
    signal = edfio.EdfSignal(REC.ppg, 50, label="Pleth")
    edfio.Edf([signal], starttime=time(23, 5), **options).write(file := io.BytesIO())
    return file.getvalue()


def saved(write):
    write(file := io.BytesIO())
    return file.getvalue()


@pytest.mark.parametrize("name", ["x.rec", "x.csv", "x.mp4", "x"])
@pytest.mark.parametrize(
    "content",
    [
        edf_bytes(),
        csv(ppg=X).encode(),
        saved(lambda file: np.savez(file, ppg=X, fs=50)),
        saved(lambda file: savemat(file, {"ppg": X, "fs": 50})),
        saved(lambda file: pd.DataFrame({"time": REC.time, "ppg": X}).to_excel(file)),
    ],
    ids=["EDF", "text", "NumPy", "MATLAB", "Excel"],
)
def test_a_format_is_known_by_its_content(read, content, name):
    assert read(content, name=name).duration == 120


@pytest.mark.parametrize(
    "content",
    [
        edf_bytes(),
        gzip.compress(csv(ppg=X).encode()),
        json.dumps({"fs": 50, "a": {"ppg": X.tolist()}}),
    ],
    ids=["EDF", "gzip", "JSON"],
)
def test_a_cut_file_is_read_as_far_as_it_goes(read, content):
    rec = read(content[: len(content) * 3 // 4 + 1])
    assert 80 < rec.duration < 95
    assert any(words in " ".join(rec.notes) for words in ("cut short", "miscounts"))
    assert np.corrcoef(rec.ppg[:4000], X[:4000])[0, 1] > 0.999


def test_an_edf_may_not_know_its_length_and_may_have_breaks(read):
    whole = edf_bytes()
    assert read(whole[:236] + b"-1      " + whole[244:]).duration == 120
    broken = edf_bytes(annotations=[]).replace(b"EDF+C", b"EDF+D")
    for second in range(119, 99, -1):
        broken = broken.replace(b"+%d\x14\x14" % second, b"+%d\x14\x14" % (second + 200))
    rec = read(broken)
    assert (rec.duration, np.isnan(rec.ppg[5000:15_000]).all()) == (320, True)
    assert "resumed" in " ".join(rec.notes)


@pytest.mark.parametrize("form", ["16", "212"])
def test_a_cut_wfdb_record(tmp_path, form):
    both = np.c_[REC.ppg, REC.resp]
    wfdb.wrsamp("r", 50, ["a", "a"], ["PLETH", "RESP"], both, fmt=[form] * 2, write_dir=tmp_path)
    samples = (tmp_path / "r.dat").read_bytes()
    (tmp_path / "r.dat").write_bytes(samples[: len(samples) // 2 + 1])
    rec = rrlib.read(tmp_path / "r.hea")
    assert (rec.duration, "cut short" in " ".join(rec.notes)) == (60, True)


@pytest.mark.parametrize("byte", [b"\0", b"\xff", b"\x07", b"\0" * 40])
@pytest.mark.parametrize("place", [0, 2])
def test_a_bad_byte_costs_one_sample(read, byte, place):
    rec = read(LINES[: 500 + place].encode() + byte + LINES[501 + place :].encode(), 50)
    np.testing.assert_array_equal(rec.ppg, np.where(np.arange(len(X)) == 100, np.nan, X))
    assert "bad bytes" in " ".join(rec.notes)


@pytest.mark.parametrize("byte", [b"\x81", b"\x96", b"\xa0", b"\xb5", b"\xc3", b"\xff"])
@pytest.mark.parametrize("row", [100, 5000])  # in the part that shows the encoding, and beyond it
@pytest.mark.parametrize("place", [-4, -3, -1])
def test_a_bad_byte_is_not_taken_for_a_sign_or_a_space(read, byte, row, place):
    x = X % 9000 + 1000  # of four digits
    rows = [bytearray(f"{20 * n},{value}", "ascii") for n, value in enumerate(x)]
    rows[row][place] = byte[0]
    rec = read(b"\n".join([b"time,ppg", *rows]))
    np.testing.assert_array_equal(rec.ppg, np.where(np.arange(len(x)) == row, np.nan, x))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize(
    "content",
    [
        LINES + "\n# arrêté à 12 h, essai n°3, 37°C\n",
        "Pléth\n" + "\n".join(f"{x} µV" for x in X),
        "Pléth\n" + "\n".join(f"{x:,}".replace(",", "\xa0") for x in X),
    ],
    ids=["a late accent", "units", "thousands"],
)
def test_the_encoding_changes_no_sample(read, content, encoding):
    rec = read(content.encode(encoding), 50)
    np.testing.assert_array_equal(rec.ppg, X)
    assert "bad bytes" not in " ".join(rec.notes)


def test_dates_in_a_matlab_cell(read):
    dates = pd.date_range("2024-01-01 08:00", periods=len(X), freq="20ms")
    cells = dates.strftime("%Y-%m-%d %H:%M:%S.%f").to_numpy(object)
    rec = read(saved(lambda file: savemat(file, {"ppg": X, "when": cells})))
    assert (rec.fs, rec.start) == (50, datetime(2024, 1, 1, 8))


def test_the_start_is_kept_in_the_file_s_own_zone(read):
    start = datetime(2024, 1, 1, 23, tzinfo=timezone(timedelta(hours=2)))
    stamps = pd.date_range(start, periods=len(X), freq="20ms")
    assert read(csv(time=stamps, ppg=X)).start.isoformat() == start.isoformat()
    assert read(csv(time=1.7e9 + REC.time, ppg=X)).start == datetime.fromtimestamp(1.7e9, UTC)
    assert read(edf_bytes()).start == datetime(1970, 1, 1, 23, 5)
    assert read(csv(ppg=X)).start is None


def test_our_own_fault_is_not_called_damage(read, monkeypatch):
    monkeypatch.setattr(text, "find_layout", lambda *_: 1 / 0)
    with pytest.raises(InputError, match="a fault in rrlib") as error:
        read(LINES, 50)
    assert "damaged" not in str(error.value)


@pytest.mark.parametrize("line", ["ECG sampling rate: 100 Hz", "Frequency: 60 Hz (mains)"])
def test_another_thing_s_rate_is_not_the_ppg_s(read, line):
    with pytest.raises(InputError, match="states no sampling rate"):
        read(f"# {line}\n{LINES}")
    assert read(f"# {line}\n# Sample rate: 50\n{LINES}").fs == 50


def test_a_rate_from_before_resampling(read):
    assert read(f"# Original sampling rate: 75 Hz, resampled to 50 Hz\n{LINES}").fs == 50


@pytest.mark.parametrize(
    "lines", ["Columns: ABP PPG", "1: ABP\n2: PPG", "Signal 2 label: PPG", "PPG is on channel 2"]
)
def test_more_ways_to_name_the_pulse_s_channel(read, lines):
    noisy = X + np.random.default_rng(0).integers(-90, 90, len(X))
    rows = "\n".join(f"{a},{b}" for a, b in zip(np.roll(X, 9), noisy, strict=True))
    np.testing.assert_array_equal(read(f"{lines}\n{rows}", 50).ppg, noisy)


def test_markers_in_pairs_and_overflows_keep_the_time(read):
    paired = np.insert(X, np.repeat(np.arange(40, len(X), 40), 2), 9000)
    np.testing.assert_array_equal(read("\n".join(map(str, paired)), 50).ppg, X)
    assert (
        read("\n".join("ovf" if i % 12 == 5 else str(x) for i, x in enumerate(X)), 50).duration
        == 120
    )


def test_a_name_that_says_more_than_breathing_is_no_reference(read):
    other = {"belt speed": np.sin(REC.time)}
    np.testing.assert_allclose(read(csv(ppg=X, **other, Thorax=REC.resp)).resp, REC.resp)
    assert read(csv(ppg=X, **other)).resp is None
    for name in ("RSP100C Volts", "Resp left", "nasal pressure"):
        np.testing.assert_allclose(read(csv(ppg=X, **{name: REC.resp})).resp, REC.resp)


def test_json_numbers_its_text_fields_and_outlasts_a_bad_byte(read):
    content = json.dumps(
        {"who": [f"n{x}" for x in range(len(X))], "a": X.tolist(), "b": REC.ppg.tolist()}
    )
    at = content.index('"a"') + 500
    rec = read(content[:at].encode() + b"\xff" + content[at + 1 :].encode(), 50, 2)
    assert (rec.info["column"], np.isnan(rec.ppg).sum()) == ("a", 1)


def test_samples_that_spell_a_time_do_not_hide_an_edf_s_break(read):
    broken = edf_bytes(annotations=[]).replace(b"+119\x14\x14", b"+150\x14\x14")
    broken = broken[:168] + b" " * 8 + broken[176:800] + b"+1\x14\x14" + broken[804:]
    assert read(broken).duration == 151


def test_a_pace_that_only_rises_is_no_counter(read):
    pace = np.select([REC.time < 10, REC.time < 60], [np.nan, 15], 20)
    np.testing.assert_array_equal(read(csv(ppg=X, pace=pace)).labels["pace"][:, 1], pace)
