"""Streams that falter, outputs that must not be lost, and a report that shows its doubts."""

import csv
import io
import re
import signal
import subprocess
import sys
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from bs4 import BeautifulSoup

import rrlib
from rrlib import simulate
from rrlib.cli import estimate, formats, main, output
from rrlib.cli.reports import reasons, recording
from rrlib.io import live
from rrlib.methods import tracker

REC = simulate.ppg(150, 50, rate=14)
X = np.round(200 * REC.ppg + 50_000).astype(int)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch, cache):
    monkeypatch.chdir(tmp_path)
    for name in ("a.csv", "b.csv"):
        pd.DataFrame({"time": REC.time, "ppg": X, "resp": REC.resp}).to_csv(name, index=False)


@pytest.fixture
def no_alarm(monkeypatch):
    """The warning of a stall runs on the real clock, in a new thread for each piece of input."""
    alarm = SimpleNamespace(start=lambda: None, cancel=lambda: None)
    monkeypatch.setattr(live.threading, "Timer", lambda *_: alarm)


class Trickle(io.RawIOBase):
    """A pipe that hands over its `pieces` one by one."""

    def __init__(self, pieces):
        self.pieces = iter(pieces)

    def read1(self, _):
        return next(self.pieces, b"")


def with_lines(at, line):
    return [line if i in at else str(x) for i, x in enumerate(X)]


@pytest.mark.parametrize(
    "lines",
    [
        with_lines(range(9, 7500, 10), "NA"),
        with_lines(range(100, 7500, 150), "0"),
        with_lines(range(2000, 3500), "No finger?"),
        with_lines([3000], "3.4e38"),
        ["115200 baud", "Sensor 1 ready", *["Place a finger"] * 1500, *map(str, X)],
        [f"IR={x}" if x.isdecimal() else x for x in with_lines(range(2000, 3500), "No finger")],
        [f"{x}\nbattery 80%" if i % 500 == 250 else str(x) for i, x in enumerate(X)],
    ],
    ids=["NA", "zeros", "no finger", "huge", "greeting", "labels", "status"],
)
def test_live_gives_the_rows_of_estimate(monkeypatch, no_alarm, capsys, lines):
    monkeypatch.setattr(live.time, "monotonic", lambda: 1.0)  # so a busy machine is no stall
    Path("x.txt").write_bytes(content := "\r\n".join(lines).encode())

    def rows(*command):
        assert main([*command, "--fs", "50"]) == 0
        return pd.read_csv(io.StringIO(capsys.readouterr().out))

    expected = rows("estimate", "x.txt")
    assert expected.iloc[-1][["time", "rate"]].tolist() == pytest.approx([149, 14], abs=0.5)
    for size in (61, 2**16):
        pipe = Trickle([content[i : i + size] for i in range(0, len(content), size)])
        monkeypatch.setattr(sys, "stdin", SimpleNamespace(buffer=pipe))
        in_full = rows("live").query("time >= 32").reset_index(drop=True)
        pd.testing.assert_frame_equal(in_full, expected, atol=0.01, check_dtype=False)


@pytest.mark.parametrize("held_up", [False, True])
def test_a_stall_is_a_gap_unless_its_samples_follow(monkeypatch, no_alarm, held_up):
    now, said = [1.0], []

    def pieces():
        for second in range(60):
            now[0] += 13 if second == 40 else 1
            yield b"".join(b"%d\n" % x for x in X[: 650 if held_up and second == 40 else 50])

    monkeypatch.setattr(live.time, "monotonic", lambda: now[0])
    [x] = np.hstack(list(live.Feed(50, None, said.append).samples(Trickle(pieces()), lambda: 9)))
    assert len(x) == 72 * 50
    assert np.flatnonzero(np.isnan(x)).tolist() == ([] if held_up else list(range(2000, 2600)))
    assert held_up or "12 s were lost" in said[0]


@pytest.mark.parametrize("held_up", [False, True])
def test_a_stall_among_status_lines_from_a_sensor_that_runs_fast(monkeypatch, no_alarm, held_up):
    now = [1.0]

    def pieces():
        for i, x in enumerate(X):
            now[0] = 1 + i / 51.5 + (6600 - i) / 51.5 * (held_up and 6000 <= i < 6600)
            if held_up or not 6000 <= i < 6600:
                yield b"IR=%d\n" % x
            elif i % 50 == 0:
                yield b"Battery=87\n"

    monkeypatch.setattr(live.time, "monotonic", lambda: now[0])
    [x] = np.hstack(list(live.Feed(50, "IR", str).samples(Trickle(pieces()), lambda: 150)))
    assert np.isnan(x).sum() == pytest.approx(0 if held_up else 600, rel=0.05)


