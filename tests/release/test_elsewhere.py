"""The chapters on the package versions of Colab, and under the limits of JupyterLite."""

import json
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from rrlib.browser import runtime
from rrlib.publishing import execution
from rrlib.sources import ROOT

pytestmark = pytest.mark.release
HERE, UV = Path(__file__).parent, [sys.executable, "-m", "uv", "--quiet"]


def environment(folder, version, *packages):
    """The Python of a new environment that holds `packages`."""
    python = version
    if shutil.which("micromamba"):  # uv would download a Python from elsewhere
        create = ["micromamba", "create", "--yes", "--quiet", "--channel", "conda-forge"]
        subprocess.run([*create, "--prefix", folder / "base", f"python={version}"], check=True)
        python = folder / "base" / "bin" / "python"
    subprocess.run([*UV, "venv", "--python", python, folder / "env"], check=True)
    install = [*UV, "pip", "install", "--compile-bytecode", "--python", folder / "env"]
    subprocess.run([*install, *packages], check=True)
    return folder / "env" / "bin" / "python"


@pytest.fixture(autouse=True)
def no_recordings(cache, monkeypatch):
    for name in ("RRLIB_DATA", "PYTHONPATH"):
        monkeypatch.delenv(name, raising=False)


def test_every_chapter_runs_on_colab_s_versions_and_its_first_cell_upgrades_only_chardet(
    handouts, tmp_path, monkeypatch
):
    python = environment(tmp_path, "3.13", "--requirement", HERE / "colab.txt")
    kernel = tmp_path / "kernels" / "python3" / "kernel.json"
    kernel.parent.mkdir(parents=True)
    start = [str(python), "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    start += ["--IPKernelApp.exec_lines=import requests"]  # which loads the old chardet
    kernel.write_text(json.dumps({"argv": start, "display_name": "Colab", "language": "python"}))
    monkeypatch.setenv("JUPYTER_PATH", str(tmp_path))
    monkeypatch.chdir(handouts)
    notebooks = sorted(handouts.glob("*.ipynb"))
    assert "Upload its wheel" in execution.execute(ROOT / "notebooks/ledger.ipynb", tmp_path)[2]

    def installed():
        listed = subprocess.check_output([*UV, "pip", "freeze", "--python", python], text=True)
        return set(listed.splitlines())

    before = installed()
    subprocess.run([*UV, "build", "--wheel", "--out-dir", handouts, ROOT], check=True)
    for notebook in notebooks:
        assert execution.execute(notebook, tmp_path)[2] == ""
        # The digests must not rest on the version of Python.
        assert "The code has changed" not in (tmp_path / notebook.name).read_text("utf-8")
    assert before - installed() == {"chardet==5.2.0"}


def test_every_chapter_runs_under_jupyterlite_s_limits(tmp_path, monkeypatch):
    site = ROOT / "_build" / "html" / "lite"
    with monkeypatch.context() as patch:
        patch.delenv("RRLIB_CACHE")
        pins = {name: entry["version"] for name, entry in runtime.scientific().items()}
    # Pyodide's h5py has no native wheel for this Python. Nor does it have pexpect, or need it.
    wanted = [name if name == "h5py" else f"{name}=={pin}" for name, pin in pins.items()]
    python = environment(tmp_path, runtime.PYTHON, "--no-deps", "pexpect", "ptyprocess", *wanted)
    for wheel in site.glob("static/pyodide/*-any.whl"):
        with zipfile.ZipFile(wheel) as archive:
            archive.extractall(next((tmp_path / "env").glob("lib/*/site-packages")))
    assert subprocess.run([python, "-c", "import av"], capture_output=True).returncode
    # Pyodide's matplotlib comes with its list of fonts. This one needs a thread to make it.
    subprocess.run([python, "-c", "import matplotlib.font_manager"], check=True)
    notebooks = sorted(site.glob("files/*.ipynb"))
    assert len(notebooks) > 10
    for notebook in notebooks:
        command = [python, HERE / "like_a_browser.py", notebook]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
        assert done.returncode == 0, f"{notebook.name}\n{done.stdout[-3000:]}{done.stderr[-2000:]}"
        assert "Warning" not in done.stderr, f"{notebook.name}\n{done.stderr}"
