"""Run one job on many recordings: in parallel, past failures, resuming after an interruption."""

import json
import shutil
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

import pandas as pd
from joblib import Parallel, delayed
from tqdm import tqdm

from rrlib.datasets import cache_folder
from rrlib.evaluation.fingerprint import digest, library_digest
from rrlib.io.atomic import write_atomically
from rrlib.recording import InputError

Job = Callable[[], pd.DataFrame]
Outcome = tuple[str, pd.DataFrame | str]  # a recording's name, and its table or what went wrong
_spent: ContextVar[list[Path]] = ContextVar("spent")


class _Bar(tqdm):
    monitor_interval = 0  # its monitor is a thread, and a browser has none


def run(
    jobs: Mapping[str, Job],
    identity: str,
    stamps: Mapping[str, str],
    workers: int = -1,
    scheduler: str | None = None,
) -> tuple[dict[str, pd.DataFrame], dict[str, str]]:
    """Do every job. Return the tables of those that worked, and the messages of those that failed.

    Each table is saved as it arrives, and the saved tables are deleted when the run ends. A run
    with the same `identity` picks them up, for each job whose entry in `stamps` is unchanged.
    `workers` is joblib's number of processes; `scheduler` is a Dask address, to use instead.
    """
    if not isinstance(workers, int) or workers == 0:
        raise InputError(f"jobs is {workers!r}. Give a number of processes, or -1 for every core.")
    folder = cache_folder() / "unfinished" / digest([identity, library_digest()])
    saved = {name: folder / f"{digest([name, stamps[name]])}.json" for name in jobs}
    tables = {name: table for name, path in saved.items() if (table := _recall(path)) is not None}
    if tables:
        print(f"Resuming: {len(tables)} of {len(jobs)} recordings are done.", file=sys.stderr)
    todo = {name: job for name, job in jobs.items() if name not in tables}
    outcomes = _on_dask(todo, scheduler) if scheduler else _on_joblib(todo, workers)
    failed = {}
    bar = _Bar(outcomes, total=len(jobs), initial=len(tables), unit="file", disable=None)
    for name, outcome in bar:
        if isinstance(outcome, str):
            failed[name] = outcome
            tqdm.write(f"Skipped {name!r}: {outcome}", file=sys.stderr)
        else:
            tables[name] = outcome
            _remember(outcome, saved[name])
    with kept_until_done():
        _spent.get().append(folder)
    return {name: tables[name] for name in jobs if name in tables}, failed


@contextmanager
def kept_until_done() -> Iterator[None]:
    """Keep the saved tables of the runs inside this block, until it has ended without an error."""
    outer = _spent.get(None)
    token = _spent.set(folders := [] if outer is None else outer)
    try:
        yield
    finally:
        _spent.reset(token)
    for folder in folders if outer is None else ():
        shutil.rmtree(folder, ignore_errors=True)


def stamp(path: Path) -> str:
    """Text that changes when a file does."""
    return (
        f"{path.absolute()} {path.stat().st_size} {path.stat().st_mtime_ns}"
        if path.exists()
        else ""
    )


def _attempt(name: str, job: Job) -> Outcome:
    try:
        return name, job()
    except InputError as error:
        return name, str(error)
    except Exception as error:  # a user's method can fail in any way; the other files go on
        return name, f"{type(error).__name__}: {error}"


def _on_joblib(jobs: Mapping[str, Job], workers: int) -> Iterator[Outcome]:
    parallel = Parallel(
        workers if len(jobs) > 1 else 1, return_as="generator_unordered", batch_size=1
    )
    return parallel(delayed(_attempt)(name, job) for name, job in jobs.items())


def _on_dask(jobs: Mapping[str, Job], scheduler: str) -> Iterator[Outcome]:
    # Not joblib's Dask back end: it waits for ever on a file that kills its worker, and it does
    # not use a cluster that has only one core.
    try:
        from distributed import Client, as_completed
    except ImportError as error:
        raise InputError("A scheduler needs Dask. Run: pip install distributed") from error
    try:
        client = Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {scheduler!r}. Start one, or check the address, "
            "which looks like tcp://127.0.0.1:8786."
        ) from error
    with client:
        names = {client.submit(_attempt, name, job, pure=False): name for name, job in jobs.items()}
        for future in as_completed(names, loop=client.loop):
            failure = future.exception()
            yield (names[future], f"The worker failed: {failure}") if failure else future.result()


def _remember(table: pd.DataFrame, path: Path) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with write_atomically(path) as file:
            file.write(json.dumps(table.to_dict("list")).encode())
    except (OSError, InputError):
        pass  # without a writable cache the run cannot be resumed, but it can still finish


def _recall(path: Path) -> pd.DataFrame | None:
    try:
        return pd.DataFrame(json.loads(path.read_text()))
    except (OSError, ValueError):
        return None
