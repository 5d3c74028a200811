"""What the network's guess and the beat series' spectra say about each rate. See chapter 8."""

import numpy as np

from rrlib.dsp.causal import Average
from rrlib.dsp.once import once
from rrlib.dsp.series import MODULATIONS
from rrlib.methods.tracker.scoring import RATES, Cues, value_at
from rrlib.methods.tracker.spectra import excess
from rrlib.methods.tracker.windows import Windows


class Ridge:
    """The cues of successive windows, `step` seconds apart. A name's first word is its idea."""

    def __init__(self, step: float) -> None:
        self._memory = Average(min(step / 90, 1))

    @once
    def push(self, windows: Windows) -> Cues:
        """The cues of the next windows."""
        above = excess(windows.power)
        old = self._memory.push(above.swapaxes(0, 1)).swapaxes(0, 1)
        consensus, old_consensus = above.mean(axis=0), old.mean(axis=0)
        # What stands out for minutes is seldom chance, even if it stands out by little.
        lasting = old - old.mean(axis=2, keepdims=True)
        level, heart_rate = above[0], np.nan_to_num(windows.heart_rate, nan=75)[:, None]
        return {
            "guess": np.log(windows.guess + 1e-4) / 2 + 2,
            "guess's peak": 4 * np.sqrt(windows.guess),
            "guess's best": np.log(windows.guess.max(axis=1, keepdims=True)) + 1.5,
            "excess of all": consensus,
            "excess of level": level,
            "excess of interval": above[MODULATIONS.index("interval")],
            "excess remembered": old_consensus,
            "excess remembered in the level": 2 * lasting[0],
            "excess remembered at best": 2 * lasting.max(axis=0) - 1,
            "excess's best": old_consensus.max(axis=1, keepdims=True) - 1.5,
            # Breathing seldom swings the pulse's size by a third, but footsteps do.
            "depth": np.log(windows.power[MODULATIONS.index("amplitude")] + 1e-5) / 4 + 1.5,
            "jitter": np.log(windows.series.jitter.mean(axis=1, keepdims=True) + 0.005) + 3,
            "harmonics at twice": value_at(old_consensus, RATES[None] * 2),
            "harmonics at half": value_at(old_consensus, RATES[None] / 2),
            "harmonics at a third": value_at(old_consensus, RATES[None] / 3),
            # Beats can't tell a rate from the heart rate less that rate, but the level can.
            "alias in the level": value_at(level, heart_rate - RATES),
            "alias's nearness": np.minimum(3 * RATES / heart_rate - 1, 2),
            "rate": np.log(RATES) - 2.8,
        }
