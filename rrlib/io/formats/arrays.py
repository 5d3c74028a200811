"""Formats that hold named arrays: MATLAB, NumPy and JSON."""

import json
import re
import struct
import warnings
import zlib
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from rrlib.io.formats import cells
from rrlib.io.formats.decoding import DAMAGED
from rrlib.io.formats.extras import PICKLE
from rrlib.io.table import CUT, Column, Table, parsing, words
from rrlib.recording import InputError, check_size

MANY = 500  # items; a longer list of structures holds samples, and a shorter one may hold records

# What a setting may be called. A rate's can carry a signal's name, as in fs_ppg.
_RATE = r"(\w+_)?(f_?s|sr|sampl\w*?[_ ]?(rate|freq\w*))(_\w+|hz)?|srate|sfreq|fsamp\w*|hz"
_INTERVAL = r"dt|ts|isi|interval|sampl\w*?[_ ]?(interval|period)"
_LABELS = r"(chan\w*?_?)?(labels?|titles?|names?)|channels|columns"
_UNITS = rf"(?:{_INTERVAL})_?units?"
_WHOSE = r"name|label|chan|type|(\b|_)id$|patient|subject|bed|sensor|device"  # in a packet's keys
_SAMPLES = re.compile(r"[\s\[]*+(?:(?:[-+.\d][-+.\de]*+|nan|null|\?)(?:[\s,;^|\]]++|$)){4,}+", re.I)
_OBJECT = "a MATLAB "  # and its class, such as table, stands for what SciPy cannot open

Named = dict[str, np.ndarray]


def read_matlab(path: Path) -> Table:
    """A MATLAB file of any version, with its structures and cells."""
    import h5py
    from scipy.io import loadmat

    packed, size = path.stat().st_size, 0

    def is_field(item: Any) -> bool:
        refers = isinstance(item, h5py.Dataset) and h5py.check_ref_dtype(item.dtype)
        return bool(refers) and "MATLAB_class" not in item.attrs  # a cell has a class

    def contents(item: Any, depth: int = 0) -> Any:
        """Version 7.3 is HDF5. Cells, and each field of a structure array, hold references."""
        nonlocal size
        check_size(size := size + getattr(item, "nbytes", 0), nesting=depth, packed=packed)
        if "MATLAB_object_decode" in item.attrs:
            return _OBJECT + item.attrs["MATLAB_class"].decode()
        if isinstance(item, h5py.Group):
            fields = {key: contents(item[key], depth + 1) for key in item if key[0] != "#"}
            if fields and all(is_field(item[key]) for key in fields):
                records = zip(*fields.values(), strict=True)
                return [dict(zip(fields, one, strict=True)) for one in records]
            return fields
        if h5py.check_ref_dtype(item.dtype):
            return [contents(item.file[reference], depth + 1) for reference in np.ravel(item)]
        if item.attrs.get("MATLAB_class") == b"char":
            rows = np.atleast_2d(item).T
            return np.squeeze(["".join(map(chr, row)) for row in rows])
        return np.asarray(item)

    with parsing("a MATLAB file"), warnings.catch_warnings(action="ignore"):
        if h5py.is_hdf5(path):
            with h5py.File(path) as file:
                variables = contents(file)
        else:
            check_size(_unpacked_size(path), packed=packed)
            variables = loadmat(path, simplify_cells=True, appendmat=False)
    arrays = dict(leaves("", variables))
    if {"data", "datastart", "dataend"} <= set(arrays):
        return _labchart(arrays)
    table = tabulate(arrays, packed)
    objects = [str(a) for a in arrays.values() if a.ndim == 0 and str(a).startswith(_OBJECT)]
    if objects and not any(len(column.values) > MANY for column in table.columns):
        raise InputError(
            f"It holds {max(objects)}, which only MATLAB can open. Save a table T there with "
            "writetable(T, 'ppg.csv') or writetimetable, or save its columns as plain variables."
        )
    table.notes += [f"It holds {what}, which was left out." for what in sorted(set(objects))]
    return table


def _unpacked_size(path: Path) -> int:
    """The bytes in a MATLAB file's compressed variables, each of which starts with its size."""
    with path.open("rb") as file:
        size, order = 0, "<" if file.read(128)[126:] == b"IM" else ">"
        while len(head := file.read(1024)) > 8:
            kind, length = struct.unpack_from(f"{order}II", head)
            if kind == 15:
                size += struct.unpack(f"{order}II", zlib.decompressobj().decompress(head[8:], 8))[1]
            elif kind != 14:  # version 4, which has no compression
                break
            file.seek(8 + length - len(head), 1)
    return size


