"""Choose the PPG among a table's series, or say why there is none."""

import re
from typing import NamedTuple

import numpy as np
from scipy import signal

from rrlib.io.choice import impostors, names
from rrlib.io.choice.clock import Clock
from rrlib.io.choice.timing import Timed
from rrlib.io.first_look import CLEAR, Pulse, band, look
from rrlib.io.table import Column
from rrlib.recording import MAX_FS, MIN_FS, Array, InputError

SHORTEST_LOOK = 5.0  # s; less is too short to judge, and for every method
USUAL = (45, 130)  # beats/min; outside this, a guess at the clock's unit is in doubt


class Candidate(NamedTuple):
    """A series that could be the PPG, and the evidence."""

    timed: Timed
    pulse: Pulse
    likeness: impostors.Likeness | None
    weight: float  # of its name

    @property
    def judged(self) -> bool:
        """Whether it is long enough for `pulse` to mean anything."""
        return len(self.timed.column.values) >= SHORTEST_LOOK * self.timed.fs

    @property
    def score(self) -> float:
        """Name and shape together: an arterial pressure has a clearer pulse than any PPG."""
        # A rhythm that no heart has is no pulse, unless a name says that fs is at fault.
        shape = (self.pulse.clarity + 0.01) * (
            1 if self.pulse.possible else 0.3 if self.weight > 1 else 0.005
        )
        cleaned = names.says(self.timed.column, names.CLEANED)  # and so has lost its breathing
        return self.weight * shape * (0.02 if self.likeness else 1) * (0.1 if cleaned else 1)


def rank(series: list[Timed], axes: list[str]) -> list[Candidate]:
    """The series that are fast enough to show a pulse, the likeliest PPG first.

    `axes` names the columns that seem to be an accelerometer's.
    """
    candidates = []
    for timed in (timed for timed in series if MIN_FS <= timed.fs <= MAX_FS):
        column = timed.column
        pulse, weight = look(column.values, timed.fs), names.weight(column) or 1.0
        candidate = Candidate(timed, pulse, None, weight)
        if candidate.judged:
            likeness = impostors.likeness(column, timed.fs, pulse, column.name in axes)
            candidate = candidate._replace(likeness=likeness)
        candidates.append(candidate)
    # A nameless column never stands in for a dead PPG: whatever beats in it may be footsteps.
    called = any(
        one.weight == 4 and not names.says(one.timed.column, names.CLEANED) for one in candidates
    )
    return sorted(candidates, key=lambda one: (called and one.weight <= 1, -one.score))


def check(ranked: list[Candidate], asked: bool) -> None:
    """Raise InputError if the first of `ranked` may be no PPG, or wrongly timed, or one of several.

    If it was `asked` for, its shape is held against it only if it is no waveform at all.
    """
    best = ranked[0]
    column, fs, pulse, likeness = best.timed.column, best.timed.fs, best.pulse, best.likeness
    if sensors := impostors.taking_turns(column.values, apart=asked):
        raise InputError(
            f"The samples of {column.name!r} alternate between {sensors} levels, as if {sensors} "
            "sensors took turns. Give each its own column. If it is only hum, name it with --column."
        )
    _check_rate(best)
    trend = likeness.what if likeness and likeness.trend else None
    if trend := trend if best.judged else impostors.trend(column):
        raise InputError(
            f"At {fs:.5g} Hz, {column.name!r} looks like {trend}: a rate or a trend, and no "
            "waveform. Export the PPG waveform itself, or check --column and --fs."
        )
    what = None
    if likeness and (likeness.sure or not names.says(column, f"{names.PPG}|pulse?", True)):
        what = f"It looks like {likeness.what}"
    elif best.weight < 1 and not (names.says(column, "x|y") and abs(pulse.skew) > 0.7):
        what = "By its name, it is a motion or other sensor's"
    if what and not asked:
        raise InputError(
            f"Column {column.name!r} does not look like a PPG. {what}. Export the PPG itself. If "
            "this is it, check the sampling rate, or insist with --column."
        )
    if rivals := [other.timed.column for other in ranked[1:] if _is_rival(other, best)]:
        raise InputError(
            f"It holds several records, or pulses that differ: {names.listing([column, *rivals])}. "
            "They may be different people's. Name the one that you want with --column."
        )


