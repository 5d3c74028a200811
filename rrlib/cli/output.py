"""What the commands print and write. Results go to standard output, all else to standard error."""

from __future__ import annotations

import os
import re
import sys
import zlib
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from rrlib.io.atomic import write_atomically
from rrlib.io.formats import READERS, companions
from rrlib.io.formats.decoding import blocks
from rrlib.recording import InputError

_RESULTS = r"(file,)?time,rate,reason.*|time,strength|method,.*median_mae.*"  # their headers


def as_csv(table: pd.DataFrame, header: bool = True) -> str:
    """A table as CSV. Text that a spreadsheet would run as a formula gets a leading apostrophe."""

    def defuse(cell: Any) -> Any:
        return f"'{cell}" if isinstance(cell, str) and re.match(r"\s*[-=+@]|[\t\r]", cell) else cell

    text = {
        name: table[name].map({cell: defuse(cell) for cell in table[name].unique()})
        for name in table.select_dtypes(exclude=["number", "bool"])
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


def protect(inputs: list[Path], outputs: dict[str, Path | None], force: bool = False) -> None:
    """Refuse, before any work, an output that would replace a recording or cannot be written.

    `outputs` has each flag's file. `force` lifts the guard from all recordings but the inputs.
    """
    read = [p.stat() for path in inputs for p in companions(path) if p.is_file()]
    if Path("-") in inputs:
        with suppress(OSError):
            read.append(os.fstat(sys.stdin.fileno()))
    targets = {flag: path for flag, path in outputs.items() if path and str(path) != "-"}
    for flag, path in targets.items():
        if path.is_file() and any(os.path.samestat(path.stat(), source) for source in read):
            raise InputError(f"{path} is an input, and would be overwritten. Name another output.")
        if path.is_dir() or not path.absolute().parent.is_dir():
            raise InputError(f"Cannot write {path}. Name a file in a folder that exists.")
        if not force and path.is_file() and _may_be_a_recording(path, flag):
            raise InputError(
                f"{path} looks like a recording, and {flag} would replace it. {flag} takes the "
                "first name after it, even from a pattern such as *.csv. Name a new file, or add "
                "--force."
            )
    if len({path.resolve() for path in targets.values()}) < len(targets):
        raise InputError("Two outputs name the same file. Give each its own.")


def _may_be_a_recording(path: Path, flag: str) -> bool:
    """Whether a file holds data that rrlib did not write. One that can't be read counts too."""
    try:
        with path.open("rb") as file:
            head = next(blocks(file)).lstrip()[:4096]
    except (InputError, OSError, EOFError, zlib.error):
        return True
    header = ",".join(re.findall(r"\w+", head.partition("\n")[0]))  # however it was saved again
    # A belt's file may have the waveform's header, so only --waveform takes that for its own.
    if re.fullmatch(_RESULTS + ("|time,breathing" if flag == "--waveform" else ""), header):
        return False
    if not head or head.lower().startswith(("<!doctype html", "<html")):
        return False
    describes_one = path.suffix.lower() in (*READERS, ".json")
    return describes_one or len(re.findall(r"\d+", head)) >= 10 or path.stat().st_size > 2**16


def tell(*lines: str) -> None:
    """Say something to the user, on standard error."""
    for line in lines:
        print(line, file=sys.stderr)
