"""Formats that hold named arrays: MATLAB, NumPy and JSON."""

import json
import re
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from rrlib.io.formats import cells
from rrlib.io.formats.decoding import DAMAGED
from rrlib.io.table import CUT, Column, Table, kinship, parsing, words
from rrlib.recording import InputError, check_size

MANY = 500  # items; a longer list of structures holds samples, and a shorter one may hold records

# What a setting may be called. A rate's can carry a signal's name, as in fs_ppg.
_RATE = r"(\w+_)?(f_?s|sr|sampl\w*?[_ ]?(rate|freq\w*))(_\w+|hz)?|srate|sfreq|fsamp\w*|hz"
_INTERVAL = r"dt|ts|isi|sampl\w*?[_ ]?(interval|period)"
_LABELS = r"(chan\w*?_?)?(labels?|titles?|names?)|channels|columns"

Named = dict[str, np.ndarray]


def read_matlab(path: Path) -> Table:
    """A MATLAB file of any version, with its structures and cells."""
    import h5py
    from scipy.io import loadmat

    if not h5py.is_hdf5(path):
        with parsing("a MATLAB file"):
            variables = loadmat(path, simplify_cells=True, appendmat=False)
        return _table(dict(_leaves("", variables)))

    def is_field(item: Any) -> bool:
        refers = isinstance(item, h5py.Dataset) and h5py.check_ref_dtype(item.dtype)
        return bool(refers) and "MATLAB_class" not in item.attrs  # a cell has a class

    def contents(item: Any) -> Any:
        """Version 7.3 is HDF5. Cells, and each field of a structure array, hold references."""
        if isinstance(item, h5py.Group):
            fields = {key: contents(item[key]) for key in item if not key.startswith("#")}
            if fields and all(is_field(item[key]) for key in fields):
                return [
                    dict(zip(fields, one, strict=True))
                    for one in zip(*fields.values(), strict=True)
                ]
            return fields
        check_size(item.nbytes)
        if h5py.check_ref_dtype(item.dtype):
            return [contents(item.file[reference]) for reference in np.ravel(item)]
        if item.attrs.get("MATLAB_class") == b"char":
            rows = np.atleast_2d(item).T
            return np.squeeze(["".join(map(chr, row)) for row in rows])
        return np.asarray(item)

    with parsing("a MATLAB file"), h5py.File(path) as file:
        variables = contents(file)
    return _table(dict(_leaves("", variables)))


def read_numpy(path: Path) -> Table:
    """A ``.npy`` or ``.npz`` file."""
    with parsing("a NumPy file of numbers"), path.open("rb") as file:
        loaded = np.load(file, allow_pickle=False)  # a pickle could run any code
        arrays = {"": loaded} if isinstance(loaded, np.ndarray) else dict(loaded)
    for name, array in list(arrays.items()):
        arrays |= {f"{name}/{f}".lstrip("/"): array[f] for f in array.dtype.names or ()}
    return _table(arrays)


def from_json(text: str) -> Table | None:
    """One JSON document, or one for each line. None if only a heading is JSON."""
    # Text is decoded with "?" or a letter for a bad byte. In a number, it costs just that number.
    notes, spoilt = [], r"(?<=[\[,:\s])[-\d.]*[?\x80-\xff][-\d.]*(?=\s*[,\]}])"
    if not text.isascii() or "?" in text:
        text, count = re.subn(spoilt, "null", text)
        notes += [DAMAGED] * bool(count)
    try:
        document = json.loads(text)
    except ValueError as error:
        lines, document = [line for line in text.split("\n") if line.strip()], []
        for line in lines:
            with suppress(ValueError):  # a logger's last line is often cut
                document.append(json.loads(line.rstrip(", ")))
        is_heading, document = bool(document), [r for r in document if isinstance(r, dict)]
        if len(document) < len(lines) / 2:
            try:
                document, notes = json.loads(_closed(text)), [CUT]
            except ValueError:
                if is_heading:
                    return None
                raise InputError(f"It is not valid JSON ({error}). Export it again.") from error
    table = _table(dict(_leaves("", document)))
    table.notes = notes
    if not any(len(column.values) for column in table.columns):
        raise InputError("It is JSON, with no list of samples in it. Export the waveform as CSV.")
    table.line = " ".join(text[:400].split())
    return table


def _closed(text: str) -> str:
    """JSON that was cut short, up to its last comma, with the brackets that were open closed."""
    text, needed = text[: text.rfind(",")], list[str]()
    for mark in re.findall(r'"(?:[^"\\]|\\.)*"|([][{}])', text):
        needed = (
            [*needed, "]}"[mark == "{"]] if mark in ("[", "{") else needed[: -1 if mark else None]
        )
    return text + "".join(reversed(needed))


def members(path: Path) -> list[str]:
    """The names in a zip file, if it is one. It must not unpack to more than the size limit."""
    if not zipfile.is_zipfile(path):
        return []
    with parsing("a zip file"), zipfile.ZipFile(path) as archive:
        check_size(sum(member.file_size for member in archive.infolist()))
        return archive.namelist()


