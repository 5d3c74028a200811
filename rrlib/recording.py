"""A PPG with its sampling rate and reference, and the checks on what callers pass in."""

import math
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]
Band = tuple[float, float]

MIN_FS = 10.0  # Hz; below this a fast pulse has under four samples per beat
MAX_FS = 1e6  # Hz; above even a sound card's, so a mistake
MAX_BYTES = 8 * 2**30  # of a file, unpacked; a week at 125 Hz is about 1.5 GiB as text
MAX_DAYS = 31
MAX_SAMPLES = 10**9  # of one signal
MAX_MISSING = 10**8  # samples, in the jumps of a clock; nine days at 125 Hz
MAX_COLUMNS = 5000  # or channels; a dense EEG has 256
MAX_CELLS = 10**9  # rows times columns; a week of ten columns at 125 Hz has 756 million
MAX_NESTING = 100  # levels of lists and structures
MAX_EXPANSION, ANY_EXPANSION = 200, 2**24  # times, and the bytes up to which it is not checked
MARKER = 1e30  # files mark a missing sample with the largest value that they can hold, as 3.4e38


class InputError(ValueError):
    """Input that rrlib cannot use. The message names the cause and the remedy."""


class InputWarning(UserWarning):
    """Input that rrlib can use, but not well. The message names the cause and the remedy."""


@dataclass(frozen=True, eq=False, repr=False)
class Recording:
    """One PPG and whatever is known about the breathing during it.

    Attributes
    ----------
    ppg
        The waveform, evenly sampled, in any unit; NaN in gaps.
    fs
        Sampling rate in Hz.
    name
        The record's name.
    subject
        Who was recorded. Records of one person share it.
    resp
        A respiration channel (CO2, impedance, belt) sampled like `ppg`, or None.
    breaths
        Breath times in seconds, one array for each person who marked them.
    labels
        Other arrays that came with the record, such as ``"pulses"`` (times in seconds), or a
        reference ``"rate"`` (rows of time and breaths/min).
    info
        Facts about the record, such as ``"age"`` (years) or ``"ventilation"``.
        ``"start_time"`` is BIDS's ``StartTime``: the first sample's time (s) on the events' clock.
    notes
        What the reader assumed, one sentence each.
    ecg
        An electrocardiogram sampled like `ppg`, or None.
    start
        The clock time of the first sample, if it is known. A time of day alone is dated 1970-01-01.
    """

    ppg: Array
    fs: float
    name: str = ""
    subject: str = ""
    resp: Array | None = None
    breaths: tuple[Array, ...] = ()
    labels: dict[str, Array] = field(default_factory=dict)
    info: dict[str, Any] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    ecg: Array | None = None
    start: datetime | None = None

    @property
    def duration(self) -> float:
        """Length in seconds."""
        return len(self.ppg) / self.fs

    @property
    def time(self) -> Array:
        """The time of each sample, in seconds from the start."""
        return np.arange(len(self.ppg), dtype=float) / self.fs

    def __repr__(self) -> str:
        return f"Recording({self.name!r}, {self.duration:.0f} s at {self.fs:g} Hz)"


