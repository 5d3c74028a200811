"""Samples as they arrive: from a pipe, or from a recording played back."""

from __future__ import annotations

import io
import math
import re
import time
from collections.abc import Iterator

import numpy as np

from rrlib.io.formats import cells
from rrlib.io.formats.lines import pairs
from rrlib.recording import Array, InputError, Recording

LONGEST_LINE = 2**16  # bytes
MOST_IDLE_LINES = 1000  # without a sample, before we give up on the stream


def from_lines(source: io.BufferedIOBase, column: str | None = None) -> Iterator[Array]:
    """The numbers in one column of a stream's lines, in whatever batches they arrive.

    `column` is a name in a header line, a label as in ``IR=512``, or a number from 1; it can be
    left out if there is only one. Blank lines and messages are skipped. ``nan`` or a garbled number
    is a missing sample.
    """
    index = int(column) - 1 if column and column.isdecimal() and int(column) else None
    started, idle = False, 0
    for lines in _batches(source):
        samples = []
        for line in filter(None, map(str.strip, lines)):
            fields = re.split(
                r"\s*[;\t]\s*" if re.search("[;\t]", line) else r"\s*,\s*|\s+", line.rstrip(",;")
            )
            if index is None and column in (names := [cells.clean(field) for field in fields]):
                index = names.index(column)
                continue
            if labelled := bool(column and index is None):  # it may be a label, as in IR=512
                value = _number([dict(pairs(line)).get(column or "", "")], 0)
            else:
                value = _number(fields, index or 0)
            if value is not None and not column and len(fields) > 1 and not started:
                raise InputError(f"The lines have {len(fields)} values. Choose one with --column.")
            if value is None and started and not labelled and re.match(r"[-+.\d]", line):
                value = math.nan
            idle = idle + 1 if value is None else 0
            if idle > MOST_IDLE_LINES:
                raise InputError(
                    "The input has no numbers in that column. Check --column, and the baud rate."
                )
            if value is not None:
                started = True
                samples.append(value)
        if samples:
            yield np.array(samples)


def _batches(source: io.BufferedIOBase) -> Iterator[list[str]]:
    rest = b""
    while data := source.read1(LONGEST_LINE):  # returns what is there, without waiting for more
        *lines, rest = re.split(rb"[\r\n]", rest + data)
        if len(rest) > LONGEST_LINE:
            raise InputError("The input has no line ends. Send one sample per line, as text.")
        yield [line.decode("utf-8-sig", "replace") for line in lines]
    yield [rest.decode("utf-8-sig", "replace")]


def _number(fields: list[str], index: int) -> float | None:
    try:
        return float(cells.clean(fields[index]).replace(",", "."))
    except (ValueError, IndexError):
        return None


def replay(rec: Recording, speed: float = 1.0) -> Iterator[Array]:
    """A recording in pieces, at `speed` times real time; 0 means without waiting."""
    size, start = max(round(rec.fs * (0.2 * speed or 60)), 1), time.monotonic()
    for first in range(0, len(rec.ppg), size):
        piece = rec.ppg[first : first + size]
        if speed:
            time.sleep(max(start + (first + len(piece)) / rec.fs / speed - time.monotonic(), 0))
        yield piece
