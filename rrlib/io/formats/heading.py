"""What the lines above the data say: the columns' names, and the sampling rate."""

from __future__ import annotations

import re

import numpy as np

from rrlib.io.formats import cells
from rrlib.io.formats.layout import COMMENT, SPACES, Layout, split
from rrlib.io.table import Column, excerpt
from rrlib.recording import InputError

_UNIT = re.compile(
    r"[\[(].*[\])]|[munµμ]?(?:s|sec|seconds?|v|volts?|a)|a\.?u\.?|n\.?u\.?|counts?|adc|lsb|raw|bpm|%"
    r"|hz|mmhg|g|ohms?|(no.)?units?|none|arb.*|hh?:mm.*|m/s.*|-",
    re.I,
)
_IS = r"[\s\"':=,;|]*(?:is |of )?(\d+(?:[.,]\d+)?(?:e[-+]?\d+)?)[ \t,;]*"
_RATE = re.compile(
    r"(?:\b(?:(?:sampl\w*|acquisition|data|frame)[ _-]*(?:rate|freq\w*?)|f_?s|srate|sfreq"
    r"|sampled at|samples per second)|^[^\w\n]*(?:rate|freq\w*)(?=.*hz))\W{0,6}?"
    rf"(?:[\[(_ ]*(k?hz|sps)[\])]?)?{_IS}(khz)?"
    r"|()(?<!\d)(\d+(?:[.,]\d+)?) ?(?:sps|samples ?(?:/|per) ?s(?:ec|econd)?)\b()",
    re.I | re.M,
)
_SECONDS = r"((?:[muµμ]|milli|micro)?s)(?:ec(?:ond)?s?)?\b"
_INTERVAL = re.compile(
    r"(?:\bsampl\w*[ _-]*(?:interval|period|time)"
    r"|^[^\w\n]*(?:interval|dt|delta[ _]?t|time[ _]?step))"
    rf"(?:[\[(_ ]+{_SECONDS}[\])]?)?{_IS}(?:{_SECONDS})?"
    rf"|()(?<!\d)(\d+(?:[.,]\d+)?) ?{_SECONDS} ?(?:/|per) ?sample",
    re.I | re.M,
)


def stated_rate(heading: str) -> float | None:
    """The sampling rate (Hz) that these lines state, as a rate or an interval, if just one."""
    rates = set()
    for found in _RATE.findall(heading):
        before, number, after = found[:3] if found[1] else found[3:]
        value = float(number.replace(",", "" if re.fullmatch(r"\d,000", number) else "."))
        rates.add(value * (1000 if "khz" in (before + after).lower() else 1))
    for found in [] if rates else _INTERVAL.findall(heading):
        before, number, after = found[:3] if found[1] else found[3:]
        unit, value = (before or after).lower(), float(number.replace(",", "."))
        if unit and value:  # without a unit it may be in ticks
            scale = {"s": 1, "ms": 1e3, "millis": 1e3}.get(unit, 1e6)
            rates.add(round(scale / value, 6))
    own = re.findall(r"(?im)^.*(?:ppg|pleth|bvp).*$", heading)  # each sensor may have a line
    if len(rates) > 1 and 0 < len(own) <= heading.count("\n"):
        return stated_rate("\n".join(own))
    return rates.pop() if len(rates) == 1 else None


def rate_in_a_name(name: str) -> float | None:
    """The sampling rate (Hz) in a name such as ``PPG (64 Hz)``, but not a filter's 0.5-12 Hz."""
    found = re.fullmatch(r"(?:ppg|pleth|bvp)\W*?[ _@(\[]+(\d+(?:\.\d+)?) ?hz[)\]]?", name, re.I)
    return float(found[1]) if found and float(found[1]) >= 20 else None


def rate_in_a_column(columns: list[Column]) -> float | None:
    """The sampling rate (Hz) in a column that is named so and holds nothing else."""
    for column in columns:
        if (
            stated_rate(f"{column.name}: 1") == 1
            and len(rates := np.unique(excerpt(column.values))) == 1
        ):
            return float(rates[0])
    return None


