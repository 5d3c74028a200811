"""Samples as they arrive on a pipe. They are parsed and mended by the code that reads a file."""

import io
import re
import threading
import time
from collections.abc import Callable, Iterator

import numpy as np

from rrlib.io.choice import names
from rrlib.io.choice.untangle import mended, strays
from rrlib.io.formats import cells, decoding
from rrlib.io.formats.text import NoNumbers, Parser
from rrlib.recording import Array, InputError

LEARN = 200  # lines, from which the layout is learned
MEMORY = 30_000  # samples, against which a stray value is judged
ENOUGH = 10  # strays, to show that they lie between the samples; fewer are taken as missing
STALL = 2.0  # s without a sample
BURST = 0.5  # s, within which the samples that a stall held up have all come
NOTHING = np.empty((0, 1))


class Feed:
    """A `column` of lines sampled at `fs` Hz, or several. `tell` is called with each note."""

    def __init__(self, fs: float, column: str | None, tell: Callable[[str], None]) -> None:
        self.fs, self.column, self.tell = fs, column, tell
        self._parser: Parser | None = None
        self._recent: dict[int, Array] = {}  # for each channel

    def samples(self, source: io.BufferedIOBase, due: Callable[[], int]) -> Iterator[list[Array]]:
        """Each channel's samples, whenever there are as many as are `due` for the next row."""
        waiting, ready = list[str](), NOTHING
        for lines, lost in self._batches(source):
            if lost:
                gap = np.full((lost, 1), np.nan)
                ready, waiting = _joined(ready, self._parse(waiting), gap), []
            waiting += lines
            if len(ready) + len(waiting) >= due() or (not self._parser and len(waiting) >= LEARN):
                ready, waiting = _joined(ready, self._parse(waiting)), []
            if self._parser and len(ready) >= due():
                yield self._channels(ready)
                ready = ready[:0]
        yield self._channels(_joined(ready, self._parse(waiting, last=True)))

    def _batches(self, source: io.BufferedIOBase) -> Iterator[tuple[list[str], int]]:
        """Whole lines up to the latest sample, and how many samples a stall lost before them."""
        rest, lines, count, alarm = b"", list[str](), 0, threading.Timer(0, str)
        first = latest = resumed = 0.0  # when samples first came, last came, and came again
        try:
            while data := source.read1(2**16):  # it returns what is there, and waits for no more
                rest += data
                cut = max(rest.rfind(b"\n"), rest.rfind(b"\r", 0, -1)) + 1
                if len(rest) - cut > 2**16:
                    raise InputError("The input has no line ends. Check the baud rate.")
                text, rest = rest[:cut].decode("utf-8", "surrogateescape"), rest[cut:]
                lines += (new := decoding.normalise(text).split("\n")[:-1])
                if not (held := [i for i, line in enumerate(new) if self._is_sample(line)]):
                    continue  # a run of messages is judged whole, once the samples return
                end, now, lost = len(lines) - len(new) + held[-1] + 1, time.monotonic(), 0
                alarm.cancel()
                said = f"Waiting: no samples have come for {STALL:g} s."
                (alarm := threading.Timer(STALL, self.tell, [said])).start()
                in_real_time = first and count < 1.5 * (latest - first + STALL) * self.fs
                if in_real_time and now - latest > STALL:
                    if now - (resumed := resumed if resumed > latest else now) < BURST:
                        continue  # samples that were only held up may still be arriving
                    if (short := round((now - latest) * self.fs) - end) > self.fs:
                        lost = short
                        self.tell(f"About {lost / self.fs:.0f} s were lost, and are a gap.")
                yield lines[:end], lost
                count += (end + lost) * bool(first)
                first, latest, lines = first or now, now, lines[end:]
        finally:
            alarm.cancel()
        yield [*lines, rest.decode("utf-8", "replace")], 0

    def _is_sample(self, line: str) -> bool:
        worded = not self._parser or self._parser.layout.kinds[0] == "text"
        row = self._parser.rewrite(line).strip() if self._parser else line.strip()
        start = r".*\d" if worded else r"\W*\d"
        return bool(re.fullmatch(cells.MISSING, row, re.I) or re.match(start, row))

    def _parse(self, lines: list[str], last: bool = False) -> Array:
        """The samples in these lines, as (sample, channel)."""
        text = "".join(f"\n{line}" for line in lines)
        if self._parser:
            columns = self._parser.columns([self._parser.rewrite(text)]) if text.strip() else []
        else:
            try:
                self._parser = Parser(text, only=self.column)
            except NoNumbers as error:
                if last:
                    raise InputError("The input had no numbers. Check the baud rate.") from error
                return NOTHING  # the sensor may be waiting for a finger
            columns = self._parser.columns([self._parser.body])
        columns = [column for column in columns if not column.tags]
        if len(columns) > 1 and not self.column:
            raise InputError(f"The lines have {len(columns)} values. Choose with --column.")
        if columns and self.column:
            columns = [names.named(columns, one)[0] for one in names.several(columns, self.column)]
        return np.column_stack([column.values for column in columns]) if columns else NOTHING

    def _channels(self, ready: Array) -> list[Array]:
        # Several channels must stay in step, so none of their samples may be left out.
        return [self._mend(x, n, timed=ready.shape[1] > 1) for n, x in enumerate(ready.T)]

    def _mend(self, x: Array, channel: int, timed: bool) -> Array:
        both = np.r_[self._recent.get(channel, []), x]
        stray, old = strays(both), len(both) - len(x)
        self._recent[channel] = both[-MEMORY:]
        if not stray[old:].any():
            return x
        values, note = mended(both, stray, timed or stray.sum() < ENOUGH)
        if not stray[:old].any():
            self.tell(note)
        return values[len(values) - len(x) + (len(values) < len(both)) * stray[old:].sum() :]


def _joined(*parts: Array) -> Array:
    """Arrays of (sample, channel), end to end. A gap's one column stands for every channel."""
    width = max(part.shape[1] for part in parts)
    return np.vstack([np.broadcast_to(part, (len(part), width)) for part in parts])
