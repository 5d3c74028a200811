"""The shape of the package."""

import ast
import subprocess
import sys

import pytest

import rrlib
from rrlib.sources import PACKAGE

# Each layer may import from those before it.
LAYERS = [
    "lazy",
    "recording",
    "options",
    "sources",
    "simulate",
    "dsp",
    "io",
    "datasets",
    "methods",
    "evaluation",
    "plots",
    "comparing",
    # The library ends here.
    "replication.studies",
    "replication.papers",
    "browser",
    "teaching",
    "publishing",
    "cli",
]
NEVER = {
    "io": {"simulate"},
    "dsp": {"simulate"},
    "methods": {"simulate", "io", "datasets"},
}


def layer_of(name):
    """The longest layer that a dotted name starts with; None for the package's own names."""
    return max((x for x in LAYERS if f"{name}.".startswith(f"rrlib.{x}.")), key=len, default=None)


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_run_one_way(layer):
    modules = {
        f: ".".join(f.relative_to(PACKAGE.parent).with_suffix("").parts)
        for f in PACKAGE.rglob("*.py")
    }
    files = [f for f, name in modules.items() if layer_of(name) == layer]
    nodes = [n for f in files for n in ast.walk(ast.parse(f.read_text("utf-8")))]
    names = [
        f"{n.module}.{a.name}" for n in nodes if isinstance(n, ast.ImportFrom) for a in n.names
    ]
    assert names
    allowed = {None, *LAYERS[: LAYERS.index(layer) + 1]} - NEVER.get(layer, set())
    assert [name for name in names if layer_of(name) not in allowed] == []


def test_few_modules_lie_loose():
    assert len([path for path in PACKAGE.glob("*.py") if not path.name.startswith("__")]) <= 6


# `emd` is left out: the package that sifts for it imports matplotlib.
@pytest.mark.parametrize("method", ["tracker", "ar-fusion", "csd", "mspca"])
def test_importing_rrlib_and_estimating_load_no_reader_downloader_plot_or_book(method):
    code = f"rrlib.estimate(rrlib.simulate.ppg(120), method={method!r}); print(*sys.modules)"
    printed = subprocess.check_output([sys.executable, "-c", f"import sys, rrlib; {code}"])
    loaded = printed.decode().split()
    unwanted = "IPython distributed h5py joblib matplotlib neurokit2 pooch requests seaborn torch"
    assert set(loaded) & {*unwanted.split(), "wfdb"} == set()
    layers = {None, "recording", "options", "simulate", "dsp", "methods", "lazy", "sources"}
    assert set(map(layer_of, loaded)) == layers


def test_importing_rrlib_loads_neither_scipy_nor_pandas():
    code = "import sys, rrlib; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert {"numpy", "pandas", "scipy"} & set(loaded) == {"numpy"}


def test_the_public_names():
    expected = "METHODS InputError Recording Stream benchmark breaths datasets estimate read"
    expected += " respiration simulate"
    assert set(expected.split()) <= set(rrlib.__all__) <= set(dir(rrlib))
    assert issubclass(rrlib.InputError, ValueError)
