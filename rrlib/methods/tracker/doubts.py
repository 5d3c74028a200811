"""The chance that a rate is wrong, and the reason for giving none. See chapter 8."""

import numpy as np

from rrlib.dsp.causal import Average
from rrlib.dsp.portable import expit
from rrlib.dsp.series import FS, MIN_LIKENESS, MODULATIONS
from rrlib.methods.framing import OUTSIDE, Doubts
from rrlib.methods.tracker.scoring import RATES, Cues, mass_within, value_at
from rrlib.methods.tracker.spectra import NOISE
from rrlib.methods.tracker.windows import Windows
from rrlib.recording import Array, Band

NO_PULSE = "no pulse found"
IRREGULAR = "irregular pulse or motion"
ODD_HEART = "implausible heart rate"
LOST = "signal recently lost"
PAUSE = "pause in breathing"
NO_BREATHING = "no breathing in the pulse"
ALIAS = "breathing may be too fast for the pulse to show"
RIVALS = "two rhythms are plausible"
UNCLEAR = "breathing unclear"

WRONG = 4.0  # breaths/min; a rate that is further than this from the truth is wrong
MAX_WRONG = 0.12  # the chance of that, beyond which a rate is withheld
# Changes between intervals, as a share, that halve that limit; explain a doubt; rule out a pulse.
UNEVEN, ERRATIC, WILD = 0.15, 0.2, 0.35
HEART_RATES = (30, 220)  # beats/min
MAX_HEART_CHANGE = 1.5  # times; beats counted twice, or every second one missed, make it 2
BARE = 0.005  # the level's slow power over the amplitude's, under which a filter has removed it
EDGE = 0.5  # breaths/min; a rate so near the band's edge may well lie beyond it
FASTEST = 61.0  # breaths/min; the model blurs every rate beyond its grid into those above this
EVERYDAY = 30.0  # breaths/min; an alias that is slower than this is as plausible as the rate


