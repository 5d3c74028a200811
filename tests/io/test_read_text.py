"""Text as people and devices save it must read as the clean file does."""

import gzip
from contextlib import suppress
from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from rrlib import InputError, recording, simulate

FS = 50
REC = simulate.ppg(60, FS)
T, X = REC.time, np.round(1000 * REC.ppg + 900, 2)  # on both sides of a thousand
START = datetime(2024, 1, 31, 23, 59, 30)  # so that the date changes
reusing_a_folder = settings(suppress_health_check=[HealthCheck.function_scoped_fixture])


def lines(form="{t:.2f},{x}", t=T, x=X):
    return [
        form.format(t=a, x=b, ms=1000 * a, n=n) for n, (a, b) in enumerate(zip(t, x, strict=True))
    ]


def text(header="time,ppg", rows=None):
    return "\n".join([header, *(rows or lines())]) + "\n"


def assert_clean(rec, x=X):
    assert rec.fs == FS
    np.testing.assert_allclose(rec.ppg, x, atol=1e-6)


def stamp(form):
    return lambda t: (START + timedelta(seconds=round(t, 3))).strftime(form)


CLOCKS = {
    "time": "{:.2f}".format,
    "Time (ms)": lambda t: f"{1000 * t:.0f}",
    "timestamp": lambda t: f"{1_700_000_000_000 + 1000 * t:.0f}",
    "t [ns]": lambda t: str(1_700_000_000 * 10**9 + round(1e9 * t)),
    "Zeit": lambda t: f"{t // 0.0999999 / 10:.1f}",  # rounded, and so repeated
    "date": stamp("%Y-%m-%d %H:%M:%S.%f"),
    "iso": stamp("%Y-%m-%dT%H:%M:%S.%f+01:00"),
    "Datum": stamp("%d.%m.%Y %H:%M:%S"),
    "clock": stamp("%I:%M:%S.%f %p"),
}


@settings(reusing_a_folder, max_examples=60)
@given(
    clock=st.sampled_from(list(CLOCKS)),
    style=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", "|."]),
    number=st.sampled_from(["{}", "{:.4f}", "{:.7e}", "{:+10.2f}", '"{}"', '"{:,.2f}"']),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]),
    end=st.sampled_from(["\n", "\r\n", "\r", "\r\r\n", "\n\n"]),
    title=st.sampled_from([[], ["Enregistrement n° 12, café"], ["# Subject 7", "# gain: 3", ""]]),
    footer=st.sampled_from([[], ["End of recording"], ["", "Total samples: 3000"]]),
    trailing=st.booleans(),
    packed=st.booleans(),
)
def test_any_dialect(read, clock, style, number, encoding, end, title, footer, trailing, packed):
    separator, marks = style[0], str.maketrans(".,", ",." if style[1] == "," else ".,")
    rows = [
        CLOCKS[clock](t) + separator + number.format(x).translate(marks) + separator * trailing
        for t, x in zip(T, X, strict=True)
    ]
    raw = end.join([*title, f"{clock}{separator}Pleth µV", *rows, *footer]).encode(encoding)
    assert_clean(read(gzip.compress(raw) if packed else raw))


@reusing_a_folder
@given(st.binary(max_size=300) | st.text('0123456789.,;:-e"\n\t #tp', max_size=400))
def test_rubbish_never_crashes(read, content):
    with suppress(InputError):
        assert read(content, FS).ppg.ndim == 1


@settings(reusing_a_folder, max_examples=20)
@given(
    start=st.integers(100, 2000),
    length=st.integers(10, 600),
    blank=st.sampled_from([None, "", "NaN", "#N/A"]),
)
def test_a_gap_stays_a_gap(read, start, length, blank):
    rows, expected = lines(), X.copy()
    gap = slice(start, start + length)
    rows[gap] = [] if blank is None else [f"{t:.2f},{blank}" for t in T[gap]]
    expected[gap] = np.nan
    rec = read(text(rows=rows))
    assert_clean(rec, expected)
    assert "Gaps: 1 in 60.0 s" in " ".join(rec.notes)


