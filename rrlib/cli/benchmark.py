"""`rrlib benchmark`: score methods on a data set or a folder."""

import importlib
import re
import runpy
import sys
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any

import rrlib
from rrlib import datasets
from rrlib.cli.output import protect, tell, write, write_page
from rrlib.cli.reports import comparison
from rrlib.comparing.cohort import recordings_in
from rrlib.comparing.entrants import learns
from rrlib.comparing.ground_truth import files_of
from rrlib.evaluation import resumable
from rrlib.recording import InputError


def run(args: Namespace) -> int:
    """Print the leaderboard with the chosen methods on it."""
    names = [
        n
        for name in args.method or ["tracker"]
        for n in (rrlib.METHODS if name == "all" else [name])
    ]
    methods = [_import_function(name) if ":" in name else name for name in names]
    inputs = [Path(name.rpartition(":")[0]) for name in names if ":" in name]
    is_pace = re.fullmatch(r"[\d.]*\d", args.reference or "")
    reference = float(args.reference) if is_pace else args.reference
    if args.data not in datasets.DATASETS:
        files = recordings_in(Path(args.data), reference).values()
        inputs += [*files, *(beside for file in files for beside in files_of(file, reference))]
    protect(inputs, {"--output": args.output, "--report": args.report}, args.force)
    options = {name: getattr(args, name) for name in ("fs", "column", "jobs", "scheduler")}
    with resumable.kept_until_done():
        result = rrlib.compare(methods, args.data, reference=reference, **options)
        board = result.table
        tell(
            f"Scored {board.attrs['scored']} recordings; {len(board.attrs['failed'])} failed. "
            f"{result.referenced:.0f}% of the windows had a reference "
            f"({' or '.join(result.about['references'])})."
        )
        if args.output is None and sys.stdout.isatty():
            shown = ["rank", "median_mae", "mean_mae", "within_2", "answered", "kept_answered"]
            text = board[[*shown, "yours"]].to_string(float_format="{:.2f}".format)
            print(text.replace("<NA>", "   -"))
        else:
            write(board.reset_index(), args.output)
        if args.report:
            write_page(comparison.page(result, str(args.data)), args.report)
    return 0


def _import_function(name: str) -> Callable[..., Any]:
    source, _, function = name.rpartition(":")
    try:
        found = (
            runpy.run_path(source)
            if source.endswith(".py")
            else vars(importlib.import_module(source))
        )
    except Exception as error:  # the user's file can fail in any way
        raise InputError(
            f"Cannot load {source} ({type(error).__name__}: {error}). Check that it runs."
        ) from error
    if not (callable(found.get(function)) or learns(found.get(function))):
        raise InputError(f"{source} has no function {function!r}. Write --method FILE.py:NAME.")
    return found[function]
