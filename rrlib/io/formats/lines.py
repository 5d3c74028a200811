"""Rewrite lines that are not plain rows of numbers, so that one reader does for all."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from functools import partial

from rrlib.io.formats import cells
from rrlib.io.formats.layout import split

_NUMBER = r"(?>[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)"  # atomic, or a list of them is slow
_VALUE = re.compile(
    rf"(?P<label>(?:[^\W\d]{{2,}} ){{0,2}}[^\W\d]\w*(?: ?\(\w+\))?)[\"']?[ \t]*[=:][ \t\"'\[(]*"
    rf"(?P<value>{cells.STAMP}|[-+]?\d+,\d+(?![,.\d])|{_NUMBER}|nan)"
    rf"|(?P<time>{cells.STAMP})"
    rf"|(?P<prefix>[^\W\d]+)?[\[(' ]?(?P<number>{_NUMBER})",
    re.I,
)
_GARBLED = re.compile(r"[?\ufffd]\w*[=:]|^\w?[?\ufffd]")  # a bad byte in a label, or after S
_SOUND = rf"""{cells.STAMP}|{_NUMBER}(?:[^\W\d]{{2}}|[sVCFg%°]?(?![^\s,;|/&"')\]}}\\]))"""


def from_rows(text: str) -> str:
    """Turn a few very long lines, one for each signal, into columns. Lines above them stay."""
    separator = next((s for s in "\t;," if text.count(s) > 200), None)
    lines = text.split("\n")
    rows = [line.strip("[] ").split(separator) for line in lines]
    long = [n for n, row in enumerate(rows) if len(row) > 200]
    if not long:
        return text
    columns = zip(*(rows[n] for n in long), strict=False)
    return "\n".join([*lines[: long[0]], *map("\t".join, columns)])


def has_brackets(head: str, sample: list[str]) -> bool:
    """Whether the rows are printed tuples, lists or arrays. (5) is only an accountant's minus."""
    listed = r".\s*[-+.\d]"
    found = [re.search(r"\[\s*[-+.\d][^\[\]]*\]|\([^()]*\)", line) for line in sample]
    bracketed = sum(cells.kind(m[0]) != "number" for m in found if m and re.match(listed, m[0]))
    return bracketed > len(sample) / 2 or bool(re.match(r"\s*(array\()?\[[\s\[]*[-+.\d]", head))


def without_brackets(text: str) -> str:
    """The same lines without the brackets around their numbers."""
    text = re.sub(r"(?:\"|array\()?[\[(]+(?=[ \n]*[-+.\d])", "", text)
    return re.sub(r"(?<=[\d.]),? *[\])]+\"?", "", text)


def list_in_a_cell(head: list[str], sample: list[str]) -> Callable[[str], str] | None:
    """If the header's last column holds a list of samples, a function that gives each a cell."""
    header = next((line for line in head if line.strip() and not re.search(r"\d", line)), "")
    outer = next((s for s in "\t;," if s in header), "")
    row = split(sample[0], outer) if outer and sample else []
    found = re.fullmatch(rf"\s*{_NUMBER}(?:([,;| ]) ?{_NUMBER}){{3,}}\s*", row[-1]) if row else None
    if not found or len(row) != len(split(header, outer)) or cells.kind(row[-1]) != "text":
        return None
    inner = re.escape(found[1])
    listed = re.compile(rf'(?m)(?<={outer})"? ?({_NUMBER}(?:{inner} ?{_NUMBER})++)"?$')
    return partial(listed.sub, lambda cell: re.sub(f"{inner} ?", outer, cell[1]))


def dated(typical: str) -> Callable[[str], str] | None:
    """If the date has a cell of its own, a function that copies it into the time's, next to it."""
    both = re.compile(r'(?<!\d)(\d{1,4}[-/.]\d\d?[-/.]\d{2,4})("?[,;\t|] ?"?)(?=\d\d?:\d)')
    return partial(both.sub, r"\1\2\1 ") if both.search(typical) else None


def labels(sample: list[str], sure: bool) -> list[str]:
    """The labels in lines such as ``IR=512, RED=300`` or ``S512``; none if they are plain rows.

    With `sure`, only ``=``, ``:`` and a serial monitor's arrow count: S01 may be someone's code.
    """
    if any(re.search(r"\b0x[\da-f]{2}", line, re.I) for line in sample[:5]) and not sure:
        return []  # hexadecimal
    seen, spelled = defaultdict(list), 0
    for line in sample:
        for key, value in pairs(line):
            seen[key].append(value)
        spelled += " -> " in line
    common = [key for key, values in seen.items() if len(values) > max(len(sample) / 200, 4)]
    varying = [k for k in common if len(set(seen[k])) > 9 and cells.kind(seen[k][0]) == "number"]
    if sure and spelled <= len(sample) / 2:
        marked = {m["label"] for line in sample for m in _VALUE.finditer(line)}
        varying = [key for key in varying if key in marked and len(seen[key]) > len(sample) / 10]
    return common if varying else []


def as_rows(text: str, keys: list[str]) -> str:
    """Labelled lines as rows of tab-separated values, in the order of `keys`."""
    # A spoilt value is a missing sample: IR=5x2 is not 5, and its line must keep its place.
    label = rf"(?<!\w)(?:{'|'.join(map(re.escape, keys))})[\"']?[ \t]*[=:][ \t\"'\[(]*+"
    text = re.sub(rf"({label})(?!{_SOUND})[^\s,;]*", r"\1nan", text)
    rows = []
    for line in text.split("\n"):
        values = dict(pairs(line))
        # A line with no value stays, since a long run of "No finger" is a gap.
        row = "\t".join([values.get(key, "") for key in keys]) if values else line
        rows.append("nan" if values.keys().isdisjoint(keys) and _GARBLED.search(line) else row)
    return "".join(f"\n{row}" for row in rows if row.strip())


def pairs(line: str) -> Iterator[tuple[str, str]]:
    """Each value in a line with its label, which is numbered if it is missing or repeated."""
    count: Counter[str] = Counter()
    for found in _VALUE.finditer(line[:2000]):
        label = "time" if found["time"] else found["label"] or found["prefix"] or "column"
        count[label] += 1
        numbered = label == "column" or count[label] > 1
        value = found["value"] or found["time"] or found["number"]
        yield (f"{label} {count[label]}" if numbered else label), value