def _labchart(arrays: Named) -> Table:
    """LabChart puts each channel of each block end to end in `data`. Between blocks are gaps."""
    with parsing("a LabChart export"):
        days = np.ravel(arrays.get("blocktimes", 0.0))  # when each block starts, from the year 0
        first, last, rates = (
            np.reshape(arrays[key], (-1, len(days)))
            for key in ("datastart", "dataend", "samplerate")
        )
        titles = np.ravel(arrays["titles"])
        channels = list(zip(titles, first.astype(int), last.astype(int), rates, strict=True))
    seconds, columns = 86400 * (days - days.min()), []
    for title, starts, ends, rate in (channel for channel in channels if channel[1].max() > 0):
        used, fs = starts > 0, float(rate.max())  # a channel may be off in some blocks
        if (rate[used] != fs).any():
            raise InputError("Its LabChart blocks differ in sampling rate. Export one at a time.")
        check_size(seconds=seconds.max(), cells=seconds.max() * fs * len(titles))
        places = np.round(seconds[used] * fs).astype(int)
        values = np.full((places + ends[used] - starts[used] + 1).max(), np.nan)
        for at, start, end in zip(places, starts[used], ends[used], strict=True):
            values[at : at + end - start + 1] = arrays["data"][start - 1 : end]
        columns.append(Column(str(title).strip(), values, fs))
    return Table(
        columns, start=datetime.min + timedelta(days.min() - 367) if days.min() > 367 else None
    )


def read_numpy(path: Path) -> Table:
    """A ``.npy`` or ``.npz`` file."""
    with parsing("a NumPy file"):
        try:
            loaded = np.load(path, mmap_mode="r", allow_pickle=False)
            arrays = {"": loaded} if isinstance(loaded, np.ndarray) else dict(loaded)
        except ValueError as error:
            if "object" in str(error).lower():
                raise InputError(f"It holds objects, which NumPy saves as {PICKLE}.") from error
            raise
    for name, array in list(arrays.items()):
        arrays |= {f"{name}/{f}".lstrip("/"): array[f] for f in array.dtype.names or ()}
    return tabulate(arrays, path.stat().st_size)


def from_json(text: str) -> Table | None:
    """One JSON document, or one for each line. None if only a heading is JSON."""
    # Text is decoded with "?" or a letter for a bad byte. In a number, it costs just that number.
    notes, spoilt = [], r"(?<=[\[,:\s])[-\d.]*[?\x80-\xff][-\d.]*(?=\s*[,\]}])"
    if not text.isascii() or "?" in text:
        text, count = re.subn(spoilt, "null", text)
        notes += [DAMAGED] * bool(count)
    try:
        document = json.loads(text)
    except RecursionError:
        check_size(nesting=np.inf)
    except ValueError as error:
        lines, document = [line for line in text.split("\n") if line.strip()], []
        for line in lines:
            with suppress(ValueError, RecursionError):  # a logger's last line is often cut
                document.append(json.loads(line.rstrip(", ")))
        is_heading, document = bool(document), [r for r in document if isinstance(r, dict)]
        if len(document) < len(lines) / 2:
            try:
                document, notes = json.loads(_closed(text)), [CUT]
            except ValueError:
                if is_heading:
                    return None
                raise InputError(f"It is not valid JSON ({error}). Export it again.") from error
    table = tabulate(dict(leaves("", document)))
    table.notes = notes
    if not any(len(column.values) for column in table.columns):
        raise InputError("It is JSON, with no list of samples in it. Export the waveform as CSV.")
    table.line = " ".join(text[:400].split())
    return table


def _closed(text: str) -> str:
    """JSON that was cut short, up to its last comma, with the brackets that were open closed."""
    text, needed = text[: text.rfind(",")], list[str]()
    for mark in re.findall(r"[][{}]", re.sub(r'"(?:[^"\\]|\\.)*"', "", text)):
        needed = [*needed, "]}"[mark == "{"]] if mark in "[{" else needed[:-1]
    return text + "".join(reversed(needed))


