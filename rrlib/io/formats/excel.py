"""Workbooks, each sheet by the rules for text."""

import csv
import io
import re
import zipfile
from contextlib import suppress
from dataclasses import replace
from datetime import date
from pathlib import Path

from rrlib.io.formats.text import NoNumbers, read_text
from rrlib.io.table import Table, parsing
from rrlib.recording import InputError

SPARSEST, ANY_AREA = 50, 2**21  # cells spanned for each one filled, and the span that is free
FEWEST = 300  # cells; a sheet with fewer holds notes, and no recording


def read_excel(path: Path) -> Table:
    """The sheets that hold a series. If there are several, their columns are ``sheet/name``."""
    from python_calamine import CalamineWorkbook

    with parsing("an Excel workbook"), path.open("rb") as file:  # open, so that its name is no clue
        if zipfile.is_zipfile(path):
            _check_span(path)
        book = CalamineWorkbook.from_filelike(file)
        rows = {name: book.get_sheet_by_name(name).to_python(False) for name in book.sheet_names}
    filled = {name: sum(len(row) - row.count("") for row in rows[name]) for name in rows}
    tables, least = {}, min(max(filled.values()), FEWEST)
    for name in (name for name in rows if filled[name] >= least):
        csv.writer(text := io.StringIO(), "excel-tab").writerows(
            row if row.count("") == len(row) else map(_cell, row) for row in rows[name]
        )
        with suppress(NoNumbers):
            tables[name] = read_text(text.getvalue().encode())
    if len(tables) == 1:
        return tables.popitem()[1]
    columns = [
        replace(column, name=f"{name}/{column.name}", number=0)
        for name, table in tables.items()
        for column in table.columns
    ]
    return Table(columns, [f"Sheet {name!r}: {n}" for name in tables for n in tables[name].notes])


def _cell(value: object) -> str:
    text = " ".join(str(value).split()).removesuffix(".0")
    return f"{text} 00:00:00" if type(value) is date else text


def _check_span(path: Path) -> None:
    """calamine sets aside memory for every cell up to the furthest one, filled or not."""
    with zipfile.ZipFile(path) as book:
        for part in (name for name in book.namelist() if name.startswith("xl/worksheets/")):
            filled, letters, height = 0, {b"A"}, 0
            with book.open(part) as xml:
                while block := xml.read(2**22):
                    found = re.findall(rb' r="([A-Z]+)(\d+)"[^>]*(?<!/)>(?!</)', block)
                    letters |= {column for column, _ in found}
                    filled, height = filled + len(found), int(found[-1][1]) if found else height
            last = max(letters, key=lambda column: (len(column), column))
            width = sum((letter - 64) * 26**i for i, letter in enumerate(last[::-1]))
            if width * height > max(SPARSEST * filled, ANY_AREA):
                raise InputError(
                    f"A stray cell stretches a sheet to {last.decode()}{height}, beyond the size "
                    f"limit of {SPARSEST} empty cells to each full one. Copy the data elsewhere."
                )
