"""The formats that the core install does not read: those that need an extra, and the rest."""

import importlib
import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, cast

from rrlib.recording import InputError

PICKLE = (
    "a Python pickle, and opening one can run any code. If you trust it, load it yourself and save "
    "the PPG as plain numbers, with numpy.savez('ppg.npz', ppg=ppg, fs=fs)"
)
# How each starts, or else how its name ends; and what to say of it.
_UNREAD = {
    rb"\x80[\2-\5][\x95}\](c]|(\([dl]|c[\w.]+\n\w+\n)p\d+\n|\.pkl$|\.pickle$": PICKLE,
    rb".{0,3}Brain ?Vision|\.eeg$": (
        "part of a BrainVision recording. Export it as EDF, from Analyzer or with MNE"
    ),
    rb"VITA[\0-\x08]": "a .vital file of Vital Recorder. Export its PLETH as CSV, at its full rate",
    rb"..\(C\) CED 87|\.smrx$": "a Spike2 file. Export it from Spike2 as MATLAB data",
    rb"\.adi(cht|dat)$": "a LabChart file. Export it from LabChart as text or for MATLAB",
    rb"Obj\x01": "an Avro file. Load it with fastavro, and save the PPG and fs with numpy.savez",
    rb"XDF:[\1\4\x08]": "a packed or piped XDF file. Unpack it, and name the plain file",
}


def refuse_unread(start: bytes) -> None:
    """Name a format that we do not read, by the `start` of its content or by its suffix."""
    for pattern, what in _UNREAD.items():
        if re.match(pattern, start, re.S):
            raise InputError(f"Its format is not one that rrlib reads: it is {what}.")


def library(module: str, extra: str, what: str) -> Any:
    """The module that reads a format. If it is missing, say `what` the file is and what to do."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise InputError(
            f"{what}, it needs the {package} package. Install rrlib with its {extra} extra "
            f'(pip install ".[{extra}]" in its folder), or run: pip install {package}'
        ) from error


@contextmanager
def logged_by(name: str) -> Iterator[list[logging.LogRecord]]:
    """Collect what a library's logger says, and keep it off the screen."""
    logger, said = logging.getLogger(name), list[logging.LogRecord]()
    logger.addFilter(cast(Any, said.append))  # a filter that returns None drops the record
    try:
        yield said
    finally:
        logger.removeFilter(cast(Any, said.append))
