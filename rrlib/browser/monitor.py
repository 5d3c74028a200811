"""What the live page runs in its worker. It needs NumPy alone."""

import json
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rrlib.dsp.series import MIN_LIKENESS
from rrlib.methods import framing
from rrlib.methods.aiire import Aiire
from rrlib.methods.tracker import Tracker, reasons
from rrlib.recording import check_samples

LATELY = 8  # s over which the heart rate is averaged

PLAIN_WORDS = {
    framing.GAP: "The signal had a gap.",
    framing.FLAT: "The signal did not change at all for a while.",
    framing.NO_RATE: "No breathing was found.",
    framing.OUTSIDE: "The breathing seems slower than 4 or faster than 65 a minute.",
    reasons.NO_PULSE: "There is no pulse in the signal.",
    reasons.IRREGULAR: "The beats are too uneven, as when the hand moves.",
    reasons.ODD_HEART: "The heart rate is implausible, so beats may be missed or counted twice.",
    reasons.LOST: "The pulse was lost for a while, and the breath has not been found again yet.",
    reasons.PAUSE: "The breathing paused, or no longer shows in the pulse.",
    reasons.NO_BREATHING: "No breathing shows in the pulse.",
    reasons.ALIAS: "The breathing may be too fast for the pulse to show it.",
    reasons.RIVALS: "Two rhythms are plausible, and it is not clear which is the breathing.",
    reasons.UNCLEAR: "The breathing is too faint or too uneven to be sure of its rate.",
}


class Monitor:
    """The tracker and the adaptive notch, side by side on one PPG at `fs` Hz."""

    def __init__(self, fs: float) -> None:
        # After a gap the page chooses the colour and the exposure anew, so the level may jump.
        self._tracker, self._notch = Tracker(fs), Aiire(fs, restart=True)

    def push(self, samples: ArrayLike) -> str:
        """What these samples add, as JSON: each method's rows, the waveform, and the heart rate."""
        rows, notch = (m.columns(check_samples(samples)) for m in (self._tracker, self._notch))
        rows["words"] = np.array([PLAIN_WORDS.get(why, why) for why in rows["reason"]], object)
        beats = self._tracker.latest_series(LATELY)
        has_pulse = beats.likeness[len(beats.likeness) // 2 :].mean() > MIN_LIKENESS
        heart_rate = beats.mean_heart_rate if has_pulse else np.nan
        low, high = reasons.HEART_RATES
        news = {
            "rows": _records(rows),
            "notch": _records(notch),
            "breath": list(map(_plain, self._tracker.recent().waveform()["breathing"].tolist())),
            "heartRate": float(heart_rate) if low <= heart_rate <= high else None,
        }
        return json.dumps(news, allow_nan=False)


def _records(columns: framing.Columns) -> list[dict[str, Any]]:
    rows = zip(*(values.tolist() for values in columns.values()), strict=True)
    return [dict(zip(columns, map(_plain, row), strict=True)) for row in rows]


def _plain(value: Any) -> Any:
    """JSON has no NaN."""
    return None if isinstance(value, float) and np.isnan(value) else value
