"""What every file format is reduced to, and the limits on its size."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

from rrlib.recording import Array, InputError

MAX_BYTES = 8 * 2**30  # unpacked; a week at 125 Hz is about 1.5 GiB as text
MAX_DAYS = 31
MAX_SAMPLES = 10**9


@dataclass
class Column:
    """One named series from a file."""

    name: str
    values: Array
    fs: float | None = None  # Hz, if the file states it
    dated: bool = False  # it held dates or times of day, and now holds seconds
    grouped: bool = False  # its decimal marks could also have been thousands separators
    inverted: bool | None = None  # whether it falls at systole, if the format settles that


@dataclass
class Table:
    """The series in a file, and what was assumed in getting them out."""

    columns: list[Column]
    notes: list[str] = field(default_factory=list)
    ppg: tuple[str, str] | None = None  # the PPG's name and why, if the format can tell


def words(name: str) -> set[str]:
    """The lower-case words of a name, such as {"ir", "adc"} for ``IR_ADC``."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", name).lower()
    return set(re.findall(r"[^\W\d_]+", spaced)) | set(re.findall(r"[^\W_]+", spaced))


def check_size(size: float = 0, samples: float = 0, seconds: float = 0) -> None:
    """Refuse more bytes, samples or seconds than the limits allow."""
    if size > MAX_BYTES or samples > MAX_SAMPLES or seconds > MAX_DAYS * 86400:
        raise InputError(
            f"It is beyond the size limit ({MAX_BYTES // 2**30} GiB unpacked, {MAX_DAYS} days "
            f"including gaps, or {MAX_SAMPLES:,} samples). Split it into shorter recordings, or "
            "check that its clock does not jump."
        )
