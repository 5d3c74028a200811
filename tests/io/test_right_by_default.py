"""What the reader doubts it refuses, what it is told it believes, and its clock is true."""

import gzip
import io
import json
from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pytest

import rrlib
from rrlib import InputError, recording, simulate
from rrlib.io import live
from rrlib.io.formats import decoding, text

FS = 25
REC = simulate.ppg(60, FS, rate=15)
T, N = REC.time, np.arange(1500)
X = np.round(400 * REC.ppg + 500)
OTHER = np.round(400 * simulate.ppg(60, FS, rate=24, heart_rate=80, seed=1).ppg + 500)
NOISE = np.random.default_rng(0).normal(size=len(T))
STEPS = 1 + 0.2 * np.sin(2 * np.pi * 1.8 * T)


def csv(above="", **columns):
    return above + pd.DataFrame(columns).to_csv(index=False)


def stamps(start, form, t=T):
    return (pd.Timestamp(start) + pd.to_timedelta(t.round(3), unit="s")).strftime(form)


def assert_is(rec, x=X, fs=FS):
    assert rec.fs == pytest.approx(fs, rel=1e-3)
    np.testing.assert_allclose(rec.ppg, x)


DOUBTED_RATES = {
    "50 Hz, but has 25 Hz by the clock 'time_s'": csv("fs: 50\n", time_s=T, ppg=X),
    "Hz by the clock 'time', guessed": csv("fs: 50\n", time=40 * N, ppg=X),
    "averaged": csv("Sample rate: 50\nSample averaging: 2\n", ppg=X),
    "144 beats/min": csv(timestamp=20 * N, ppg=X),
    "is in doubt": csv("fs: 100\n", ppg=X),
}


@pytest.mark.parametrize("cause", DOUBTED_RATES)
def test_a_doubted_rate_is_refused_until_it_is_given(read, cause):
    with pytest.raises(InputError, match=f"{cause}.*--fs"):
        read(DOUBTED_RATES[cause])
    assert_is(read(DOUBTED_RATES[cause], FS))


def test_a_clock_corrects_a_nominal_rate_but_a_guess_at_one_does_not(read):
    assert_is(read(csv("fs: 26\n", time_s=T, ppg=X)))
    assert_is(read(csv("fs: 25\n", time=np.round(1024 * T), ppg=X)))


def test_a_given_rate_wins_and_then_the_rows_have_no_false_clock(read):
    rec = read(csv(time=1.7e9 + T, ppg=X), 30)
    assert (rec.fs, rec.start) == (30, None)


@pytest.mark.parametrize("column", [None, "ppg"])
def test_sensors_that_take_turns_are_refused(read, column):
    with pytest.raises(InputError, match="2 sensors took turns"):
        read(csv(ppg=np.c_[X + 5000, X].ravel()), FS, column)


def test_footsteps_never_stand_in_for_a_dead_ppg(read):
    rec = read(csv(time=T, ppg=np.round(512 + 2 * NOISE), ch2=STEPS))
    assert rec.info["column"] == "ppg"
    assert rrlib.estimate(rec)["rate"].isna().all()


def test_a_motion_sensor_s_name_needs_the_column_named_but_a_plot_s_does_not(read):
    with pytest.raises(InputError, match="--column"):
        read(csv(time=T, z=X))
    assert_is(read(csv(time=T, z=X), column="z"))
    assert_is(read(csv(time=T, y=X)))


@pytest.mark.parametrize(
    "second",
    [OTHER, simulate.ppg(60, FS, heart_rate=74).ppg, simulate.ppg(60, FS, rate=24, seed=1).ppg],
    ids=["another heart", "nearly the same heart rate", "other breathing"],
)
@pytest.mark.parametrize("names", [("ppg_mother", "ppg_child"), ("a", "b")], ids=str)
def test_two_people_are_not_chosen_between(read, names, second):
    content = csv(time=T, **dict(zip(names, (X, second), strict=True)))
    with pytest.raises(InputError, match=f"pulses that differ.*'{names[1]}'.*--column"):
        read(content)
    assert_is(read(content, column=names[0]))


