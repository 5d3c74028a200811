"""What the lines above the data say: the columns' names, and the sampling rate."""

import re
from datetime import UTC, datetime, timedelta
from itertools import chain, zip_longest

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
_NUMBER = r"\d{1,3}(?:[ '’]\d{3})+\b|\d+(?:[.,]\d+)*(?:e[-+]?\d+)?(?: ?/ ?\d+(?:\.\d+)?)?"
_SECONDS = r"(?:[muµμ]|milli|micro)?s(?:ec(?:ond)?s?)?"
_MEASURE = rf"(?:k?hz|[fs]ps|k?bps|baud|k?bits?|(?:samples ?)?(?:/|per) ?min|{_SECONDS})\b"
_STATED = re.compile(
    r"(?:(?P<rate>\b(?:(?:sampl\w*|acquisition|frame)[ _-]*(?:rate|freq\w*?)|f_?s|srate|sfreq"
    r"|sampled at|samples per second)|(?:\bdata[ _-]*|^[^\w\n]*)(?:rate|freq\w*)(?=.*(?:hz|sps)))"
    r"|\bsampl\w*[ _-]*(?:interval|period|time)|^[^\w\n]*(?:interval|dt|delta[ _]?t|time[ _]?step))"
    rf"[^\w\n]{{0,6}}?(?:[\[(_ ]*(?P<before>{_MEASURE})[\])]?)?[\s\"':=,;|]*(?:is |of )?"
    rf"(?P<number>{_NUMBER})[ \t,;]*(?P<after>{_MEASURE})?"
    rf"|(?<![\d.,])(?P<bare>{_NUMBER}) ?(?:(?P<each>sps|samples ?(?:/|per) ?s(?:ec|econd)?)\b"
    rf"|(?P<apart>{_SECONDS}) ?(?:/|per) ?sample)",
    re.I | re.M,
)
_OTHERS = r"\b(?:e[ckemo]g|acc(?:el\w*)?|gyro\w*|imu|eda|temp\w*|resp\w*|audio|original)"
# A rate with another sensor's name before it, or one that is the mains' or a filter's.
_NOT_OURS = (
    rf"(?<!ppg.){_OTHERS}[ _]+(?:sampl|acq|data|f_?s\b)[^,;\n]*|.*\d ?hz\W*(?:mains|notch).*"
)
THINNED = r"(?i)(?:decimat|(?:down|re).?sampl|sample.?averag)\w*\W*(?:by|factor)?\W*(?:[2-9]|\d\d)"


def _value(text: str, is_rate: bool) -> float:
    """A number as a heading writes it: 29,97 or 1,024 or 30000/1001."""
    top, _, bottom = re.sub("[ '’]", "", text).partition("/")
    # No PPG is sampled at 1.024 Hz, so there the comma groups thousands.
    grouped = re.fullmatch(r"\d,\d{3}" * is_rate + r"|\d{1,3}(,\d{3})+\.\d+", top)
    number = top.replace(",", "") if grouped else re.sub(r"[.,](?=.*[.,])", "", top)
    return float(number.replace(",", ".")) / (float(bottom or 1) or np.inf)


def stated_rate(heading: str) -> float | None:
    """The sampling rate (Hz) that these lines state, as a rate or an interval, if just one."""
    rates, from_intervals = set(), set()
    heading = re.sub(r"(?i)\b(?:re|down).?sampled (?:to|at)", ", fs:", heading)
    for found in _STATED.finditer(re.sub(_NOT_OURS, "", heading, flags=re.I)):
        unit = (found["before"] or found["after"] or found["apart"] or "").lower()
        value = _value(found["number"] or found["bare"], unit in ("", "hz", "sps"))
        if re.fullmatch(_SECONDS, unit) and value:
            scale = 1 if unit[0] == "s" else 1e3 if unit.startswith(("ms", "milli")) else 1e6
            from_intervals.add(round(scale / value, 6))
        elif (found["rate"] or found["each"]) and unit in ("", "hz", "khz", "sps", "fps"):
            rates.add(value * (1000 if unit == "khz" else 1))
    rates = rates or from_intervals  # an interval without a unit may be in ticks, and is left
    own = re.findall(r"(?im)^.*(?:ppg|pleth|bvp).*$", heading)  # each sensor may have a line
    if len(rates) > 1 and 0 < len(own) <= heading.count("\n"):
        return stated_rate("\n".join(own))
    return rates.pop() if len(rates) == 1 else None


def rate_in_a_column(columns: list[Column]) -> float | None:
    """The sampling rate (Hz) in a column that is named so and holds nothing else."""
    for column in columns:
        if stated_rate(f"{column.name}: 1") == 1 and len(set(excerpt(column.values))) == 1:
            return float(excerpt(column.values)[0])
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
    devices, fitted = _listed(text, "columns?"), _listed(text, "sensors?")
    names = (list(chain(*devices)) or names) + [""] * count
    pairs = zip_longest(devices, fitted, fillvalue=list[str]())  # sensors are the last columns
    sensors = [word for own, some in pairs for word in [""] * (len(own) - len(some)) + some]
    sensors = (sensors if fitted else _channel_lines(above))[: layout.width]
    about[layout.width - len(sensors) : layout.width] = sensors  # any clock comes first
    names = [name or f"column {i + 1}" for i, name in enumerate(names[:count])]
    said = [line for line in above if len(line) < 2000]  # a wide header is no such remark
    for i, name in enumerate(names if said else ()):
        about[i] += _said_of(name, i + 1, layout.width, said)
    labels = (f"{n} [{u.strip('[]()')}]" if u else n for n, u in zip(names, units, strict=True))
    return list(zip(labels, about, strict=True))


