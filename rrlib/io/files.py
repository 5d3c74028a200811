"""Read a user's own recording, and say what had to be assumed."""

from __future__ import annotations

import os
from dataclasses import replace
from pathlib import Path

import numpy as np

from rrlib.io import channels, clock
from rrlib.io.formats import open_table
from rrlib.io.table import Column, Table, check_size
from rrlib.recording import MIN_FS, Array, InputError, Recording, check_choice, check_fs

SHORTEST_LOOK = 5.0  # s; less is too short to judge, and for every method


def read(
    path: str | os.PathLike[str],
    fs: float | None = None,
    column: str | int | None = None,
    *,
    polarity: str = "auto",
) -> Recording:
    """Read a PPG from delimited text, Excel, WFDB, EDF, MATLAB, NumPy or BIDS.

    Parameters
    ----------
    path
        The file, or ``"-"`` for text on standard input. Text may be gzipped.
    fs
        The sampling rate in Hz. Needed only if the file has no clock and states no rate.
    column
        The PPG's name, or its number counting from 1. By default, the clearest pulse.
    polarity
        ``"upright"`` or ``"inverted"``, if ``"auto"`` guesses wrong. An inverted PPG, one that
        falls at systole, is turned over.

    Returns
    -------
    Recording
        `ppg` is evenly sampled at `fs`, with NaN in gaps. `resp` is the respiration column, if
        there is one. `notes` says what was assumed.

    Raises
    ------
    InputError
        If the file cannot be read, or holds no waveform. The message says what to do.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(
            f"read takes a file's path, not a {type(path).__name__}. Pass arrays to estimate."
        )
    check_choice(polarity, "polarity", ("auto", "upright", "inverted"))
    given = None if fs is None else check_fs(fs)
    file = None if path == "-" else Path(path)
    name = file.name if file else "standard input"
    try:
        return _recording(open_table(file), name, given, column, polarity)
    except InputError as error:
        raise InputError(f"Cannot read {name!r}. {error}") from error
    except OSError as error:
        raise InputError(f"Cannot read {name!r}: {error.strerror}. Check the path.") from error


def _recording(
    table: Table, name: str, given: float | None, wanted: str | int | None, polarity: str
) -> Recording:
    for column in table.columns:
        column.values[np.isinf(column.values)] = np.nan
    filled = [c for c in table.columns if np.isfinite(c.values).sum() > 1]
    if not filled:
        raise InputError("It holds no series of numbers. Export the waveform, one sample per row.")
    signals = [c for c in filled if not clock.keeps_time(c)]
    told = table.ppg if wanted is None else None
    wanted = told[0] if told else wanted
    candidates = signals if wanted is None else [channels.named(filled, wanted)]
    if not candidates:
        raise InputError(
            f"Its columns ({channels.listing(filled)}) only count up or down, or are too short to "
            "show a pulse. Export the PPG waveform itself, for 32 s or more."
        )

    timing = _Timing([c for c in filled if not any(c is s for s in candidates)], given)
    if not any(given or c.fs or timing.clock_of(c) for c in candidates):
        raise InputError(
            "It has no clock in known units and states no sampling rate, and rrlib never guesses "
            "one. Give it with --fs (fs= in Python). One row per second would be a heart-rate "
            "series, which cannot be used."
        )
    timed = [t for c in candidates if (t := timing.evenly(c))]
    fast = [t for t in timed if t[1] >= MIN_FS]
    if not fast:
        raise InputError(
            f"It has {timed[0][1]:.3g} samples per second, so it is a heart-rate series or another "
            f"trend. Export the PPG waveform itself, at {MIN_FS:g} Hz or more."
        )
    pulses = [channels.look(column.values, fs) for column, fs, _ in fast]
    best = 0 if wanted is not None else channels.clearest([c for c, _, _ in fast], pulses)
    (chosen, fs, timing_notes), pulse = fast[best], pulses[best]
    check_size(samples=len(chosen.values), seconds=len(chosen.values) / fs)
    judged = len(chosen.values) / fs >= SHORTEST_LOOK
    if judged and channels.is_rate_series(chosen, pulse):
        raise InputError(
            f"Column {chosen.name!r} looks like a heart-rate series: it stays between 25 and 250 "
            "and has no pulses. Export the PPG waveform itself, or name it with --column."
        )

    why = told[1] if told else "as asked" if wanted is not None else "the only signal"
    if len(fast) > 1:
        why = f"the clearest pulse among {len(fast)} columns, by name and shape"
    inverted = polarity == "inverted" or (polarity == "auto" and judged and pulse.skew < -0.15)
    if polarity == "auto" and chosen.inverted is not None:
        inverted = chosen.inverted
    notes = [f"Column: {chosen.name!r} ({why}).", *timing_notes, *table.notes]
    if chosen.grouped:
        notes.append(
            "Numbers such as 12,345 or 12.345 were read as decimals; no rate depends on it."
        )
    notes.append("Polarity: inverted, so it was turned over." if inverted else "Polarity: upright.")
    notes.append(_describe_gaps(chosen.values, fs))
    if judged:
        notes.append(_describe_pulse(pulse, fs))

    resp, other = None, channels.breathing([c for c in signals if c.name != chosen.name])
    if other and (even := timing.evenly(other, scale=fs / (chosen.fs or fs))):
        resp = np.interp(
            np.arange(len(chosen.values)) * even[1] / fs,
            np.arange(len(even[0].values)),
            even[0].values,
            right=np.nan,
        )
        notes.append(f"Breathing reference: {other.name!r}.")
    info = {"column": chosen.name, "inverted": inverted, "heart_rate": pulse.heart_rate}
    ppg = -chosen.values if inverted else chosen.values
    return Recording(ppg, fs, name, name, resp, info=info, notes=tuple(notes))


class _Timing:
    """Settle each column's sampling rate: the user's word, then the file's, then its clock's."""

    def __init__(self, columns: list[Column], given: float | None) -> None:
        self._columns, self._given = columns, given
        self._grids: dict[int, tuple[clock.Grid | None, str]] = {}

    def clock_of(self, column: Column) -> tuple[Column, float] | None:
        """The clock that has as many rows as `column`, and its unit in seconds."""
        return clock.find_clock([c for c in self._columns if len(c.values) == len(column.values)])

    def evenly(
        self, column: Column, scale: float | None = None
    ) -> tuple[Column, float, list[str]] | None:
        """The column on an even grid, its rate in Hz, and notes. None if the rate is unknown."""
        grid, about = self._grid(column)
        own = column.fs or (grid.fs if grid else None)
        fs = column.fs * scale if column.fs and scale else self._given or own
        if fs is None:
            return None
        if not 0 < fs < np.inf:
            raise InputError(
                f"It states a sampling rate of {fs:g} Hz. Give the right one with --fs."
            )
        source = (
            "as given" if self._given else "as the file states" if column.fs else f"from {about}"
        )
        notes = [f"Sampling rate: {fs:.5g} Hz ({source})."]
        for rate, whose in ((column.fs, "the file states"), (grid and grid.fs, f"{about} gives")):
            if rate and abs(rate / fs - 1) > 0.02:
                notes.append(f"Warning: {whose} {rate:.5g} Hz, not {fs:.5g} Hz.")
        if grid is None:
            return column, fs, notes + ([about] if about else [])
        if not grid.even:
            notes.append("The clock is uneven, so the samples were interpolated onto an even one.")
        return replace(column, values=grid.apply(column.values)), fs, notes

    def _grid(self, column: Column) -> tuple[clock.Grid | None, str]:
        rows = len(column.values)
        if rows not in self._grids:
            self._grids[rows] = None, ""
            if found := self.clock_of(column):
                times, unit = found
                units = {
                    1.0: "s",
                    1e-3: "ms",
                    1e-6: "µs",
                    1e-9: "ns",
                    60.0: "minutes",
                    86400.0: "days",
                }
                about = f"the clock {times.name!r}" + (
                    "" if times.dated else f", read in {units[unit]}"
                )
                try:
                    start = times.values[np.isfinite(times.values)][0]
                    self._grids[rows] = clock.make_grid((times.values - start) * unit), about
                except InputError:
                    if not (self._given or column.fs):
                        raise
                    self._grids[rows] = None, f"Warning: {about} jumps, and was ignored."
        return self._grids[rows]


def _describe_gaps(x: Array, fs: float) -> str:
    edges = np.flatnonzero(np.diff(np.isnan(x), prepend=False, append=False))
    lengths = np.diff(edges)[::2] / fs
    if len(lengths) == 0:
        return f"Gaps: none in {len(x) / fs:.1f} s."
    return (
        f"Gaps: {len(lengths)} in {len(x) / fs:.1f} s, lasting {lengths.sum():.2f} s in all and "
        f"{lengths.max():.2f} s at most."
    )


def _describe_pulse(pulse: channels.Pulse, fs: float) -> str:
    low, high = channels.POSSIBLE
    if pulse.clarity < channels.CLEAR / 2:
        return "Warning: no clear pulse was found. Check the column and the sampling rate."
    if not low <= pulse.heart_rate <= high:
        return (
            f"Warning: at {fs:.5g} Hz the heart rate would be {pulse.heart_rate:.0f} beats/min, "
            "which is impossible. Check the sampling rate."
        )
    doubt = ", but the pulse is mostly unclear" if pulse.clarity < channels.CLEAR else ""
    return f"Heart rate: about {pulse.heart_rate:.0f} beats/min{doubt}."
