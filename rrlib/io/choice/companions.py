"""What goes with the PPG in a table: a breathing reference, a pace and an ECG."""

from typing import Any

import numpy as np

from rrlib.io.choice import names
from rrlib.io.choice.impostors import slow_wave
from rrlib.io.choice.timing import Timed, Timing
from rrlib.io.choice.untangle import Series
from rrlib.io.first_look import Pulse, look
from rrlib.io.table import kinship
from rrlib.recording import MIN_FS, Array, InputError, holds_rates


def find(
    series: list[Series], asked: list[Series], ppg: Timed, pulse: Pulse, timing: Timing
) -> dict[str, Any]:
    """A Recording's `resp`, `ecg`, `labels` and `notes`. A reference may be `asked` for."""

    def timed(one: Series) -> Timed | None:
        share = 1.0  # of any rate that was given for the PPG
        if one.column.fs and ppg.column.fs:
            share = one.column.fs / ppg.column.fs
        elif one.rows is not None:  # it covers the same time in its own number of rows
            share = len(one.rows) / len(ppg.series.column.values)
        return timing.evenly(one, share)

    def rows(one: Timed) -> Array:
        x = one.column.values
        return np.c_[one.start - ppg.start + np.arange(len(x)) / one.fs, x]

    def alongside(one: Timed) -> Array:
        x, count = one.column.values, len(ppg.column.values)
        if (one.fs, len(x), one.start) == (ppg.fs, count, ppg.start):
            return x
        return np.interp(np.arange(count) / ppg.fs, rows(one)[:, 0], x, right=np.nan)

    def merit(one: Series) -> tuple[int, ...]:
        column = one.column
        is_waveform = not names.says(column, names.RATES)
        return is_waveform, kinship(column.name, ppg.column.name), names.breathing_merit(column)

    found: dict[str, Any] = {"labels": {}, "notes": (notes := list[str]())}
    for one in series[::-1]:
        if names.called(one.column) in ("a pace", "an ECG") and (even := timed(one)):
            if names.says(one.column, names.PACE):
                found["labels"]["pace"] = rows(even)
            elif not names.says(one.column, f"{names.RATES}|{names.BREATH}") and _spans(even, ppg):
                found["ecg"] = alongside(even)
    named = sorted((s for s in series if names.breathing_merit(s.column)), key=merit, reverse=True)
    for even in filter(None, map(timed, asked or named)):
        column = even.column
        is_wave = names.says(column, r"co2|temp\w*|thermistor", True)  # though in a rate's range
        if holds_rates(column.values, even.fs) and not is_wave:
            found["labels"]["rate"] = rows(even)
            notes.append(f"Breathing reference: {column.name!r}, which holds rates.")
        elif names.says(column, names.RATES) and not asked:
            continue
        elif fault := _unfit(even, ppg, None if asked else pulse):
            if asked:
                raise InputError(f"{column.name!r} {fault}. Name another reference.")
            notes.append(f"{column.name!r} {fault}, so it is no reference.")
            continue
        else:
            found["resp"] = alongside(even)
            notes.append(f"Breathing reference: {column.name!r}.")
        return found
    if asked:
        raise InputError(f"{asked[0].column.name!r} has no sampling rate. Give it with --fs.")
    return found


def _spans(one: Timed, ppg: Timed) -> bool:
    """Whether `one` has a clock, or lasts about as long as the PPG. If not, its rate is wrong."""
    ratio = len(one.column.values) / one.fs / (len(ppg.column.values) / ppg.fs)
    return bool(one.clock) or 0.75 < ratio < 1.33


def _unfit(one: Timed, ppg: Timed, pulse: Pulse | None) -> str | None:
    """Why `one` cannot be the breathing during `ppg`, if it cannot."""
    x, fs = one.column.values, one.fs
    if not np.nanmax(x) > np.nanmin(x):
        return "never changes"
    if not _spans(one, ppg):
        return f"would last {len(x) / fs:.0f} s at {fs:.5g} Hz, unlike the PPG"
    if pulse and fs >= MIN_FS and (beat := look(x, fs)).clarity > 0.5:
        in_step = abs(beat.heart_rate / pulse.heart_rate - 1) < 0.03
        return "beats with the heart" if in_step and slow_wave(x, fs)[1] < 0.5 else None
    return None
