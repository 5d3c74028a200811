"""What the commands print and write. Results go to standard output, all else to standard error."""

import csv
import errno
import os
import re
import sys
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from rrlib.io.atomic import write_atomically
from rrlib.io.formats import companions
from rrlib.io.outputs import is_ours
from rrlib.recording import InputError


def as_csv(table: pd.DataFrame, header: bool = True) -> str:
    """A table as CSV. Text that a spreadsheet would run as a formula gets a leading apostrophe."""

    def defuse(cell: Any) -> Any:
        return f"'{cell}" if isinstance(cell, str) and re.match(r"\s*[-=+@]|[\t\r]", cell) else cell

    text = {
        name: table[name].map({cell: defuse(cell) for cell in table[name].unique()})
        for name in table.select_dtypes(exclude=["number", "bool"])
    }
    # Some spreadsheets would end a cell at one of these, and might run what follows.
    splits = any(
        re.search(r"[;\t\r|]", str(cell)) for column in text.values() for cell in set(column)
    )
    quoting: Any = csv.QUOTE_NONNUMERIC if splits else csv.QUOTE_MINIMAL
    table = table.assign(**text).round(3)
    return table.to_csv(index=False, header=header, lineterminator="\n", quoting=quoting)


def write(table: pd.DataFrame, output: Path | None) -> None:
    """Write a table to a file, or to standard output."""
    if output is None or str(output) == "-":
        sys.stdout.write(as_csv(table))
        sys.stdout.flush()
    else:
        with write_atomically(output) as file:
            file.write(as_csv(table).encode(errors="replace"))


def protect(inputs: list[Path], outputs: dict[str, Path | None], force: bool = False) -> None:
    """Refuse, before any work, an output that would replace a user's file or cannot be written.

    `outputs` has each flag's file. `force` lifts the guard from all files but the inputs.
    """
    read = [p.stat() for path in inputs for p in companions(path) if p.is_file()]
    if Path("-") in inputs:
        with suppress(OSError):
            read.append(os.fstat(sys.stdin.fileno()))
    for flag in (flag for flag, path in outputs.items() if str(path) == "-" and flag != "--output"):
        raise InputError(f"Standard output is for the table. Give {flag} a file's name.")
    targets = {flag: path for flag, path in outputs.items() if path and str(path) != "-"}
    for flag, path in targets.items():
        if path.is_file() and any(os.path.samestat(path.stat(), source) for source in read):
            raise InputError(f"{path} is an input, and would be overwritten. Name another output.")
        if path.is_dir() or not path.absolute().parent.is_dir():
            raise InputError(f"Cannot write {path}. Name a file in a folder that exists.")
        if (
            not force
            and path.is_file()
            and path.stat().st_size
            and not is_ours(path, flag == "--waveform")
        ):
            raise InputError(
                f"{path} looks like a recording or other work of yours, and {flag} would replace "
                f"it. {flag} takes the first name after it, even from a pattern such as *.csv. "
                "Name a new file, or add --force."
            )
        _try_writing(path)
    if len({path.resolve() for path in targets.values()}) < len(targets):
        raise InputError("Two outputs name the same file. Give each its own.")


def _try_writing(path: Path) -> None:
    try:
        if path.is_file() or not path.exists():  # a pipe or a device is written in place
            tempfile.TemporaryFile(dir=path.resolve().parent).close()
        if path.exists() and not os.access(path, os.W_OK):
            raise PermissionError(errno.EACCES, "it is read-only")
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Name another file.") from error


def write_page(page: str, output: Path) -> None:
    """Write an HTML page."""
    with write_atomically(output) as file:
        file.write(page.encode(errors="replace"))


def tell(*lines: str) -> None:
    """Say something to the user, on standard error."""
    for line in lines:
        print(line, file=sys.stderr)