def test_live_says_that_it_waits_and_ends_quietly_when_told_to():
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    # A job in the background inherits an ignored SIGINT, so give it the handler of a terminal's.
    code = """import signal, sys, rrlib.cli, rrlib.io.live
signal.signal(signal.SIGINT, signal.default_int_handler)
rrlib.io.live.STALL = 0.01
sys.exit(rrlib.cli.main())"""
    with subprocess.Popen([sys.executable, "-c", code, "live", "--fs", "50"], **pipes) as run:
        run.stdin.write(b"1\n2\n")
        run.stdin.flush()
        assert b"no samples have come" in run.stderr.readline()
        run.send_signal(signal.SIGINT)
        assert b"Traceback" not in run.stderr.read()
    assert run.returncode == 130


@pytest.mark.parametrize("module", ["numpy", "pandas"])
def test_ctrl_c_during_start_up_prints_no_traceback(module):
    code = f"""import runpy, sys
def interrupt(event, what):
    if event == "import" and what[0] == {module!r}: raise KeyboardInterrupt
sys.addaudithook(interrupt); sys.argv = ["rrlib", "live"]
runpy.run_module("rrlib", run_name="__main__")"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True)
    assert (done.returncode, b"Traceback" in done.stderr) == (130, False)


def test_being_terminated_leaves_no_part_file(monkeypatch):
    monkeypatch.setattr(formats, "as_csv", lambda *_: signal.raise_signal(signal.SIGTERM))
    with pytest.raises(SystemExit, match="143"):
        main(["estimate", "a.csv", "-o", "r.csv"])
    assert sorted(path.name for path in Path().glob("*.*")) == ["a.csv", "b.csv"]


@pytest.mark.parametrize(
    "content",
    [
        *("to do", "import os\n", "<!DOCTYPE html><p>Mine", "\n", "time,rate\n"),
        *(
            "time,rate,reason,my notes\n32,14,,a",
            "time,rate,reason\n10:00,14,",
            "time;strength\n1;32",
        ),
    ],
)
@pytest.mark.parametrize("flag", ["--output", "--report"])
def test_only_an_empty_file_or_our_own_is_replaced(content, flag):
    Path("notes").write_text(content)
    assert main(["estimate", "a.csv", flag, "notes"]) == 1
    assert Path("notes").read_text() == content


def test_a_report_cannot_go_to_standard_output():
    assert main(["estimate", "a.csv", "--report", "-"]) == 1
    assert not Path("-").exists()


def test_an_unwritable_output_is_found_first_and_progress_outlasts_a_failed_write(
    monkeypatch, capsys
):
    def full(*_, **__):
        raise OSError(28, "No space left on device")

    command = ["estimate", "a.csv", "b.csv", "--jobs", "1", "-o", "all.csv"]
    with monkeypatch.context() as patch:
        patch.setattr(output.tempfile, "TemporaryFile", full)
        assert main(command) == 1
        assert capsys.readouterr().err.count("\n") == 1
    with monkeypatch.context() as patch:
        patch.setattr(estimate, "write", full)
        assert main(command) == 1
    assert main(command) == 0
    assert "Resuming: 2 of 2" in capsys.readouterr().err
    first = Path("all.csv").read_text()
    assert main([*command[:2], "all.csv", *command[2:]]) == 0  # as *.csv would now expand
    assert Path("all.csv").read_text() == first


@pytest.mark.parametrize("mark", ["\r", ";", "\n", "\t", ",", '";'])
def test_a_file_s_name_stays_one_cell_of_text(mark):
    written = formats.as_csv(
        pd.DataFrame({"file": [f"a{mark}=1+1"], "rate": [np.nan]}), header=False
    )
    assert list(csv.reader(io.StringIO(written, newline=""))) == [[f"a{mark}=1+1", ""]]
    assert written.startswith('"')


def page_of(rec, **options):
    return BeautifulSoup(recording.page(rec, rrlib.estimate(rec, **options)), "html.parser")


def test_the_headline_is_cautious():
    assert re.fullmatch(
        r"Breathing was about 1[34]\.\d breaths/min\.", page_of(REC).select_one(".headline").text
    )
    few = page_of(simulate.ppg(300, 25, dropouts=[(40, 290)]))
    assert not re.search(r"\d", few.select_one(".headline").text)
    assert "Check the sensor's link" in few.dl.text
    guessed = page_of(simulate.ppg(90, 25, noise=100), withhold=False)
    assert "withholding was off" in guessed.select_one(".headline + .warning").text
    assert "Nothing was withheld" not in guessed.text


def test_every_reason_of_the_tracker_is_explained():
    given = {
        v for name, v in vars(tracker.reasons).items() if name.isupper() and isinstance(v, str)
    }
    assert len(given) > 5
    assert given <= set(reasons.REASONS)


def test_a_night_has_its_clock_and_figures_by_the_hour():
    hour = simulate.ppg(3600, 12, rate=12, dropouts=[(600, 900)])
    night = rrlib.Recording(np.tile(hour.ppg, 2), 12)
    page = page_of(replace(night, start=datetime(2024, 3, 1, 23, 30)))
    rows = [[cell.text for cell in row.select("td")] for row in page.select("tbody tr")]
    assert [row[0] for row in rows] == ["23:00", "00:00", "01:00"]
    assert [float(row[2]) for row in rows] == pytest.approx([12] * 3, abs=0.3)
    assert "began at 23:30 on 2024-03-01" in page.text
