"""What a file holds: know its format by its content, and reduce it to a table of named series."""

import json
import re
import sys
from functools import partial
from pathlib import Path
from typing import Any

from rrlib.io.formats import archive, biopac
from rrlib.io.formats.arrays import read_matlab, read_numpy
from rrlib.io.formats.clinical import read_edf, read_wfdb
from rrlib.io.formats.decoding import is_text
from rrlib.io.formats.excel import read_excel
from rrlib.io.formats.extras import refuse_unread
from rrlib.io.formats.heading import stated_rate
from rrlib.io.formats.parquet import read_parquet
from rrlib.io.formats.text import read_text
from rrlib.io.formats.video import read_video
from rrlib.io.formats.xdf import read_xdf
from rrlib.io.table import Table, parsing
from rrlib.recording import InputError, check_size

# What a folder's recordings may be called. A file that is named to us may be called anything.
SUFFIXES = [".csv", ".tsv", ".txt", ".gz", ".jsonl", ".xlsx", ".xlsm", ".xls", ".npy", ".npz"]
SUFFIXES += [".edf", ".bdf", ".rec", ".hea", ".mat", ".acq", ".xdf", ".parquet", ".zip"]
SUFFIXES += [".mp4", ".mov", ".m4v", ".webm", ".mkv", ".avi", ".3gp"]
_SIGNATURES = {
    rb"(0 {7}|\xffBIOSEMI)[^\n]{176}[\d ]{8}[^\n]{60}[\d ]{4}": read_edf,
    rb"\xd0\xcf\x11\xe0": read_excel,
    rb"\x93NUMPY": read_numpy,
    rb"\x89HDF|MATLAB[^\0]*\0": read_matlab,
    rb"XDF:[\1\4\x08]": read_xdf,
    rb"PAR1[\0-\x1f]": read_parquet,
    biopac.SIGNATURE: biopac.read_biopac,
}


def open_table(path: Path | None, fs: float | None = None) -> Table:
    """The series in a file, or on standard input if `path` is None. `fs` (Hz) is the user's."""
    if path is None:
        return read_text(sys.stdin.buffer)
    if path.is_dir():
        raise InputError("It is a folder. Name one recording in it.")
    if header := _wfdb_header(path):
        return read_wfdb(header)
    if zipped := archive.holder(path):
        member = path.relative_to(zipped).as_posix()
        return archive.read_archive(zipped, member, partial(open_table, fs=fs), companions)
    if not path.exists():
        raise InputError("There is no such file. Check the path.")
    check_size(path.stat().st_size)
    return _by_content(path, fs) if path.is_file() else _text(path)  # a pipe can be read only once


def _by_content(path: Path, fs: float | None) -> Table:
    with path.open("rb") as file:
        head = file.read(2**14)
    if head.startswith((b"PK\3\4", b"PK\5\6")):
        if (kind := archive.kind(path)) == "archive":
            return archive.read_archive(path, None, partial(open_table, fs=fs), companions)
        return read_numpy(path) if kind == "numpy" else read_excel(path)
    for signature, read in _SIGNATURES.items():
        if re.match(signature, head):
            return read(path)
    refuse_unread(head)
    refuse_unread(path.suffix.lower().encode(errors="replace"))
    if is_text(head) and not head.startswith(b"YUV4MPEG2"):
        return _text(path)
    by_suffix = {".mat": read_matlab, ".acq": biopac.read_biopac}  # MATLAB 4 has no signature
    return by_suffix.get(path.suffix.lower(), partial(read_video, given=fs))(path)


def companions(path: Path) -> list[Path]:
    """A recording's file, and the others that reading it may open: WFDB parts and BIDS sidecars."""
    files = [archive.holder(path) or path]
    if header := _wfdb_header(path):
        parts = re.findall(r"^[\w.-]+", header.read_text(errors="replace"), re.M)
        files += [path.parent / f"{part}{end}" for part in parts for end in ("", ".hea", ".dat")]
    return [*files, *filter(None, [header]), *_sidecars(path)]


def _wfdb_header(path: Path) -> Path | None:
    """The header of the WFDB record that `path` names, if it names one."""
    if not path.name or path.suffix.lower() not in (".hea", ".dat", ".mat", ""):
        return None
    if not (header := path.with_suffix(".hea")).is_file():
        return None
    is_its_own = path.suffix.lower() != ".mat" or path.name in header.read_text(errors="replace")
    return header if is_its_own else None


def _text(path: Path) -> Table:
    with path.open("rb") as file:
        table, about = read_text(file), dict[str, Any]()
    for sidecar in _sidecars(path):
        try:
            about |= json.loads(sidecar.read_text(encoding="utf-8-sig"))
        except ValueError as error:
            raise InputError(f"Its sidecar {sidecar.name} is not valid JSON. Mend it.") from error
    for column, name in zip(table.columns, about.get("Columns", []), strict=False):
        column.name = str(name)
    for column in table.columns if about else ():
        column.fs = stated_rate(f"fs: {about.get('SamplingFrequency')}")
    if "StartTime" in about:
        with parsing("BIDS, whose StartTime is a number"):
            table.info["start_time"] = float(about["StartTime"])
    return table


def _sidecars(path: Path) -> list[Path]:
    """The sidecars that apply, if this is a BIDS file, from the most general to the nearest."""
    entities, files = set(path.name.split("_")[:-1]), list[Path]()
    folders = path.absolute().parents if re.search(r"_physio\.tsv(\.gz)?$", path.name) else ()
    for folder in folders[:4]:  # at most func, session, subject and the root
        here = sorted(folder.glob("*physio.json"), key=lambda file: file.name.count("_"))
        files[:0] = [file for file in here if set(file.name.split("_")[:-1]) <= entities]
        if (folder / "dataset_description.json").exists():
            break
    return files