def test_two_channels_of_one_pulse_are_no_ambiguity(read):
    assert_is(read(csv(time=T, ppg_finger=X, ppg_toe=60 * NOISE - np.roll(X, 6))))


@pytest.mark.parametrize("people", [(1, 2), ("Ann", "Ben")], ids=str)
def test_people_one_below_the_other_are_not_pooled(read, people):
    x = np.r_[X, X, OTHER]
    with pytest.raises(InputError, match="'subject', it holds several people"):
        read(csv(subject=np.repeat(people, [3000, 1500]), ppg=x), FS)
    assert_is(read(csv(subject=people[0], ppg=X), FS))


def test_the_raw_ppg_comes_before_what_was_made_from_it(read):
    noisy = X + np.round(40 * NOISE)
    assert_is(read(csv(PPG_Clean=X, PPG_Raw=noisy, PPG_Rate=72 + T / 60), FS), noisy)


def test_a_dead_belt_is_no_reference(read):
    assert read(csv(time=T, ppg=X, resp=0)).resp is None
    with pytest.raises(InputError, match="never changes"):
        read(csv(time=T, ppg=X, resp=0), reference="resp")


def test_a_belt_of_another_length_is_not_run_at_the_ppg_s_rate(read):
    np.savez(file := io.BytesIO(), ppg=X, resp=REC.resp[::2], fs=FS)
    assert read(file.getvalue()).resp is None


def test_a_gap_of_days_keeps_its_length(read):
    rec = read(csv(time=1.7e9 + T + 86400 * (T >= 30), ppg=X))
    assert (rec.duration, rec.start) == (86460, datetime.fromtimestamp(1.7e9, UTC))
    assert rec.info["heart_rate"] == pytest.approx(72, abs=2)
    np.testing.assert_allclose(rec.ppg[-750:], X[750:])


@pytest.mark.parametrize("fs", [None, FS])
def test_a_date_in_a_column_of_its_own_counts(read, fs):
    t = T + 86400 * (T >= 30)
    day, hour = (stamps("2024-03-15 10:00", form, t) for form in ("%d/%m/%Y", "%H:%M:%S.%f"))
    rec = read(csv(date=day, time=hour, ppg=X), fs)
    assert (rec.duration, rec.start) == (86460, datetime(2024, 3, 15, 10))


@pytest.mark.parametrize(
    ("form", "start"),
    [
        ("%Y-%m-%d %H:%M", "2024-05-03"),
        ("%d.%m.%Y %I:%M %p", "2024-05-03"),
        ("%H:%M", "1970-01-01"),
    ],
)
def test_whole_minutes_that_start_within_one(read, form, start):
    x = np.tile(X, 3)
    rec = read(csv(time=stamps("2024-05-03 13:58:20", form, np.arange(len(x)) / FS), ppg=x))
    assert_is(rec, x)
    assert rec.start == pd.Timestamp(f"{start} 13:58:20")


def test_minutes_and_seconds_give_no_time_of_day(read):
    rec = read(csv(time=stamps("2024-05-03 13:59:40", "%M:%S.%f"), ppg=X))
    assert_is(rec)
    assert rec.start is None


@pytest.mark.parametrize("woke", [0, 946_684_800], ids=["1970", "2000"])
@pytest.mark.parametrize("dated", [False, True])
def test_a_device_that_sets_its_date_late(read, woke, dated):
    t = T + np.where(T < 10, woke, 1.7e9)
    rec = read(csv(time=stamps("1970", "%Y-%m-%d %H:%M:%S.%f", t) if dated else t, ppg=X))
    assert_is(rec)
    assert rec.start.replace(tzinfo=UTC).timestamp() == pytest.approx(1.7e9, abs=0.01, rel=0)