def _leaves(name: str, item: Any) -> Iterator[tuple[str, np.ndarray]]:
    """The arrays inside nested structures and lists, each with its path, as in ``data/2/ppg``."""
    if getattr(item, "dtype", None) == np.dtype(object):
        item = list(np.ravel(item))
    if hasattr(item, "_fieldnames"):  # SciPy leaves the structures in a 2-D array as they are
        item = {key: getattr(item, key) for key in item._fieldnames}
    if isinstance(item, dict):
        for key, value in item.items():
            if not key.startswith("__"):
                yield from _leaves(f"{name}/{key}".lstrip("/"), value)
    elif not isinstance(item, list):
        yield name, np.asarray(item)
    elif len(item) < 2 or (len(item) <= MANY and any(map(_holds_a_series, item))):
        for i, value in enumerate(item):
            yield from _leaves(f"{name}/{i + 1}".lstrip("/"), value)
    elif any(isinstance(one, dict) for one in item):  # a record for each sample
        records = [one for one in item if isinstance(one, dict)]
        keys = dict.fromkeys(key for record in records for key in record)
        yield from _leaves(name, {key: [record.get(key) for record in records] for key in keys})
    elif any(isinstance(one, list) for one in item):
        frame = pd.DataFrame([one if isinstance(one, list) else [] for one in item])
        for i in frame:
            yield from _leaves(f"{name} column {i + 1}".strip(), frame[i].tolist())
    else:
        values = pd.Series(
            [one.item() if np.size(one) == 1 and hasattr(one, "item") else one for one in item],
            dtype=object,
        )
        scalars = values.where(values.map(np.isscalar))
        numbers = pd.to_numeric(scalars, errors="coerce").to_numpy(float)
        yield name, numbers if np.isfinite(numbers).any() else scalars.fillna("").to_numpy(str)


def _holds_a_series(item: Any) -> bool:
    """Whether `item` has more samples than a packet would, and so is a record or a channel."""
    if isinstance(item, dict):
        return any(map(_holds_a_series, item.values()))
    if isinstance(item, list):
        return len(item) > MANY or any(map(_holds_a_series, item))
    return np.size(item) > MANY or hasattr(item, "_fieldnames")


def _table(arrays: Named) -> Table:
    """Vectors and the columns of matrices, with the names and rates that are stated beside them."""
    arrays = {name: np.squeeze(array) for name, array in arrays.items()}
    shapes = [a.shape for a in arrays.values() if a.dtype.kind in "iuf" and a.ndim in (1, 2)]
    shortest = min(max(map(max, shapes), default=0) / 20, MANY)  # less is a label or a setting
    columns = []
    for name, array in arrays.items():
        if array.ndim not in (1, 2) or max(array.shape) < max(shortest, 1):
            continue
        if array.dtype.kind in "UM" and array.ndim == 1:
            columns.append(_from_words(name, pd.Series(array.astype(str))))
        elif array.dtype.kind in "iuf":
            series = list(np.atleast_2d(array if array.shape[0] < array.shape[-1] else array.T))
            if name == "data" and {"datastart", "dataend"} <= set(arrays):  # channels end to end
                starts, ends = (np.ravel(arrays[key], "F") for key in ("datastart", "dataend"))
                series = [array[int(a) - 1 : int(b)] for a, b in zip(starts, ends, strict=True)]
            labels, rates = _labels(arrays, name, len(series)), _rates(arrays, name, len(series))
            columns += [
                Column(label, values.astype(float), fs, about=about)
                for (label, about), values, fs in zip(labels, series, rates, strict=True)
            ]
    return Table(columns)


def _from_words(name: str, text: pd.Series) -> Column:
    """Times, or tags. Free text has no values, and only keeps its place in the numbering."""
    sample = text[:2000].tolist()
    if cells.kind(sample[0]) == "time":
        return Column(name, cells.settle_times(*cells.seconds(text), sample), dated=True)
    tags = cells.tags(sample)
    return Column(name, cells.numbered(text, tags) if tags else np.empty(0), tags=tags)


def _nearest(arrays: Named, name: str, pattern: str, kinds: str, count: int) -> list[Any]:
    """The settings called `pattern` that lie nearest to `name`, each as `count` values."""
    found = {
        key: np.resize(array, count).tolist()
        for key, array in arrays.items()
        if array.dtype.kind in kinds
        and any(re.fullmatch(pattern, part, re.I) for part in key.split("/"))
        and (array.size in (1, count) or (kinds != "U" and len(np.unique(array)) == 1))
    }
    near = {key: (kinship(key, name), len(words(key) & words(name))) for key in found}
    return [found[key] for key in found if near[key] == max(near.values())]


def _labels(arrays: Named, name: str, count: int) -> list[tuple[str, str]]:
    """Each series' name, and what else it is called."""
    numbered = [
        f"{name} column {i + 1}".strip() if count > 1 or not name else name for i in range(count)
    ]
    beside = {k: a for k, a in arrays.items() if k.rpartition("/")[0] == name.rpartition("/")[0]}
    found = [[text.strip() for text in one] for one in _nearest(beside, name, _LABELS, "U", count)]
    if found and count > 1 and len(set(found[0])) == count:
        return list(zip(found[0], numbered, strict=True))
    alone = sum(a.size > MANY for a in beside.values()) == 1
    return list(zip(numbered, found[0] if found and alone else [""] * count, strict=True))


def _rates(arrays: Named, name: str, count: int) -> list[float | None]:
    """Each series' sampling rate in Hz, if one is stated, as a rate or as an interval."""
    found = _nearest(arrays, name, _RATE, "iuf", count)
    if not found:
        units = _nearest(arrays, name, f"(?:{_INTERVAL})_?units?", "U", 1)
        scale = 1000 if units == [["ms"]] else 1
        intervals = _nearest(arrays, name, _INTERVAL, "iuf", count)
        found = [
            [scale / x for x in one] for one in intervals if 0 < min(one) <= max(one) < scale / 5
        ]
    agreed = found and all(one == found[0] for one in found) and np.isfinite(found[0]).all()
    return [round(float(fs), 6) for fs in found[0]] if agreed else [None] * count
