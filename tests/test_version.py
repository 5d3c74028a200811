"""The version names the commit, and says if the code was edited."""

import subprocess

import numpy as np
import pytest

import rrlib
from rrlib import cli, simulate, sources


@pytest.fixture
def clone(tmp_path, monkeypatch):
    """A repository with one commit, in place of rrlib's own. Returns that commit."""
    (tmp_path / "rrlib").mkdir()
    (tmp_path / "rrlib" / "method.py").write_text("ORDER = 11")
    who = ["-c", "user.name=a", "-c", "user.email=a", "-c", "commit.gpgsign=false"]
    for words in (["init"], ["add", "."], [*who, "commit", "--message", "first"]):
        subprocess.run(["git", *words], cwd=tmp_path, check=True, capture_output=True)
    monkeypatch.setattr(sources, "ROOT", tmp_path)
    return subprocess.check_output(["git", "rev-parse", "HEAD"], cwd=tmp_path, text=True)[:9]


def test_a_checkout_gives_its_commit_and_its_edits(clone, tmp_path):
    version = sources.version.__wrapped__
    assert version().endswith(f"+g{clone}")
    (tmp_path / "book").write_text("prose")
    assert version().endswith(f"+g{clone}")
    assert version("book").endswith(f"+g{clone}.edited")
    (tmp_path / "rrlib" / "method.py").write_text("ORDER = 12")
    assert version().endswith(f"+g{clone}.edited")


@pytest.mark.parametrize(
    ("built", "shown"),
    [("1.0+g1a2b3c4d5", "1.0+g1a2b3c4d5"), ("1.0+g1a2b3c4d5.d20270101", "1.0+g1a2b3c4d5.edited")],
)
def test_a_wheel_gives_the_commit_that_it_was_built_from(tmp_path, monkeypatch, built, shown):
    monkeypatch.setattr(sources, "ROOT", tmp_path)
    monkeypatch.setattr(sources.metadata, "version", lambda _: built)
    assert sources.version.__wrapped__() == shown


def test_the_command_and_a_saved_comparison_carry_it(tmp_path, cache, capsys):
    with pytest.raises(SystemExit):
        cli.main(["--version"])
    assert capsys.readouterr().out == f"rrlib {rrlib.__version__}\n"
    rrlib.compare("stft", [simulate.ppg(90, 25)], jobs=1).save(tmp_path / "saved")
    words = rrlib.Comparison.load(tmp_path / "saved").describe()
    assert f"We used rrlib {rrlib.__version__} (NumPy {np.__version__}, " in words
