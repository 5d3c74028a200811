"""Lines that are not one plain row for each sample, and files longer than one block."""

import json
import pprint

import numpy as np
import pandas as pd
import pytest

from rrlib import InputError, simulate
from rrlib.io.formats import cells, decoding

FS = 50
REC = simulate.ppg(60, FS, seed=5)
X = np.round(400 * REC.ppg + 500).astype(int)
MS = 20 * np.arange(len(X))
OTHER = np.random.default_rng(0).integers(100, 130, len(X))


def each(form, extra="", every=1):
    """A line for each sample, and an `extra` one after some of them."""
    lines = []
    for n, (ms, x, other) in enumerate(zip(MS, X, OTHER, strict=True)):
        fields = {"ms": ms, "x": x, "o": other, "clock": f"12:00:{ms / 1000:06.3f}"}
        lines += [form.format(**fields)] + [extra.format(**fields)] * bool(
            extra and n % every == every - 1
        )
    return "\n".join(lines) + "\n"


def packets(form, size, join=","):
    rows = zip(MS[::size], X.reshape(-1, size), strict=True)
    return "".join(form.format(ms=ms, x=join.join(map(str, x))) + "\n" for ms, x in rows)


RECORDS = [
    {"t_ms": int(ms), "data": {"ir": int(x), "ok": True}} for ms, x in zip(MS, X, strict=True)
]
PACKETS = [{"t_ms": int(MS[i]), "ppg": X[i : i + 10].tolist()} for i in range(0, len(X), 10)]
UNTIMED = {
    "labels": each("IR={x}, RED={o}"),
    "labels and messages": "Sensor 2 ready\n" + each("red: {o}\tir: {x}", "BPM: 7{o}", 400),
    "labels in brackets": each(" R[{o}] IR[{x}]"),
    "a label to a line": each(">ppg:{x}", ">temp:{o}"),
    "letters": each("S{x}", "Q{o}", 40),
    "bytes": each("b'{x}\\r\\n'"),
    "tuples": each("({o}, {x})"),
    "tight tuples": each("({x},{o}.5,{o})"),
    "lists": each("[{o}, {x}],"),
    "three digits": each("72,{o},{x}"),
    "a flag and three digits": "".join(f"{n // 40 % 2},{x}\n" for n, x in enumerate(X)),
    "printed array": np.array2string(X.astype(float), threshold=10**6),
    "array's repr": f"array({np.array2string(X, threshold=10**6, separator=', ')})",
    "printed list": pprint.pformat(X.tolist(), compact=True),
    "two to a line": packets("{x}", 2),
    "thirty long lines": packets("{x}", 100),
    "JSON list": json.dumps(X.tolist()),
    "indented JSON list": json.dumps(X.tolist(), indent=1),
}
TIMED = {
    "serial monitor": each("{clock} -> {o},{x}"),
    "stamped labels": each("[{clock}] IR={x}; RED={o}"),
    "a labelled clock": each("ms={ms} ppg={x}"),
    "a stated rate": "Sample rate: 50\n" + each("IR={x}"),
    "packets": "ms," + ",".join(f"s{i}" for i in range(25)) + "\n" + packets("{ms},{x}", 25),
    "packets with a length": packets("{ms},5,{x}", 5),
    "packets in a cell": "ms,ppg\n" + packets('{ms},"[{x}]"', 10, ", "),
    "a list in a cell": "ms,ppg\n" + packets("{ms},{x}", 10, ";"),
    "tagged packets": packets("{ms},IR,{x}\n{ms}.5,AX,{ms}e-9,0", 3),
    "a rate in a column": "ppg,sampling_rate\n" + each("{x},50"),
    "a rate for each sensor": "ECG sample rate: 500\nPPG sample rate: 50\n" + each("{x}"),
    "blank cells": "ms,acc,ppg\n" + each("{ms},,{x}", "{ms}.5,{o},", 3),
    "a faster sensor": "ms,ecg,ppg\n" + each("{ms},{o},{x}", "{ms}.9,{o},"),
    "tagged rows": "ms,sensor,value\n" + each("{ms},PPG,{x}", "{ms},ACC,{o}", 2),
    "tagged rows of two widths": each("A,{ms},{x}", "B,{ms},{o},{o},{o}", 2),
    "JSON records": json.dumps(RECORDS, indent=1),
    "JSON lines": "\n".join(map(json.dumps, RECORDS)) + '\n{"t_ms": 6',
    "JSON packets": "\n".join(map(json.dumps, PACKETS)),
    "JSON arrays": json.dumps({"device": {"fs": FS}, "ppg": X.tolist(), "id": 7}),
    "JSON rows": json.dumps({"columns": ["ms", "ppg"], "data": np.c_[MS, X].tolist()}),
}


@pytest.mark.parametrize("name", UNTIMED | TIMED)
def test_lines(read, name):
    rec = read((UNTIMED | TIMED)[name], FS if name in UNTIMED else None)
    assert rec.fs == pytest.approx(FS, rel=1e-3)
    np.testing.assert_allclose(rec.ppg, X)


