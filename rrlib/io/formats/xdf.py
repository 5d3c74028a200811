"""Lab Streaming Layer's XDF files, through pyxdf."""

from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from rrlib.dsp.grid import make_grid
from rrlib.io.formats.extras import library, logged_by
from rrlib.io.table import CUT, Column, Table, parsing
from rrlib.recording import MIN_FS, InputError, check_size

DAY = 86400  # s; streams that start further apart keep different clocks


def read_xdf(path: Path) -> Table:
    """Every channel of every signal, put on an even grid by its stream's time stamps.

    Time runs from the start of the first signal to the end of the last, so that they line up.
    """
    pyxdf = library("pyxdf", "xdf", "As an XDF file")
    with parsing("an XDF file"), logged_by("pyxdf.pyxdf") as said, path.open("rb") as file:
        # pyxdf's own smoothing of the stamps would close any gap of under 500 samples.
        streams, _ = pyxdf.load_xdf(file, dejitter_timestamps=False)
    signals = [stream for stream in streams if _is_signal(stream)]
    if not signals:
        listed = ", ".join(repr(_text(stream["info"], "name")) for stream in streams[:30])
        raise InputError(
            f"Its streams ({listed or 'none'}) hold only markers, or no samples. Tick the PPG's "
            "stream in LabRecorder, and record again."
        )
    check_size(columns=sum(stream["time_series"].shape[1] for stream in signals))
    spans = np.array([stream["time_stamps"][[0, -1]] for stream in signals])
    table = Table([], [CUT] * any(record.levelname == "ERROR" for record in said))
    cells = 0
    for stream, (prefix, labels), (first, _) in zip(signals, _labels(signals), spans, strict=True):
        series = stream["time_series"].T
        try:
            grid = make_grid(stream["time_stamps"].copy())
        except InputError:  # as for any table, a bad clock matters only if it is the PPG's
            table.columns.append(Column(f"{prefix}time [s]", stream["time_stamps"]))
            table.columns += [
                Column(prefix + name, x.astype(float), about=about)
                for (name, about), x in zip(labels, series, strict=True)
            ]
            continue
        together = spans[np.abs(spans[:, 0] - first) < DAY]
        lead, seconds = round((first - together.min()) * grid.fs), np.ptp(together)
        length = round(seconds * grid.fs) + 1
        check_size(seconds=seconds, cells=(cells := cells + length * len(series)))
        for (name, about), x in zip(labels, series, strict=True):
            even = grid.apply(x.astype(float))
            rest = max(length - lead - len(even), 0)
            even = np.pad(even, (lead, rest), constant_values=np.nan)
            table.columns.append(Column(prefix + name, even, grid.fs, about=about))
        stated = float(_text(stream["info"], "nominal_srate"))
        if stated and abs(grid.fs / stated - 1) > 0.02:
            table.notes.append(
                f"Stream {_text(stream['info'], 'name')!r} was announced at {stated:g} Hz, and is "
                f"read at the {grid.fs:.5g} Hz that its time stamps measure."
            )
    return table


def _is_signal(stream: dict[str, Any]) -> bool:
    """Markers are words, or say what they are, or come now and then at no stated rate."""
    info, stamps = stream["info"], stream["time_stamps"]
    if _text(info, "channel_format") == "string" or "marker" in _text(info, "type").lower():
        return False
    often = len(stamps) > max(np.ptp(stamps) * MIN_FS / 2, 50) if len(stamps) else False
    return len(stamps) > 2 and bool(float(_text(info, "nominal_srate")) or often)


def _labels(signals: list[dict[str, Any]]) -> list[tuple[str, list[tuple[str, str]]]]:
    """For each stream, what its channels' names start with; and their names and descriptions."""
    streams = [_text(signal["info"], "name") for signal in signals]
    labels = []
    for stream, signal in zip(streams, signals, strict=True):
        count, kind = signal["time_series"].shape[1], _text(signal["info"], "type")
        listed = _first(_first(signal["info"], "desc"), "channels").get("channel", [])
        channels: list[Any] = [*listed, *[None] * count][:count]
        labels.append(
            [
                (
                    _text(channel, "label") or (stream if count == 1 else f"channel {i}"),
                    f"{_text(channel, 'type') or kind} {stream}",
                )
                for i, channel in enumerate(channels, 1)
            ]
        )
    uses = Counter(name for own in labels for name, _ in own)
    if max(uses.values()) == 1:
        return [("", own) for own in labels]
    # Two devices of one make, perhaps on two people.
    return [
        (f"{stream}/" if streams.count(stream) == 1 else f"{stream}/{i}/", own)
        for i, (stream, own) in enumerate(zip(streams, labels, strict=True), 1)
    ]


def _first(element: Any, tag: str) -> Any:
    """pyxdf gives each XML element as a dictionary of lists, or as None if it is empty."""
    return ((element or {}).get(tag) or [None])[0] or {}


def _text(element: Any, tag: str) -> str:
    return str(_first(element, tag) or "").strip()