@pytest.mark.parametrize(
    ("first", "form", "start"),
    [
        ("2024-03-05 10:00", "%d.%m.%Y", "2024-03-05 10:00"),
        ("2024-03-05 10:00", "%Y/%m/%d", "2024-03-05 10:00"),
        ("2024-03-05 10:00", "%d %b %Y", "2024-03-05 10:00"),
        ("2024-03-05 10:00", "%d/%m/%Y", "1970-01-01 10:00"),
        ("2024-03-05 10:00", "%m/%d/%y", "1970-01-01 10:00"),
        ("2024-03-15 10:00", "%m/%d/%Y", "2024-03-15 10:00"),
        ("2024-03-05 23:59:30", "%d/%m/%Y", "2024-03-05 23:59:30"),
        ("2024-03-05 23:59:30", "%m/%d/%Y", "2024-03-05 23:59:30"),
    ],
)
def test_a_date_is_right_or_left_out(read, first, form, start):
    rec = read(csv(time=stamps(first, f"{form} %H:%M:%S.%f"), ppg=X))
    assert rec.start == pd.Timestamp(start)
    assert ("ambiguous" in " ".join(rec.notes)) == start.startswith("1970")


def test_the_start_is_the_earliest_row_s_if_the_newest_comes_first(read):
    rec = read(csv(time=stamps("2024-03-05 10:00", "%Y-%m-%d %H:%M:%S.%f")[::-1], ppg=X[::-1]))
    assert rec.start == datetime(2024, 3, 5, 10)


@pytest.mark.parametrize(("unit", "fs"), [(1, None), (1, FS), (1e6, FS)])
def test_samples_stamped_in_bursts_stay_even(read, unit, fs):
    t = N // 50 * 2 + N % 50 * 3e-5 + 0.01 * NOISE[N // 50]
    assert_is(read(csv(time=unit * (t + 1.7e9 * (unit == 1)), ppg=X), fs))


