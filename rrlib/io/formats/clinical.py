"""The formats of monitors and sleep laboratories: WFDB and EDF."""

import re
import warnings
from contextlib import suppress
from datetime import date, datetime, time
from pathlib import Path
from typing import Any

import numpy as np

from rrlib.io.table import CUT, Column, Table, parsing
from rrlib.recording import Array, InputError, check_size

_BYTES = {"8": 1, "80": 1, "212": 1.5, "310": 4 / 3, "311": 4 / 3, "24": 3, "32": 4}  # others: 2


def read_wfdb(path: Path) -> Table:
    """A WFDB record, each signal at its own rate. Invalid samples and gap segments are NaN."""
    import wfdb

    with parsing("a WFDB record"):
        header = wfdb.rdheader(str(path.absolute().with_suffix("")))
    names, lengths = getattr(header, "seg_name", [path.stem]), getattr(header, "seg_len", [None])
    frames = sum(filter(None, lengths))
    check_size(samples=frames, seconds=frames / header.fs, cells=frames * header.n_sig)
    columns: dict[tuple[str, int], Column] = {}
    start, notes = 0, []  # in frames, each of which may hold several samples of a signal
    for segment, length in zip(names, lengths, strict=True):
        if segment != "~" and length != 0:  # a gap, and the list of signals, have no samples
            with parsing("a WFDB record"):
                record, is_cut = _segment(wfdb, path.absolute().parent / segment)
            notes += [CUT] * is_cut
            labels = [(name or "").strip(", ") for name in record.sig_name]
            for i, x in enumerate(record.e_p_signal):
                key, per_frame = (labels[i], labels[:i].count(labels[i])), record.samps_per_frame[i]
                if key not in columns:
                    blank = np.full(per_frame * sum(lengths) if length else len(x), np.nan)
                    name, fs = labels[i] or f"column {i + 1}", float(header.fs) * per_frame
                    columns[key] = Column(name, blank, fs, about=record.units[i] or "")
                columns[key].values[start * per_frame :][: len(x)] = x
        start += length or 0
    return Table(list(columns.values()), notes[:1], start=_when(header.base_date, header.base_time))


def _segment(wfdb: Any, path: Path) -> tuple[Any, bool]:
    """The signals of one header, as far as its files hold them; and whether they are cut short."""
    header = wfdb.rdheader(str(path))
    stored = [i for i, form in enumerate(header.fmt or []) if form != "0"]
    if not stored:
        raise InputError("Its WFDB header has only null signals, or none. Name another record.")
    sizes = {header.file_name[i]: 0.0 for i in stored}  # of one frame, in bytes
    for i in (i for i in stored if not header.fmt[i].startswith("5")):  # 5xx is compressed
        sizes[header.file_name[i]] += _BYTES.get(header.fmt[i], 2) * header.samps_per_frame[i]
    skipped = max(offset or 0 for offset in header.byte_offset)
    space = {file: (path.parent / file).stat().st_size - skipped for file in sizes}
    held = min((space[file] // size for file, size in sizes.items() if size), default=np.inf)
    if header.sig_len == 0 or held < 1:
        remedy = "Put the true length in the header's first line" if held else "Copy it again"
        raise InputError(f"It is a WFDB record of length 0, with no samples. {remedy}.")
    frames = min(held, header.sig_len or held)
    cells = frames * sum(header.samps_per_frame)
    check_size(8 * cells, seconds=frames / header.fs, cells=cells, packed=sum(space.values()))
    end = int(held) if held < (header.sig_len or 0) else None
    return wfdb.rdrecord(str(path), sampto=end, channels=stored, smooth_frames=False), bool(end)


def _when(day: date | None, hour: time | None) -> datetime | None:
    """Writers that know no start put midnight, with no date or with EDF's earliest."""
    day = None if day == date(1985, 1, 1) else day
    known = hour is not None and (day or hour != time())
    return datetime.combine(day or date(1970, 1, 1), hour or time()) if known else None


def read_edf(path: Path) -> Table:
    """An EDF, EDF+ or BDF file, as far as its last whole record. A break in it is a gap."""
    import edfio

    with parsing("an EDF file"), path.open("rb") as file:
        head = file.read(2**22)
        count, sizes = _layout(head)
        records = (path.stat().st_size - 256 * (count + 1)) // sizes.sum()
        check_size(seconds=records * float(head[244:252]), cells=records * sizes.sum() / 2)
    read = edfio.read_bdf if head[0] == 255 else edfio.read_edf
    with warnings.catch_warnings(record=True, action="always") as said, parsing("an EDF file"):
        edf = read(path, header_encoding="latin-1")
        notes = ["Its header miscounts its records. Those that are whole were read."] * bool(said)
        signals = [(signal, np.array(signal.data)) for signal in edf.signals]
    day = hour = None
    with suppress(ValueError):  # they may be anonymised, or garbled
        hour = edf.starttime
        day = edf.startdate
    duration = edf.data_record_duration  # each record of an EDF+ says when it starts
    onsets = _onsets(path, edf.num_data_records, duration) if "DF+" in edf.reserved else np.empty(0)
    breaks = (np.diff(onsets) - duration).round(3)
    if (breaks < 0).any() and "DF+D" in edf.reserved:
        raise InputError(
            "It is an EDF+ with breaks, and its records' times are too garbled to show where. "
            "Export it again, or each unbroken part by itself."
        )
    if broken := breaks.any() and (breaks >= 0).all():
        notes.append("It was broken off and resumed, which leaves a gap.")
    elif breaks.any():
        notes.append("Its records' times are garbled, but its header says that it is unbroken.")
    columns = []
    for signal, values in signals:
        fs, size = signal.sampling_frequency, signal.samples_per_data_record
        if broken:
            check_size(seconds=onsets.max(), samples=onsets.max() * fs)
            at = np.round(onsets.clip(0) * fs).astype(int)[:, None] + np.arange(size)
            values, recorded = np.full(at.max() + 1, np.nan), values
            values[at.ravel()] = recorded
        columns.append(Column(signal.label, values, fs, about=signal.transducer_type))
    return Table(columns, notes, start=_when(day, hour))


def _layout(head: bytes) -> tuple[int, np.ndarray]:
    """An EDF's number of signals, and the bytes that each has in one record."""
    count, width = int(head[252:256]), 3 if head[0] == 255 else 2
    return count, width * np.frombuffer(head, "S8", count, 256 + 216 * count).astype(int)


def _onsets(path: Path, records: int, duration: float) -> Array:
    """When each record of an EDF+ starts (s). One whose time is garbled follows on the last."""
    count, sizes = _layout(content := path.read_bytes())
    labels = np.frombuffer(content, "S16", count, 256)
    first = 256 * (count + 1) + sizes[: np.argmax([b"Annotations" in x for x in labels])].sum()
    onset, onsets = re.compile(rb"\+\d+(?:\.\d*)?(?=\x14\x14)"), [-duration]
    for at in first + sizes.sum() * np.arange(records):
        found = onset.match(content, at)
        onsets.append(float(found[0]) if found else onsets[-1] + duration)
    return np.array(onsets[1:]) - onsets[1:2]
