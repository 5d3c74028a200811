"""`rrlib fetch`: download public recordings."""

from argparse import Namespace

from rrlib import datasets
from rrlib.browser import runtime
from rrlib.cli.output import tell


def run(args: Namespace) -> int:
    """Download what is missing, and go on past a data set that cannot be had."""
    if args.browser:
        runtime.fetch()
        tell(runtime.shortfall() or f"The browser's Python is in {runtime.folder()}.")
        return int(bool(runtime.shortfall()))
    failed = False
    for name in [args.dataset] if args.dataset else datasets.ADDRESSES:
        try:
            count, about = datasets.fetch(name, args.records or None), datasets.DATASETS[name]
            tell(
                f"{about.title}: downloaded {count} records."
                if count
                else f"{about.title}: already here. {about.terms} Cite: {about.citation}"
            )
        except datasets.DataUnavailable as error:
            tell(f"rrlib: {error}")
            failed = True
    return int(failed)
