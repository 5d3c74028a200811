"""The notebooks as students meet them."""

import os
import re
import secrets
import socket
import subprocess
import sys
import time

import nbformat
import pytest
import requests
from playwright.sync_api import expect

from rrlib.publishing import course, execution, pages
from rrlib.sources import ROOT

pytestmark = pytest.mark.built
RELEASED = sorted((ROOT / "tests" / "released").glob("*/*.ipynb"))
NAMES = sorted(path.name for path in (ROOT / "notebooks").glob("*.ipynb"))


@pytest.fixture
def handouts(tmp_path, monkeypatch):
    monkeypatch.setenv("TQDM_DISABLE", "1")
    course.write(tmp_path / "class", student=True)
    return tmp_path / "class"


def results(path):
    """All that a notebook shows, pictures included, apart from its solutions and links' targets."""
    cells = [c for c in nbformat.read(path, 4).cells if "solution" not in pages.tags(c)]
    shown = [out.get("data") or {"": out.text} for cell in cells for out in cell.get("outputs", [])]
    text = str([value for data in shown for kind, value in data.items() if "widget" not in kind])
    return re.sub(r"\[([^\[\]]+)\]\([^)]+\)", r"\1", text)


@pytest.mark.parametrize("name", NAMES)
def test_a_student_s_notebook_runs_and_repeats_the_book_s_numbers(handouts, tmp_path, name):
    assert execution.execute(handouts / name, tmp_path)[2] == ""
    assert results(tmp_path / name) == results(ROOT / "_build" / "executed" / name)


@pytest.mark.parametrize("name", NAMES)
def test_a_student_s_notebook_runs_without_data(handouts, tmp_path, cache, monkeypatch, name):
    monkeypatch.delenv("RRLIB_DATA", raising=False)
    assert execution.execute(handouts / name, tmp_path)[2] == ""
    shown = str(results(tmp_path / name))
    assert "Simulated stand-in" in shown or "Stored results" in shown


@pytest.mark.parametrize("path", RELEASED, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_a_released_notebook_s_code_still_runs(path, tmp_path, monkeypatch):
    monkeypatch.setenv("TQDM_DISABLE", "1")
    assert execution.execute(path, tmp_path)[2] == ""


@pytest.fixture
def lab(handouts, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port, token = free.getsockname()[1], secrets.token_hex()
    folders = ("JUPYTER_CONFIG_DIR", "JUPYTER_RUNTIME_DIR", "JUPYTERLAB_WORKSPACES_DIR")
    command = [sys.executable, "-m", "jupyterlab", "--no-browser", "--allow-root", "--ip=127.0.0.1"]
    command += [f"--port={port}", f"--IdentityProvider.token={token}", "--expose-app-in-browser"]
    command += ["--LabApp.news_url=None", "--LabApp.extension_manager=readonly"]
    environment = os.environ | dict.fromkeys(folders, str(tmp_path))
    with subprocess.Popen(command, cwd=handouts, env=environment) as server:
        try:
            for _ in range(120):
                try:
                    requests.get(f"http://127.0.0.1:{port}/api", timeout=5)
                    break
                except requests.ConnectionError:
                    time.sleep(0.5)
            yield f"http://127.0.0.1:{port}/lab/tree/{{}}?token={token}"
        finally:
            server.terminate()


def test_a_chapter_renders_in_jupyterlab_and_its_slider_redraws(page, lab):
    page.set_viewport_size({"width": 1200, "height": 24_000})  # cells off the screen are not drawn
    page.goto(lab.format(NAMES[0]))
    expect(page.get_by_text("| Idle")).to_be_visible(timeout=120_000)
    page.evaluate("jupyterapp.commands.execute('notebook:run-all-cells')")
    notebook = page.locator(".jp-Notebook")
    expect(notebook).to_contain_text("✗ Not yet", timeout=120_000)
    expect(notebook.locator(".katex-display, mjx-container[display]").first).to_be_visible()
    for raw in (
        ":::",
        "{admonition}",
        "{cite",
        "{eq}",
        "$$",
        "\\tag",
        "<details",
        "(eq-",
        "pimentel2017",
    ):
        expect(notebook).not_to_contain_text(raw, use_inner_text=True, timeout=30_000)
    expect(notebook).to_contain_text("Exercise 1.1 (by hand)")

    plot = notebook.locator("img.widget-image").first
    before = plot.screenshot()
    source = plot.get_attribute("src")
    handle = notebook.locator(".noUi-handle").first
    handle.drag_to(notebook.locator(".noUi-base").first)
    expect(plot).not_to_have_attribute("src", source, timeout=60_000)
    plot.evaluate("image => image.decode()")
    assert plot.screenshot() != before
