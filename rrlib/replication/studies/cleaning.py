"""What the usual cleaning of a PPG does to each method. See chapter 9."""

import pandas as pd

from rrlib import simulate
from rrlib.evaluation.protocol import common_windows, latest
from rrlib.methods import METHODS
from rrlib.recording import Recording
from rrlib.replication.studies.held_out import CLEANINGS
from rrlib.replication.studies.study import Study

BAND = CLEANINGS["wide"]


def windows(dataset: str, rec: Recording) -> pd.DataFrame:
    """Each method's best guess in each common window, from the PPG after a band-pass."""
    table, cleaned = common_windows(rec), simulate.degrade(rec, band=BAND)
    for name, method in METHODS.items():
        table[name] = latest(method(cleaned.ppg, rec.fs, withhold=False), table["time"].to_numpy())
    return table


STUDY = Study("cleaning", ("capnobase",), windows)
