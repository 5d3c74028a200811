"""Digests of the code, so that results are reused only while it is unchanged."""

from __future__ import annotations

import ast
import hashlib
from functools import cache
from importlib import metadata
from pathlib import Path

from rrlib.sources import PACKAGE, ROOT


def code_of(path: Path) -> str:
    """A module's code without its layout, comments and docstrings."""
    tree = ast.parse(path.read_text(encoding="utf-8"))
    for node in ast.walk(tree):
        if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
            node.value.value = ""
    return ast.dump(tree)


@cache
def library_digest() -> str:
    """A digest of the code and fitted numbers behind every estimate."""
    patterns = ["dsp/*.py", "methods/**/*.py", "recording.py", "simulate.py", "io/layouts.py"]
    patterns += [f"evaluation/{name}.py" for name in ("reference", "protocol", "ranking", "peers")]
    parts = [code_of(path) for pattern in patterns for path in sorted(PACKAGE.glob(pattern))]
    weights = (*PACKAGE.glob("methods/**/*.npz"), *ROOT.glob("data/*.npz"))
    parts += [path.read_bytes().hex() for path in sorted(weights)]
    parts += [
        metadata.version(name) for name in ("numpy", "scipy", "numba", "statsmodels", "EMD-signal")
    ]
    return hashlib.sha256("\n".join(parts).encode()).hexdigest()
