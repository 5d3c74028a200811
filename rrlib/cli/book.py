"""`rrlib book`: build the book."""

import importlib
from argparse import Namespace

from rrlib.recording import InputError


def run(args: Namespace) -> None:
    """Build the book in the current folder."""
    try:
        from rrlib.publishing.book import build

        importlib.import_module("jupyter_book")
    except ImportError as error:
        raise InputError(
            f"Building the book needs {error.name}. Install rrlib with its book extra: "
            'in a checkout, pip install ".[book]"'
        ) from error
    print(f"The book is at {build(args.jobs or -1)}")
