"""`rrlib estimate` and `rrlib live`."""

import gzip
import io
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from bs4 import BeautifulSoup

import rrlib
from rrlib import simulate
from rrlib.cli import main
from rrlib.io.atomic import write_atomically

REC = simulate.ppg(150, 50, dropouts=[(70, 75)])
FRAME = pd.DataFrame({"time": REC.time, "ppg": REC.ppg, "resp": REC.resp})
COMMAND = [sys.executable, "-m", "rrlib"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch, cache):
    monkeypatch.chdir(tmp_path)
    FRAME.to_csv("finger.csv", index=False)


def feed(monkeypatch, text):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text.encode())))


def assert_rows(csv, method="tracker", live=False, **options):
    rows, expected = pd.read_csv(io.StringIO(csv)), rrlib.estimate(REC.ppg, 50, method, **options)
    expected = rrlib.Stream(50, method, **options).push(REC.ppg) if live else expected
    rows["reason"] = rows["reason"].astype(object).fillna("")
    pd.testing.assert_frame_equal(rows, expected, check_dtype=False, atol=2e-3)


def test_rows_go_to_standard_output_and_assumptions_to_standard_error(capsys):
    assert main(["estimate", "finger.csv"]) == 0
    out, err = capsys.readouterr()
    assert_rows(out)
    for assumed in ("Column: 'ppg'", "Sampling rate: 50 Hz", "Polarity: upright", "Gaps: 1"):
        assert assumed in err


def test_options_reach_the_method(capsys):
    flags = "--method stft --window 40 --step 9 --band 8 30 --no-withhold -o r.csv"
    main(["estimate", "finger.csv", *flags.split()])
    assert capsys.readouterr().out == ""
    assert_rows(Path("r.csv").read_text(), "stft", window=40, step=9, band=(8, 30), withhold=False)


def test_standard_input(monkeypatch, capsys):
    feed(monkeypatch, Path("finger.csv").read_text())
    main(["estimate", "-", "--smooth"])
    assert_rows(capsys.readouterr().out, smooth=True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("estimate finger.csv -o ./finger.csv", "would be overwritten"),
        ("estimate finger.csv --report link.csv", "would be overwritten"),
        ("estimate finger.csv -o a --report a", "the same file"),
        ("estimate finger.csv -o nowhere/a.csv", "a folder that exists"),
        ("estimate finger.csv --method magic", "Use one of tracker"),
        ("estimate finger.csv --window 200", "lasts 150 s"),
        ("estimate finger.csv --method csd --smooth", "no option 'smooth'"),
        ("estimate absent.csv", "no such file"),
        ("estimate .", "a folder"),
        ("live", "--fs"),
        ("live finger.csv --speed -1", "--speed"),
        ("fetch nothing", "Use one of"),
        ("benchmark nothing", "neither a folder nor"),
        ("benchmark . --method absent.py:f", "Cannot load absent.py"),
        ("course finger.csv", "Name another folder"),
    ],
)
def test_refusals(capsys, arguments, message):
    before = Path("finger.csv").read_bytes()
    Path("link.csv").symlink_to("finger.csv")
    assert main(arguments.split()) == 1
    out, err = capsys.readouterr()
    assert out == ""
    assert message in err.splitlines()[-1]
    assert Path("finger.csv").read_bytes() == before


@pytest.mark.parametrize("flag", ["--output", "--report", "--breaths", "--waveform"])
@pytest.mark.parametrize(
    "content",
    [
        FRAME.to_csv(index=False).encode(),
        FRAME.to_csv(index=False).encode("utf-16"),
        gzip.compress(FRAME.to_csv().encode()),
        b"IR=512\n" * 50,
        REC.ppg.tobytes(),
    ],
    ids=["text", "UTF-16", "gzip", "labels", "binary"],
)
def test_another_recording_is_replaced_only_by_force(capsys, flag, content):
    Path("a.csv").write_bytes(content)
    assert main(["estimate", flag, "a.csv", "finger.csv"]) == 1  # as the shell expands *.csv
    assert "looks like a recording" in capsys.readouterr().err
    assert Path("a.csv").read_bytes() == content


def test_force_replaces_a_recording_but_never_an_input():
    FRAME.to_csv("a.csv")
    assert main(["estimate", "--output", "a.csv", "finger.csv", "--force"]) == 0
    assert_rows(Path("a.csv").read_text())
    assert main(["estimate", "--output", "finger.csv", "finger.csv", "--force"]) == 1


@pytest.mark.parametrize(
    "command",
    [
        "estimate finger.csv -o out/r --report out/h --breaths out/b --waveform out/w",
        "estimate finger.csv ./finger.csv --jobs 1 --method stft -o out/r",
        "benchmark . --jobs 1 -o out/r",
    ],
)
def test_an_earlier_result_or_an_empty_file_is_written_over(command):
    Path("out").mkdir()
    Path("out/r").touch()
    Path("out/b").touch()
    assert main(command.split()) == 0
    first = Path("out/r").read_text()
    assert main(command.split()) == 0
    assert Path("out/r").read_text() == first


def test_a_belt_s_file_is_not_taken_for_an_earlier_table_of_rates():
    pd.DataFrame({"time": REC.time, "breathing": REC.resp}).to_csv("belt.csv", index=False)
    assert main(["estimate", "-o", "belt.csv", "finger.csv"]) == 1


