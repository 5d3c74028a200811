"""The tables of results that ship in `data/results`, and the digests of what made them."""

import gzip
from pathlib import Path
from typing import IO

import pandas as pd

from rrlib.io.atomic import write_atomically
from rrlib.sources import ROOT

FOLDER = ROOT / "data" / "results"
DIGESTS = "digests.csv"
DECIMALS = 2
_TEXT = {"dataset": str, "record": str, "subject": str, "reason": str, "ventilation": str}


def file_of(name: str) -> Path:
    """Where a study's results are stored."""
    return FOLDER / f"{name}.csv.gz"


def read(source: Path | IO[str]) -> pd.DataFrame:
    """A table of results, with its names as text."""
    return pd.read_csv(source, dtype=_TEXT)


def text(table: pd.DataFrame) -> str:
    """A table of results as it is stored: rounded, as CSV."""
    return table.round(DECIMALS).to_csv(index=False, float_format="%g", lineterminator="\n")


def write(table: pd.DataFrame, path: Path) -> None:
    """Save a table of results. A file that already holds just these is left as it is."""
    content = text(table).encode()
    if not path.exists() or gzip.decompress(path.read_bytes()) != content:
        with write_atomically(path) as file:
            file.write(gzip.compress(content, mtime=0))


def digests() -> pd.DataFrame:
    """What made each study's rows on each data set. `data/columns.csv` has the columns."""
    return pd.read_csv(FOLDER / DIGESTS, dtype=str, index_col=["study", "dataset"])


def write_digests(table: pd.DataFrame) -> None:
    """Save the `digests`."""
    with write_atomically(FOLDER / DIGESTS) as file:
        file.write(table.sort_index().to_csv(lineterminator="\n").encode())
