"""Parquet tables, through pandas with pyarrow."""

from pathlib import Path

import numpy as np
import pandas as pd

from rrlib.io.formats.arrays import leaves, tabulate
from rrlib.io.formats.extras import library
from rrlib.io.table import Table, parsing
from rrlib.recording import check_size


def read_parquet(path: Path) -> Table:
    """A table's columns and its index. A column or an attribute such as ``fs`` gives the rate."""
    parquet = library("pyarrow.parquet", "parquet", "As a Parquet file")
    with parsing("a Parquet file"), path.open("rb") as file:
        about = parquet.read_metadata(file)
        check_size(columns=about.num_columns)
        groups = [about.row_group(i) for i in range(about.num_row_groups)]
        cells = sum(g.column(i).num_values for g in groups for i in range(about.num_columns))
        size = max(8 * cells, sum(group.total_byte_size for group in groups))
        check_size(size, cells=cells, packed=path.stat().st_size)
        frame = pd.read_parquet(file, engine="pyarrow")
    if not isinstance(frame.index, pd.RangeIndex):
        frame = frame.reset_index(allow_duplicates=True)
    arrays, zones = dict(leaves("", frame.attrs)), {}
    for label, column in frame.items():
        name = f"column {label + 1}" if isinstance(label, int) else str(label)
        if column.dtype.kind == "M":
            arrays[name], zones[name] = column.to_numpy("datetime64[ns]"), column.dt.tz
        elif column.dtype.kind == "m":
            arrays[f"{name} [s]"] = column.dt.total_seconds().to_numpy()
        elif column.dtype.kind in "iufb":
            arrays[name] = column.to_numpy(float, na_value=np.nan)
        else:  # words, decimals, structures, or a packet of samples in each row
            cells = [x.tolist() if isinstance(x, np.ndarray) else x for x in column]
            arrays.update(leaves(name, cells))
    table = tabulate(arrays)
    for one in table.columns:
        one.zone = zones.get(one.name, one.zone)
    return table
