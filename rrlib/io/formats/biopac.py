"""Biopac's AcqKnowledge files, through bioread."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from rrlib.io.formats.extras import library, logged_by
from rrlib.io.table import Column, Table, parsing
from rrlib.recording import check_size

# Two bytes, the file's revision, the header's length and the number of channels, in either order.
SIGNATURE = rb"(?s)..([\x1e-\xff]\0{3}..\0\0[^\0]\0|\0{3}[\x1e-\xff]\0\0..\0[^\0])"
JOINT = 0.25  # s left out before each joint; a shorter gap might be bridged


def read_biopac(path: Path) -> Table:
    """An ``.acq`` file, each channel at its own rate, on AcqKnowledge's own time axis."""
    bioread = library("bioread", "biopac", "As a Biopac file")
    with parsing("a Biopac file"), logged_by("bioread"):
        if (header := bioread.read_headers(path)) is None:
            raise ValueError("its header is cut short")
        cells = sum(channel.point_count for channel in header.channels)
        seconds = max(c.point_count / c.samples_per_second for c in header.channels)
        packed = path.stat().st_size if header.is_compressed else np.inf
        check_size(seconds=seconds, cells=cells)
        check_size(8 * cells, packed=packed)
        file = bioread.read(path)
    columns = [
        Column(c.name.strip() or f"column {i}", np.array(c.data, float), c.samples_per_second)
        for i, c in enumerate(file.channels, 1)
    ]
    marks = [mark for mark in file.event_markers or [] if _is_joint(mark)]
    joints = sorted({mark.time_index for mark in marks if 0 < mark.time_index < seconds})
    if not joints:
        begun = (mark.date_created_utc for mark in marks if mark.type_code == "apnd")
        return Table(columns, start=next(begun, None))
    for column, channel in zip(columns, file.channels, strict=True):
        for end in (joint * channel.samples_per_second for joint in joints):
            column.values[max(int(end - JOINT * channel.samples_per_second), 0) : round(end)] = (
                np.nan
            )
    note = (
        f"It was recorded in {len(joints) + 1} segments, which AcqKnowledge shows end to end. So "
        "do the times here, with a short gap at each joint and no time of day."
    )
    return Table(columns, [note])


def _is_joint(mark: Any) -> bool:
    """Whether a marker shows where recording began or resumed, or where data was cut or pasted."""
    if mark.type_code is None:  # before version 4, a marker has only its text
        return bool(re.match(r"Segment \d", mark.text))
    return mark.type_code in ("apnd", "cut ", "vb  ", "ve  ")
