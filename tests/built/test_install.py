"""The package, installed outside the checkout. These tests need the package index."""

import subprocess
import sys

import numpy as np
import pytest

from rrlib import simulate
from rrlib.sources import ROOT

pytestmark = pytest.mark.built
UV = [sys.executable, "-m", "uv", "--quiet"]


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_bare_package_estimates_and_with_its_extra_builds_the_book(
    source, tmp_path, cache, monkeypatch
):
    def run(*command):
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        return done.returncode, done.stdout + done.stderr

    def install(extra):
        pins = ["--constraint", ROOT / "requirements.txt", "--compile-bytecode"]
        subprocess.run(
            [*UV, "pip", "install", "--python", "env", *pins, f"rrlib{extra} @ {address}"],
            check=True,
        )

    monkeypatch.chdir(tmp_path)
    for name in ("RRLIB_DATA", "RRLIB_STUDIES"):
        monkeypatch.delenv(name, raising=False)
    address = f"git+{ROOT.as_uri()}"
    if source == "wheel":
        subprocess.run([*UV, "build", "--out-dir", "dist", ROOT], check=True)
        address = next(tmp_path.glob("dist/*.whl")).as_uri()
    subprocess.run([*UV, "venv", "--python", sys.executable, "env"], check=True)
    rrlib = tmp_path / "env" / "bin" / "rrlib"

    install("")
    np.savetxt("finger.txt", simulate.ppg(60, 100).ppg)
    status, said = run(rrlib, "estimate", "finger.txt", "--fs", "100", "--report", "r.html")
    assert (status, "median of 15.0 breaths/min" in said) == (0, True), said
    (tmp_path / "finger.mp4").write_bytes(bytes(100))
    status, said = run(rrlib, "estimate", "finger.mp4")
    assert (status, "with its video extra" in said) == (1, True), said
    status, said = run(rrlib, "book")
    assert (status, "with its book extra" in said) == (1, True), said

    install("[book]")
    (tmp_path / "empty").mkdir()
    monkeypatch.chdir("empty")
    status, said = run(rrlib, "book")
    assert status == 0, said
    chapter = (tmp_path / "empty/_build/html/notebooks/03-ar-fusion.html").read_text("utf-8")
    assert "Simulated stand-in" in chapter
    assert "Stored results" in chapter