def test_a_byte_or_a_flag_splits_nothing(read):
    flag = np.where(X > 600, "high", "low")
    assert_is(read(csv(high=X // 256, low=X % 256, flag=flag, level=flag == "high", ppg=X), FS))


def blocks(clock=True, dated=True):
    rows = pd.DataFrame({"t": T, "x": X})[["t", "x"] if clock else ["x"]]
    return "".join(
        "Interval=\t0.04 s\n"
        + f"ExcelDateTime=\t{45000.5 + n / 144:.16e}\t03/15/23\n" * dated
        + "ChannelTitle=\tPulse\n"
        + rows.to_csv(sep="\t", header=False, index=False)
        for n in range(2)
    )


def test_blocks_are_placed_at_their_times_or_kept_apart(read):
    rec = read(blocks())
    assert_is(rec, np.r_[X, np.full(540 * FS, np.nan), X])
    assert rec.start == datetime(2023, 3, 15, 12)
    with pytest.raises(InputError, match="2 blocks and no clock"):
        read(blocks(clock=False))
    with pytest.raises(InputError, match="goes back"):
        read(blocks(dated=False))
    assert np.isnan(read(blocks(dated=False), FS).ppg[1500:1505]).all()


def test_unrelated_epochs_are_not_joined(read):
    epochs = [simulate.ppg(12, FS, seed=n).ppg[n:][:200] for n in range(30)]
    with pytest.raises(InputError, match="an epoch of 200 samples"):
        read(pd.DataFrame(epochs).to_csv(header=False, index=False), FS)


def test_packets_of_several_sensors_below_a_device_s_message(read):
    rows = ["5000,0,4,EM,1,RS,RB,file.csv,PS,MN"]
    for n, part in enumerate(np.split(X.astype(int), np.cumsum(np.resize([2, 3, 3], 562)))):
        for tag, x in {"PI": part + 90_000, "PR": part + 60_000, "PG": part, "AX": [n % 2]}.items():
            rows.append(f"{5000 + 107 * n},{len(rows)},{len(x)},{tag},1,{','.join(map(str, x))}")
    rec = read("\n".join(rows), FS, "PG")
    assert rec.duration == pytest.approx(60, abs=0.2)
    assert np.corrcoef(rec.ppg[:200], X[:200])[0, 1] > 0.9


def test_a_spoilt_first_cell_is_a_missing_sample(read):
    ppg = ["about 513", *X[1:]]
    rec = read(csv(when=stamps("2024-03-05", "%Y-%m-%d %H:%M:%S.%f"), ppg=ppg, note="rest"))
    assert_is(rec, np.r_[np.nan, X[1:]])
    assert rec.info["column"] == "ppg"


def test_each_device_in_a_header_names_its_own_sensors(read):
    devices = {s: {"sensor": [s], "column": ["nSeq", "A1"]} for s in ("RESP", "BVP")}
    rows = pd.DataFrame(np.c_[N, REC.resp, N, X]).to_csv(sep="\t", header=False, index=False)
    rec = read(f"# Devices\n# {json.dumps(devices)}\n{rows}", FS)
    assert_is(rec)
    np.testing.assert_allclose(rec.resp, REC.resp)


def test_bids_start_time_is_kept(read, tmp_path):
    about = {"SamplingFrequency": FS, "StartTime": -12.5, "Columns": ["cardiac"]}
    (tmp_path / "sub-1_physio.json").write_text(json.dumps(about))
    assert read("\n".join(map(str, X)), name="sub-1_physio.tsv").info["start_time"] == -12.5


@pytest.mark.parametrize("spoilt", [b"IR=5x2", b"IR=", b"IR=ovf", b"IR=5\xff2", b"I\xff=512"])
@pytest.mark.parametrize("more", [b"", b", RED=7"])
def test_a_spoilt_value_on_a_serial_line_is_a_missing_sample(spoilt, more):
    lines = [(spoilt if n == 700 else b"IR=%d" % x) + more for n, x in enumerate(X)]
    pieces = live.Feed(FS, "IR", str).samples(io.BytesIO(b"\r\n".join(lines)), lambda: 75)
    np.testing.assert_array_equal(np.hstack(list(pieces)), [np.where(N == 700, np.nan, X)])


def test_a_series_index_is_never_ignored():
    shuffled = pd.Series(X, pd.to_timedelta(np.roll(T, 700), unit="s"))
    with pytest.raises(InputError, match=r"goes back.*to_numpy"):
        rrlib.estimate(shuffled, FS)
    with pytest.raises(InputError, match="real numbers"):
        rrlib.estimate(shuffled.index.to_numpy(), FS)


def test_too_many_columns_are_refused(read):
    with pytest.raises(InputError, match="5,000 columns"):
        read(("1," * 5000 + "1\n") * 30, FS)


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_too_many_cells_are_refused_before_they_are_parsed(read, monkeypatch, pack):
    monkeypatch.setattr(recording, "MAX_CELLS", 2000)
    monkeypatch.setattr(decoding, "BLOCK", 2000)
    monkeypatch.delattr(text.Parser, "columns")
    with pytest.raises(InputError, match="2,000 cells"):
        read(pack(csv(time=T, ppg=X).encode()))


def test_running_out_of_memory_is_called_that(read, monkeypatch):
    def fail(*_, **__):
        raise pd.errors.ParserError("Error tokenizing data. C error: out of memory")

    monkeypatch.setattr(pd, "read_csv", fail)
    with pytest.raises(InputError, match="does not fit in memory"):
        read(csv(time=T, ppg=X))


def test_files_put_end_to_end_are_parted_by_a_gap_but_the_pages_of_one_log_are_not(tmp_path):
    path = tmp_path / "both.csv"
    path.write_text(csv(ppg=X) + csv(ppg=OTHER))
    rec = rrlib.read(path, FS)
    assert np.isnan(rec.ppg).argmax() == len(X)
    rows = rrlib.estimate(rec).set_index("time")
    assert rows["rate"][[59, 119]].tolist() == pytest.approx([15, 24], abs=1)
    assert set(rows["reason"].loc[62:89]) == {"gap in the signal"}
    path.write_text("".join(csv(ppg=page) for page in np.split(X, 30)))
    assert_is(rrlib.read(path, FS))
