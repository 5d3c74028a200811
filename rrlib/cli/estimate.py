"""`rrlib estimate`: estimate the rate in recordings."""

import warnings
from argparse import Namespace
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import rrlib
from rrlib.cli.arguments import method_options
from rrlib.cli.output import protect, tell, write, write_page
from rrlib.evaluation import resumable
from rrlib.io.outputs import is_ours
from rrlib.methods import cleaned
from rrlib.methods.calls import lookup
from rrlib.recording import InputError, InputWarning, Recording


def run(args: Namespace) -> int:
    """Estimate the rate in one file, or in many at once."""
    lookup(args.method, rrlib.METHODS)
    np.empty(30 * 2**20, np.uint8)  # having freed this, glibc reuses such memory: a fifth quicker
    many = len(args.files) > 1
    if many and args.output and is_ours(args.output):  # a pattern such as *.csv now matches it
        args.files = [f for f in args.files if Path(f).resolve() != args.output.resolve()]
    extras = {"--report": args.report, "--breaths": args.breaths, "--waveform": args.waveform}
    for flag in (flag for flag, path in extras.items() if path and many):
        raise InputError(f"{flag} takes one recording. Name just one file.")
    protect([Path(file) for file in args.files], {"--output": args.output} | extras, args.force)
    options = method_options(args) | ({"smooth": True} if args.smooth else {})
    reading = {"fs": args.fs, "column": args.column, "polarity": args.polarity}
    if many:
        with resumable.kept_until_done():
            return _estimate_many(args, reading, options)
    rec = _read(args.files[0], reading | {"reference": args.reference})
    tell(*rec.notes)
    with warnings.catch_warnings(action="ignore", category=InputWarning):  # the notes have said it
        return _estimate_one(args, rec, options)


def _read(path: Path | str, reading: dict[str, Any]) -> Recording:
    rec = rrlib.read(path, **reading)
    return replace(rec, notes=rec.notes + cleaned.notes(rec))


def _estimate_one(args: Namespace, rec: Recording, options: dict[str, Any]) -> int:
    rows = rrlib.estimate(rec, method=args.method, **options)
    tell(_summary(rows, args.method))
    if args.report:
        from rrlib.cli.reports import recording  # only the report needs matplotlib, which is slow

        write_page(recording.page(rec, rows), args.report)
    if args.breaths:
        write(rrlib.breaths(rec.ppg, rec.fs), args.breaths)
    if args.waveform:
        wave = rrlib.respiration(rec.ppg, rec.fs, "tracker")
        write(pd.DataFrame({"time": rec.time, "breathing": wave}), args.waveform)
    write(_clock_as_text(rows), args.output)
    return 0


def _clock_as_text(rows: pd.DataFrame) -> pd.DataFrame:
    """The clock in ISO 8601; as a time of day alone, if the file gave no date."""
    if "clock" not in rows:
        return rows
    text = rows["clock"].map(lambda moment: moment.isoformat(" ", "milliseconds"))
    return rows.assign(clock=text.str.replace(r"^1970-01-\d\d ", "", regex=True))


def _summary(rows: pd.DataFrame, method: str) -> str:
    """One or two sentences on a table of rates."""
    answered = rows["rate"].dropna()
    text = f"{method} answered {len(answered)} of {len(rows)} rows"
    text += f", with a median of {answered.median():.1f} breaths/min." if len(answered) else "."
    if reasons := rows["reason"][rows["reason"] != ""].value_counts().to_dict():
        text += " Withheld: " + ", ".join(f"{why} ({n})" for why, n in reasons.items()) + "."
    return text


def _estimate_many(args: Namespace, reading: dict[str, Any], options: dict[str, Any]) -> int:
    if "-" in args.files:
        raise InputError("Standard input takes one recording. Name just one file.")
    paths = {name: Path(name).absolute() for name in args.files}
    jobs = {
        name: partial(_one_of_many, path, reading, args.method, options)
        for name, path in paths.items()
    }
    stamps = {name: resumable.stamp(path) for name, path in paths.items()}
    identity = repr([args.files, reading, args.method, options])
    tables, failed = resumable.run(jobs, identity, stamps, args.jobs, args.scheduler)
    for name, table in tables.items():
        tell(f"{name!r}: {table.pop('notes').iloc[0]}")
    if tables:
        write(pd.concat(tables, names=["file", None]).reset_index("file"), args.output)
    return int(bool(failed))


def _one_of_many(
    path: Path, reading: dict[str, Any], method: str, options: dict[str, Any]
) -> pd.DataFrame:
    rec = _read(path, reading)
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        rows = _clock_as_text(rrlib.estimate(rec, method=method, **options)).assign(notes="")
    rows.loc[0, "notes"] = " ".join(rec.notes)
    return rows