def leaves(name: str, item: Any) -> Iterator[tuple[str, np.ndarray]]:
    """The arrays inside nested structures and lists, each with its path, as in ``data/2/ppg``."""
    check_size(nesting=name.count("/") + name.count(" column "))
    if type(item).__name__ == "MatlabOpaque":
        item = _OBJECT + (re.findall(r"'(\w*table|timeseries)'", repr(item)) or ["object"])[0]
    if isinstance(item, str):  # JSON may hold samples so, or a rate such as "100/sec"
        rate = re.fullmatch(r"(?i)(\d+\.?\d*) ?(hz|/ ?s|/ ?sec)?", item)
        item = _samples(item) if _is_samples(item) else float(rate[1]) if rate else item
    if getattr(item, "dtype", None) == np.dtype(object):
        item = list(np.ravel(item))
    if hasattr(item, "_fieldnames"):  # SciPy leaves the structures in a 2-D array as they are
        item = {key: getattr(item, key) for key in item._fieldnames}
    if isinstance(item, dict):
        check_size(columns=sum(isinstance(value, list | dict) for value in item.values()))
        for key, value in item.items():
            if not key.startswith("__"):
                yield from leaves(f"{name}/{key}".lstrip("/"), value)
    elif not isinstance(item, list):
        yield name, np.asarray(item)
    elif key := _packed_in(item):
        yield from _packets(name, pd.DataFrame([r for r in item if isinstance(r, dict)]), key)
    elif len(item) < 2 or (len(item) <= MANY and any(map(_holds_a_series, item))):
        for i, value in enumerate(item):
            yield from leaves(f"{name}/{i + 1}".lstrip("/"), value)
    elif any(isinstance(one, dict) for one in item):  # a record for each sample
        records = [one for one in item if isinstance(one, dict)]
        keys = dict.fromkeys(key for record in records for key in record)
        yield from leaves(name, {key: [record.get(key) for record in records] for key in keys})
    elif any(isinstance(one, list) for one in item):
        frame = pd.DataFrame([one if isinstance(one, list) else [] for one in item])
        for i in frame:
            yield from leaves(f"{name} column {i + 1}".strip(), frame[i].tolist())
    else:
        item = [one.item() if np.size(one) == 1 and hasattr(one, "item") else one for one in item]
        values = pd.Series([one if np.isscalar(one) else None for one in item], dtype=object)
        numbers = pd.to_numeric(values, errors="coerce").to_numpy(float)
        yield name, numbers if np.isfinite(numbers).any() else values.fillna("").to_numpy(str)


def _samples(text: str) -> np.ndarray:
    if re.search(r"\d[;^|\s]+[-\d]", text):  # then a comma can only be a decimal mark
        text = text.replace(",", ".")
    parts = re.split(r"\s*[,;^|]\s*|\s+", text.strip("[],;^| \n"))
    return np.asarray(pd.to_numeric(parts, errors="coerce"), float)


def _is_samples(item: Any) -> bool:
    return isinstance(item, str) and bool(_SAMPLES.fullmatch(item))


def _packed_in(items: list[Any]) -> str | None:
    """The field with a string of samples, if these are packets: short, or each with a time."""
    pairs = [pair for one in items[:MANY] if isinstance(one, dict) for pair in one.items()]
    longest = np.inf if any(re.search("(?i)time|date", key) for key, _ in pairs) else 4 * MANY
    keys = [key for key, text in pairs if _is_samples(text) and len(text) < longest]
    return keys[0] if len(keys) >= 8 and keys.count(keys[0]) >= 8 else None


def _packets(name: str, packets: pd.DataFrame, key: str) -> Iterator[tuple[str, np.ndarray]]:
    """Each signal's samples end to end, beside their packets' times and other fields."""
    packets = packets[packets[key].map(lambda text: isinstance(text, str))]
    whose = packets.filter(regex=f"(?i){_WHOSE}").map(str)
    serial = [k for k in whose.filter(regex="(?i)id$") if whose[k].nunique() > len(whose) / 8]
    paths = np.array(["/".join([name, *row, ""]) for row in whose.drop(columns=serial).to_numpy()])
    for path, own in packets.groupby(paths):
        sizes = [len(_samples(text)) for text in own[key]]
        for field, values in own.drop(columns=list(whose)).items():
            if field == key or _is_samples(values.iloc[0]):
                item = np.concatenate([_samples(str(text)) for text in values])
            else:
                item = values.tolist() if values.map(str).nunique() > 1 else values.iloc[0]
            for leaf, x in leaves(f"{path}{field}".lstrip("/"), item):
                yield leaf, np.repeat(x, sizes) if x.shape == (len(own),) else x


def _holds_a_series(item: Any, depth: int = 0) -> bool:
    """Whether `item` has more samples than a packet would, and so is a record or a channel."""
    check_size(nesting=depth)
    if isinstance(item, dict | list):
        inside = item.values() if isinstance(item, dict) else item
        is_long = isinstance(item, list) and len(item) > MANY
        return is_long or any(_holds_a_series(one, depth + 1) for one in inside)
    is_long = len(item) > 4 * MANY if _is_samples(item) else np.size(item) > MANY
    return is_long or hasattr(item, "_fieldnames")


