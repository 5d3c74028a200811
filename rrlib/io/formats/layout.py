"""Work out how a text file's rows are written: the separator, the columns, and the first row."""

import csv
import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from rrlib.io.formats import cells

SPACES, ONE_COLUMN = " ", "\x1f"  # as separators
COMMENT = r"(?:#|%|//)"


class Layout(NamedTuple):
    """How a file's data rows are written."""

    separator: str
    kinds: list[str]  # of each column; see `cells.kind`
    width: int  # how many of them most rows fill
    start: int  # the first data row's line number, from 0


def split(line: str, separator: str) -> list[str]:
    """One line's cells."""
    if separator == SPACES:
        return [f.strip('"') for f in re.findall(r'"[^"]*"|\S+', join_dates(line))]
    if '"' not in line:
        return line.split(separator)
    return next(csv.reader([line[:100_000]], delimiter=separator, skipinitialspace=True), [])


def join_dates(text: str) -> str:
    """Tie each date to its time, so that splitting at spaces leaves them together."""
    return re.sub(r"(\d[-/.]\d\d?[-/.]\d+) (?=\d\d?:\d)", r"\1T", text)


def sample_of(lines: list[str]) -> list[str]:
    """Some lines that are likely to be data: past any title, and short of any footer."""
    filled = list(filter(re.compile(rf"(?!\s*{COMMENT})\D*\d").match, lines))
    plain = [line for line in filled if not re.match(r"\s*[^\W\d]", line)]
    if sum(map(len, plain)) > 0.9 * sum(map(len, filled)):  # the others are messages
        filled = plain
    return filled[len(filled) // 2 :][:400]


def find_layout(lines: list[str], separator: str = "") -> Layout | None:
    """The layout of a file that starts with `lines`; None if it has no column of numbers."""
    sample = sample_of(lines)
    separator = separator or _separator(sample, lines)
    rows = [[cells.kind(cell) for cell in split(line, separator)] for line in sample]
    widths = Counter(map(len, rows)) or Counter([0])
    seen = [
        Counter(row[i] for row in rows if len(row) > i and row[i] != "empty")
        for i in range(max(w for w, count in widths.items() if count >= max(widths.values()) / 20))
    ]
    kinds = [count.most_common(1)[0][0] if count else "empty" for count in seen]
    if "number" not in kinds:
        return None
    usual = kinds[: widths.most_common(1)[0][0]]
    width = max((i + 1 for i, kind in enumerate(usual) if kind != "empty"), default=1)

    def is_data(line: str) -> bool:
        found = [cells.kind(cell) for cell in split(line, separator)]
        fits = all(
            a in (b, "empty") or b in ("text", "empty") for a, b in zip(found, kinds, strict=False)
        )
        gap = found[:1] == ["empty"] and re.match(r"\s*(?:nan|n/?a)\b|\"\"$", line, re.I)
        wide = len(found) >= width or widths[len(found)] > len(sample) / 20
        # A row with a bad cell is still data, and no header, if it starts as the others do.
        fits |= found[:1] == kinds[:1] != ["text"] and len(found) in widths and separator != SPACES
        return fits and wide and bool(gap or {"number", "time"} & set(found))

    numbered = [n for n, line in enumerate(lines) if line.strip(" \t,;")]
    for i, n in enumerate(numbered):
        if is_data(lines[n]):
            following = [is_data(lines[m]) for m in numbered[i + 1 : i + 6]]
            if width >= 20 or (sum(following) >= len(following) - 1 and all(following[:1])):
                for k, cell in enumerate(split(lines[n], separator)[: len(kinds)]):
                    if (kinds[k], cells.kind(cell)) == ("empty", "time"):  # a clock given just once
                        kinds[k] = "time"
                return Layout(separator, kinds, width, n)
    return None


def _separator(sample: list[str], lines: list[str]) -> str:
    for separator in "\t;|":  # never part of a number
        if sum(separator in line.strip() for line in sample) > 0.8 * len(sample):
            return separator

    def fit(separator: str) -> float:
        rows = [[cell for cell in split(line, separator) if cell.strip()] for line in sample]
        usable = [np.mean([cells.kind(cell) != "text" for cell in row]) for row in rows if row]
        return float(np.mean(usable)) if usable else 0.0

    fits = {separator: fit(separator) for separator in (",", SPACES, ONE_COLUMN)}
    best = max(fits, key=lambda separator: fits[separator])
    rows = [split(line.strip(), best) for line in sample]
    if fits[ONE_COLUMN] < 0.98 * fits[best] or max(map(len, rows), default=1) == 1:
        return best
    # "12,345" is one number or two. A header settles it; failing that, the digits do.
    above = list(filter(re.compile(r"[^\W\d]{2}|^\D*[^\d\s]\D*$").search, lines[:200]))
    widths = {len(row) for row in rows}
    groups = [line.strip().split(best) for line in lines if re.fullmatch(r"[-\d, ]{3,30}", line)]
    tails = [cell for row in [*rows, *groups] for cell in row[1:]]
    if any(re.match(r"0\d", cell) for cell in tails) or len(widths) > 1:
        return ONE_COLUMN
    if above and len(split(above[-1].strip(), best)) in widths:
        return best
    one_head = len({tuple(row[:-1]) for row in groups}) == 1  # so it is the same wave either way
    return ONE_COLUMN if one_head or max(map(len, tails), default=1) == 1 else best
