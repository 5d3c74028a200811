"""After Run All, any cell can be run again: no later cell rebinds a name that it reads."""

import ast
import symtable

import nbformat
import papermill
import pytest

from rrlib.sources import ROOT


def bound_and_needed(source):
    """The global names that a cell binds, and those whose earlier value it reads."""
    bound, needed = set(), set()

    def walk(table):
        for child in table.get_children():
            yield from (s.get_name() for s in child.get_symbols() if s.is_global())
            yield from walk(child)

    for statement in ast.parse(source).body:
        table = symtable.symtable(ast.unparse(statement), "cell", "exec")
        own = {s.get_name() for s in table.get_symbols() if s.is_assigned() or s.is_imported()}
        read = {s.get_name() for s in table.get_symbols() if s.is_referenced()} | {*walk(table)}
        # A loop or a branch binds its names before it reads them. An assignment does not.
        needed |= read - bound - (set() if isinstance(statement, ast.Assign) else own)
        bound |= own
    return bound, needed


def faults(sources):
    cells = list(map(bound_and_needed, sources))
    return [
        (name, sources[i][:30], sources[j][:30])
        for i, (_, needed) in enumerate(cells)
        for j in range(i, len(cells))
        for name in needed & cells[j][0]
    ]


def test_the_check_finds_a_name_that_is_reused():
    assert faults(["rows = 1", "def f(): return rows", "for rows in []: pass"])[0][0] == "rows"
    assert faults(["x = 1", "x = x + 1"])
    assert not faults(["fig = 1\nprint(fig)", "fig = 2\nprint(fig)"])


@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.stem)
def test_no_cell_spoils_an_earlier_one(path):
    cells = nbformat.read(path, 4).cells
    assert faults([c.source for c in cells if c.cell_type == "code" and c.id != "install"]) == []


@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/0[1-8]*")), ids=lambda path: path.stem)
def test_papermill_sees_a_chapter_s_parameters_and_the_chapter_uses_them(path):
    seen = papermill.inspect_notebook(path)
    assert {"dataset", "record", "seed"} < set(seen)
    assert all(one["help"] for one in seen.values())
    cells = [c for c in nbformat.read(path, 4).cells if c.cell_type == "code" and c.id != "install"]
    assert set(seen) <= set().union(*(bound_and_needed(c.source)[1] for c in cells))
