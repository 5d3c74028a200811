"""Work out how a text file's rows are written: the separator, the columns, and the first row."""

import csv
import re
from collections import Counter
from itertools import pairwise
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
        return fits and wide and bool(gap or {"number", "time"} & set(found))

    numbered = [n for n, line in enumerate(lines) if line.strip(" \t,;")]
    for i, n in enumerate(numbered):
        if is_data(lines[n]):
            following = [is_data(lines[m]) for m in numbered[i + 1 : i + 6]]
            if width >= 20 or (sum(following) >= len(following) - 1 and all(following[:1])):
                below = [split(lines[m], separator) for m in numbered[i : i + 20]]
                while i and _is_damaged_row(split(lines[numbered[i - 1]], separator), below):
                    i -= 1
                for k, cell in enumerate(below[0][: len(kinds)]):  # a clock may be given just once
                    kinds[k] = (
                        "time" if (kinds[k], cells.kind(cell)) == ("empty", "time") else kinds[k]
                    )
                return Layout(separator, kinds, width, numbered[i])
    return None


def _is_damaged_row(row: list[str], below: list[list[str]]) -> bool:
    """Whether a line above the data is data too, with a bad cell: its numbers lead into theirs."""
    if len(row) != len(below[0]) or re.search(r"[=:]\s*$", row[0]):
        return False
    if len(row) == 1:
        return bool(re.fullmatch(r"\s*[-+.]?\d\S*\s*", row[0]))
    near = []
    for i, cell in enumerate(row):
        if cells.kind(cell) == "time":
            near.append(cells.kind(below[0][i]) == "time" and len(cell) == len(below[0][i]))
        elif cells.kind(cell) == "number":
            x = cells.roughly([cell, *(other[i] for other in below if len(other) > i)])
            steps = np.abs(np.diff(x[np.abs(x) < 1e300]))  # larger ones would overflow
            # A column may be called 0, though not the first, where a clock starts.
            named = i > 0 and cell.strip() in ("0", "1")
            near.append(len(steps) > 3 and steps[0] <= 3 * steps[1:].max() and not named)
    return len(near) >= len([cell for cell in row if cell.strip()]) / 2 > 0 and all(near)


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
    above = [
        line for line in lines[:200] if re.search(r"[^\W\d]{2}|^[^\d]+$", line) and line.strip()
    ]
    widths = {len(row) for row in rows}
    tails = [cell for row in rows for cell in row[1:]]
    padded = any(re.match(r"0\d", cell) for cell in tails)
    if padded or len(widths) > 1:
        return ONE_COLUMN
    if above and len(split(above[-1].strip(), best)) in widths:
        return best
    few_heads = len({row[0] for row in rows}) <= 3 and max(len(row[0]) for row in rows) <= 3
    if few_heads or max(map(len, tails), default=1) == 1:
        return ONE_COLUMN if _carries(lines[len(lines) // 10 :], best) else best
    return best


def _carries(lines: list[str], separator: str) -> bool:
    """Whether the groups in 72,830,512 are one number: then it is smooth where 830 changes."""
    rows = [line.strip().split(separator) for line in lines if re.fullmatch(r"[\d, ]{3,30}", line)]
    rows = [row for row in rows if row[-1].isdecimal() and len(row) == len(rows[0])]
    steps = np.abs(np.diff([float("".join(row).replace(",", "").replace(" ", "")) for row in rows]))
    changes = np.array([a[:-1] != b[:-1] for a, b in pairwise(rows)], bool)
    if changes.all() or not changes.any():
        return True
    return bool(np.median(steps[changes]) <= 3 * max(np.percentile(steps[~changes], 99), 3))