def _check_rate(best: Candidate) -> None:
    """Refuse a rate at which the pulse is impossible, or a guess that it does not bear out."""
    column, fs, clock, pulse = best.timed.column, best.timed.fs, best.timed.clock, best.pulse
    wrong = pulse.clarity >= CLEAR and not pulse.possible and not best.likeness
    wrong = wrong and not (pulse.heart_rate < 45 and look(column.values, fs, low=1.5).found)
    # Fractions of a second are sure enough, but whole ticks of 2 ms look just like milliseconds.
    if clock and clock.guessed and (best.judged or fs > 500):
        usual = pulse.found and USUAL[0] <= pulse.heart_rate <= USUAL[1]
        wrong |= not usual if clock.unit != 1 else fs > 500 and not pulse.found
    if wrong:
        source = f", from {clock}," if clock else ""
        beats = f"{pulse.heart_rate:.0f} beats/min" if pulse.clarity >= CLEAR else "no clear pulse"
        raise InputError(
            f"A sampling rate of {fs:.5g} Hz{source} is in doubt: {column.name!r} would have "
            f"{beats}. Give the true rate with --fs."
        )


def too_slow(series: list[Timed]) -> InputError:
    """Why none of `series` can be used, given that no rate is in range."""
    timed = max(series, key=lambda timed: names.weight(timed.column))
    trends = [what for one in series if (what := impostors.trend(one.column, slow=one.fs < 5))]
    rate = f"It has {timed.fs:.3g} samples per second{f' by {timed.clock}' if timed.clock else ''}"
    if timed.fs > MAX_FS:
        return InputError(f"{rate}, which no sensor gives. Give the true rate with --fs.")
    what = f"{min(trends)}, or another rate or trend with no waveform" if trends else ""
    return InputError(
        f"{rate}, so it is {what or 'too slow for a pulse'}. Export the PPG waveform itself, at "
        f"{MIN_FS:g} Hz or more. If that rate is wrong, give the true one with --fs."
    )


def untimed(columns: list[Column], clock: Clock | None) -> InputError:
    """Why none of `columns` can be used, given that no rate is known. Any `clock` has no unit."""
    trends = [impostors.trend(c) for c in columns if np.nanmax(c.values) > np.nanmin(c.values)]
    hint = f" But it may be {trends[0]}, with no waveform." if trends and all(trends) else ""
    ticks = f" ({clock} counts ticks, which may be of any length)" if clock else ""
    return InputError(
        f"It has no clock in known units{ticks} and states no sampling rate, and rrlib never "
        f"guesses one. Give it with --fs (fs= in Python).{hint}"
    )


def _is_rival(other: Candidate, best: Candidate) -> bool:
    """Whether `other` has as good a claim to be the PPG, and is not the same pulse again."""
    a, b = best.timed, other.timed
    # The same field of another record or sheet, as data/2/ppg is, has one however poor its pulse.
    forms = {(re.sub(r"\b\d+/|^[^/]*/", "/", c.name), c.about) for c in (a.column, b.column)}
    twin = len(forms) == 1 and "/" in a.column.name and best.weight > 1
    clear = other.pulse.clarity >= CLEAR and other.pulse.possible and not other.likeness
    if not (twin or (clear and best.pulse.found and other.weight >= min(best.weight, 2))):
        return False
    # One heart keeps two channels in step, at some delay. Two drift apart within a few beats.
    first = np.isfinite(a.column.values).argmax() / a.fs + a.start
    t = np.arange(first, min(first + 300, a.start + len(a.column.values) / a.fs), 0.04)
    x, y = (_pulsing(one, t) for one in (a, b))
    near = signal.correlate(x, y)[max(len(t) - 16, 0) : len(t) + 15]
    alike = np.abs(near).max() / (np.sqrt((x**2 @ (y != 0)) * (y**2 @ (x != 0))) or np.inf)
    return bool(alike <= 0.6 * np.sqrt(max(other.pulse.clarity, 0.2) * best.pulse.clarity))


def _pulsing(one: Timed, t: Array) -> Array:
    """Whether a series is above or below its baseline at the times `t` (s); 0 where unknown."""
    x = one.column.values[: max(round((t[-1] - one.start + 1) * one.fs), 2)]
    at, known = one.start + np.arange(len(x)) / one.fs, np.isfinite(x)
    if not known.any():
        return np.zeros(len(t))
    wave = band(signal.detrend(np.interp(at, at[known], x[known])), one.fs, 0.8, 4)
    return np.interp(t, at, np.sign(wave) * known, 0, 0)
