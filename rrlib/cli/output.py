"""What the commands print and write. Results go to standard output, all else to standard error."""

from __future__ import annotations

import os
import re
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from rrlib.io.atomic import write_atomically
from rrlib.io.formats import companions
from rrlib.recording import InputError


def as_csv(table: pd.DataFrame, header: bool = True) -> str:
    """A table as CSV. Text that a spreadsheet would run as a formula gets a leading apostrophe."""

    def defuse(cell: Any) -> Any:
        return f"'{cell}" if isinstance(cell, str) and re.match(r"\s*[-=+@]|[\t\r]", cell) else cell

    text = {
        name: table[name].map(defuse) for name in table.select_dtypes(exclude=["number", "bool"])
    }
    return table.assign(**text).round(3).to_csv(index=False, header=header, lineterminator="\n")


def write(table: pd.DataFrame, output: Path | None) -> None:
    """Write a table to a file, or to standard output."""
    if output is None or str(output) == "-":
        sys.stdout.write(as_csv(table))
        sys.stdout.flush()
    else:
        with write_atomically(output) as file:
            file.write(as_csv(table).encode(errors="replace"))


def protect(inputs: list[Path], outputs: list[Path | None]) -> None:
    """Refuse, before any work, an output that would replace an input or cannot be written."""
    read = [p.stat() for path in inputs for p in companions(path) if p.is_file()]
    if Path("-") in inputs:
        with suppress(OSError):
            read.append(os.fstat(sys.stdin.fileno()))
    targets = [path for path in outputs if path and str(path) != "-"]
    for path in targets:
        if path.is_file() and any(os.path.samestat(path.stat(), source) for source in read):
            raise InputError(f"{path} is an input, and would be overwritten. Name another output.")
        if path.is_dir() or not path.absolute().parent.is_dir():
            raise InputError(f"Cannot write {path}. Name a file in a folder that exists.")
    if len({path.resolve() for path in targets}) < len(targets):
        raise InputError("Two outputs name the same file. Give each its own.")


def tell(*lines: str) -> None:
    """Say something to the user, on standard error."""
    for line in lines:
        print(line, file=sys.stderr)
