"""`rrlib summarise`: figures for a saved table of rates or breaths."""

from argparse import Namespace
from contextlib import suppress
from pathlib import Path

import rrlib
from rrlib.cli.output import Output, clock_as_text, protect, without_false_date, write
from rrlib.evaluation import events


def run(args: Namespace) -> None:
    """Print a row for each recording, period, trial or withheld stretch."""
    by = args.events or args.by
    with suppress(TypeError, ValueError):
        by = float(by)
    kind = "withheld stretches" if by == "withheld" else "summary"
    output = Output("--output", args.output, kind, args.force)
    beside = args.events or ([by] if events.are_events(by) else [])
    protect([Path(args.table), *map(Path, beside)], [output])
    table = rrlib.summarise(args.table, by, window=args.window, start_time=args.start_time)
    if "stretch" in table.index.names:
        table = table.reset_index()
        if table["stretch"].dtype.kind != "f":
            table["stretch"] = without_false_date(table["stretch"].map(str))
    write(clock_as_text(table) if by == "withheld" else table, output)
