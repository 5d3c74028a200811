"""The `rrlib` command, and how it fails. Each command has a module with a `run` function."""

import importlib
import signal
import sys
from argparse import ArgumentParser
from collections.abc import Sequence
from contextlib import redirect_stderr, redirect_stdout, suppress
from typing import Any

from rrlib.evaluation.pipes import Forgiving
from rrlib.recording import InputError

__all__ = ["main"]


def parser() -> ArgumentParser:
    """Every command and flag. They are slow to load, so that happens where Ctrl-C is caught."""
    return importlib.import_module("rrlib.cli.arguments").parser()


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. Returns 0, or 1 after a message on standard error."""
    out: Any = Forgiving(sys.stdout)
    err: Any = Forgiving(sys.stderr)
    with redirect_stdout(out), redirect_stderr(err):
        return _run(argv)


def _run(argv: Sequence[str] | None) -> int:
    before = signal.getsignal(signal.SIGTERM)
    with suppress(ValueError):  # only the main thread may listen
        signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))  # and tidy up
    try:
        arguments = parser().parse_args(argv)
        status = importlib.import_module(f"rrlib.cli.{arguments.command}").run(arguments)
        sys.stdout.flush()
        return int(status or 0)
    except (InputError, OSError) as error:
        print(f"rrlib: {error}", file=sys.stderr)
    except MemoryError:
        print("rrlib: Out of memory. Split the recording, or use a larger --step.", file=sys.stderr)
    except KeyboardInterrupt:
        print("rrlib: Interrupted. A run over many files resumes if repeated.", file=sys.stderr)
        return 130
    finally:
        with suppress(ValueError, TypeError):
            signal.signal(signal.SIGTERM, before)
    return 1
