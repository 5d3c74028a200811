"""JupyterLite, as far as it goes without SciPy, and the script that publishes its buttons."""

import runpy
import shutil

import nbformat
import pytest

from rrlib.sources import ROOT

HTML = ROOT / "_build" / "html"
SCRIPT = runpy.run_path(ROOT / ".ci" / "lite.py")
ERROR = "ZeroDivisionError: division by zero"
STREAMING = """
import json, sys
import ipywidgets, numpy as np
from rrlib.browser.monitor import Monitor
from rrlib.sources import bibliography
t = np.arange(1200) / 30
ppg = np.exp(np.sin(2 * np.pi * 1.2 * t + 0.5 * np.sin(2 * np.pi * 1.2 * t)))
rate = json.loads(Monitor(30).push(ppg + 0.3 * np.sin(2 * np.pi * t / 4)))["rows"][-1]["rate"]
assert sys.platform == "emscripten" and abs(rate - 15) < 1, rate
assert bibliography()
"""


@pytest.mark.built
def test_the_site_holds_every_chapter():
    names = [
        sorted(p.name for p in at.glob("*.ipynb"))
        for at in (HTML / "lite/files", ROOT / "notebooks")
    ]
    assert names[0] == names[1]


@pytest.mark.parametrize(
    "really_fails",
    [pytest.param(False, marks=pytest.mark.built), pytest.param(True, marks=pytest.mark.release)],
)
def test_the_kernel_imports_rrlib_and_only_a_chapter_that_runs_gets_its_button(
    tmp_path, capsys, monkeypatch, really_fails
):
    """A kernel is slow to start, so only the release check starts a second, to see it fail."""
    shutil.copytree(HTML / "lite", tmp_path / "lite")
    (tmp_path / "notebooks").mkdir()
    good, bad, *others = sorted(tmp_path.glob("lite/files/*.ipynb"))
    for path in others:
        path.unlink()
    for path, code in ((good, STREAMING), (bad, "1 / 0")):
        notebook = nbformat.read(path, 4)
        first = next(cell for cell in notebook.cells if cell.cell_type == "code")
        notebook.cells = [first, nbformat.v4.new_code_cell(code)]
        nbformat.write(notebook, path)
        page = (HTML / "notebooks" / f"{path.stem}.html").read_text("utf-8")
        (tmp_path / "notebooks" / f"{path.stem}.html").write_text(page, "utf-8")

    def fault(page, address):
        return ERROR if bad.name in address and not really_fails else SCRIPT["fault"](page, address)

    monkeypatch.setitem(SCRIPT["main"].__globals__, "fault", fault)
    assert SCRIPT["main"](tmp_path) == "Not every chapter ran."
    said = capsys.readouterr().out.splitlines()
    assert said == [f"{good.name}: passed", f"{bad.name}: {ERROR}"]
    pages = [page.read_text("utf-8") for page in sorted(tmp_path.glob("notebooks/*.html"))]
    assert f'lite/lab/index.html?path={good.name}">Run in your browser' in pages[0]
    assert "Run in your browser" not in pages[1]
