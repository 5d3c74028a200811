"""`--column a,b`."""

import io
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from bs4 import BeautifulSoup

import rrlib
from rrlib import plots, simulate
from rrlib.cli import main
from rrlib.io import live
from rrlib.io.files import read_channels

FS = 25
REC = simulate.ppg(180, FS, rate=15, seed=5400)
RED = np.where(REC.time < 70, np.nan, REC.ppg).round(4)
IR = np.where(REC.time > 130, np.nan, 5 - REC.ppg).round(4)
FRAME = pd.DataFrame({"time": REC.time, "red": RED, "ir": IR})


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch, cache):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(live.time, "monotonic", lambda: 1.0)  # so a busy machine is no stall
    FRAME.to_csv("two.csv", index=False)


def printed(capsys):
    out, err = capsys.readouterr()
    return pd.read_csv(io.StringIO(out)), err


def test_every_output_draws_on_both_channels(capsys, monkeypatch):
    monkeypatch.setattr(plots, "png", lambda fig, dpi: b"")
    flags = "--column red,ir --breaths b.csv --waveform w.csv --report r.html"
    assert main(["estimate", "two.csv", *flags.split()]) == 0
    rows, notes = printed(capsys)
    np.testing.assert_allclose(rows["rate"], 15, atol=0.5)
    assert notes.count("Sampling rate") == 1
    assert "turned over (in 'ir')" in notes
    first, last = pd.read_csv("b.csv")["time"].iloc[[0, -1]]
    assert first < 20 and last > 170
    assert pd.read_csv("w.csv")["breathing"].notna().mean() > 0.85
    page = BeautifulSoup(Path("r.html").read_text("utf-8"), "html.parser")
    assert [row.td.text for row in page.select("tbody tr")] == ["red", "ir"]
    assert "are of 'ir' alone" in page.text


@pytest.mark.parametrize(
    "text",
    [
        None,
        FRAME.to_csv(index=False, na_rep="nan"),
        "".join(f"RED={a}, IR={b}, T=7\n" for a, b in zip(RED, IR, strict=True)),
    ],
    ids=["replay", "columns", "labels"],
)
def test_live_fuses_them(text, monkeypatch, capsys):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO((text or "").encode())))
    source = ["--fs", "25"] if text else ["two.csv", "--speed", "0"]
    assert main(["live", *source, "--column", "red,ir"]) == 0
    rows, _ = printed(capsys)
    assert rows["time"].tolist() == list(range(14, 180, 3))
    np.testing.assert_allclose(rows["rate"][6:], 15, atol=0.5)


@pytest.mark.parametrize(
    ("column", "found"),
    [("red,ir", ["red,ir"]), ("ir, red", ["ir", "red"]), ("red,ir,2", ["red,ir", "red"])],
)
def test_a_name_may_hold_a_comma(column, found):
    FRAME.assign(**{"red,ir": REC.ppg}).to_csv("three.csv", index=False)
    assert [rec.info["column"] for rec in read_channels("three.csv", column=column)] == found


@pytest.mark.parametrize("dead", [np.random.default_rng(0).random(len(RED)), 0, np.nan])
def test_a_dead_column_costs_nothing_even_if_the_clock_s_unit_is_a_guess(dead):
    columns = {"time": 40 * np.arange(len(RED)), "a": dead, "b": REC.ppg}
    pd.DataFrame(columns).to_csv("dead.csv", index=False)
    rows = rrlib.estimate(read_channels("dead.csv", column="a,b"))
    np.testing.assert_allclose(rows["rate"], 15, atol=0.5)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--column red,green", "no column of numbers called 'green'"),
        ("--column red,ir --method csd", "Use the tracker"),
        ("--column time,ir --fs 25", "only counts up"),
    ],
)
def test_refusals(flags, message, capsys):
    assert main(["estimate", "two.csv", *flags.split()]) == 1
    assert message in capsys.readouterr().err


def test_three_real_channels_answer_more_than_any_one(data_file):
    three = read_channels(data_file("devices/polar_verity_PPG.txt"), column="3,4,5")
    alone, rows = [rrlib.estimate(one)["rate"] for one in three], rrlib.estimate(three)
    assert rows["rate"].count() > max(rate.count() for rate in alone)
    assert max((rows["rate"] - rate).abs().max() for rate in alone) < 4