def column_names(above: list[str], layout: Layout, packed: bool) -> list[tuple[str, str]]:
    """Each column's name, with its unit if there is a row of them; and what else is said of it.

    `packed` says that the last name may stand for a whole list of samples.
    """
    count, rows = len(layout.kinds), _headings(above, layout)
    last = rows[-1] if rows else []
    if packed and 0 < len(last) < layout.width:
        rows = [last[:-1] + [f"{last[-1]} {i + 1}" for i in range(count - len(last) + 1)]]
    elif len(rows) == 1 and layout.separator == "," and _is_too_narrow(last, layout.width):
        raise InputError(
            f"Its header has {len(last)} names and its rows {layout.width} values: either commas "
            "both separate and mark decimals, or each row holds many samples. Save it with "
            "semicolons or decimal points, and one sample per row."
        )
    fitting = [row for row in rows if layout.width <= len(row) <= count + 3]
    # R leaves its row numbers without a name.
    fitting = fitting or [["", *row] for row in rows[-1:] if len(row) == layout.width - 1 > 1]
    fitting = [(row + [""] * count)[:count] for row in fitting[-4:]]
    units = fitting.pop() if len(fitting) > 1 and _are_units(fitting[-1]) else [""] * count
    distinct = [row for row in fitting if len(set(row) - {""}) == count - row.count("")]
    names = (distinct or fitting or [[""] * count])[-1]
    about = [" ".join(row[i] for row in fitting if layout.width > 1) for i in range(count)]

    text = "\n".join(above)
    names = (_listed(text, "columns?") or names) + [""] * count
    sensors = (_listed(text, "sensors?") or _channel_lines(above))[: layout.width]
    about[layout.width - len(sensors) : layout.width] = sensors  # any clock comes first
    names = [name or f"column {i + 1}" for i, name in enumerate(names[:count])]
    labels = (f"{n} [{u.strip('[]()')}]" if u else n for n, u in zip(names, units, strict=True))
    return list(zip(labels, about, strict=True))


def _headings(above: list[str], layout: Layout) -> list[list[str]]:
    """The lines that could be a header, as cells; the likeliest last."""
    rows, worded = [], [line for line in above if re.search(r"[^\W\d_]|%", line)]
    # A comment may be the header, but a header that is no comment comes first.
    for line in sorted(worded, key=lambda line: not re.match(rf"\s*{COMMENT}", line)):
        line = re.sub(rf"^\s*{COMMENT}+\s*", "", line)
        if layout.separator != SPACES:
            row = split(line, layout.separator)
        else:  # a unit in brackets belongs to the name before it
            tied = (
                line
                if line.lstrip().startswith(("[", "("))
                else re.sub(r" (?=[\[(])", "\xa0", line)
            )
            row = re.findall(r'"[^"]*"|[^ \t]+', tied)
        row = [" ".join(cells.clean(cell).split()) for cell in row]
        while len(row) > len(layout.kinds) and not row[-1]:
            row.pop()
        if len(row) > 1 and row[0].endswith("="):  # one of several settings, given for each column
            row = ["", *row[1:]] if re.search("title|name|label", row[0], re.I) else []
        words = sum(cells.kind(cell) == "text" for cell in row)
        if row and words >= len([cell for cell in row if cell]) / 2 and not stated_rate(line):
            rows.append(row)
    return rows


def _is_too_narrow(row: list[str], width: int) -> bool:
    """Whether a row of names, and not a sentence with commas, has far too few of them."""
    return 1 < len(row) < width - 1 and bool(row[-1]) and sum(n.count(" ") for n in row) <= 3


def _are_units(row: list[str]) -> bool:
    filled = [cell for cell in row if cell]
    return 2 * sum(bool(_UNIT.fullmatch(cell)) for cell in filled) >= len(filled)


def _listed(text: str, key: str) -> list[str]:
    """The words listed under `key` in a header of JSON."""
    found = re.search(rf'"{key}"\s*:\s*\[([^\]]*)\]', text, re.I)
    return re.findall(r'"([^"]*)"', found[1]) if found else []


def _channel_lines(above: list[str]) -> list[str]:
    """What follows a line such as "2 channels": for each, its name and then its unit."""
    for n, line in enumerate(above):
        if found := re.fullmatch(r"(\d{1,3}) channels?", line.strip(" \t,;"), re.I):
            named = [one.strip(" \t,;") for one in above[n + 1 :][: 2 * int(found[1])]]
            return [" ".join(pair) for pair in zip(named[::2], named[1::2], strict=False)]
    return []


def take_numeric_heading(columns: list[Column]) -> tuple[float | None, list[str]]:
    """Take off first rows that are no samples. Returns any rate (Hz) that they give, and notes."""
    first = [column.values[:10] for column in columns if not column.tags]
    fs, skip, notes = None, 0, list[str]()
    if not first or len(first[0]) < 10:
        return fs, notes
    if all(1e9 < x[0] < 4e9 and 0 < x[1] <= 10_000 and not (abs(x[2:]) > 1e8).any() for x in first):
        fs, skip = float(first[0][1]), 2
        notes.append("Row 1 was taken for the start time, and row 2 for the sampling rate.")
    elif first[-1][0] == len(columns[0].values) - 1:
        far = abs(first[-1][0] - first[-1][1]) > 10 * abs(first[-1][2:] - first[-1][1:-1]).max()
        skip = int(far)  # the number of samples
    for column in columns:
        column.values = column.values[skip:]
    return fs, notes
