"""What a released version offered still works. `tests/built` also runs its notebooks whole."""

import ast
import importlib
import json

import pytest

from rrlib.moved import MOVED
from rrlib.sources import ROOT

NOTEBOOKS = sorted((ROOT / "tests" / "released").glob("*/*.ipynb"))


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_every_name_that_a_released_notebook_takes_from_rrlib_exists(path):
    cells = json.loads(path.read_text("utf-8"))["cells"]
    nodes = list(ast.walk(ast.parse("\n".join("".join(cell["source"]) for cell in cells))))
    names = {}
    for node in nodes:
        if isinstance(node, ast.ImportFrom) and node.module.startswith("rrlib"):
            exec(ast.unparse(node), names)
    assigned = {n.id for n in nodes if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)}
    used = [n for n in nodes if isinstance(n, ast.Attribute) and isinstance(n.value, ast.Name)]
    used = [(n.value.id, n.attr) for n in used if n.value.id in names.keys() - assigned]
    assert used
    assert [pair for pair in used if not hasattr(names[pair[0]], pair[1])] == []


@pytest.mark.parametrize(("old", "new"), MOVED.items())
def test_an_old_name_is_the_new_module(old, new):
    assert importlib.import_module(old) is importlib.import_module(new)
    assert importlib.import_module(new).__name__ == new