class Doubter:
    """Judge successive rows, `step` seconds apart."""

    def __init__(self, step: float, band: Band = (4, 65)) -> None:
        self._band = max(band[0], 4), min(band[1], 65)
        self._lately, self._heart = Average(min(step / 60, 1)), Average(min(step / 240, 1))
        self._baseline, self._breathed = Average(min(step / 60, 1)), False

    def cues(self, windows: Windows, ridge: Cues, posterior: np.ndarray, rate: Array) -> Cues:
        """What is known of each row's answer, for the scorer that gives its odds of being wrong."""
        series, size = windows.series, np.abs(windows.breath.phase)
        heart_rate, excess = np.nan_to_num(windows.heart_rate, nan=75), ridge["excess of all"]
        level, lasting = ridge["excess of level"], np.minimum(excess, ridge["excess remembered"])
        depth = dict(zip(MODULATIONS, np.log(windows.power + 1e-8) / 4 + 2, strict=True))
        now = {
            "beyond 4": np.log(np.abs(1 - mass_within(posterior, rate, WRONG)) + 1e-3) / 2 + 2,
            "counting": np.log(np.abs(windows.counted - rate) + 0.3),
            "strength": 5 * size.mean(axis=1) - 3.5,
            "excess": value_at(excess, rate) - _USUAL["excess"],
            "rate": np.log(rate) - 2.8,
        }
        lately = self._lately.push(np.column_stack(list(now.values()))).T
        cues = now | {f"{name} lately": row for name, row in zip(now, lately, strict=True)}
        cues |= {
            "beyond 2": np.log(np.abs(1 - mass_within(posterior, rate)) + 1e-3) / 2 + 1,
            "guess": 2 * mass_within(windows.guess, rate, WRONG) - 1,
            "counting's side": np.clip((windows.counted - rate) / 4, -2, 2),
            "faintest": 3 * size.min(axis=1) - 1.5,
            "pause": 3 * windows.breath.pause.mean(axis=1),
            "excess at half": value_at(ridge["excess remembered"], rate / 2) - 0.7,
            "excess at half now": value_at(excess, rate / 2) - 0.7,
            "second rhythm now": _second_rhythm(excess, rate) - 1,
            "excess at twice": value_at(ridge["excess remembered"], rate * 2) - 0.7,
            "second rhythm": _second_rhythm(lasting, rate) - _USUAL["second rhythm"],
            "share of the heart rate": 4 * rate / heart_rate - 1,
            "heart rate": 2 * np.log(heart_rate / 75),
            "level at the alias": value_at(level, heart_rate - rate) - _USUAL["level at the alias"],
            "level here": value_at(level, rate) - _USUAL["level here"],
            "level when slow": depth["level"][:, RATES < 12].mean(axis=1),
            **{f"depth of {name}": value_at(depth[name], rate) for name in _DEPTHS},
            "usable": 3 * series.usable.mean(axis=1) - 2.5,
            "likeness": 4 * series.likeness.mean(axis=1) - 3.5,
            "jitter": np.log(series.jitter.mean(axis=1) + 0.005) + 3,
        }
        return {name: cue[:, None] for name, cue in cues.items()}

    def chance(self, windows: Windows, cues: Cues, log_odds: Array) -> Array:
        """The chance that each rate is wrong, from the scorer's `log_odds`.

        Without its baseline, a slow breath is easily taken for its overtone, and any rhythm at half
        the rate makes an error up to ten times as likely as the scorer says. The two numbers below
        were set on people left out of the fit.
        """
        level, amplitude = windows.power[_CLASSIC[:2]][..., RATES < 12].mean(axis=2) + 1e-12
        bare = self._baseline.push(np.log(level / amplitude)) < np.log(BARE)
        return expit(log_odds + bare * 6 * cues["excess at half"][:, 0].clip(0, 0.4))

    def reasons(self, windows: Windows, cues: Cues, rate: Array, wrong: Array) -> Doubts:
        """The rows to which each reason applies. The first that applies is the one given.

        `wrong` is the chance of being wrong. Where that is too high, the cues only name the cause.
        """
        series, (low, high) = windows.series, self._band
        jitter, patchy = series.jitter.mean(axis=1), series.usable.mean(axis=1) < 0.7
        # Atrial fibrillation is rare in the fit, so the scorer is too sure of an uneven pulse.
        doubtful = wrong > np.where(jitter > UNEVEN, MAX_WRONG / 2, MAX_WRONG)
        no_pulse = (series.likeness.mean(axis=1) < MIN_LIKENESS) | (jitter > WILD)
        irregular = no_pulse | (doubtful & (patchy | (jitter > ERRATIC)))
        depths = [value_at(windows.power[i], rate) / NOISE[i, 0] for i in _CLASSIC]
        still = np.max(depths, axis=0) < 2.5**2  # no more than sampling the peaks can make
        # A rate over a window that is partly a pause would describe neither part.
        stopped = windows.stopped[:, -1] | (windows.stopped.sum(axis=1) > 8 * FS)
        paused = windows.stopped & ~windows.blind
        truly = paused[:, -1] | (paused.sum(axis=1) > 8 * FS)
        breathed = np.logical_or.accumulate(np.r_[self._breathed, ~(doubtful | stopped | still)])
        self._breathed = bool(breathed[-1])
        at_edge = (rate < low + EDGE) | (rate > min(high - EDGE, FASTEST))
        outside = (windows.counted < low) | (windows.counted > high)
        here, alias, own, second = (cues[name][:, 0] + _USUAL[name] for name in _USUAL)
        # The level is not sampled by the beats, so it alone can tell a rate from its alias.
        folded = alias > np.maximum(here + 1, 2)
        undecided = (alias > np.maximum(here - 0.5, 2)) & (windows.heart_rate - rate < EVERYDAY)
        near_nyquist = 2 * rate > 0.85 * windows.heart_rate
        return {
            NO_PULSE: np.isnan(windows.heart_rate),
            IRREGULAR: irregular,
            ODD_HEART: self._odd(np.where(irregular, np.nan, windows.heart_rate)),
            LOST: stopped & ~truly,
            PAUSE: stopped & breathed[1:],
            NO_BREATHING: stopped | still,
            OUTSIDE: at_edge | (doubtful & outside),
            ALIAS: undecided | (doubtful & (folded | near_nyquist)),
            RIVALS: second > np.where(doubtful, np.maximum(0.7 * own, 1.3), np.maximum(own, 1.7)),
            UNCLEAR: doubtful,
        }

    def _odd(self, heart_rates: Array) -> np.ndarray:
        """Which heart rates are impossible, or far from those of the last few minutes."""
        odd = (heart_rates < HEART_RATES[0]) | (heart_rates > HEART_RATES[1])
        possible = np.isfinite(heart_rates) & ~odd
        level = np.log(heart_rates[possible])
        odd[possible] = np.abs(level - self._heart.push(level)) > np.log(MAX_HEART_CHANGE)
        return odd


# The cues that are excesses, each with what is taken off to bring it near zero.
_USUAL = {"level here": 1.5, "level at the alias": 0.7, "excess": 1.5, "second rhythm": 1.0}
_CLASSIC = [MODULATIONS.index(name) for name in ("level", "amplitude", "interval")]
_DEPTHS = ("level", "amplitude", "interval", "area")


def _second_rhythm(excess: np.ndarray, rate: Array) -> np.ndarray:
    """The `excess` of the strongest rhythm that is neither `rate` nor its overtone."""
    multiple = np.maximum(np.rint(RATES / rate[:, None]), 1)
    other = (np.abs(RATES - multiple * rate[:, None]) > 2.5) & (RATES > 9) & (RATES < 40)
    return (excess * other).max(axis=1)
