"""What a file holds: open any supported format, and reduce it to a table of named series."""

from __future__ import annotations

import json
import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

from rrlib.io.formats.arrays import check_archive, read_matlab, read_numpy
from rrlib.io.formats.clinical import read_edf, read_wfdb
from rrlib.io.formats.text import read_text
from rrlib.io.formats.video import read_video
from rrlib.io.table import Table, check_size
from rrlib.recording import InputError

_BIDS = re.compile(r"_physio\.tsv(\.gz)?$")
TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".gz", ".jsonl")


def open_table(path: Path | None) -> Table:
    """The series in a file, or on standard input if `path` is None."""
    if path is None:
        return _guarded("text", lambda: read_text(sys.stdin.buffer))
    if path.is_dir():
        raise InputError("It is a folder. Name one recording in it.")
    path = _wfdb_header(path) or path
    if not path.exists():
        raise InputError("There is no such file. Check the path.")
    check_size(path.stat().st_size)
    name, reader = READERS.get(path.suffix.lower(), ("text", _text))
    return _guarded(name, lambda: reader(path))


def companions(path: Path) -> list[Path]:
    """A recording's file, and the others that reading it may open: WFDB parts and BIDS sidecars."""
    files = [path]
    if header := _wfdb_header(path):
        parts = re.findall(r"^[\w.-]+", header.read_text(errors="replace"), re.M)
        files += [
            header,
            *(path.parent / f"{part}{end}" for part in parts for end in ("", ".hea", ".dat")),
        ]
    return files + (_sidecar_files(path) if _BIDS.search(path.name) else [])


def _wfdb_header(path: Path) -> Path | None:
    """The header of the WFDB record that `path` names, if it names one."""
    if not path.name or path.suffix.lower() not in (".hea", ".dat", ""):
        return None
    header = path.with_suffix(".hea")
    return header if header.is_file() else None


def _guarded(name: str, read: Callable[[], Table]) -> Table:
    """Each format's library fails in its own way on a damaged file; say it in one."""
    try:
        return read()
    except InputError:
        raise
    except MemoryError as error:
        raise InputError("It does not fit in memory. Split it into shorter recordings.") from error
    except (PermissionError, FileNotFoundError) as error:
        missing = Path(error.filename or "").name
        raise InputError(
            f"{missing} cannot be opened ({error.strerror}). Check that file."
        ) from error
    except Exception as error:
        detail = " ".join(str(error).split())[:120] or type(error).__name__
        raise InputError(
            f"It is damaged, or is not {name} ({detail}). Copy or export it again."
        ) from error


def _text(path: Path) -> Table:
    with path.open("rb") as file:
        table = read_text(file)
    if _BIDS.search(path.name) and (about := _sidecars(path)):
        for column, name in zip(table.columns, about.get("Columns", []), strict=False):
            column.name = str(name)
        for column in table.columns:
            column.fs = float(about["SamplingFrequency"]) if "SamplingFrequency" in about else None
    return table


def _sidecar_files(path: Path) -> list[Path]:
    """The sidecars that apply to a BIDS file, from the most general to the nearest."""
    entities, files = set(path.name.split("_")[:-1]), list[Path]()
    for folder in list(path.absolute().parents)[:4]:  # at most func, session, subject and the root
        here = sorted(folder.glob("*physio.json"), key=lambda file: file.name.count("_"))
        files[:0] = [file for file in here if set(file.name.split("_")[:-1]) <= entities]
        if (folder / "dataset_description.json").exists():
            break
    return files


def _sidecars(path: Path) -> dict[str, Any]:
    about: dict[str, Any] = {}
    for file in _sidecar_files(path):
        try:
            about |= json.loads(file.read_text(encoding="utf-8-sig"))
        except ValueError as error:
            raise InputError(f"Its sidecar {file.name} is not valid JSON. Mend it.") from error
    return about


def _excel(path: Path) -> Table:
    check_archive(path)
    sheets = pd.read_excel(path, sheet_name=None, header=None, dtype=object, engine="calamine")
    name = max(sheets, key=lambda name: len(sheets[name]))
    sheet = sheets[name].dropna(axis=1, how="all").replace(r"\s+", " ", regex=True)
    table = read_text(sheet.to_csv(sep="\t", header=False, index=False).encode())
    if len(sheets) > 1:
        table.notes.append(f"Sheet {name!r} was read, being the longest.")
    return table


READERS: dict[str, tuple[str, Callable[[Path], Table]]] = {
    **dict.fromkeys((".xlsx", ".xlsm", ".xls"), ("an Excel workbook", _excel)),
    **dict.fromkeys((".edf", ".bdf"), ("an EDF file", read_edf)),
    **dict.fromkeys((".npy", ".npz"), ("a NumPy file of numbers", read_numpy)),
    **dict.fromkeys((".mp4", ".mov", ".m4v"), ("a video", read_video)),
    ".hea": ("a WFDB record", read_wfdb),
    ".mat": ("a MATLAB file", read_matlab),
}
