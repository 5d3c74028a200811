"""What every file format is reduced to, and the limits on its size."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from itertools import takewhile

import numpy as np

from rrlib.recording import Array, InputError

MAX_BYTES = 8 * 2**30  # unpacked; a week at 125 Hz is about 1.5 GiB as text
MAX_DAYS = 31
MAX_SAMPLES = 10**9


@dataclass(eq=False)
class Column:
    """One named series from a file."""

    name: str
    values: Array
    fs: float | None = None  # Hz, if the file states it
    dated: bool = False  # it held dates or times of day, and now holds seconds
    grouped: bool = False  # its decimal marks could also have been thousands separators
    inverted: bool | None = None  # whether it falls at systole, if the format settles that
    about: str = ""  # whatever else the file says of it, such as its sensor
    tags: tuple[str, ...] = ()  # if it held a few recurring words: those that `values` numbers


@dataclass
class Table:
    """The series in a file, and what was assumed in getting them out."""

    columns: list[Column]
    notes: list[str] = field(default_factory=list)
    ppg: tuple[str, str] | None = None  # the PPG's name and why, if the format can tell
    line: str = ""  # a typical one, to show when a text file is refused


def words(name: str) -> set[str]:
    """The lower-case words of a name, such as {"ir", "adc"} for ``IR_ADC``."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", name).lower()
    spaced += f" {name.lower()}"  # milliSec is one word, and heartRate two
    return set(re.findall(r"[^\W\d_]+", spaced)) | set(re.findall(r"[^\W_]+", spaced))


def kinship(a: str, b: str) -> int:
    """How many leading parts two paths share: 2 for ``data/1/ppg`` and ``data/1/fs``."""
    pairs = zip(a.split("/")[:-1], b.split("/")[:-1], strict=False)
    return len(list(takewhile(lambda pair: pair[0] == pair[1], pairs)))


def excerpt(x: Array) -> Array:
    """The known values in twenty stretches of `x`: enough to judge it by, however long it is."""
    if len(x) > 100_000:
        x = x[np.isfinite(x)] if np.isnan(x[:: len(x) // 997]).mean() > 0.2 else x
        starts = np.linspace(0, len(x) - 5000, 20).astype(int)
        x = np.concatenate([x[i : i + 5000] for i in starts]) if len(x) > 100_000 else x
    return x[np.isfinite(x)]


def check_size(size: float = 0, samples: float = 0, seconds: float = 0) -> None:
    """Refuse more bytes, samples or seconds than the limits allow."""
    if size > MAX_BYTES or samples > MAX_SAMPLES or seconds > MAX_DAYS * 86400:
        raise InputError(
            f"It is beyond the size limit ({MAX_BYTES // 2**30} GiB unpacked, {MAX_DAYS} days "
            f"including gaps, or {MAX_SAMPLES:,} samples). Split it into shorter recordings, or "
            "check that its clock does not jump."
        )