@pytest.mark.parametrize(
    ("content", "fs"),
    [
        (text(""), None),
        (text("", lines("{x}")), FS),
        (text("", [row.replace(".", ",") for row in lines("{x}")]), FS),
        (text("ppg", [row.replace(".", ",") for row in lines("{x}")]), FS),
        (",".join(lines("{x}")), FS),
        (text("time,ppg\nms,a.u.", lines("{ms:.0f},{x}")), None),
        (text("Sampling rate: 50 Hz\nppg", lines("{x}")), None),
        (text("1600000000.0\n50.0", lines("{x}")), None),
        (text("  time     ppg", lines("{t:8.2f} {x:9.2f}")), None),
        (text("sep=;\nindex;state;ppg;time", lines("{n};ok;{x};{t:.2f}")), None),
        (text('"","time","ppg"', lines('"{n}",{t:.2f},{x}')), None),
        (text(rows=lines()[::-1]), None),
        (text(rows=[*lines()[:900], "time,ppg", "# marker", "", *lines()[900:]]), None),
        (text() + "\0" * 512, None),
        (text("time,ppg", lines("{ms:.0f} ms,{x} mV")), None),
        (text().translate({c: c + 0xFEE0 for c in b"0123456789"}), None),
    ],
    ids=[
        "no header",
        "one column",
        "one column of decimal commas",
        "the same under a header",
        "one row",
        "unit row",
        "stated rate",
        "start time and rate",
        "aligned by spaces",
        "counter and words",
        "row names",
        "newest first",
        "lines among the data",
        "padded",
        "units in the cells",
        "full-width digits",
    ],
)
def test_layouts(read, content, fs):
    assert_clean(read(content, fs))


def test_a_mark_that_could_group_thousands_is_a_decimal(read):
    rec = read(text("time;ppg", lines("{t:.2f};{x:,.0f}", x=X + 20_000)))
    assert_clean(rec, np.round(X + 20_000) / 1000)


def test_an_uneven_clock_is_followed(read):
    t = np.cumsum(np.where(np.arange(2400) < 1200, 0.02, 0.03))
    fine = simulate.ppg(61, 500, noise=0)
    rec = read(text(rows=lines(t=t, x=np.interp(t, fine.time, fine.ppg))))
    assert rec.duration == pytest.approx(60, abs=0.1)
    assert np.corrcoef(rec.ppg, np.interp(rec.time + t[0], fine.time, fine.ppg))[0, 1] > 0.99


def test_the_clearest_pulse_is_chosen_and_named(read):
    noise = np.random.default_rng(0).normal(0, 400, len(X)).round()
    content = text(
        "time,a,b,c,belt",
        [f"{t:.2f},{n},{x + n},{x},{r}" for t, n, x, r in zip(T, noise, X, REC.resp, strict=True)],
    )
    rec = read(content)
    assert_clean(rec)
    assert rec.notes[0].startswith("Column: 'c' (the clearest")
    np.testing.assert_allclose(rec.resp, REC.resp)
    assert read(content, column="B").info["column"] == read(content, column=3).info["column"] == "b"


def test_an_inverted_ppg_is_turned_over_unless_told(read):
    content = text(rows=lines(x=-X))
    assert_clean(read(content))
    assert "Polarity: inverted, so it was turned over." in read(content).notes
    assert_clean(read(content, polarity="upright"), -X)


HEART_RATES = np.round(70 + 5 * np.sin(T / 9))
REFUSALS = {
    "never guesses": (text("ppg", lines("{x}")), None),
    "no clock in known units": (text("sample,ppg", lines("{n},{x}")), None),
    "so it is a heart-rate series": (text("time [s],hr", lines("{n},{x}", x=HEART_RATES)), None),
    "looks like a heart-rate series": (text("value", lines("{x}", x=HEART_RATES)), FS),
    "empty": ("\n\n", FS),
    "No column of numbers": ("Dear reader,\nthere is nothing here.\n", FS),
    "binary data": (bytes(range(256)) * 9, FS),
    "clock goes back": (text(rows=lines() + lines()), None),
    "both separate and mark decimals": (text(rows=[r.replace(".", ",") for r in lines()]), None),
    "size limit": (text(rows=lines(t=T + 4e6 * (T >= 30))), None),
    "mixes the units": (text(rows=["0 ms,1", *lines("{t} s,{x}")[1:]]), None),
    "none of its columns": (text("time,ECG"), None),
}


@pytest.mark.parametrize("message", REFUSALS)
def test_refusals(read, message):
    with pytest.raises(InputError, match=message):
        read(*REFUSALS[message])


def test_an_unknown_column_lists_the_known(read):
    with pytest.raises(InputError, match="'time', 'ppg'"):
        read(text(), column="red")


def test_an_oversized_file_is_refused_unread(tmp_path, read, monkeypatch):
    monkeypatch.setattr(recording, "MAX_BYTES", 20_000)
    for content in (b"\0" * 20_001, gzip.compress(text().encode())):
        with pytest.raises(InputError, match="size limit"):
            read(content)
