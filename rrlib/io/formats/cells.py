"""Turn the text of cells into numbers and times, however they are spelled."""

import re
from collections import Counter
from datetime import tzinfo
from functools import lru_cache

import numpy as np
import pandas as pd

from rrlib.recording import Array, InputError

MISSING = r"[-+]?(?:nan|inf(?:inity)?|ovf)|n/?a|null|none|nil|nat|err|missing|#[a-z/0]+[!?]?"
MISSING += r"|-{1,3}|[?.]"
_CLOCK = r"(?:(\d+):)?(\d{1,2}):(\d{1,2})(?:[.,:](\d+))?\s*([ap]\.?m\.?)?"
_DATE = r"\d{1,4}[-/. ](?:\d{1,2}|[a-z]{3,9})[-/. ]\d{1,4}|[a-z]{3,9}\.? \d{1,2},? \d{4}"
STAMP = r"(?:\d{4}-\d\d-\d\d[ T])?\d\d?:\d\d:\d\d(?:\.\d+)?"  # a time within a line of text
_ISO = r"\d{4}-\d\d-\d\d[ T]\d\d:\d\d:\d\d(?:\.\d+)?(?:$|[Z+-])"
_EPOCH = np.datetime64(0, "s")  # nanoseconds cannot hold every year
_GROUPS = r"[ '’_]"

_UNIT = r"(?<=\d) ?([munµμ]?[sV]|MS|sec|a\.u\.|%)$"

_EMPTY = re.compile(rf"(?:{MISSING})?", re.I)
_TIME = re.compile(
    rf"(?:(?:{_DATE}|\d+ days?),?[ t_]+)?{_CLOCK}\s*(?:z|utc|[-+]\d\d:?\d\d|{_DATE})?", re.I
)
_NUMBER = re.compile(
    r"(?:\d{1,3}(?:[ '’_,.]\d{3})+(?:[.,]\d*)?|\d+[.,]?\d*|[.,]\d+)(?:[ed][-+]?\d+)?", re.I
)


def clean(cell: str) -> str:
    """A cell without padding, or the marks by which a spreadsheet keeps a number as text."""
    return cell.strip().removeprefix("=").strip("\"'").strip()


@lru_cache(2**16)
def kind(cell: str) -> str:
    """``"empty"``, ``"number"``, ``"time"`` or ``"text"``."""
    cell = clean(cell)
    if _EMPTY.fullmatch(cell):
        return "empty"
    if len(cell) > 60:
        return "text"
    bare = re.sub(_UNIT, "", cell).strip("()").strip("+-")
    if _NUMBER.fullmatch(bare) and not cell.endswith(","):
        return "number"
    return "time" if _TIME.fullmatch(cell) else "text"


def _numeric(cells: list[str]) -> list[str]:
    """Those of `cells` that hold a number, cleaned."""
    return [clean(cell) for cell in cells if kind(cell) == "number"]


def unit(cells: list[str]) -> str:
    """The unit that is written after these numbers, as in ``8 ms``; empty if there is none."""
    filled = _numeric(cells)
    written = [found[1] for cell in filled if (found := re.search(_UNIT, cell))]
    units = set(written) if len(written) > len(filled) / 2 else set()
    if len(units) > 1:
        raise InputError(f"One column mixes the units {', '.join(sorted(units))}. Convert to one.")
    return units.pop() if units else ""


def may_group(cells: list[str]) -> bool:
    """Whether none of these numbers rules out that a point or a comma groups thousands."""
    filled = _numeric(cells)
    grouped = (re.fullmatch(r"-?([1-9]\d{0,2}([.,]\d{3})*|0)", cell) for cell in filled)
    return bool(filled) and all(grouped)


def has_decimal_commas(cells: list[str]) -> bool:
    """Whether most of these are like ``0,5``, whose comma can only be a decimal mark."""
    commas = [cell for cell in cells if re.fullmatch(r"\s*[-+]?\d+,\d+([eE][-+]?\d+)?\s*", cell)]
    return len(commas) > len(cells) / 2 and not may_group(commas)


def tags(cells: list[str]) -> tuple[str, ...]:
    """The few words that recur in a column of text, as sensors' names do; none if it has more."""
    counts = Counter(clean(cell) for cell in cells)
    found = tuple(word for word, count in counts.items() if word and count >= 5)
    return found if 2 <= len(found) <= 32 else ()


def numbered(cells: pd.Series, tags: tuple[str, ...]) -> Array:
    """Each cell's place among `tags`, from 0; -1 if it is another word, and NaN if it is empty."""
    places = {tag: float(n) for n, tag in enumerate(tags)}
    places |= {"": np.nan, "nan": np.nan}
    return np.array([places.get(clean(str(cell)), -1.0) for cell in cells])


