"""Read a table that was saved, or a table of events, however a spreadsheet has saved it since."""

import io
import json
import os
import re
import sys
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from rrlib.recording import Array, InputError

WHO = ("file", "record", "subject", "participant_id")  # the columns that tell recordings apart
FORMULA = r"\s*[-=+@]|[\t\r]"  # a spreadsheet would run text that starts so
_MISSING = ("", "n/a", "na", "nan", "#n/a", "<na>")


def as_typed(cell: Any) -> Any:
    """A cell without the apostrophe that kept a spreadsheet from running it.

    >>> as_typed("'=1+1.csv"), as_typed("'tis.csv")
    ('=1+1.csv', "'tis.csv")
    """
    return re.sub(f"^'(?={FORMULA})", "", cell) if isinstance(cell, str) else cell


def read(path: str | os.PathLike[str]) -> pd.DataFrame:
    """The table in a text, JSON or Parquet file; or for ``"-"``, on standard input."""
    from rrlib.io.formats.decoding import blocks  # it brings every reader, which is slow

    try:
        with sys.stdin.buffer if str(path) == "-" else Path(path).open("rb") as file:
            if str(path).lower().endswith(".parquet"):
                return pd.read_parquet(file)
            text = "".join(blocks(file)).lstrip()
        if text.startswith("["):
            return pd.DataFrame(json.loads(text))
        return pd.read_csv(
            io.StringIO(text),
            sep=max(",\t;", key=text.partition("\n")[0].count),
            index_col=False,
            dtype=dict.fromkeys(WHO, str),
            keep_default_na=False,  # a condition may be called None
            na_values=["", "n/a"],
            low_memory=False,
        ).dropna(how="all")
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    except ImportError as error:
        raise InputError("Parquet needs pyarrow. Run: pip install pyarrow") from error
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"Cannot read {path} as a table. Save it as CSV or TSV, with one line of headings."
        ) from error


def numbers(table: pd.DataFrame, name: str) -> Array:
    """A column as numbers, with NaN for BIDS's ``n/a``. It may have decimal commas."""
    column = table[name]
    if column.dtype.kind in "fiu":
        return column.to_numpy(float, na_value=np.nan)
    text = column.astype("string").fillna("").str.strip().str.lower()
    values = pd.to_numeric(text.str.replace(",", "."), errors="coerce")
    if (wrong := values.isna() & ~text.isin(_MISSING)).any():
        raise InputError(
            f"The column {name} holds {column[wrong].iloc[0]!r:.40}. Give plain numbers there, "
            "with times in seconds, and n/a for what is missing."
        )
    return values.to_numpy(float, na_value=np.nan)
