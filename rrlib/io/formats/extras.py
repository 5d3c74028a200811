"""The formats that the core install does not read: those that need an extra, and the rest."""

import importlib
import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from logging.handlers import BufferingHandler
from typing import Any

from rrlib.recording import InputError

PICKLE = (
    "a Python pickle, and opening one can run any code. If you trust it, load it yourself and save "
    "the PPG as plain numbers, with numpy.savez('ppg.npz', ppg=ppg, fs=fs)"
)
# How each starts, or else how its name ends; and what to say of it.
_UNREAD = {
    rb"\x80[\2-\5][\x95}\](c]|(\([dl]|c[\w.]+\n\w+\n)p\d+\n|\.pkl$|\.pickle$": PICKLE,
    rb".{0,3}Brain ?Vision|\.eeg$": (
        "part of a BrainVision recording, which rrlib does not read. Export it as EDF, from "
        "Analyzer or with MNE: mne.io.read_raw_brainvision('x.vhdr').export('x.edf')"
    ),
    rb"VITA[\0-\x08]": (
        "a .vital file of Vital Recorder, which rrlib does not read. Export the PLETH track as CSV "
        "at its full rate, with that program or the vitaldb package"
    ),
    rb"..\(C\) CED 87|\.smrx$": (
        "a Spike2 file, which rrlib does not read. Export it from Spike2 as MATLAB data"
    ),
    rb"\.adi(cht|dat)$": (
        "a LabChart file, which rrlib does not read. Export it from LabChart as text or for MATLAB"
    ),
    rb"Obj\x01": (
        "an Avro file, which rrlib does not read. Load it with the fastavro package, and save the "
        "PPG (rawData/bvp, if it is Empatica's) with numpy.savez('ppg.npz', ppg=ppg, fs=fs)"
    ),
    rb"XDF:[\1\4\x08]": "XDF, which is read only from a plain file. Unpack it and name that file",
}


def refuse_unread(start: bytes) -> None:
    """Name a format that we do not read, by the `start` of its content or by its suffix."""
    for pattern, what in _UNREAD.items():
        if re.match(pattern, start, re.S):
            raise InputError(f"It is {what}.")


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
def errors_of(package: str) -> Iterator[list[logging.LogRecord]]:
    """Collect the errors that a library logs, and keep all that it says off the screen."""
    logger, handler = logging.getLogger(package), BufferingHandler(10**9)
    handler.setLevel(logging.ERROR)
    before = logger.handlers, logger.propagate
    logger.handlers, logger.propagate = [handler], False
    try:
        yield handler.buffer
    finally:
        logger.handlers, logger.propagate = before
