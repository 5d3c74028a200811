"""The shape of the package."""

import ast
import io
import subprocess
import sys

import pandas as pd
import pytest

import rrlib
from rrlib.moved import MOVED
from rrlib.sources import PACKAGE

# Each layer may import from those before it.
LAYERS = [
    "recording",
    "sources",
    "simulate",
    "io",
    "dsp",
    "methods",
    "evaluation",
    "evaluation.studies",
    "evaluation.papers",
    "plots",
    "teaching",
    "publishing",
    "cli",
]
NEVER = {"io": {"simulate"}, "dsp": {"simulate", "io"}, "methods": {"simulate", "io"}}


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
    assert not set(MOVED) & {part for name in names for part in (name, name.rpartition(".")[0])}


def test_few_modules_lie_loose():
    assert len([path for path in PACKAGE.glob("*.py") if not path.name.startswith("__")]) <= 5


def test_importing_rrlib_loads_nothing_optional_or_heavy():
    code = "import sys, rrlib; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    heavy = "IPython matplotlib neurokit2 numba distributed seaborn statsmodels torch wfdb"
    assert not loaded & set(heavy.split())


def test_the_way_from_a_file_to_the_tracker_s_rates_needs_no_numba(tmp_path):
    rec = rrlib.simulate.ppg(60)
    pd.DataFrame({"time": rec.time, "ppg": rec.ppg}).to_csv(tmp_path / "finger.csv", index=False)
    code = "import sys; sys.modules['numba'] = None; from rrlib.cli import main; sys.exit(main())"
    arguments = ["estimate", "finger.csv", "--breaths", "b.csv", "--waveform", "w.csv", "--smooth"]
    output = subprocess.check_output([sys.executable, "-c", code, *arguments], cwd=tmp_path)
    assert (pd.read_csv(io.BytesIO(output))["rate"].round() == 15).all()


def test_the_public_names():
    expected = "METHODS InputError Recording Stream benchmark breaths datasets estimate read"
    expected += " respiration simulate"
    assert set(expected.split()) <= set(rrlib.__all__) <= set(dir(rrlib))
    assert issubclass(rrlib.InputError, ValueError)