def holds_rates(x: Array, fs: float) -> bool:
    """Whether a breathing channel at `fs` Hz is a monitor's rate, and not a waveform.

    A rate lies between 3 and 90, changes by steps or slowly, and does not swing with each breath.

    >>> t = np.arange(3000) / 25
    >>> holds_rates(np.round(15 + t / 40), 25), holds_rates(15 + np.sin(t), 25)
    (True, False)
    """
    x = np.asarray(x, dtype=float)[: round(3600 * fs)]
    x = x[np.isfinite(x)]
    known = x[x != 0]  # monitors write 0 for no reading
    if len(known) < 3 or not (known.min() > 0 and 3 <= np.median(known) <= 90):
        return False
    slow = known[:: max(min(round(fs / 4), len(known) // 8), 1)]
    swings = []
    for piece in np.array_split(slow, max(len(slow) // 160, 1)):  # of about 40 s
        piece = piece - np.linspace(piece[0], piece[-1], len(piece))
        piece -= piece.mean()
        r = np.correlate(piece, piece, "full")[len(piece) - 1 :][:64] / (piece @ piece or 1)
        swings.append(bool(r.min() < -0.3 and r[r.argmin() :].max() > 0.4))
    held = np.mean(np.diff(known) != 0) * fs <= 2.2  # changes per second
    held |= np.mean(np.abs(np.diff(known, 2)) > 1e-9) * fs <= 4.4  # or joined by straight lines
    drifts = np.diff(slow).std() < 0.15 * slow.std() and slow.std() > 0.02 * slow.mean()
    return bool((held or drifts) and np.mean(swings) < 0.4)


def as_number(value: Any) -> float:
    """`value` as a float; NaN if it is no number. Text and truth values are none."""
    try:
        return math.nan if isinstance(value, bool | np.bool_ | str | bytes) else float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan


def check_positive(value: Any, name: str, unit: str = "") -> float:
    """Return `value` as a float, or raise InputError unless it is finite and above zero."""
    if not 0 < as_number(value) < math.inf:
        wanted = f"a positive number of {unit}" if unit else "a positive number"
        raise InputError(f"{name} is {value!r:.60}. Give it as {wanted}.")
    return float(value)


def check_fs(fs: Any) -> float:
    """Return the sampling rate in Hz as a float, or raise InputError."""
    rate = check_positive(fs, "The sampling rate fs", "samples per second (Hz)")
    if rate < MIN_FS:
        raise InputError(
            f"A sampling rate of {rate:g} Hz is too low to show the pulse. Pass the PPG waveform "
            f"itself, not a heart-rate series, at {MIN_FS:g} Hz or more; fs is in samples per "
            "second."
        )
    if rate > MAX_FS:
        raise InputError(
            f"A sampling rate of {rate:g} Hz is too high for any sensor. Give fs in samples per "
            "second, such as 125, and not the clock's ticks per second."
        )
    return rate


def check_size(
    size: float = 0,
    samples: float = 0,
    seconds: float = 0,
    *,
    columns: float = 0,
    cells: float = 0,
    nesting: float = 0,
    packed: float = math.inf,
) -> None:
    """Refuse what is beyond a limit. `size` is in bytes, and was `packed` into that many."""
    split = "Split it into shorter recordings"
    fewer = "Export only the PPG, its clock and any reference"
    for amount, limit, what, remedy in (
        (size, MAX_BYTES, f"{MAX_BYTES // 2**30} GiB unpacked", split),
        (samples, MAX_SAMPLES, f"{MAX_SAMPLES:,} samples", split),
        (seconds / 86400, MAX_DAYS, f"{MAX_DAYS} days with gaps", f"{split}, or mend its clock"),
        (columns, MAX_COLUMNS, f"{MAX_COLUMNS:,} columns", f"{fewer}, with one sample per row"),
        (cells, MAX_CELLS, f"{MAX_CELLS:,} cells", fewer),
        (nesting, MAX_NESTING, f"{MAX_NESTING} levels of nesting", "Export the waveform as CSV"),
    ):
        if amount > limit:
            raise InputError(f"It is beyond the size limit of {what}. {remedy}.")
    if size > max(MAX_EXPANSION * packed, ANY_EXPANSION):
        raise InputError(
            f"It unpacks over {MAX_EXPANSION}-fold, as no recording does. Check the file, or "
            "save it without compression."
        )


def check_choice(value: Any, name: str, choices: tuple[Any, ...]) -> None:
    """Raise InputError unless `value` is one of `choices`."""
    if not (np.isscalar(value) and value in choices):
        raise InputError(f"{name} is {value!r:.60}. Use one of {', '.join(map(repr, choices))}.")


def check_samples(ppg: ArrayLike) -> Array:
    """Return a one-dimensional float copy of `ppg`, with NaN for every missing value."""
    if isinstance(ppg, Recording):
        raise InputError("Got a Recording. Pass its waveform and sampling rate: rec.ppg, rec.fs.")
    try:
        first = np.asarray(ppg).flat[:1]  # even an array of objects may hold NumPy's dates
        if any(np.asarray(one).dtype.kind in "mMc" for one in first):
            raise TypeError("dates, durations or complex samples")
        x = np.array(ppg, float)
        if isinstance(ppg, np.ma.MaskedArray):
            x[np.ma.getmaskarray(ppg)] = np.nan
    except (TypeError, ValueError) as error:
        raise InputError(
            "The PPG is not a sequence of real numbers. Pass the waveform's samples; "
            "to load a file, use rrlib.read."
        ) from error
    if x.ndim == 2 and 1 in x.shape:  # one channel, as a row or as a column
        x = x.ravel()
    if x.ndim != 1:
        channel = "data[0]" if x.ndim == 2 and x.shape[0] < x.shape[1] else "data[:, 0]"
        raise InputError(
            f"The PPG must be one-dimensional, but its shape is {x.shape}. "
            f"Pass a single channel, for example {channel}."
        )
    x[(x >= MARKER) | (x <= -MARKER)] = np.nan
    return x


def check_signal(ppg: ArrayLike, fs: float, shortest: float) -> tuple[Array, float]:
    """Return a float copy of `ppg` and its rate in Hz, if it lasts `shortest` seconds or more."""
    x, fs = check_samples(ppg), check_fs(fs)
    if len(x) == 0:
        raise InputError(f"The PPG is empty. Pass at least {shortest:g} s of samples.")
    if len(x) < math.ceil(shortest * fs - 1e-6):
        raise InputError(
            f"The recording is too short: it lasts {math.floor(10 * len(x) / fs) / 10:g} s "
            f"({len(x)} samples at {fs:g} Hz) and must last at least {shortest:g} s. "
            "Record for longer, or check the sampling rate."
        )
    return x, fs
