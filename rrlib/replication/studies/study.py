"""A study: one table of results over whole cohorts, and the digests of what made it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from importlib import util
from pathlib import Path
from typing import Any

import pandas as pd

from rrlib import datasets
from rrlib.evaluation import stored
from rrlib.evaluation.fingerprint import code_digest, digest
from rrlib.recording import Recording

SIMULATED = "simulated"


@dataclass(frozen=True)
class Study:
    """One table of results, made by running `compute(dataset, recording)` on every record."""

    name: str
    datasets: tuple[str, ...]
    compute: Callable[[str, Recording], pd.DataFrame]
    simulations: tuple[partial[Recording], ...] = ()  # the records of the set "simulated"
    needs: tuple[str, ...] = ()  # optional packages

    @property
    def file(self) -> Path:
        """Where the table is stored."""
        return stored.file_of(self.name)

    def load(self) -> pd.DataFrame:
        """The stored table. Nothing is recomputed; `rrlib reproduce` does that."""
        table = stored.read(self.file)
        table.attrs["studies"] = (self.name,)
        return table

    def computable(self, dataset: str) -> bool:
        """Whether this machine has what it takes to recompute the study on one data set."""
        present = dataset == SIMULATED or datasets.complete(dataset)
        return present and all(util.find_spec(package) for package in self.needs)

    def records(self, dataset: str) -> list[Callable[[], Recording]]:
        """A function for each record of one data set, which loads or simulates it."""
        return list(self.simulations if dataset == SIMULATED else _loaders(dataset))

    def rows(self, dataset: str, rec: Recording) -> pd.DataFrame:
        """One record's part of the table."""
        table = self.compute(dataset, rec)
        who = {"dataset": dataset, "record": rec.name, "subject": rec.subject}
        return pd.concat([pd.DataFrame(who, index=table.index), table], axis=1)

    def functions(self, dataset: str) -> list[str]:
        """The dotted names of the functions that make, score and store one data set's records."""
        used: list[Any] = [self.compute, stored.text]
        if dataset == SIMULATED:
            used += [one.func for one in self.simulations]
        else:
            used.append(datasets.DATASETS[dataset].read)
        return sorted({f"{function.__module__}.{function.__name__}" for function in used})

    def digests(self, dataset: str, recordings: bool = True) -> dict[str, str]:
        """The digests of the `code` as it now is, and of the `recordings` if they are here."""
        found = {"code": code_digest(*self.functions(dataset))}
        if dataset == SIMULATED:
            found["recordings"] = digest(repr(one.args) for one in self.simulations)
        elif recordings and datasets.complete(dataset):
            found["recordings"] = files_digest(tuple(datasets.files_of(dataset)))
        return found

    def stale(self, dataset: str, recordings: bool = True) -> list[str]:
        """What has changed since one data set's rows were stored: code, recordings or table."""
        if (self.name, dataset) not in (then := stored.digests()).index or not self.file.exists():
            return ["table"]
        now = self.digests(dataset, recordings) | {"table": digest([self.file])}
        return [kind for kind in now if now[kind] != then.loc[(self.name, dataset), kind]]


@cache
def files_digest(files: tuple[Path, ...]) -> str:
    """The digest of a data set's files. Most studies ask for the same few."""
    return digest(files)


@cache  # so that studies of one data set name the same loaders, and can share their work
def _loaders(dataset: str) -> tuple[Callable[[], Recording], ...]:
    return tuple(partial(datasets.load, dataset, name) for name in datasets.records(dataset))