def test_a_lost_packet_is_a_gap(read):
    lines = packets("{ms},{x}", 25).splitlines()
    rec = read("\n".join(lines[:40] + lines[42:]))
    np.testing.assert_allclose(rec.ppg, np.where((MS >= 20_000) & (MS < 21_000), np.nan, X))


def test_channels_that_are_alike_are_not_a_packet(read):
    noise = np.random.default_rng(1).integers(-2, 3, (len(X), 12))
    rec = read(pd.DataFrame(X[:, None] + noise).to_csv(index=False, header=False), FS)
    assert rec.duration == 60


def test_a_flag_on_each_beat_is_not_a_sensor_s_tag(read):
    rising = np.diff(X, prepend=X[0]) > 40
    for flag in (rising.astype(int), np.where(rising, "beat", "none")):
        rec = read(pd.DataFrame({"ms": MS, "a": flag, "b": X}).to_csv(index=False))
        np.testing.assert_allclose(rec.ppg, X)


@pytest.mark.parametrize("code", [5000, -9999, 65535])
def test_markers_between_the_samples_are_dropped_and_codes_for_missing_ones_are_gaps(read, code):
    beats = np.round(REC.labels["pulses"] * FS).astype(int)
    rec = read(" ".join(map(str, np.insert(X, beats, code))), FS)
    np.testing.assert_allclose(rec.ppg, X)
    for lost in (np.arange(7, len(X), 97), np.arange(500, 560)):
        coded, expected = X.copy(), X.astype(float)
        coded[lost], expected[lost] = code, np.nan
        np.testing.assert_allclose(read("\n".join(map(str, coded)), FS).ppg, expected)


@pytest.mark.parametrize("header", ["", "ms,ppg\n", "time,ppg\nms,a.u.\n"])
@pytest.mark.parametrize("row", [0, 1])
def test_a_bad_cell_does_not_make_its_row_the_header(read, header, row):
    lines = each("{ms},{x}").splitlines()
    lines[row] = f"{MS[row]},ERR"
    rec = read(header + "\n".join(lines))
    assert rec.info["column"].startswith("ppg" if header else "column 2")
    np.testing.assert_allclose(rec.ppg, np.where(MS[row] == MS, np.nan, X))


def test_a_huge_cell_below_a_damaged_first_row_overflows_nothing(read):
    lines = each("{ms},{x}").splitlines()
    lines[0], lines[5] = "0,ERR", f"1e308,{X[5]}"
    np.testing.assert_allclose(read("\n".join(lines), fs=FS, column=2).ppg[-100:], X[-100:])


def test_a_column_of_huge_cells_with_either_decimal_mark_overflows_nothing():
    huge = np.full(5, 1e308)
    np.testing.assert_array_equal(cells.settle_numbers(huge, huge / 1000), huge / 1000)


def test_a_clock_that_was_never_set_is_read(read):
    times = pd.to_datetime(MS, unit="ms").strftime("%H:%M:%S.%f")
    rec = read("".join(f"0001-01-01 {t},{x}\n" for t, x in zip(times, X, strict=True)))
    assert rec.fs == pytest.approx(FS, rel=1e-4)
    np.testing.assert_allclose(rec.ppg, X)


def test_a_quotation_mark_left_open_swallows_no_rows(read):
    lines = each('"{ms}","{x}"').splitlines()
    lines[900] = lines[900][:-1]
    np.testing.assert_allclose(read("\n".join(lines)).ppg, X)


def test_a_footer_lends_the_clock_no_unit(read):
    lines = each("{ms},{x}").splitlines()[:500]
    assert read("\n".join(["time,ppg", *lines, "Elapsed,10s"])).fs == FS


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('{"ppg": [1 2, 3', "not valid JSON"),
        ('{"name": "finger"}', "JSON, with no list"),
        (each("<s v='a'/>"), "A line of it: \"<s v='a'/>\""),
        ("ms,ppg\n" + packets("{ms},{x}", 10, " ").replace(" ", "x"), "A line of it: '3"),
    ],
    ids=["cut JSON", "other JSON", "XML", "strange packets"],
)
def test_a_refusal_names_the_cause_or_shows_a_line(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


LATE = np.where(MS < 45_000, X, X + 500)  # it first passes 999 long after the head
BLOCKWISE = {
    "plain": ("ms,ppg\n" + each("{ms},{x}"), X),
    "messages": ("ms,ppg\n" + each("{ms},{x}", "# é\n\nbattery low", 700), X),
    "blank run": (
        "\n".join("" if 900 <= n < 1300 else str(x) for n, x in enumerate(X)),
        np.where((MS >= 18_000) & (MS < 26_000), np.nan, X),
    ),
    "decimal commas": ("time;ppg\n" + each("{clock};{x},5"), X + 0.5),
    "late thousands": ("\n".join(f"{x:,}".replace(",", ".") for x in LATE), LATE),
    "labels": (each("IR={x}"), X),
}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("name", BLOCKWISE)
def test_where_the_blocks_end_makes_no_difference(read, monkeypatch, name, encoding):
    content, expected = BLOCKWISE[name]
    for size in (1001, 4097):
        monkeypatch.setattr(decoding, "BLOCK", size)
        rec = read(content.replace("\n", "\r\n").encode(encoding), FS)
        np.testing.assert_allclose(rec.ppg, expected)