def tabulate(arrays: Named, packed: float = np.inf) -> Table:
    """Vectors and the columns of matrices, with the names and rates that are stated beside them.

    The file held them `packed` into that many bytes.
    """
    arrays = {name: np.squeeze(array) for name, array in arrays.items()}
    shapes = [a.shape for a in arrays.values() if a.dtype.kind in "iuf" and a.ndim in (1, 2)]
    shortest = min(max(map(max, shapes), default=0) / 20, MANY)  # less is a label or a setting
    width = sum(min(shape) if shape[1:] else 1 for shape in shapes if max(shape) >= shortest)
    count = sum(array.size for array in arrays.values())
    check_size(8 * count, cells=count, packed=packed, columns=width)
    columns, settings = [], _settings(arrays)
    long = Counter(_folder(k) for k, a in arrays.items() if a.size > MANY and "time" not in k)
    for name, array in arrays.items():
        if array.ndim not in (1, 2) or max(array.shape) < max(shortest, 1):
            continue
        if array.dtype.kind == "M" and array.ndim == 1:
            seconds = (array - np.datetime64(0, "s")) / np.timedelta64(1, "s")
            columns.append(Column(name, seconds, dated=True))
        elif array.dtype.kind == "U" and array.ndim == 1:
            columns.append(_from_words(name, pd.Series(array)))
        elif array.dtype.kind in "iuf":
            series = list(np.atleast_2d(array if array.shape[0] < array.shape[-1] else array.T))
            folder, rates = _folder(name), _rates(settings, name, len(series))
            labels = _labels(settings[folder], name, len(series), long[folder] == 1)
            if name.endswith("/values") and rates[0] and array.ndim == 1:  # Spike2's may start late
                late = float(np.max(arrays.get(f"{folder}/start", 0))) * rates[0]
                series = [np.r_[np.full(round(late) if 1 < late < count else 0, np.nan), array]]
            columns += [
                Column(label, values.astype(float), fs, about=about)
                for (label, about), values, fs in zip(labels, series, rates, strict=True)
            ]
    return Table(columns)


def _from_words(name: str, text: pd.Series) -> Column:
    """Times, or tags. Free text has no values, and only keeps its place in the numbering."""
    sample = text[:2000].tolist()
    if cells.kind(sample[0]) == "time":
        seconds = cells.settle_times(*cells.seconds(text), sample)
        return Column(name, seconds, dated=True, zone=cells.zone(sample[:9]))
    tags = cells.tags(sample)
    return Column(name, cells.numbered(text, tags) if tags else np.empty(0), tags=tags)


def _folder(name: str) -> str:
    return name.rpartition("/")[0]


def _settings(arrays: Named) -> dict[str, Named]:
    """For each structure, by its path, what it and those inside it say of names and rates."""
    settings, known = defaultdict[str, Named](dict), "|".join([_RATE, _INTERVAL, _UNITS, _LABELS])
    for key, array in arrays.items():
        parts = key.split("/")
        if any(re.fullmatch(known, part, re.I) for part in parts):
            for depth in range(len(parts)):
                settings["/".join(parts[:depth])][key] = array
    return settings


def _nearest(settings: Named, name: str, pattern: str, kinds: str, count: int) -> list[Any]:
    """The settings called `pattern` whose names are most like `name`, each as `count` values."""
    found = {
        key: np.resize(array, count).tolist()
        for key, array in settings.items()
        if array.dtype.kind in kinds
        and any(re.fullmatch(pattern, part, re.I) for part in key.split("/"))
        and (array.size in (1, count) or (kinds != "U" and len(np.unique(array)) == 1))
    }
    near = {key: len(words(key) & words(name)) for key in found}
    most = max(near.values(), default=0)
    return [found[key] for key in found if near[key] == most]


def _labels(settings: Named, name: str, count: int, alone: bool) -> list[tuple[str, str]]:
    """Each series' name, and what else it is called. It may be `alone` in its structure."""
    numbered = [f"{name} column {i + 1}".strip() for i in range(count)]
    numbered = [name] if name and count == 1 else numbered
    beside = {key: array for key, array in settings.items() if _folder(key) == _folder(name)}
    found = [[text.strip() for text in one] for one in _nearest(beside, name, _LABELS, "U", count)]
    if found and count > 1 and len(set(found[0])) == count:
        return list(zip(found[0], numbered, strict=True))
    return list(zip(numbered, found[0] if found and alone else [""] * count, strict=True))


def _rates(settings: dict[str, Named], name: str, count: int) -> list[float | None]:
    """Each series' sampling rate (Hz), from the nearest structure with a rate or an interval."""
    found, folder = list[Any](), name
    while folder and not found:
        near = settings.get(folder := _folder(folder), {})
        scale = 1000 if _nearest(near, name, _UNITS, "U", 1) == [["ms"]] else 1
        # A long interval may be in ms; but Spike2's, beside its values, is always in seconds.
        longest = np.inf if name.endswith("/values") else scale / 5
        found = _nearest(near, name, _RATE, "iuf", count) or [
            [scale / x for x in one]
            for one in _nearest(near, name, _INTERVAL, "iuf", count)
            if 0 < min(one) <= max(one) < longest
        ]
    agreed = found and all(one == found[0] for one in found) and np.isfinite(found[0]).all()
    return [round(float(fs), 6) for fs in found[0]] if agreed else [None] * count
