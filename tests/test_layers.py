"""The shape of the package."""

import ast
import subprocess
import sys

import pytest

import rrlib
from rrlib.sources import PACKAGE

MAY_IMPORT = {
    "recording": set(),
    "simulate": {"recording"},
    "io": {"recording"},
    "dsp": {"recording"},
    "methods": {"recording", "dsp"},
    "evaluation": {"recording", "dsp", "methods", "io", "simulate", "sources"},
}


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_imports_run_one_way(layer):
    files = [*PACKAGE.glob(f"{layer}.py"), *PACKAGE.glob(f"{layer}/**/*.py")]
    nodes = [n for f in files for n in ast.walk(ast.parse(f.read_text("utf-8")))]
    names = [
        f"{n.module}.{a.name}" for n in nodes if isinstance(n, ast.ImportFrom) for a in n.names
    ]
    assert names
    assert {n.split(".")[1] for n in names if n.startswith("rrlib.")} <= MAY_IMPORT[layer] | {layer}


def test_importing_rrlib_loads_nothing_optional_or_heavy():
    code = "import sys, rrlib; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    heavy = "IPython matplotlib neurokit2 distributed seaborn statsmodels wfdb"
    assert not loaded & set(heavy.split())


def test_the_public_names():
    expected = (
        "METHODS InputError Recording Stream benchmark datasets estimate read respiration simulate"
    )
    assert set(expected.split()) <= set(rrlib.__all__) <= set(dir(rrlib))
    assert issubclass(rrlib.InputError, ValueError)
