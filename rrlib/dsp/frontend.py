"""The analogue front end and pulse counter of Balaji & Jatti, simulated. See chapter 7.

The paper gives each stage's cut-offs and gain but no component values. Here each filter is first
order, and the amplifiers rest at half of a 5 V supply.
"""

import numpy as np
from scipy import signal

from rrlib.recording import Array

HIGHPASS, LOWPASS = 0.7, 2.34  # Hz
GAIN = 101.0
SUPPLY = 5.0  # V
GATE = 230 * 65536e-6  # s: 230 overflows of a 16-bit timer at 1 MHz

_LOW, _HIGH = 2 * np.pi * HIGHPASS, 2 * np.pi * LOWPASS
_STAGE = ([GAIN * _HIGH, 0.0], np.polymul([1, _LOW], [1, _HIGH]))


def response(frequency: Array, stages: int = 2) -> np.ndarray:
    """The complex gain of the cascade at each `frequency` (Hz), short of saturation."""
    return signal.freqs(*_STAGE, 2 * np.pi * frequency)[1] ** stages


def amplify(sensor: Array, fs: float, stages: int = 2) -> Array:
    """The output in volts for a `sensor` voltage sampled at `fs` Hz. Each stage can saturate."""
    b, a = signal.bilinear(*_STAGE, fs)
    volts = sensor
    for _ in range(stages):
        volts = np.clip(SUPPLY / 2 + signal.lfilter(b, a, volts - volts[0]), 0, SUPPLY)
    return volts


def count_pulses(volts: Array, fs: float) -> Array:
    """The display in beats/min after each gate of about 15 s: four times the falling edges."""
    high = volts > SUPPLY / 2
    edges = np.flatnonzero(high[:-1] & ~high[1:]) / fs
    return 4.0 * np.diff(np.searchsorted(edges, np.arange(0, len(volts) / fs, GATE)))
