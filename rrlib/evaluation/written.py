"""Know for certain what rrlib wrote, so that it replaces nothing else.

A table must stay a plain table, so the proof is kept in the cache: one small file for each output,
named by its size and its digest. Any edit changes the digest.
"""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from rrlib.datasets import cache_folder
from rrlib.io.atomic import write_atomically


def kind_of(path: Path) -> str | None:
    """What rrlib wrote here, such as ``"rates"``; None if it did not, or if it was edited since."""
    with suppress(OSError):
        if path.is_file() and _of_its_size(path).is_dir():  # so that few files need reading
            return _record(path).read_text("utf-8")
    return None


def may_replace(path: Path, kind: str) -> bool:
    """Whether nothing would be lost if an output of this `kind` were written here."""
    return not (path.is_file() and path.stat().st_size) or kind_of(path) == kind


@contextmanager
def recorded(path: Path, kind: str) -> Iterator[BinaryIO]:
    """As `write_atomically`, and remember what was written."""
    with write_atomically(path) as file:
        yield file
        file.flush()
        with suppress(OSError):  # without a cache, the output is merely never replaced
            if (draft := Path(file.name)).is_file():
                _of_its_size(draft).mkdir(parents=True, exist_ok=True)
                _record(draft).write_text(kind, "utf-8")


def _of_its_size(path: Path) -> Path:
    return cache_folder() / "written" / str(path.stat().st_size)


def _record(path: Path) -> Path:
    with path.open("rb") as file:
        return _of_its_size(path) / hashlib.file_digest(file, "sha256").hexdigest()