def numbers(cells: pd.Series, plain: bool = False) -> tuple[Array, Array]:
    """Text as numbers, with NaN where there is none: with a decimal point, and with a comma.

    In each reading the other mark groups thousands. If the column should be `plain`, a few cells
    that are not are just bad ones.
    """
    if plain:
        values = pd.to_numeric(cells, errors="coerce").to_numpy(float)
        odd = cells[np.isnan(values)].str.contains(r"\d[,' ’_]\d{3}\b|\d ?\w+$", na=False)
        if np.isfinite(values).sum() >= 0.98 * len(values) and not odd.any():
            return values, values
    text = cells.astype(str).str.strip().str.replace(rf'^=|"|{_GROUPS}', "", regex=True)
    text = text.str.replace(_UNIT, "", regex=True)
    text = text.str.replace(r"^\((.*)\)$|^(.*\d)-$", r"-\1\2", regex=True)  # an accountant's minus
    text = text.str.replace(r"(?<=\d)[dD](?=[-+]?\d)", "e", regex=True)  # Fortran's exponent

    def reading(decimal: str, group: str) -> Array:
        g, d = re.escape(group), re.escape(decimal)
        grouped = text.str.fullmatch(rf"[-+]?[1-9]\d{{0,2}}(?:{g}\d{{3}})+(?:{d}\d*)?", na=False)
        valid = text.where(grouped | ~text.str.contains(group, regex=False, na=False))
        plain = valid.str.replace(group, "").str.replace(decimal, ".")
        return pd.to_numeric(plain, errors="coerce").to_numpy(float)

    return reading(".", ","), reading(",", ".")


def settle_numbers(point: Array, comma: Array) -> Array:
    """The reading that fits more cells. If both fit, 1.001 is a thousand only beside a 999."""
    fits = [int(np.isfinite(x).sum()) for x in (point, comma)]
    if fits[0] != fits[1] or fits[0] < 3:
        return point if fits[0] >= fits[1] else comma
    decimal, grouped = sorted((point, comma), key=lambda x: np.nanmax(np.abs(x)))
    return grouped if (np.abs(point[point == comma]) >= 100).any() else decimal


def seconds(cells: pd.Series) -> tuple[Array, Array]:
    """Date-times or times of day as seconds, NaN if unread: with the month first, and the day."""
    text = cells.astype(str).str.strip(" \"'=")
    if text.iloc[:100].str.match(_ISO).mean() > 0.9:
        stamps = pd.to_datetime(text, format="ISO8601", utc=True, errors="coerce")
        if stamps.notna().mean() > 0.99:
            time = (stamps.dt.tz_localize(None) - _EPOCH).dt.total_seconds().to_numpy(float)
            return time, time
    fields = text.str.extract(_CLOCK, flags=re.I)
    hour, minute, second = (fields[i].astype(float).to_numpy() for i in range(3))
    part = ("0." + fields[3].fillna("0").astype(str)).astype(float).to_numpy()
    half = fields[4].fillna("").astype(str).str[:1].str.lower().to_numpy()
    found = text.str.extract(f"^({_DATE})| ({_DATE})$", flags=re.I)  # before the time, or after
    dates = found[0].fillna(found[1])
    # Beside a date, or with PM, 10:30 is hours and minutes.
    short = np.isnan(hour) & fields[3].isna().to_numpy() & (dates.notna().to_numpy() | (half != ""))
    hour, minute, second = np.where(short, [minute, second, 0 * second], [hour, minute, second])
    hour = np.where(half == "", np.nan_to_num(hour), hour % 12 + 12 * (half == "p"))
    time = 3600 * hour + 60 * minute + second + part
    names = dates.dropna().unique()

    def reading(dayfirst: bool) -> Array:
        days = pd.to_datetime(names, format="mixed", dayfirst=dayfirst, errors="coerce", utc=True)
        since = pd.Series((days.to_numpy("M8[s]") - _EPOCH) / np.timedelta64(1, "s"), names)
        return time + dates.map(since).to_numpy(float) if days.notna().any() else time

    # No country writes the year and then the day, nor points with the month first.
    dotted = any(re.match(r"\d\d?\.\d\d?\.", name) for name in names)
    return reading(dotted), reading(not any(re.match(r"\d{4}", name) for name in names))


def zone(sample: list[str]) -> tzinfo | None:
    """The time zone that these date-times name, if `seconds` heeds it."""
    stamp = next(filter(re.compile(_ISO).match, map(clean, sample)), None)
    return getattr(pd.to_datetime(stamp or "", format="ISO8601", errors="coerce"), "tzinfo", None)


def settle_times(month_first: Array, day_first: Array, sample: list[str]) -> Array:
    """The reading that makes the recording shorter, with a clock that comes round unwound.

    If both fit as well, and differ, only the time of day is kept.
    """
    readings = [t for t in (month_first, day_first) if np.isfinite(t).any()] or [month_first]
    if not (known := np.isfinite(readings[0]) | np.isfinite(readings[-1])).any():
        return month_first
    misfits = [(np.isnan(t).sum(), round(np.nanmax(t) - np.nanmin(t))) for t in readings]
    time = readings[misfits.index(min(misfits))].copy()
    known &= np.isfinite(time)
    if misfits[0] == misfits[-1] and (readings[0] != readings[-1])[known].any():
        time -= time[known][0] // 86400 * 86400
    bare = all(re.fullmatch(r"\d+:\d+([.,]\d+)?", clean(c)) for c in sample if kind(c) == "time")
    if bare and np.median(np.unique(time[known], return_counts=True)[1]) >= 600:
        time, bare = 60 * time, False  # so many rows share each time that it is hours and minutes
    cycle = 3600 if bare else 86400
    steps = np.diff(time[known], prepend=time[known][:1])
    time[known] += cycle * np.cumsum((steps < -cycle / 2) & (steps >= -cycle))
    return time - time[known][0] if bare else time  # minutes and seconds give no time of day
