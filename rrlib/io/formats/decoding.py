"""Turn a file's bytes into blocks of text, so that a long one is never in memory whole."""

import codecs
import gzip
import io
import re
import string
import unicodedata
import zlib
from collections.abc import Iterator
from itertools import chain
from typing import Any, BinaryIO

import chardet

from rrlib.io.formats.extras import refuse_unread
from rrlib.io.table import CUT
from rrlib.recording import InputError, check_size

BLOCK, HEAD = 2**22, 2**14  # bytes: read at a time, and from which the encoding is found
# A table has too few letters to tell one code page from another, and digits are alike in them all.
# Left to choose, chardet takes the µ of a Western heading for a Thai letter.
ENCODINGS = ["utf-8", "utf-8-sig", "cp1252"]
ENCODINGS += ["utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be"]

BINARY = (
    "It holds binary data, so it is damaged or in a format that rrlib does not read. Export it as "
    "CSV, Excel, WFDB, EDF, MATLAB or NumPy."
)
DAMAGED = "It has bad bytes. The values that they spoil were taken for missing."

# U+0A00 is a line end in UTF-16 that has lost a byte.
_BAD, _PRINTABLE = re.compile(r"[\0-\x08\x0e-\x1a\x7f\u0a00]+"), string.printable.encode()
# A byte that could not be decoded matters beside a digit. Among letters it only spoils a word.
_LOST = "[\ufffd\udc80-\udcff]"
_UNDECODED = re.compile(rf"(?<=[\n\t -@]){_LOST}(?=\d)|(?<=\d){_LOST}(?!\w)")
_NO_DIGITS = string.printable.lstrip(string.digits) + "\0\x1a"
_SPELLINGS = {"\ufeff\u200b": "", "\xa0\u202f\u2009": " ", "−–": "-", "\x85\u2028": "\n"}
_SPELLINGS |= {"\udcb5": "µ", "\udc80-\udcff": "\ufffd"}  # a live stream's bytes that are no UTF-8


def is_text(head: bytes) -> bool:
    """Whether a file that starts so is text, which may be gzipped or have a few bad bytes."""
    text = head.decode(_encoding(head), "replace").rstrip("\0\x1a")
    return head[:2] == b"\x1f\x8b" or len(_BAD.findall(text)) <= max(len(text) / 100, 1)


def blocks(file: BinaryIO, notes: list[str] | None = None) -> Iterator[str]:
    """A stream's text in whole lines, each of which *starts* with a newline.

    It may be gzipped, and in UTF-8, UTF-16, UTF-32 or Windows-1252. A block ends on a line
    with a digit, so that no run of blank lines is cut in two. Any damage is told in `notes`.
    """
    rest, pieces = "\n", _unpacked(file, [] if notes is None else notes)
    refuse_unread((first := next(pieces))[:HEAD])
    if not is_text(first[:HEAD]):
        raise InputError(BINARY)
    decoder = codecs.getincrementaldecoder(encoding := _encoding(first[:HEAD]))("replace")
    for raw in chain([first], pieces):
        text = rest + decoder.decode(raw)
        text = _mark_strays(text) if encoding == "cp1252" and not text.isascii() else text
        last = len(text[: max(text.rfind("\n"), text.rfind("\r"), 0)].rstrip(_NO_DIGITS))
        end = re.compile("[\r\n]|$").search(text, last)
        cut = end.start() if end and len(raw) == BLOCK else 0
        if cut:
            yield normalise(text[:cut], notes)
        rest = text[cut:]
    yield normalise(rest.rstrip("\0\x1a"), notes).rstrip("\n")  # loggers pad, and DOS marks the end


def _unpacked(file: Any, notes: list[str]) -> Iterator[bytes]:
    """A stream's bytes up to any damage, gunzipped if need be, and refused past a size limit."""
    piece, size, packed = bytearray(file.read(2)), 0, None
    if piece == b"\x1f\x8b":
        packed = io.BytesIO(piece + file.read())
        file, piece = gzip.GzipFile(fileobj=packed), bytearray()
    try:
        while more := file.read1(BLOCK - len(piece)):
            check_size(size := size + len(more), packed=packed.tell() if packed else size)
            piece += more
            if len(piece) == BLOCK:
                yield bytes(piece)
                piece.clear()
    except (EOFError, gzip.BadGzipFile, zlib.error):
        notes.append(CUT)
    yield bytes(piece)


def _encoding(head: bytes) -> str:
    found = chardet.detect(head, include_encodings=ENCODINGS, no_match_encoding="utf-8")
    return codecs.lookup(found["encoding"] or "utf-8").name


def _mark_strays(text: str) -> str:
    """Mark the noise in numbers. In a code page any byte is a character, even a space or a dash."""
    for sign in "\xa0–":
        if 0 < text.count(sign) < 10:  # or else it is how these numbers are written
            text = re.sub(rf"(?<=[\n\t -@]){sign}(?=\d)|(?<=\d){sign}(?![\w:])", "\0", text)
    other = r"[^\0-\x7f\xa0–]"
    return re.sub(rf"(?<=[\d\n=]){other}(?=\d)|(?<=\d)(?!°){other}(?=[\r\n\t,;])", "\0", text)


def normalise(text: str, notes: list[str] | None = None) -> str:
    """One kind of line end, space, minus and digit. A bad byte spoils the number that it is in."""
    if not text.isascii() or text.encode().translate(None, _PRINTABLE):  # quicker than a search
        text, count = _BAD.subn("\0", _UNDECODED.sub("\0", text))
        if count:
            text = re.sub(r"(?<![\d.])[\d.]*+\0[\d.\0]*", "?", text)
        if count and notes is not None and DAMAGED not in notes:
            notes.append(DAMAGED)
    if "\r" in text:
        text = re.sub(r"\r+\n", "\n", text) if "\r\r\n" in text else text.replace("\r\n", "\n")
        text = text.replace("\r", "\n")
    if text.isascii():
        return text
    for old, new in _SPELLINGS.items():
        text = re.sub(f"[{old}]", new, text)
    # East Asian keyboards type full-width digits and signs.
    return re.sub("[\uff01-\uff5e]+", lambda found: unicodedata.normalize("NFKC", found[0]), text)
