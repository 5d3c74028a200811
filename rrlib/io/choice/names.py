"""What a column's name says about it."""

import re

from rrlib.io.table import Column, words
from rrlib.recording import InputError

# Each pattern must match a whole word of the name.
PPG = r"\w*ppg\w*|pleth\w*|photopleth\w*|bvp|ppu|cardiac"
OPTICAL = r"green|red|ir|infrared|led\w?|optical|pulse?|infra"
BREATH = r"resp|rsp|respirat\w+|breath\w*|co2|capno\w*|belt|airflow|nasal|thermistor"
PLACES = r"thor|thorax|thoracic|chest|abdo?|abdomen|abdominal|flow"  # breathing, if no more is said
BREATHING = f"{BREATH}|{PLACES}"
PLAIN = r"\w|air|effort|band|strap|cannula|raw|sig(nal)?|wave\w*|data|value|sensor|ch|adc|au"
PLAIN += r"|[mu]v|(milli)?volts?|pressure|impedance|rip|trace|channel|mmhg"
RATES = r"rate|bpm|hr|pr|heartrate|pulserate|rr|rpm|brpm"
PACE = r"pacer?"  # breaths/min, as the live page saves it
INTERVALS = r"rr|rri|ibi|nn|ppi|intervals?"
DOUBTFUL = r"[xyz]|[agm][xyz]|ambient|pressure|bp|mmhg|mag\w*|status|quality|flags?|markers?"
CLEANED = r"clean(ed)?|filt(ered)?|processed|smooth(ed)?|detrended|bandpass(ed)?"
DERIVED = r"(?i)(quality|sqi|status|flags?|peaks?|rate|gain|valid)$"  # as in ppg_quality
OTHERS = {
    "an ECG": r"e[ck]g\w*|ii|iii|av[rlf]|mcl",
    "a blood pressure": r"abp|art|arterial|pap|cvp",
    "a motion sensor": r"acc[xyz]?|accel\w*|gyro\w*",
    "breathing": BREATHING,
    "a pace": PACE,
    "another sensor": r"e[emo]g\w*|eda|gsr|temp|temperature|battery|trigger",
}


def says(column: Column, pattern: str, anywhere: bool = False) -> bool:
    """Whether a word of the column's name fits `pattern`; or one `anywhere` in its heading."""
    return _fits(_telling(column) if anywhere else column.name, pattern)


def _fits(text: str, pattern: str) -> bool:
    return any(re.fullmatch(pattern, word) for word in words(text))


def _telling(column: Column) -> str:
    """The name; or if that says nothing, as CH2 does, what else the file says of the column."""
    known = "|".join([PPG, OPTICAL, *OTHERS.values()])
    return column.name if says(column, known) else f"{column.name} {column.about}"


def called(column: Column) -> str | None:
    """What the column is by its name, if that rules out a PPG."""
    text = _telling(column)
    kinds = (kind for kind, pattern in OTHERS.items() if _fits(text, pattern))
    return None if _fits(text, PPG) else next(kinds, None)


def weight(column: Column) -> float:
    """How much the name favours a PPG: 0 if it rules one out, and 1 if it says nothing."""
    if called(column):
        return 0.0
    if re.search(DERIVED, column.name) and says(column, PPG):
        return 0.4
    weights = {PPG: 4.0, DOUBTFUL: 0.4, OPTICAL: 2.0}
    return next((w for pattern, w in weights.items() if _fits(_telling(column), pattern)), 1.0)


def field(column: Column) -> tuple[str, str]:
    """What a column is within its record or sheet. A title counts if it is not a person's."""
    title = column.about if _fits(column.about, f"{PPG}|{OPTICAL}") else ""
    return re.sub(r"[^/]*/", "/", column.name), title


def breathing_merit(column: Column) -> int:
    """3 if the column is named as breathing, 2 as a place where that shows, and else 0.

    It is 1 if it says "resp" and more besides, as "Resp left" does. "Belt speed" gets 0.
    """
    text = _telling(column)
    others = [PPG, r"edr|derived|et|status|quality|flags?|markers?|trigger|events?|alarm|(sp)?o2"]
    others += [OTHERS[kind] for kind in ("an ECG", "a blood pressure", "a motion sensor")]
    if _fits(text, "|".join(others)) or not _fits(text, BREATHING):
        return 0
    rest = re.sub(r"[\[(].*|.*/", "", column.name if says(column, BREATHING) else column.about)
    parts = re.findall(r"co2|[a-z]+", rest.lower())
    is_plain = all(re.fullmatch(f"{BREATHING}|{RATES}|{PLAIN}", part) for part in parts)
    return 2 + _fits(text, BREATH) if is_plain else int(_fits(text, r"resp|rsp|respirat\w+"))


def named(columns: list[Column], wanted: str | int) -> list[Column]:
    """The columns with this name, in any case; or failing that, the one with this number from 1."""
    text = str(wanted).strip()
    lower = text.lower()
    for same in (
        lambda c: c.name == text,
        lambda c: c.name.lower() == lower,
        lambda c: c.name == f"column {text}",
        lambda c: lower == c.name.lower().split(" [")[0] or f"/{lower}/" in f"/{c.name.lower()}/",
        lambda c: not text.isdecimal() and lower in c.about.lower().split(),
    ):
        if found := [column for column in columns if same(column)]:
            return found
    if found := [column for column in columns if str(column.number) == text != "0"]:
        return found
    raise InputError(f"It has no column of numbers called {text!r}. Use one of {listing(columns)}.")


def several(columns: list[Column], wanted: str) -> list[str]:
    """The names in a list such as ``red,ir``. A comma within a column's own name parts nothing.

    >>> import numpy as np
    >>> several([Column(name, np.ones(2)) for name in ("ir", "red, left")], "red, left,ir")
    ['red, left', 'ir']
    """
    parts, found = wanted.split(","), []
    while parts:
        longer = (n for n in range(len(parts), 1, -1) if has(columns, ",".join(parts[:n])))
        count = next(longer, 1)
        found.append(",".join(parts[:count]).strip())
        parts = parts[count:]
    return found


def has(columns: list[Column], wanted: str) -> bool:
    """Whether any of the columns is `named` so."""
    try:
        return bool(named(columns, wanted))
    except InputError:
        return False


def listing(columns: list[Column]) -> str:
    """The columns' names, for a message."""
    return ", ".join(repr(column.name[:60]) for column in columns[:30])
