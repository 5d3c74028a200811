"""Studies: results over whole cohorts, recomputed where the recordings are and stored otherwise."""

from __future__ import annotations

import ast
import hashlib
import inspect
import os
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from importlib import metadata, util
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from tqdm import tqdm

from rrlib.io import datasets
from rrlib.io.atomic import write_atomically
from rrlib.recording import Recording
from rrlib.sources import PACKAGE, ROOT

FOLDER = ROOT / "data" / "results"
SIMULATED = "simulated"
DECIMALS = 2
# Rounding differs between processors, and can tip a near tie between two peaks. NeuroKit2 does so
# on simulated pulses with no timing to read, in about 6 rows of 10,000.
TIES = 0.002
_TEXT = {"dataset": str, "record": str, "subject": str, "reason": str, "ventilation": str}


@dataclass(frozen=True)
class Study:
    """One table of results, made by running `compute(dataset, recording)` on every record."""

    name: str
    datasets: tuple[str, ...]
    compute: Callable[[str, Recording], pd.DataFrame]
    simulations: tuple[Callable[[], Recording], ...] = ()  # the records of the set "simulated"
    needs: tuple[str, ...] = ()  # optional packages

    @property
    def file(self) -> Path:
        """Where the stored copy is."""
        return FOLDER / f"{self.name}.csv.gz"

    def computable(self, dataset: str) -> bool:
        """Whether this machine has what it takes to recompute the study on one data set."""
        # Simulated cohorts follow the real ones, so that Binder is spared both.
        present = datasets.complete("bidmc" if dataset == SIMULATED else dataset)
        return present and all(util.find_spec(package) for package in self.needs)

    def load(self) -> pd.DataFrame:
        """The results. ``attrs["stored"]`` names the data sets that were not recomputed."""
        stored = [name for name in self.datasets if not self.computable(name)]
        old = self.stored() if stored else pd.DataFrame()
        parts = [
            old[old["dataset"] == d] if d in stored else self.recompute(d) for d in self.datasets
        ]
        table = pd.concat(parts, ignore_index=True)
        table.attrs["stored"] = stored
        return table

    def stored(self) -> pd.DataFrame:
        """The results in `data/results`."""
        return _read(self.file)

    def recompute(self, dataset: str) -> pd.DataFrame:
        """The results on one data set, kept on disk until the code or the recordings change."""
        path = workspace() / f"{self.name}-{dataset}-{self.fingerprint(dataset)}.csv.gz"
        if not path.exists():
            names = (
                range(len(self.simulations)) if dataset == SIMULATED else datasets.records(dataset)
            )
            jobs = (delayed(self._one)(dataset, name) for name in names)
            done = Parallel(-1, return_as="generator")(jobs)
            bar = tqdm(done, f"{self.name} on {dataset}", len(names), unit="record", mininterval=2)
            _write(pd.concat(bar, ignore_index=True), path)
            for old in set(workspace().glob(f"{self.name}-{dataset}-*.csv.gz")) - {path}:
                old.unlink(missing_ok=True)
        return _read(path)

    def fingerprint(self, dataset: str) -> str:
        """A digest of all that the results depend on: code, fitted numbers, libraries and data."""
        files = [] if dataset == SIMULATED else datasets.files_of(dataset)
        parts = [
            library_digest(),
            _code(Path(inspect.getfile(self.compute))),
            *(metadata.version(package) for package in self.needs),
            *(f"{f.name} {f.stat().st_size} {f.stat().st_mtime_ns}" for f in files),
        ]
        return hashlib.sha256("\n".join(parts).encode()).hexdigest()[:16]

    def store(self, folder: Path | None = None) -> None:
        """Write the results to `data/results`, or another `folder`."""
        _write(self.load(), folder / self.file.name if folder else self.file)

    def differences(self) -> list[str]:
        """How the stored results differ from the recomputed ones, beyond rounding."""
        new, old = self.load(), self.stored()
        if set(new) != set(old) or len(new) != len(old):
            return [f"{self.name}: the rows or columns have changed"]
        found = []
        for column in new:
            if pd.api.types.is_numeric_dtype(new[column]):
                same = np.isclose(new[column], old[column], 0, 1.5 * 10**-DECIMALS, equal_nan=True)
            else:
                same = (new[column].fillna("") == old[column].fillna("")).to_numpy()
            if np.mean(~same) > TIES:
                found.append(f"{self.name}: {column} differs in {np.sum(~same)} of {len(new)} rows")
        return found

    def _one(self, dataset: str, record: str | int) -> pd.DataFrame:
        rec = (
            self.simulations[record]()
            if isinstance(record, int)
            else datasets.load(dataset, record)
        )
        table = self.compute(dataset, rec)
        who = {"dataset": dataset, "record": rec.name, "subject": rec.subject}
        return pd.concat([pd.DataFrame(who, index=table.index), table], axis=1)


def workspace() -> Path:
    """Where recomputed results are kept. Anything in it can be deleted."""
    return Path(os.environ.get("RRLIB_STUDIES") or datasets.cache_folder() / "studies")


def _read(path: Path) -> pd.DataFrame:
    return pd.read_csv(path, dtype=_TEXT)


def _write(table: pd.DataFrame, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with write_atomically(path) as file:
        # No time or name goes into the gzip header, so the same results give the same bytes.
        compression = {"method": "gzip", "mtime": 0, "filename": ""}
        table.round(DECIMALS).to_csv(file, index=False, float_format="%g", compression=compression)


def _code(path: Path) -> str:
    """A module's code without its layout, comments and docstrings."""
    tree = ast.parse(path.read_text(encoding="utf-8"))
    for node in ast.walk(tree):
        if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
            node.value.value = ""
    return ast.dump(tree)


@cache
def library_digest() -> str:
    """A digest of the code and fitted numbers behind every estimate."""
    patterns = ["dsp/*.py", "methods/*.py", "recording.py", "simulate.py", "io/layouts.py"]
    patterns += [f"evaluation/{name}.py" for name in ("reference", "protocol")]
    parts = [_code(path) for pattern in patterns for path in sorted(PACKAGE.glob(pattern))]
    parts += [
        path.read_text() for path in (*PACKAGE.glob("methods/*.json"), *ROOT.glob("data/*.json"))
    ]
    parts += [metadata.version(name) for name in ("numpy", "scipy", "numba", "EMD-signal")]
    return hashlib.sha256("\n".join(parts).encode()).hexdigest()
