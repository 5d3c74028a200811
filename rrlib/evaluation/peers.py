"""Two other libraries' estimators, in the form of ours. They need the extra `peers`."""

import warnings
from contextlib import suppress

import numpy as np
import pandas as pd

from rrlib.dsp.filters import frames
from rrlib.evaluation.protocol import STEP, WINDOW
from rrlib.recording import Array

HEARTPY_STEP = 15.0  # s; it analyses each window afresh, which is slow


def neurokit_route(ppg: Array, fs: float) -> Array:
    """NeuroKit2's breathing rate at every sample: pulse rate, ``ecg_rsp``, then ``rsp_rate``."""
    import neurokit2 as nk

    rate = {"sampling_rate": round(fs)}
    peaks = nk.ppg_findpeaks(nk.ppg_clean(ppg, **rate), **rate)["PPG_Peaks"]
    pulse_rate = nk.signal_rate(peaks, desired_length=len(ppg), **rate)
    return np.asarray(nk.rsp_rate(nk.ecg_rsp(pulse_rate, **rate), **rate))


def neurokit2(ppg: Array, fs: float) -> pd.DataFrame:
    """`neurokit_route`, averaged over each window of the common protocol."""
    ends = np.arange(WINDOW, len(ppg) / fs + 1e-9, STEP, dtype=float)
    rate = frames(neurokit_route(ppg, fs), fs, ends, WINDOW).mean(axis=1)
    return pd.DataFrame({"time": ends, "rate": rate})


def heartpy(ppg: Array, fs: float) -> pd.DataFrame:
    """HeartPy's ``breathingrate`` in every fifth window of the common protocol."""
    ends = np.arange(WINDOW, len(ppg) / fs + 1e-9, HEARTPY_STEP, dtype=float)
    rate = np.full(len(ends), np.nan)
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        import heartpy as hp

        for i, piece in enumerate(frames(ppg, fs, ends, WINDOW)):
            with suppress(hp.exceptions.BadSignalWarning):  # its way of withholding
                rate[i] = 60 * hp.process(hp.scale_data(piece), fs)[1]["breathingrate"]
    return pd.DataFrame({"time": ends, "rate": rate})


PEERS = {"neurokit2": neurokit2, "heartpy": heartpy}