def test_an_interrupted_write_leaves_the_old_file():
    before = {path: path.read_bytes() for path in Path().glob("*.*")}
    with pytest.raises(KeyboardInterrupt), write_atomically(Path("finger.csv")) as file:
        file.write(b"half")
        raise KeyboardInterrupt
    assert {path: path.read_bytes() for path in Path().glob("*.*")} == before


def test_the_report_is_whole_and_keeps_names_as_text():
    name, column = "<b>{x}$a_$.csv", "<script>ppg</script>"
    FRAME.rename(columns={"ppg": column}).to_csv(name, index=False)
    assert main(["estimate", name, "--report", "r.html"]) == 0
    page = BeautifulSoup(Path("r.html").read_text("utf-8"), "html.parser")
    assert not page.select("script, b, link, a")
    assert [image["src"][:10] for image in page.select("img[alt]")] == ["data:image"] * 5
    for words in (name, column, "gap in the signal", "against the reference", "90% interval"):
        assert words in page.get_text()


def test_breaths_and_the_waveform_are_written_beside_the_rates(capsys):
    assert main(["estimate", "finger.csv", "--breaths", "b.csv", "--waveform", "w.csv"]) == 0
    assert capsys.readouterr().out.startswith("time,rate,")
    rec, wave = rrlib.read("finger.csv"), pd.read_csv("w.csv")
    np.testing.assert_allclose(pd.read_csv("b.csv"), rrlib.breaths(rec.ppg, rec.fs), atol=1e-3)
    np.testing.assert_allclose(wave["time"], rec.time, atol=1e-3)
    expected = rrlib.respiration(rec.ppg, rec.fs, "tracker")
    np.testing.assert_allclose(wave["breathing"], expected, atol=1e-3)


@pytest.mark.parametrize("flag", ["--breaths", "--waveform"])
@pytest.mark.parametrize(
    ("before", "target", "cause"),
    [
        ([], "finger.csv", "is an input"),
        ([], "-", "Standard output"),
        (["--output", "out.csv"], "out.csv", "the same file"),
    ],
)
def test_extra_outputs_are_refused_before_any_work(flag, before, target, cause, capsys):
    recording = Path("finger.csv").read_bytes()
    assert main(["estimate", "finger.csv", *before, flag, target]) == 1
    assert cause in capsys.readouterr().err
    assert Path("finger.csv").read_bytes() == recording
    assert not Path("out.csv").exists()


def test_a_report_on_nothing_but_noise():
    FRAME.assign(ppg=simulate.ppg(150, 50, noise=100).ppg).to_csv("noise.csv", index=False)
    assert main(["estimate", "noise.csv", "--report", "r.html"]) == 0
    assert "answered 0 of 40 rows" in Path("r.html").read_text("utf-8")


def test_many_files_go_on_past_a_bad_one_and_names_stay_text(capsys):
    FRAME.to_csv("=1+1.csv", index=False)
    Path("bad.csv").write_text("nothing")
    assert main(["estimate", "finger.csv", "bad.csv", "=1+1.csv", "--jobs", "1"]) == 1
    out, err = capsys.readouterr()
    assert pd.read_csv(io.StringIO(out))["file"].value_counts().to_dict() == {
        "finger.csv": 40,
        "'=1+1.csv": 40,
    }
    assert "Skipped 'bad.csv'" in err


def test_a_replay_gives_the_batch_rows(capsys):
    main(["live", "finger.csv", "--speed", "0", "--method", "rroxi"])
    assert_rows(capsys.readouterr().out, "rroxi")


def test_live_takes_a_label_for_the_column(monkeypatch, capsys):
    feed(monkeypatch, "".join(f"RED=7, IR={x}\n" for x in REC.ppg))
    main(["live", "--fs", "50", "--column", "IR"])
    assert_rows(capsys.readouterr().out, live=True)


def test_a_treadmill_s_belt_is_no_reference(capsys):
    FRAME.rename(columns={"resp": "belt speed"}).to_csv("finger.csv", index=False)
    assert main(["benchmark", ".", "--jobs", "1"]) == 1
    assert "no breathing reference" in capsys.readouterr().err


def test_live_skips_a_device_s_messages(monkeypatch, capsys):
    feed(monkeypatch, "Booting v2\r\n\r\n" + FRAME.to_csv(index=False, na_rep="nan"))
    main(["live", "--fs", "50", "--column", "ppg"])
    assert_rows(capsys.readouterr().out, live=True)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (FRAME[["ppg", "resp"]].to_csv(index=False), "--column"),
        ("1\n" * 100, "2.0 s, and the first row needs 14 s"),
    ],
    ids=["columns", "short"],
)
def test_live_refusals(monkeypatch, capsys, text, message):
    feed(monkeypatch, text)
    assert main(["live", "--fs", "50"]) == 1
    assert message in capsys.readouterr().err


def test_live_answers_while_the_pipe_is_still_open():
    pipes = dict.fromkeys(("stdin", "stdout"), subprocess.PIPE)
    with subprocess.Popen([*COMMAND, "live", "--fs", "50"], text=True, **pipes) as live:
        print(*REC.ppg[: 32 * 50], sep="\n", file=live.stdin, flush=True)
        assert live.stdout.readline().startswith("time,rate,reason")
        rows = [live.stdout.readline().split(",") for _ in range(7)]
        assert [float(row[0]) for row in rows] == list(range(14, 33, 3))
        assert float(rows[-1][1]) == pytest.approx(15, abs=0.5)
    assert live.returncode == 0
