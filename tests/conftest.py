import os
import re
from pathlib import Path

import nbformat
import pytest
from hypothesis import settings

from rrlib import datasets
from rrlib.publishing import course, pages

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("quick")

os.environ["RRLIB_OFFLINE"] = "1"  # only the download tests lift this, for their own server
if os.environ.get("RRLIB_DATA"):
    os.environ["RRLIB_DATA"] = str(Path(os.environ["RRLIB_DATA"]).absolute())


def pytest_collection_modifyitems(items):
    """Give the slow kinds of test more seconds than pyproject.toml allows the rest."""
    for item in items:
        for mark, seconds in (("release", 3600), ("built", 400)):
            if item.get_closest_marker(mark):
                item.add_marker(pytest.mark.timeout(seconds))


def missing(what):
    """Without data a test is skipped. With RRLIB_DATA set, that would hide a fault."""
    if os.environ.get("RRLIB_DATA"):
        pytest.fail(f"RRLIB_DATA is set, but lacks {what}")
    pytest.skip(f"needs {what}; set RRLIB_DATA")


@pytest.fixture(scope="session")
def need():
    """Call it with the data sets that a test needs."""

    def need(*names):
        for name in names:
            if not datasets.complete(name):
                missing(name)

    return need


@pytest.fixture(scope="session")
def data_file():
    """Call it with a path below RRLIB_DATA."""

    def data_file(relative):
        root = os.environ.get("RRLIB_DATA")
        if not root or not (Path(root) / relative).exists():
            missing(relative)
        return Path(root) / relative

    return data_file


@pytest.fixture
def cache(tmp_path, monkeypatch):
    """An empty cache, in place of the user's."""
    monkeypatch.setenv("RRLIB_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def handouts(tmp_path):
    """A folder of the notebooks as students get them."""
    course.write(tmp_path / "class", student=True)
    return tmp_path / "class"


@pytest.fixture
def shown():
    """Call it for all that an executed notebook shows, but its solutions and links' targets."""

    def shown(path):
        cells = [c for c in nbformat.read(path, 4).cells if "solution" not in pages.tags(c)]
        outputs = [o.get("data") or {"": o.text} for cell in cells for o in cell.get("outputs", [])]
        parts = (v for data in outputs for kind, v in data.items() if "widget" not in kind)
        parts = (part.partition("<details><summary><b>Solution")[0].strip() for part in parts)
        text = str([part for part in parts if part and "%|" not in part])  # nor progress bars
        return re.sub(r"\[([^\[\]]+)\]\([^)]+\)", r"\1", text)

    return shown
