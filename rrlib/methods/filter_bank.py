"""The switched filter bank (Nakajima et al. 1996). Chapter 4 compares it with the CSD."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rrlib.dsp.breaths import mean_rate, peak_rate
from rrlib.dsp.filters import butterworth, resample
from rrlib.methods.csd import half_window
from rrlib.methods.framing import prepare
from rrlib.options import Seconds, checked
from rrlib.recording import Band

FS = 25.0  # Hz
CUTOFFS = (0.30, 0.40, 0.55)  # Hz
SWITCHES = (100, 120)  # beats/min


@checked
def filter_bank(
    ppg: ArrayLike,
    fs: float,
    *,
    window: Seconds = 60.0,
    step: Seconds | None = None,
    band: Band = (6.0, 40.0),
    withhold: bool = True,
) -> pd.DataFrame:
    """Count breaths after one of three low-pass filters, chosen by the heart rate.

    Only the paper's abstract was available, so these are reconstructed: the cut-offs of 0.30, 0.40
    and 0.55 Hz and the heart rates of 100 and 120/min at which they switch; Butterworth filters
    without delay; a pulse band of 0.6 to 5 Hz, whose upward zero crossings are beats; positive
    peaks as breaths; and Garde's window and step.

    The checks of `rrlib.methods.mistakes` are ours too. They withhold a rate that is the heart's,
    or one that stands in for clear breathing outside `band`, and change no best guess.
    """
    x, rows = prepare(ppg, fs, window, half_window(window, step))
    x = butterworth(resample(x, fs, FS), FS, band[0] / 60, 5.0)
    pulse = butterworth(x, FS, low=0.6)
    crossings = np.flatnonzero((pulse[:-1] < 0) & (pulse[1:] >= 0)) / FS
    chosen = np.digitize(mean_rate(crossings, rows.time, window), SWITCHES)
    rates = [peak_rate(butterworth(x, FS, high=f, order=6), FS, rows.time, window) for f in CUTOFFS]
    return rows.table(np.choose(chosen, rates), band, withhold)
