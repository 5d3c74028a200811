"""Fetch Pyodide, which is Python for a browser, and its packages. Each file is pinned by hash.

`pins.txt` lists Pyodide's own files and the wheels that come from the package index. The compiled
packages come from Pyodide's distribution, and are pinned by its lock file, which is pinned in turn.
"""

import hashlib
import json
import shutil
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from rrlib.datasets import cache_folder
from rrlib.datasets.download import DataUnavailable, download, offline

PYODIDE, PYTHON, PLATFORM = "314.0.8", "3.14", "pyemscripten_2026_0_wasm32"
DISTRIBUTION = f"https://cdn.jsdelivr.net/pyodide/v{PYODIDE}/full"
LOCK = "pyodide-lock.json"
_LINES = Path(__file__).with_name("pins.txt").read_text("utf-8").splitlines()
PINS = {name: checksum for checksum, name in map(str.split, _LINES)}
WHEELS = [name for name in PINS if name.endswith(".whl")]
CORE = [name for name in PINS if name not in WHEELS]
NUMPY = next(name for name in WHEELS if name.startswith("numpy-"))
# What the chapters need from the distribution, besides what these depend on.
SCIENTIFIC = (
    *("cloudpickle", "fsspec", "h5py", "joblib", "matplotlib", "pandas", "platformdirs"),
    *("python-calamine", "pywavelets", "requests", "scikit-learn", "scipy", "statsmodels", "tqdm"),
)


def folder() -> Path:
    """Where the files are kept."""
    return cache_folder() / "browser"


def missing(names: Iterable[str], pins: dict[str, str] | None = None) -> list[str]:
    """Those of these files that are not here, or not as pinned."""
    paths = {name: folder() / name for name in names}
    return [
        name
        for name, path in paths.items()
        if not path.is_file() or checksum(path.read_bytes()) != (pins or PINS)[name]
    ]


def checksum(content: bytes) -> str:
    """The SHA-256, as `pins.txt` and the lock file write it."""
    return hashlib.sha256(content).hexdigest()


def lock() -> dict[str, Any]:
    """Pyodide's list of its distribution."""
    return json.loads((folder() / LOCK).read_text("utf-8"))


def scientific() -> dict[str, dict[str, Any]]:
    """The lock file's entries for the `SCIENTIFIC` packages, and for all that they need."""
    known, found, waiting = lock()["packages"], {}, list(SCIENTIFIC)
    while waiting:
        if (name := waiting.pop().lower().replace("_", "-")) not in found:
            found[name] = known[name]
            waiting += known[name]["depends"]
    return found


def scientific_pins() -> dict[str, str]:
    """The checksum of each of their files."""
    return {entry["file_name"]: entry["sha256"] for entry in scientific().values()}


def fetch() -> None:
    """Get whatever is missing and can be had. `missing` then tells what could not.

    pip and npm use their own settings. RRLIB_OFFLINE forbids only the distribution.
    """
    if missing(CORE) and (npm := shutil.which("npm")):
        _keep([npm, "pack", f"pyodide@{PYODIDE}", "--fetch-retries=0", "--fetch-timeout=30000"])
    _from_distribution(missing(CORE), PINS)
    pip = [sys.executable, "-m", "pip", "download", "--no-deps", "--only-binary=:all:"]
    pip += [f"--platform={PLATFORM}", f"--python-version={PYTHON}", "--retries=1", "--timeout=15"]
    for wheels in ([NUMPY], WHEELS):  # the live page should not wait on JupyterLite's
        if wanted := missing(wheels):
            _keep([*pip, *("==".join(name.split("-")[:2]) for name in wanted)])
    if not missing([LOCK]):
        pins = scientific_pins()
        _from_distribution(missing(pins, pins), pins)


def _keep(command: list[str]) -> None:
    """Run a command that downloads, and keep those of its files that are as pinned."""
    with tempfile.TemporaryDirectory() as scratch:
        subprocess.run(command, cwd=scratch, capture_output=True, check=False)
        files = {path.name: path.read_bytes() for path in Path(scratch).glob("*.whl")}
        for path in Path(scratch).glob("*.tgz"):
            with tarfile.open(path) as archive:
                opened = {Path(one.name).name: archive.extractfile(one) for one in archive}
                files |= {name: file.read() for name, file in opened.items() if file}
    for name, content in files.items():
        if PINS.get(name) == checksum(content):
            folder().mkdir(parents=True, exist_ok=True)
            (folder() / name).write_bytes(content)


def _from_distribution(names: list[str], pins: dict[str, str]) -> None:
    with suppress(DataUnavailable):
        for name in [] if offline() else names:
            download(f"{DISTRIBUTION}/{name}", folder() / name, f"sha256:{pins[name]}")


def shortfall() -> str:
    """What the live page lacks, and the remedy; nothing if all is here."""
    if not (lacking := missing([*CORE, NUMPY])):
        return ""
    return (
        f"{'NumPy for Pyodide' if lacking == [NUMPY] else 'Pyodide'} could not be fetched. "
        "With a network, run “rrlib fetch --browser”, and then build the book again."
    )
