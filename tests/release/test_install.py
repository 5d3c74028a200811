"""The package, installed outside the checkout. These tests need the package index."""

import subprocess
import sys
from itertools import product

import numpy as np
import pytest

from rrlib import simulate
from rrlib.sources import ROOT, git

pytestmark = pytest.mark.release
UV = [sys.executable, "-m", "uv", "--quiet"]
EVERY_NAME = """
from rrlib import *
rec = simulate.ppg(130)
for method in METHODS:
    estimate(rec, method=method)
"""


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
    monkeypatch.delenv("RRLIB_DATA", raising=False)
    address = f"git+{ROOT.as_uri()}"
    if source == "wheel":
        subprocess.run([*UV, "build", "--out-dir", "dist", ROOT], check=True)
        address = next(tmp_path.glob("dist/*.whl")).as_uri()
    subprocess.run([*UV, "venv", "--python", sys.executable, "env"], check=True)
    rrlib = tmp_path / "env" / "bin" / "rrlib"

    install("")
    files = (path for path in (tmp_path / "env").rglob("*") if path.is_file())
    assert sum(path.stat().st_size for path in files if path.suffix != ".pyc") < 420e6
    assert list((tmp_path / "env").glob("lib/*/site-packages/rrlib/py.typed"))
    commit = git(ROOT, "rev-parse", "HEAD")[:9]
    assert f"+g{commit}" in run(rrlib, "--version")[1]
    status, said = run(tmp_path / "env" / "bin" / "python", "-c", EVERY_NAME)
    assert status == 0, said
    np.savetxt("finger.txt", simulate.ppg(60, 100).ppg)
    status, said = run(rrlib, "estimate", "finger.txt", "--fs", "100", "--report", "r.html")
    assert (status, "median of 15.0 breaths/min" in said) == (0, True), said
    (tmp_path / "finger.mp4").write_bytes(b"\0\0\0\x18ftypmp42" + bytes(range(256)))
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
    assert "Simulated example" in chapter
    assert "Stored results" in chapter
    assert "The code has changed" not in chapter
    assert f"+g{commit}" in chapter


PLATFORMS = ["linux", "aarch64-manylinux_2_28", "windows", "x86_64-apple-darwin", "macos"]
WHEELS = [
    *product(PLATFORMS, ["3.11", "3.12", "3.13", "3.14"]),
    ("aarch64-pc-windows-msvc", "3.14"),
]


@pytest.mark.parametrize(("platform", "python"), WHEELS)
def test_there_are_wheels_where_the_install_page_says(platform, python):
    target = ["--python-version", python, "--python-platform", platform, "--only-binary", ":all:"]
    subprocess.run(
        [*UV, "pip", "compile", ROOT / "pyproject.toml", "--extra", "book", *target], check=True
    )
