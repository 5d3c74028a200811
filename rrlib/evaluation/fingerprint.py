"""Digests of code and files, so that a result is trusted only while what made it is unchanged."""

import ast
import hashlib
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cache
from importlib import import_module, metadata
from pathlib import Path
from typing import NamedTuple

from rrlib.sources import PACKAGE


def digest(parts: Iterable[str | Path]) -> str:
    """The first 16 digits of the SHA-256 of some texts and files' contents, joined in order."""
    total = hashlib.sha256()
    for part in parts:
        total.update(part.encode(errors="replace") if isinstance(part, str) else part.read_bytes())
    return total.hexdigest()[:16]


@cache
def library_digest() -> str:
    """A digest of every file of the package, and of the versions of its dependencies."""
    files = (p for p in PACKAGE.rglob("*") if not {"_book", "__pycache__"} & {*p.parts})
    needed = (line for line in metadata.requires("rrlib") or () if "extra ==" not in line)
    versions = (metadata.version(re.split(r"[^\w.-]", line)[0]) for line in needed)
    return digest([*sorted(filter(Path.is_file, files)), *versions])


def code_digest(*names: str) -> str:
    """A digest of all that some functions, given by their dotted names, rest on."""
    return digest(f"{name} {code}" for name, code in sorted(behind(*names).items()))


def behind(*names: str) -> dict[str, str]:
    """The code of each function, class and constant of rrlib that these names lead to.

    It follows names and not whole modules, so that a paper's study does not rest on the tracker
    just because one module lists them both. A constant that is a file's path, such as that of the
    folds or the fitted weights, brings the file. Layout, comments and docstrings do not count.

    >>> "rrlib.dsp.ar.burg" in behind("rrlib.methods.ar_poles.ar_poles")
    True
    """
    found: dict[str, str] = {}
    waiting = list(names)
    while waiting:
        module, name = _split(waiting.pop())
        if not module or f"{module}.{name}" in found:
            continue
        source = _parsed(module)
        if not name:  # the module itself is passed around, so any of it may be used
            found[f"{module}."] = ""
            waiting += [f"{module}.{each}" for each in source.defined]
            continue
        statements = source.defined.get(name, []) + source.loose
        code = [*source.imported.get(name, []), *map(_bare, statements)]
        if name in source.defined and name.isupper():
            path = getattr(import_module(module), name, None)
            if isinstance(path, Path) and path.is_file():  # git may change the ends of its lines
                code.append(hashlib.sha256(path.read_bytes().replace(b"\r\n", b"\n")).hexdigest())
        found[f"{module}.{name}"] = "\n".join(code)
        waiting += source.imported.get(name, [])
        for first, _, rest in (used.partition(".") for s in statements for used in _used(s)):
            if first in source.modules:
                waiting.append(f"{source.imported[first][0]}.{rest}".rstrip("."))
            elif first in source.defined or first in source.imported:
                waiting.append(f"{module}.{first}")
    return found


class _Source(NamedTuple):
    """A module's top-level statements and its imports, by the names that they bind."""

    defined: dict[str, list[ast.stmt]]
    loose: list[ast.stmt]  # these bind no name, so they might change any
    imported: dict[str, list[str]]  # to the dotted names that they stand for
    modules: set[str]  # the imported names that are modules of rrlib


@cache
def _files() -> dict[str, Path]:
    names = {p: ".".join(p.relative_to(PACKAGE.parent).parts) for p in PACKAGE.rglob("*.py")}
    return {re.sub(r"(\.__init__)?\.py$", "", name): path for path, name in names.items()}


def _split(dotted: str) -> tuple[str, str]:
    """The module of rrlib that a dotted name starts with, if any, and the next name in it."""
    module, name = dotted, ""
    while module and module not in _files():
        module, _, name = module.rpartition(".")
    return module, name


@cache
def _parsed(module: str) -> _Source:
    tree = ast.parse(_files()[module].read_text("utf-8"))
    defined, imported, loose = defaultdict(list), defaultdict(list), []
    for node in ast.walk(tree):
        if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
            node.value.value = ""  # a docstring
        elif isinstance(node, ast.Import | ast.ImportFrom):
            home = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            for alias in node.names:
                imported[alias.asname or alias.name].append(home + alias.name)
    for statement in tree.body:
        if isinstance(statement, ast.FunctionDef | ast.ClassDef):
            bound = {statement.name}
        else:
            names = (node for node in ast.walk(statement) if isinstance(node, ast.Name))
            bound = {node.id for node in names if not isinstance(node.ctx, ast.Load)}
        for name in bound:
            defined[name].append(statement)
        if not bound and any(_used(statement)):
            loose.append(statement)
    modules = {name for name, dotted in imported.items() if dotted[0] in _files()}
    return _Source(dict(defined), loose, dict(imported), modules)


def _used(node: ast.AST) -> Iterator[str]:
    """The names that a piece of code uses, each with its attribute: ``beats.li``."""
    if isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name):
        yield f"{node.value.id}.{node.attr}"
    elif isinstance(node, ast.Name):
        yield node.id
    else:
        for child in ast.iter_child_nodes(node):
            yield from _used(child)


def _bare(node: object) -> str:
    """A piece of code as text that, unlike `ast.dump`'s, is the same in every version of Python."""
    if isinstance(node, list):
        return " ".join(filter(None, map(_bare, node)))
    if isinstance(node, ast.Constant):
        return ascii(node.value)
    if not isinstance(node, ast.AST):
        return "" if node is None else str(node)
    fields = ((name, _bare(value)) for name, value in ast.iter_fields(node))
    return f"{type(node).__name__}({' '.join(f'{k}={text}' for k, text in fields if text)})"
