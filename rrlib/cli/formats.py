"""Write a table in the format that its file's name asks for, a part at a time."""

import csv
import gzip
import importlib.util
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import nullcontext
from pathlib import Path
from typing import Any, BinaryIO

import pandas as pd

from rrlib.evaluation.tables import FORMULA
from rrlib.recording import InputError

Parts = Callable[[], Iterable[pd.DataFrame]]  # one table, too long to be held whole

_TEXT = ("", "csv", "tsv", "txt", "dat", "out", "json")  # these may be gzipped
_ROWS = 100_000  # turned into text at a time


def ending(path: Path) -> tuple[str, bool]:
    """The ending that names a file's format, if any, and whether ``.gz`` follows it.

    >>> ending(Path("a.TSV.gz")), ending(Path("run.12"))
    (('tsv', True), ('', False))
    """
    name = path.name.lower()
    found = re.search(r"\.(\d?[a-z][a-z\d]{0,6})$", name.removesuffix(".gz"))
    return found[1] if found else "", name.endswith(".gz")


def check(path: Path, is_page: bool) -> None:
    """Refuse a name that promises a format which we cannot write."""
    kind, is_packed = ending(path)
    if is_page:
        if is_packed or kind not in ("", "html", "htm"):
            raise InputError(f"The report is a web page, and {path} names none. End it in .html.")
    elif kind == "parquet" and not is_packed:
        if not importlib.util.find_spec("pyarrow"):
            raise InputError("Writing Parquet needs pyarrow. Run: pip install pyarrow")
    elif kind not in _TEXT:
        raise InputError(
            f"rrlib cannot write the format that {path} names. End the name in .csv, .tsv or "
            ".json, with or without .gz, or in .parquet."
        )


def as_csv(table: pd.DataFrame, header: bool = True, separator: str = ",") -> str:
    """A table as CSV. Text that a spreadsheet would run as a formula gets a leading apostrophe."""

    def defuse(cell: Any) -> Any:
        return f"'{cell}" if isinstance(cell, str) and re.match(FORMULA, cell) else cell

    table = _rounded(table).rename(columns=defuse)
    cells = [*table] if header else []
    for name in table.select_dtypes(exclude=["number", "bool"]):
        safe = {cell: defuse(cell) for cell in table[name].unique()}
        table[name] = table[name].map(safe)
        cells += safe
    # Some spreadsheets would end a cell at one of these, and might run what follows.
    splits = any(re.search(r"[,;\t\r|]", str(cell).replace(separator, "")) for cell in cells)
    quoting: Any = csv.QUOTE_NONNUMERIC if splits else csv.QUOTE_MINIMAL
    return table.to_csv(
        sep=separator, index=False, header=header, lineterminator="\n", quoting=quoting
    )


def as_text(parts: Parts, kind: str = "csv") -> Iterator[str]:
    """The pieces of a table's CSV, TSV or JSON."""
    pieces = _pieces(parts, _heading(parts))
    if kind == "json":
        records = (_rounded(piece).to_json(orient="records")[1:-1] for piece in pieces)
        yield "["
        yield from ("," * bool(i) + text for i, text in enumerate(filter(None, records)))
        yield "]\n"
    else:
        separator = "\t" if kind == "tsv" else ","
        yield from (as_csv(piece, not i, separator) for i, piece in enumerate(pieces))


def write(parts: Parts, file: BinaryIO, path: Path) -> None:
    """Write a table into `file`, which is to be called `path`."""
    kind, is_packed = ending(path)
    if kind == "parquet":
        import pyarrow as pa
        from pyarrow import parquet

        schema = pa.Schema.from_pandas(heading := _heading(parts), preserve_index=False)
        with parquet.ParquetWriter(file, schema) as writer:
            for piece in _pieces(parts, heading):
                piece = _rounded(piece).astype(heading.dtypes)
                writer.write_table(pa.Table.from_pandas(piece, schema, preserve_index=False))
        return
    # With no name or time in the gzip header, the same table is the same bytes.
    with gzip.GzipFile("", "wb", 6, file, mtime=0) if is_packed else nullcontext(file) as out:
        for text in as_text(parts, kind):
            out.write(text.encode(errors="replace"))


def _rounded(table: pd.DataFrame) -> pd.DataFrame:
    return table.round(dict.fromkeys(table.select_dtypes("float"), 3))


def _heading(parts: Parts) -> pd.DataFrame:
    """Every part's columns, and no rows. Only some recordings may have a clock."""
    heading = pd.concat([part.take([]) for part in parts()])  # a slice would keep its rows alive
    return heading.astype({name: "string" for name in heading if heading[name].dtype == object})


def _pieces(parts: Parts, heading: pd.DataFrame) -> Iterator[pd.DataFrame]:
    for part in parts():
        for first in range(0, len(part) or 1, _ROWS):
            yield part.iloc[first : first + _ROWS].reindex(columns=heading.columns)
