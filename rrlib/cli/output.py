"""What the commands print and write. Results go to standard output, all else to standard error."""

import errno
import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, NamedTuple

import pandas as pd

from rrlib.cli import formats
from rrlib.evaluation import written
from rrlib.io.formats import companions
from rrlib.recording import InputError


class Output(NamedTuple):
    """Where a flag sends its result."""

    flag: str
    path: Path | None  # None or "-" for standard output
    kind: str  # such as "rates"; it replaces only its own kind
    force: bool

    @property
    def file(self) -> Path | None:
        """Its path, unless it goes to standard output."""
        return None if str(self.path) == "-" else self.path

    @property
    def is_stream(self) -> bool:
        """Whether it goes to a reader, who may leave. Files are written before these."""
        return self.file is None or (self.file.exists() and not self.file.is_file())


def protect(inputs: list[Path], outputs: list[Output]) -> None:
    """Refuse, before any work, an output that would replace a user's file or cannot be written."""
    read = [p.stat() for path in inputs for p in companions(path) if p.is_file()]
    if Path("-") in inputs:
        with suppress(OSError):
            read.append(os.fstat(sys.stdin.fileno()))
    for one in (one for one in outputs if not one.file and one.flag != "--output"):
        raise InputError(f"Standard output is for the table. Give {one.flag} a file's name.")
    targets = [(one, one.file) for one in outputs if one.file]
    if len({path.resolve() for _, path in targets}) < len(targets):
        raise InputError("Two outputs name the same file. Give each its own.")
    for output, path in targets:
        if path.is_file() and any(os.path.samestat(path.stat(), source) for source in read):
            raise InputError(f"{path} is an input, and would be overwritten. Name another output.")
        if path.is_dir() or not path.absolute().parent.is_dir():
            raise InputError(f"Cannot write {path}. Name a file in a folder that exists.")
        _check_replacing(output, path)
        formats.check(path, is_page=output.flag == "--report")
        _try_writing(path)


def _check_replacing(output: Output, path: Path) -> None:
    if output.force or written.may_replace(path, output.kind):
        return
    if kind := written.kind_of(path):
        raise InputError(
            f"{path} holds rrlib's {kind}, and {output.flag} would put the {output.kind} there. "
            "Name a new file, or add --force."
        )
    raise InputError(
        f"{path} looks like a recording or other work of yours: rrlib has no record of writing it "
        f"as it now is. {output.flag} would replace it, since it takes the first name after it, "
        "even from a pattern such as *.csv. Name a new file, or add --force."
    )


def _try_writing(path: Path) -> None:
    try:
        if path.is_file() or not path.exists():  # a pipe or a device is written in place
            tempfile.TemporaryFile(dir=path.resolve().parent).close()
        if path.exists() and not os.access(path, os.W_OK):
            raise PermissionError(errno.EACCES, "it is read-only")
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Name another file.") from error


@contextmanager
def _opened(output: Output, path: Path) -> Iterator[BinaryIO]:
    with written.recorded(path, output.kind) as file:
        yield file
        _check_replacing(output, path)  # again, since a long run leaves time to edit it


def write(content: pd.DataFrame | formats.Parts | str, output: Output) -> None:
    """Write a table, the parts of one, or a page."""
    if isinstance(content, str):
        with _opened(output, Path(str(output.file))) as file:
            file.write(content.encode(errors="replace"))
        return
    parts = (lambda: [content]) if isinstance(content, pd.DataFrame) else content
    if output.file:
        with _opened(output, output.file) as file:
            formats.write(parts, file, output.file)
    else:
        for text in formats.as_text(parts):
            sys.stdout.write(text)
        sys.stdout.flush()


def clock_as_text(table: pd.DataFrame) -> pd.DataFrame:
    """The clock in ISO 8601; as a time of day alone, if the file gave no date."""
    if "clock" not in table:
        return table
    moments = [None if pd.isna(t) else t.isoformat(" ", "milliseconds") for t in table["clock"]]
    text = pd.Series(moments, table.index, dtype=object)
    return table.assign(clock=without_false_date(text))


def without_false_date(clock: pd.Series) -> pd.Series:
    """A clock's text without the date that stands in for one that the file did not give."""
    return clock.str.replace(r"^1970-01-\d\d ", "", regex=True)


def tell(*lines: str) -> None:
    """Say something to the user, on standard error."""
    for line in lines:
        print(line, file=sys.stderr)
