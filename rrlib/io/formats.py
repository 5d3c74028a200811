"""Open a file in any supported format, and reduce it to a table of named series."""

from __future__ import annotations

import gzip
import io
import json
import re
import sys
import warnings
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pandas as pd

from rrlib.io.table import Column, Table, check_size, words
from rrlib.io.text import read_text
from rrlib.io.video import read_video
from rrlib.recording import InputError

_BIDS = re.compile(r"_physio\.tsv(\.gz)?$")
TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".gz")
_RATE = re.compile(
    r"(?:^|/)(?:fs|sr|srate|sfreq|sampl\w*?_?(?:rate|freq\w*))(?:_?hz)?(?:/|$)", re.I
)


def open_table(path: Path | None) -> Table:
    """The series in a file, or on standard input if `path` is None."""
    if path is None:
        return _guarded("text", lambda: read_text(_unpacked(sys.stdin.buffer)))
    if path.is_dir():
        raise InputError("It is a folder. Name one recording in it.")
    if path.suffix.lower() in (".dat", "") and path.with_suffix(".hea").is_file():
        path = path.with_suffix(".hea")
    if not path.exists():
        raise InputError("There is no such file. Check the path.")
    check_size(path.stat().st_size)
    name, reader = READERS.get(path.suffix.lower(), ("text", _text))
    return _guarded(name, lambda: reader(path))


def companions(path: Path) -> list[Path]:
    """A recording's file, and the others that reading it may open: WFDB parts and BIDS sidecars."""
    files = [path]
    if (
        path.name
        and path.suffix.lower() in (".hea", ".dat", "")
        and path.with_suffix(".hea").is_file()
    ):
        header = path.with_suffix(".hea")
        parts = re.findall(r"^[\w.-]+", header.read_text(errors="replace"), re.M)
        files += [
            header,
            *(path.parent / f"{part}{end}" for part in parts for end in ("", ".hea", ".dat")),
        ]
    return files + (_sidecar_files(path) if _BIDS.search(path.name) else [])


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


def _unpacked(file: BinaryIO) -> bytes:
    """A stream's bytes, gunzipped if need be, and refused as soon as they pass the size limit."""

    def drain(source: Any, packed: int = 0) -> bytes:
        pieces, size = [], 0
        while piece := source.read(2**24):
            pieces.append(piece)
            check_size(size := size + len(piece))
            if packed and size > max(200 * packed, 2**27):
                raise InputError("It unpacks over 200-fold, as no recording does. Check the file.")
        return b"".join(pieces)

    raw = drain(file)
    return (
        drain(gzip.GzipFile(fileobj=io.BytesIO(raw)), len(raw)) if raw[:2] == b"\x1f\x8b" else raw
    )


def _text(path: Path) -> Table:
    with path.open("rb") as file:
        table = read_text(_unpacked(file))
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


def _check_archive(path: Path) -> None:
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            check_size(sum(member.file_size for member in archive.infolist()))


def _excel(path: Path) -> Table:
    _check_archive(path)
    sheets = pd.read_excel(path, sheet_name=None, header=None, dtype=object, engine="calamine")
    name = max(sheets, key=lambda name: len(sheets[name]))
    sheet = sheets[name].dropna(axis=1, how="all").replace(r"\s+", " ", regex=True)
    table = read_text(sheet.to_csv(sep="\t", header=False, index=False).encode())
    if len(sheets) > 1:
        table.notes.append(f"Sheet {name!r} was read, being the longest.")
    return table


def _wfdb(path: Path) -> Table:
    import wfdb

    name = str(path.absolute().with_suffix(""))
    check_size(samples=wfdb.rdheader(name).sig_len or 0)
    record = wfdb.rdrecord(name)
    signals = zip(record.sig_name, record.p_signal.T, strict=True)
    return Table([Column(str(name).strip(", "), x.copy(), float(record.fs)) for name, x in signals])


