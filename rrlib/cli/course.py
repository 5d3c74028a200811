"""`rrlib course`: write the notebooks for a class."""

from __future__ import annotations

from argparse import Namespace

from rrlib.cli.output import tell
from rrlib.publishing import course as handouts


def run(args: Namespace) -> None:
    """Write the notebooks for a class."""
    written, kept = handouts.write(args.folder, args.student)
    tell(f"Wrote {len(written)} notebooks into {args.folder}.")
    tell(*(f"Left {path.name} as it is; delete it to get a new copy." for path in kept))
