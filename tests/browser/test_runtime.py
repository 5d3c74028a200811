"""Fetching the browser's Python, from a server of our own, and building without it."""

import json
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest

from rrlib import cli
from rrlib.browser import runtime
from rrlib.datasets import download
from rrlib.publishing import lite, live
from rrlib.sources import ROOT


@pytest.fixture
def served(tmp_path, monkeypatch, cache):
    """A small distribution, pinned in place of Pyodide's. Neither npm nor pip can help."""
    folder = tmp_path / "served"
    folder.mkdir()
    packages = {
        name: {"file_name": f"{name}.whl", "sha256": runtime.checksum(name.encode()), "depends": []}
        for name in (*runtime.SCIENTIFIC, "numpy", "unwanted")
    }
    packages["scipy"]["depends"] = ["NumPy"]
    files = {name: name for name in runtime.CORE} | {f"{name}.whl": name for name in packages}
    files[runtime.LOCK] = json.dumps({"packages": packages})
    for name, text in files.items():
        (folder / name).write_text(text)
    for name in runtime.CORE:
        monkeypatch.setitem(runtime.PINS, name, runtime.checksum(files[name].encode()))
    monkeypatch.setattr(download, "PAUSE", 0)
    for name, value in {"PATH": "", "PIP_NO_INDEX": "1", "RRLIB_OFFLINE": "0"}.items():
        monkeypatch.setenv(name, value)
    handler = partial(SimpleHTTPRequestHandler, directory=folder)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        monkeypatch.setattr(runtime, "DISTRIBUTION", f"http://127.0.0.1:{server.server_port}")
        yield folder
        server.shutdown()


@pytest.fixture
def no_pip(monkeypatch):
    """pip is slow to start, and one test is enough to see it find nothing."""
    monkeypatch.setattr(runtime, "_keep", lambda command: None)


def test_only_what_is_needed_is_fetched_and_the_rest_is_named(served, capsys):
    assert cli.main(["fetch", "--browser"]) == 1
    kept = {path.name for path in runtime.folder().iterdir()}
    assert kept == {path.name for path in served.iterdir()} - {"unwanted.whl"}
    assert "NumPy for Pyodide could not be fetched" in capsys.readouterr().err


def test_a_file_that_is_not_as_pinned_is_neither_kept_nor_trusted(served, no_pip):
    (served / "pyodide.asm.wasm").write_text("something else")
    runtime.fetch()
    assert not (runtime.folder() / "pyodide.asm.wasm").exists()
    assert runtime.missing(["pyodide.mjs"]) == []
    (runtime.folder() / "pyodide.mjs").write_text("changed in the cache")
    assert runtime.missing(["pyodide.mjs"]) == ["pyodide.mjs"]


def test_offline_nothing_is_taken_from_the_distribution(served, no_pip, monkeypatch):
    monkeypatch.setenv("RRLIB_OFFLINE", "1")
    runtime.fetch()
    assert runtime.missing(runtime.CORE) == runtime.CORE


def test_with_nothing_fetched_the_live_page_is_built_and_says_what_it_lacks(tmp_path, cache):
    live.write(ROOT, tmp_path / "live")
    assert (
        "rrlib fetch --browser"
        in json.loads((tmp_path / "live/runtime.json").read_text())["missing"]
    )
    assert "<rrlib-pacer" in (tmp_path / "live/index.html").read_text("utf-8")
    assert "left out" in lite.write(ROOT, tmp_path / "lite")
    assert not (tmp_path / "lite").exists()