def _said_of(name: str, number: int, width: int, above: list[str]) -> str:
    """What lines such as "Channel 2: Pulse" or "PPG channel = 2" say of the column `name`."""
    kind = r"(?:ch|chan|channel|col|column|ai|input|signal)[ _#.]*"
    numbered = re.findall(rf"(?im)^\W*{kind}(\d+)", "\n".join(above))
    if own := re.fullmatch(rf"(?!column ){kind}(\d+)", name, re.I):
        number = int(own[1])
    elif numbered:  # a list of channels may count from 0, and leave out the clock before them
        number += max(map(int, numbered)) - width if len(set(numbered)) >= width - 1 else 0
    it = rf"(?:{kind}0?{number}|{re.escape(name)})"
    forms = rf"(?:(?:^\W*|[,;] *){it}(?: label| name)? *[:=-]+|^\W*{number} *[:=]) *([^,;\n]+)"
    forms += rf"|^\W*([^\n:=]+?)(?:(?: *[:=]| is| is [oi]n) *{it}|[ _]{kind}[:=] *{number}) *$"
    return "".join(f" {a or b}" for a, b in re.findall(forms, "\n".join(above), re.I | re.M))


def _headings(above: list[str], layout: Layout) -> list[list[str]]:
    """The lines that could be a header, as cells; the likeliest last."""
    rows, worded = [], [line for line in above if re.search(r"[^\W\d_]|%", line)]
    # A comment may be the header, but a header that is no comment comes first.
    for line in sorted(worded, key=lambda line: not re.match(rf"\s*{COMMENT}", line)):
        line = re.sub(rf"^\s*{COMMENT}+\s*", "", line)
        if listed := re.fullmatch(r"(?i)(?:column|channel|signal)s: *(\D.*)", line):
            line = re.sub(r"[,;] *| +(?=\w)", layout.separator, listed[1].strip())
        if layout.separator != SPACES:
            row = split(line, layout.separator)
        else:  # a unit in brackets belongs to the name before it
            tied = line if re.match(r"\s*[\[(]", line) else re.sub(r" (?=[\[(])", "\xa0", line)
            row = re.findall(r'"[^"]*"|[^ \t]+', tied)
        row = [" ".join(cells.clean(cell).split()) for cell in row]
        while len(row) > len(layout.kinds) and not row[-1]:
            row.pop()
        if len(row) > 1 and row[0].endswith("="):  # one of several settings, given for each column
            row = ["", *row[1:]] if re.search("title|name|label", row[0], re.I) else []
        words = sum(cells.kind(cell) == "text" for cell in row)
        if row and 2 * words >= sum(map(bool, row)) and not _STATED.search(line):
            rows.append(row)
    # A row with numbers in it is more likely a damaged sample, or a device's message.
    plain = [row for row in rows if "number" not in map(cells.kind, row)]
    if any(len(row) == layout.width for row in plain):
        return plain
    return [row for row in rows if cells.kind(row[0]) != "number"]


def _is_too_narrow(row: list[str], width: int) -> bool:
    """Whether a row of names, and not a sentence with commas, has far too few of them."""
    return 1 < len(row) < width - 1 and bool(row[-1]) and sum(n.count(" ") for n in row) <= 3


def _are_units(row: list[str]) -> bool:
    filled = [cell for cell in row if cell]
    return 2 * sum(bool(_UNIT.fullmatch(cell)) for cell in filled) >= len(filled)


def _listed(text: str, key: str) -> list[list[str]]:
    """The words listed under `key` in a header of JSON, for each device."""
    lists = re.findall(rf'"{key}"\s*:\s*\[([^\]]*)\]', text, re.I)
    return [re.findall(r'"([^"]*)"', one) for one in lists]


def _channel_lines(above: list[str]) -> list[str]:
    """What follows a line such as "2 channels": for each, its name and then its unit."""
    for n, line in enumerate(above):
        if found := re.fullmatch(r"(\d{1,3}) channels?", line.strip(" \t,;"), re.I):
            named = [one.strip(" \t,;") for one in above[n + 1 :][: 2 * int(found[1])]]
            return [" ".join(pair) for pair in zip(named[::2], named[1::2], strict=False)]
    return []


def take_numeric_heading(columns: list[Column]) -> tuple[float | None, datetime | None]:
    """Take off a Unix time in row 1 and a sampling rate (Hz) in row 2, and return them."""
    first = [column.values[:10] for column in columns if not column.tags]
    fit = [len(x) == 10 and 1e9 < x[0] < 4e9 and 0 < x[1] <= 10_000 for x in first]
    if not (fit and all(fit)) or (np.abs(first)[:, 2:] > 1e8).any():
        return None, None
    for column in columns:
        column.values = column.values[2:]
    return float(first[0][1]), datetime.fromtimestamp(first[0][0], UTC)


def place_blocks(clock: Column, settings: list[str]) -> datetime | None:
    """LabChart heads each block with `settings`, and may time each from zero. Returns the start."""
    days = re.findall(r"(?m)^ExcelDateTime=\W+(\d+(?:[.,]\d+)?(?:e\+\d\d)?)", "\n".join(settings))
    starts = 86400 * np.array([float(day.replace(",", ".")) for day in days])
    count = sum(line.startswith("Interval=") for line in settings)
    afresh = np.diff(clock.values, prepend=np.inf) < 0
    if count > 1 and len(starts) == count == afresh.sum():
        clock.values = clock.values + (starts - starts[0])[afresh.cumsum() - 1]
    elif count > 1 and afresh.sum() > count:
        raise InputError(f"It holds {count} blocks and no clock. Export it with the time column.")
    known = len(starts) and 0 < starts[0] < 1e10 and clock.values[0] == 0
    return datetime(1899, 12, 30) + timedelta(seconds=round(starts[0], 3)) if known else None
