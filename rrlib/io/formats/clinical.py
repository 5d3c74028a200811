"""The formats of monitors and sleep laboratories: WFDB and EDF."""

import re
import warnings
from contextlib import suppress
from datetime import date, datetime, time
from pathlib import Path
from typing import Any

import numpy as np

from rrlib.io.table import CUT, Column, Table, parsing
from rrlib.recording import Array, check_size

_BYTES = {"8": 1, "80": 1, "212": 1.5, "310": 4 / 3, "311": 4 / 3, "24": 3, "32": 4}  # others: 2


def read_wfdb(path: Path) -> Table:
    """A WFDB record, each signal at its own rate. Invalid samples and gap segments are NaN."""
    import wfdb

    with parsing("a WFDB record"):
        header = wfdb.rdheader(str(path.absolute().with_suffix("")))
    names, lengths = getattr(header, "seg_name", [path.stem]), getattr(header, "seg_len", [None])
    check_size(samples=sum(filter(None, lengths)) or header.sig_len or 0)
    columns: dict[tuple[str, int], Column] = {}
    start, notes = 0, []  # in frames, each of which may hold several samples of a signal
    for segment, length in zip(names, lengths, strict=True):
        if segment != "~" and length != 0:  # a gap, and the list of signals, have no samples
            with parsing("a WFDB record"):
                name = str(path.absolute().parent / segment)
                whole = _frames_held(wfdb.rdheader(name), path.parent)
                record = wfdb.rdrecord(name, sampto=whole, smooth_frames=False)
            notes += [CUT] if whole else []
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


def _frames_held(header: Any, folder: Path) -> int | None:
    """How many frames the signal files hold, if that is fewer than their header says."""
    sizes = dict.fromkeys(header.file_name, 0.0)  # of one frame, in bytes
    for file, form, count in zip(header.file_name, header.fmt, header.samps_per_frame, strict=True):
        sizes[file] += _BYTES.get(form, 2) * count * (not form.startswith("5"))  # 5xx is compressed
    skipped = max(offset or 0 for offset in header.byte_offset)
    held = [
        ((folder / file).stat().st_size - skipped) // size for file, size in sizes.items() if size
    ]
    return int(min(held)) if held and min(held) < (header.sig_len or 0) else None


def _when(day: date | None, hour: time | None) -> datetime | None:
    """Writers that know no start put midnight, with no date or with EDF's earliest."""
    day = None if day == date(1985, 1, 1) else day
    known = hour is not None and (day or hour != time())
    return datetime.combine(day or date(1970, 1, 1), hour or time()) if known else None


def read_edf(path: Path) -> Table:
    """An EDF, EDF+ or BDF file, as far as its last whole record. A break in it is a gap."""
    import edfio

    with path.open("rb") as file:
        read = edfio.read_bdf if file.read(1) == b"\xff" else edfio.read_edf
    with warnings.catch_warnings(record=True, action="always") as said, parsing("an EDF file"):
        edf = read(path, header_encoding="latin-1")
        notes = ["Warning: its header miscounts its records. Those that are whole were read."]
        notes = notes if said else []  # edfio warns of nothing else so far
        signals = [(signal, np.array(signal.data)) for signal in edf.signals]
    day = hour = onsets = None
    with suppress(ValueError):  # they may be anonymised, or garbled
        hour = edf.starttime
        day = edf.startdate
    if "DF+" in edf.reserved:  # each record then says when it starts
        onsets = _onsets(path.read_bytes(), edf.num_data_records, edf.data_record_duration)
        breaks = (np.diff(onsets) - edf.data_record_duration).round(3)
        if not (breaks >= 0).all():
            notes.append("Warning: its records' times are garbled, so any break in it goes unseen.")
            onsets = None
        elif breaks.any():
            notes.append("Warning: the recording was broken off and resumed, which leaves a gap.")
    columns = []
    for signal, values in signals:
        fs, size = signal.sampling_frequency, signal.samples_per_data_record
        if onsets is not None and breaks.any():
            check_size(seconds=onsets.max(), samples=onsets.max() * fs)
            at = np.round(onsets.clip(0) * fs).astype(int)[:, None] + np.arange(size)
            values, recorded = np.full(at.max() + 1, np.nan), values
            values[at.ravel()] = recorded
        columns.append(Column(signal.label, values, fs, about=signal.transducer_type))
    return Table(columns, notes, start=_when(day, hour))


def _onsets(content: bytes, records: int, duration: float) -> Array:
    """When each record of an EDF+ starts (s). One whose time is garbled follows on the last."""
    count, width = int(content[252:256]), 3 if content[0] == 255 else 2
    labels = np.frombuffer(content, "S16", count, 256)
    sizes = width * np.frombuffer(content, "S8", count, 256 + 216 * count).astype(int)
    first = 256 * (count + 1) + sizes[: np.argmax([b"Annotations" in x for x in labels])].sum()
    onset, onsets = re.compile(rb"\+\d+(?:\.\d*)?(?=\x14\x14)"), [-duration]
    for at in first + sizes.sum() * np.arange(records):
        onsets.append(
            float(found[0]) if (found := onset.match(content, at)) else onsets[-1] + duration
        )
    return np.array(onsets[1:]) - onsets[1:2]
