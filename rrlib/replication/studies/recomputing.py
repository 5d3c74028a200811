"""Recompute studies from the recordings; then store the tables, or compare them with the stored."""

import io
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from tqdm import tqdm

from rrlib import datasets, sources
from rrlib.dsp.once import remembering
from rrlib.evaluation import stored
from rrlib.evaluation.fingerprint import digest
from rrlib.recording import Recording
from rrlib.replication.studies.study import SIMULATED, Study, files_digest

# Rounding differs between processors, and can tip a near tie between two peaks. NeuroKit2 does so
# on simulated pulses with no timing to read, in about 6 rows of 10,000.
TIES = 0.002  # the share of a table's rows that may therefore differ
FEW = 3  # records of each data set, in a quick check

Plan = Mapping[Study, Iterable[str]]  # the data sets on which each study is to be run


def computable(studies: Iterable[Study]) -> dict[Study, list[str]]:
    """The plan that runs each study on all its data sets that this machine can."""
    return {study: list(filter(study.computable, study.datasets)) for study in studies}


def other_copies(plan: Plan) -> list[str]:
    """The data sets of a `plan` whose files here are not those behind the stored results."""
    then, other = stored.digests()["recordings"], set()
    for study, names in plan.items():
        for name in set(names) - {SIMULATED}:
            now = files_digest(tuple(datasets.files_of(name)))
            if then.get((study.name, name), now) != now:
                other.add(name)
    return sorted(other)


def recompute(plan: Plan, few: bool = False, jobs: int = -1) -> dict[Study, pd.DataFrame]:
    """Each study's rows, rounded as they are stored, from every record or from just a `few`.

    A record is loaded once, and goes through all its studies together, so that they share work.
    """
    records: dict[Study, list[tuple[str, Callable[[], Recording]]]] = defaultdict(list)
    studies = defaultdict(list)
    for study, names in plan.items():
        for dataset in names:
            every = study.records(dataset)
            places = np.linspace(0, len(every) - 1, FEW if few else len(every)).round().astype(int)
            for load in (every[i] for i in np.unique(places)):
                records[study].append((dataset, load))
                studies[dataset, load].append(study)
    work = (delayed(_run)(*record, some) for record, some in studies.items())
    outcomes = Parallel(jobs, return_as="generator", batch_size=1)(work)
    # In a log, as on a terminal, there is a sign of life; but only now and then.
    bar = tqdm(outcomes, "Recomputing", len(studies), unit="record", mininterval=5, smoothing=0)
    done = dict(zip(studies, list(bar), strict=True))
    tables = {s: pd.concat([done[one][s.name] for one in own]) for s, own in records.items()}
    return {study: stored.read(io.StringIO(stored.text(table))) for study, table in tables.items()}


def _run(
    dataset: str, load: Callable[[], Recording], studies: list[Study]
) -> dict[str, pd.DataFrame]:
    rec = load()
    with remembering():
        return {study.name: study.rows(dataset, rec) for study in studies}


def compare(study: Study, new: pd.DataFrame, few: bool = False) -> tuple[bool, str]:
    """Whether `new` rows, of whole data sets or of a `few` records, match; and that in words."""
    whole = study.load()
    keys = ["dataset", "record"] if few else ["dataset"]
    old = whole[whole.set_index(keys).index.isin(new.set_index(keys).index)]
    if len(new) != len(old) or set(new) - set(old):
        return False, "the rows or the columns have changed"
    new, numbers, texts = new.reindex(columns=old.columns), {}, {}
    for column in old:
        a, b = new[column].to_numpy(), old[column].to_numpy()
        if a.dtype.kind in "fi" and b.dtype.kind in "fi":
            numbers[column] = ~np.isclose(a, b, 0, 1.5 * 10**-stored.DECIMALS, equal_nan=True)
        else:
            texts[column] = ~((a == b) | (pd.isna(a) & pd.isna(b)))
    # A near tie tips a number. Text that changes where no number does has some other cause.
    tipped = np.any([*numbers.values()], axis=0)
    reworded = {column: rows for column, rows in texts.items() if (rows & ~tipped).any()}
    differing = {c: np.count_nonzero(rows) for c, rows in (reworded or numbers | texts).items()}
    worst = max(differing, key=differing.__getitem__)
    if not differing[worst]:
        return True, f"all {len(new):,} rows match"
    found = f"{worst!r} differs in {differing[worst]:,} of {len(new):,} rows"
    if not reworded and differing[worst] <= TIES * len(whole):
        return True, f"it matches but for near ties: at worst, {found}"
    return False, found


def store(study: Study, new: pd.DataFrame, names: Iterable[str]) -> None:
    """Store the `new` rows of the data sets with these `names`, and the digests of what made them.

    The rows of the study's other data sets stay as they are.
    """
    names, digests = list(names), stored.digests()
    if set(study.datasets) - set(names):
        old = study.load()
        parts = ((new if name in names else old, name) for name in study.datasets)
        new = pd.concat([table[table["dataset"] == name] for table, name in parts])
    stored.write(new, study.file)
    software = "; ".join(f"{name} {number}" for name, number in sources.software().items())
    for name in names:
        digests.loc[(study.name, name), :] = pd.Series(study.digests(name) | {"software": software})
    digests.loc[study.name, "table"] = digest([study.file])
    stored.write_digests(digests)
