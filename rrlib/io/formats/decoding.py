"""Turn a file's bytes into blocks of text, so that a long one is never in memory whole."""

from __future__ import annotations

import codecs
import gzip
import io
import re
import string
import unicodedata
from collections.abc import Iterator
from typing import BinaryIO, cast

from rrlib.io.table import check_size
from rrlib.recording import InputError

BLOCK = 2**22  # bytes
MOST_EXPANSION, ANY_EXPANSION = 200, 2**27  # times, and the bytes up to which it is not checked

_NO_DIGITS = string.printable.lstrip(string.digits) + "\0\x1a"
_SPELLINGS = {"\ufeff\u200b": "", "\xa0\u202f\u2009": " ", "−–": "-", "\x85\u2028": "\n"}


def blocks(file: BinaryIO) -> Iterator[str]:
    """A stream's text in whole lines, each of which *starts* with a newline.

    It may be gzipped, and in UTF-8, UTF-16, UTF-32 or a legacy code page. A block ends on a line
    with a digit, so that no run of blank lines is cut in two.
    """
    decoder, rest = None, "\n"
    for raw in _unpacked(file):
        decoder = decoder or _decoder(raw[:4096])
        text = rest + decoder.decode(raw)
        last = len(text[: max(text.rfind("\n"), text.rfind("\r"), 0)].rstrip(_NO_DIGITS))
        end = re.compile("[\r\n]|$").search(text, last)
        cut = end.start() if end and len(raw) == BLOCK else 0
        if cut:
            yield _normalise(text[:cut])
        rest = text[cut:]
    yield _normalise(rest.rstrip("\0\x1a")).rstrip("\n")  # loggers pad, and DOS marks the end


def _unpacked(file: BinaryIO) -> Iterator[bytes]:
    """A stream's bytes, gunzipped if need be, and refused as soon as they pass the size limit."""
    piece, size, most = file.read(BLOCK), 0, float("inf")
    if piece[:2] == b"\x1f\x8b":
        packed = piece + file.read()
        most = max(MOST_EXPANSION * len(packed), ANY_EXPANSION)
        file = cast(BinaryIO, gzip.GzipFile(fileobj=io.BytesIO(packed)))
        piece = file.read(BLOCK)
    while piece:
        check_size(size := size + len(piece))
        if size > most:
            raise InputError(
                f"It unpacks over {MOST_EXPANSION}-fold, as no recording does. Check the file, or "
                "unpack it yourself."
            )
        yield piece
        piece = file.read(BLOCK)


def _decoder(head: bytes) -> codecs.IncrementalDecoder:
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif max(head[::2].count(0), head[1::2].count(0)) > 0.35 * len(head) > head.count(b"\0\0"):
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    else:
        return codecs.getincrementaldecoder("utf-8")("surrogateescape")
    return codecs.getincrementaldecoder(encoding)("replace")


def _normalise(text: str) -> str:
    """One kind of line end, space, minus and digit."""
    if "\0" in text or len(re.findall(r"[\x01-\x08\x0e-\x1a]", text[: 2**14])) > 10:
        raise InputError(
            "It holds binary data, so it is damaged or in a format that rrlib does not read. "
            "Export it as CSV, Excel, WFDB, EDF, MATLAB or NumPy."
        )
    if "\r" in text:
        text = re.sub(r"\r+\n", "\n", text) if "\r\r\n" in text else text.replace("\r\n", "\n")
        text = text.replace("\r", "\n")
    if text.isascii():
        return text
    # Bytes that are no UTF-8 are from a code page. Digits are alike in all; only names can suffer.
    text = re.sub(
        "[\udc80-\udcff]+",
        lambda found: found[0].encode(errors="surrogateescape").decode("cp1252", "replace"),
        text,
    )
    for old, new in _SPELLINGS.items():
        text = re.sub(f"[{old}]", new, text)
    # East Asian keyboards type full-width digits and signs.
    return re.sub("[\uff01-\uff5e]+", lambda found: unicodedata.normalize("NFKC", found[0]), text)
