"""The formats of monitors and sleep laboratories: WFDB and EDF."""

from __future__ import annotations

import re
import warnings
from pathlib import Path

import numpy as np

from rrlib.io.table import Column, Table, check_size
from rrlib.recording import InputError


def read_wfdb(path: Path) -> Table:
    """A WFDB record, each signal at its own rate. Invalid samples and gap segments are NaN."""
    import wfdb

    header = wfdb.rdheader(str(path.absolute().with_suffix("")))
    names, lengths = getattr(header, "seg_name", [path.stem]), getattr(header, "seg_len", [None])
    check_size(samples=sum(filter(None, lengths)) or header.sig_len or 0)
    columns: dict[tuple[str, int], Column] = {}
    start = 0  # in frames, each of which may hold several samples of a signal
    for segment, length in zip(names, lengths, strict=True):
        if segment != "~" and length != 0:  # a gap, and the list of signals, have no samples
            record = wfdb.rdrecord(str(path.absolute().parent / segment), smooth_frames=False)
            labels = [(name or "").strip(", ") for name in record.sig_name]
            for i, (x, per_frame) in enumerate(
                zip(record.e_p_signal, record.samps_per_frame, strict=True)
            ):
                key = labels[i], labels[:i].count(labels[i])
                if key not in columns:
                    blank = np.full(per_frame * sum(lengths) if length else len(x), np.nan)
                    name, fs = labels[i] or f"column {i + 1}", float(header.fs) * per_frame
                    columns[key] = Column(name, blank, fs, about=record.units[i] or "")
                columns[key].values[start * per_frame :][: len(x)] = x
        start += length or 0
    return Table(list(columns.values()))


def read_edf(path: Path) -> Table:
    """An EDF or BDF file, or a continuous EDF+."""
    import edfio

    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)  # it only warns of a truncated file
        edf = (
            edfio.read_bdf(path)
            if path.suffix.lower() == ".bdf"
            else edfio.read_edf(path, header_encoding="latin-1")
        )
    if not edf.is_continuous:  # which it also says of onsets such as 0.6000000000000001
        records = path.read_bytes()[edf.bytes_in_header_record :]
        onsets = [float(x) for x in re.findall(rb"(\+\d+(?:\.\d*)?)\x14\x14", records)]
        if np.abs(np.diff(onsets) - edf.data_record_duration).max(initial=0) > 1e-3:
            raise InputError(
                "It is a discontinuous EDF+ file. Export each continuous part, or CSV with a clock."
            )
    return Table(
        [
            Column(s.label, np.array(s.data), s.sampling_frequency, about=s.transducer_type)
            for s in edf.signals
        ]
    )
