"""The three respiratory-induced variations of a train of beats. See chapter 1."""

import numpy as np

from rrlib.dsp.beats import Beats
from rrlib.recording import Array

FS = 4.0  # Hz, after resampling
NAMES = ("RIIV", "RIAV", "RIFV")


def modulations(beats: Beats, duration: float, *, intensity: str = "peaks") -> Array:
    """Intensity, amplitude and frequency variation as three rows, sampled at 4 Hz.

    RIIV is the level of the ``"peaks"`` or ``"troughs"`` and RIAV the pulse height, both in the
    PPG's unit. RIFV is the time to the next beat in seconds. Each is linearly interpolated over
    `duration` seconds. Fewer than three beats give zeros.
    """
    t = np.arange(np.ceil(duration * FS)) / FS
    if len(beats.peak) < 3:
        return np.zeros((3, len(t)))
    level = (
        (beats.peak_time, beats.peak) if intensity == "peaks" else (beats.trough_time, beats.trough)
    )
    return np.array(
        [
            np.interp(t, *level),
            np.interp(t, beats.peak_time, beats.peak - beats.trough),
            np.interp(t, beats.peak_time[:-1], np.diff(beats.peak_time)),
        ]
    )
