"""The tables of results that ship in `data/results`."""

from __future__ import annotations

from pathlib import Path

import pandas as pd

from rrlib.io.atomic import write_atomically
from rrlib.sources import ROOT

FOLDER = ROOT / "data" / "results"
DECIMALS = 2
_TEXT = {"dataset": str, "record": str, "subject": str, "reason": str, "ventilation": str}


def file_of(name: str) -> Path:
    """Where a study's results are stored."""
    return FOLDER / f"{name}.csv.gz"


def read(path: Path) -> pd.DataFrame:
    """A table of results, with its names as text."""
    return pd.read_csv(path, dtype=_TEXT)


def write(table: pd.DataFrame, path: Path) -> None:
    """Save a table of results, rounded."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with write_atomically(path) as file:
        # No time or name goes into the gzip header, so the same results give the same bytes.
        compression = {"method": "gzip", "mtime": 0, "filename": ""}
        table.round(DECIMALS).to_csv(file, index=False, float_format="%g", compression=compression)