def _edf(path: Path) -> Table:
    import edfio

    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)  # it only warns of a truncated file
        edf = (
            edfio.read_bdf(path)
            if path.suffix.lower() == ".bdf"
            else edfio.read_edf(path, header_encoding="latin-1")
        )
    if not edf.is_continuous:
        raise InputError(
            "It is a discontinuous EDF+ file. Export each continuous part, or CSV with a clock."
        )
    return Table([Column(s.label, np.array(s.data), s.sampling_frequency) for s in edf.signals])


def _matlab(path: Path) -> Table:
    import h5py
    from scipy.io import loadmat

    if not h5py.is_hdf5(path):
        return _arrays(dict(_leaves("", loadmat(path, simplify_cells=True))))
    arrays: dict[str, np.ndarray] = {}

    def visit(name: str, item: Any) -> None:
        if isinstance(item, h5py.Dataset) and item.attrs.get("MATLAB_class") != b"char":
            check_size(item.nbytes)
            arrays[name] = np.asarray(item)

    with h5py.File(path) as file:
        file.visititems(visit)
    return _arrays(arrays)


def _leaves(name: str, item: Any) -> Iterator[tuple[str, np.ndarray]]:
    """The arrays inside nested MATLAB structures and cells, each with its path."""
    if isinstance(item, dict):
        for key, value in item.items():
            if not key.startswith("__"):
                yield from _leaves(f"{name}/{key}".lstrip("/"), value)
    elif isinstance(item, list) or getattr(item, "dtype", None) == np.dtype(object):
        for i, value in enumerate(item):
            yield from _leaves(f"{name}/{i + 1}", value)
    else:
        yield name, np.asarray(item)


def _numpy(path: Path) -> Table:
    _check_archive(path)
    with path.open("rb") as file:
        loaded = np.load(file, allow_pickle=False)  # a pickle could run any code
        arrays = {"": loaded} if isinstance(loaded, np.ndarray) else dict(loaded)
    for name, array in list(arrays.items()):
        arrays |= {f"{name}/{f}".lstrip("/"): array[f] for f in array.dtype.names or ()}
    return _arrays(arrays)


def _arrays(arrays: dict[str, np.ndarray]) -> Table:
    """Vectors and the columns of matrices, with any scalar that is named as their sampling rate."""
    numeric = {name: np.squeeze(a) for name, a in arrays.items() if a.dtype.kind in "iuf"}
    rates = {name: float(a) for name, a in numeric.items() if a.ndim == 0 and _RATE.search(name)}
    longest = max((max(a.shape) for a in numeric.values() if a.ndim in (1, 2)), default=0)
    columns = []
    for name, array in numeric.items():
        if array.ndim not in (1, 2) or max(array.shape) < longest / 20:  # labels and settings
            continue
        shared = {key: len(words(key) & words(name)) for key in rates}
        nearest = {rates[key] for key in rates if shared[key] == max(shared.values())}
        fs = nearest.pop() if len(nearest) == 1 else None
        series = np.atleast_2d(array if array.shape[0] < array.shape[-1] else array.T)
        for i, values in enumerate(series):
            label = name if len(series) == 1 and name else f"{name} column {i + 1}".strip()
            columns.append(Column(label, values.astype(float), fs))
    return Table(columns)


READERS: dict[str, tuple[str, Callable[[Path], Table]]] = {
    **dict.fromkeys((".xlsx", ".xlsm", ".xls"), ("an Excel workbook", _excel)),
    **dict.fromkeys((".edf", ".bdf"), ("an EDF file", _edf)),
    **dict.fromkeys((".npy", ".npz"), ("a NumPy file of numbers", _numpy)),
    **dict.fromkeys((".mp4", ".mov", ".m4v"), ("a video", read_video)),
    ".hea": ("a WFDB record", _wfdb),
    ".mat": ("a MATLAB file", _matlab),
}
