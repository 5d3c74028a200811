"""The `rrlib` command, and how it fails. Each command has a module with a `run` function."""

import importlib
import os
import signal
import sys
from argparse import ArgumentParser
from collections.abc import Sequence
from contextlib import suppress

from rrlib.recording import InputError

__all__ = ["main"]


def parser() -> ArgumentParser:
    """Every command and flag. They are slow to load, so that happens where Ctrl-C is caught."""
    return importlib.import_module("rrlib.cli.arguments").parser()


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. Returns 0, or 1 after a message on standard error."""
    before = signal.getsignal(signal.SIGTERM)
    with suppress(ValueError):  # only the main thread may listen
        signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))  # and tidy up
    try:
        arguments = parser().parse_args(argv)
        return int(importlib.import_module(f"rrlib.cli.{arguments.command}").run(arguments) or 0)
    except BrokenPipeError:  # the reader, such as head, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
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
