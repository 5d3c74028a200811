"""Choose the PPG among a table's series, or say why there is none."""

from itertools import compress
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
FEW = 12  # nameless columns, which always get a close look
DRIFT = 0.5  # radians; how far, as a median, two channels of one pulse stray from their usual lag


class Candidate(NamedTuple):
    """A series that could be the PPG, and the evidence."""

    timed: Timed
    pulse: Pulse
    judged: bool  # whether it is long enough for `pulse` to mean anything
    likeness: str | None  # what it looks like, if not a PPG
    weight: float  # of its name
    score: float  # of its name and shape together


def rank(series: list[Timed], axes: list[str]) -> list[Candidate]:
    """The series that are fast enough to show a pulse, the likeliest PPG first.

    `axes` names the columns that seem to be an accelerometer's.
    """
    found = []
    for timed in _shortlist([timed for timed in series if MIN_FS <= timed.fs <= MAX_FS]):
        column, fs = timed.column, timed.fs
        pulse, weight = look(column.values, fs), names.weight(column) or 1.0
        judged, axis = len(column.values) >= SHORTEST_LOOK * fs, column.name in axes
        like = impostors.likeness(column, fs, pulse, axis) if judged else impostors.trend(column)
        cleaned = names.says(column, names.CLEANED)  # and so has lost much of its breathing
        score = weight * (pulse.clarity + 0.01) * (0.02 if like else 0.1 if cleaned else 1)
        # A rhythm that no heart has is no pulse, unless a name says that fs is at fault.
        score *= 1 if pulse.possible else 0.3 if weight > 1 else 0.005
        score *= 0.3 if weight <= 1 and impostors.is_pressure(column.values) else 1
        found.append(Candidate(timed, pulse, judged, like, weight, score))
    return sorted(found, key=lambda one: -one.score)


def _shortlist(series: list[Timed]) -> list[Timed]:
    """Those that are worth a close look. Of many nameless ones, a glance drops the pulseless."""
    named = [one for one in series if names.weight(one.column) > 1]
    # A nameless column never stands in for a dead PPG: whatever beats in it may be footsteps.
    if any(
        names.weight(c := one.column) == 4 and not names.says(c, names.CLEANED) for one in named
    ):
        return named
    if len(rest := [one for one in series if names.weight(one.column) <= 1]) <= FEW:
        return series
    clarity = np.array([look(one.column.values, one.fs, most=5).clarity for one in rest])
    return named + list(compress(rest, clarity >= min(0.8 * CLEAR, np.sort(clarity)[-FEW])))


def check(ranked: list[Candidate], asked: bool) -> None:
    """Refuse the first of `ranked` if it may be wrongly timed, or no PPG, or one of several.

    If it was `asked` for, its shape is not held against it.
    """
    best = ranked[0]
    column, fs, clock, pulse = best.timed.column, best.timed.fs, best.timed.clock, best.pulse
    if sensors := impostors.taking_turns(column.values, apart=asked):
        raise InputError(
            f"The samples of {column.name!r} alternate, as if {sensors} sensors took turns. Give "
            "each sensor its own column; or if that is only mains hum, insist with --column."
        )
    # Hum and breathing have impossible rates too, but only a pulse is lopsided.
    clear = pulse.clarity >= CLEAR
    wrong = clear and not pulse.possible and abs(pulse.skew) > 0.5 and not best.likeness
    # Fractions of a second are sure enough, but whole ticks of 2 ms look just like milliseconds.
    if clock and clock.guessed and (best.judged or (fs > 500 and not best.likeness)):
        usual = pulse.found and USUAL[0] <= pulse.heart_rate <= USUAL[1]
        wrong |= not usual if clock.unit != 1 else fs > 500 and not pulse.found
    if wrong:
        beats = f"{pulse.heart_rate:.0f} beats/min" if clear else "no clear pulse"
        raise InputError(
            f"A sampling rate of {fs:.5g} Hz{f', from {clock},' if clock else ''} is in doubt: "
            f"{column.name!r} would have {beats}. Give the true rate with --fs."
        )
    if len(ranked) >= FEW and len(column.values) < 32 * fs and not asked:
        raise InputError(
            f"Its many columns last only {len(column.values) / fs:.0f} s each, so they may be "
            "epochs. Export the unbroken recording, or name one with --column."
        )
    if best.likeness and not asked:
        raise InputError(
            f"Column {column.name!r} does not look like a PPG. It looks like {best.likeness}. "
            "Export the PPG's waveform. If this is it, check the rate, or insist with --column."
        )
    if rivals := [other.timed.column for other in ranked[1:] if _is_rival(other, best)]:
        listed = names.listing(sorted([column, *rivals], key=lambda one: one.number))
        raise InputError(
            f"It holds several records, or pulses that differ: {listed}. They may be different "
            "people's. Name the one that you want with --column."
        )


def too_slow(series: list[Timed]) -> InputError:
    """Why none of `series` can be used, given that no rate is in range."""
    timed = max(series, key=lambda timed: names.weight(timed.column))
    trends = [what for one in series if (what := impostors.trend(one.column, slow=one.fs < 5))]
    rate = f"It has {timed.fs:.3g} samples per second{f' by {timed.clock}' if timed.clock else ''}"
    what = f"{min(trends)}, or another rate or trend with no waveform" if trends else ""
    what = "faster than any sensor" if timed.fs > MAX_FS else what or "too slow for a pulse"
    return InputError(
        f"{rate}, so it is {what}. Export the PPG waveform itself, at {MIN_FS:g} Hz or more. If "
        "that rate is wrong, give the true one with --fs."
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
    clear = other.pulse.clarity >= CLEAR and other.pulse.possible and not other.likeness
    if "/" in a.column.name and names.field(a.column) == names.field(b.column):  # in two records
        return clear or best.weight > 1
    if not (clear and best.pulse.found and other.weight >= min(best.weight, 2)):
        return False
    if min(best.pulse.clarity, other.pulse.clarity) > 0.75 and other.score > 0.7 * best.score:
        (one, p), (two, q) = (impostors.slow_wave(c.column.values, c.fs) for c in (a, b))
        hearts = other.pulse.heart_rate / best.pulse.heart_rate
        if abs(hearts - 1) > 0.3 or (min(p, q) > 0.02 and abs(one / two - 1) > 0.15):
            return True  # both are very clear, and they beat or breathe at different rates
    # One heart keeps two channels in step, whatever the delay between them. Two drift apart.
    t = a.start + np.isfinite(a.column.values).argmax() / a.fs + np.arange(0, 300, 0.1)
    lags = _phase(a, t, best.pulse) - _phase(b, t, best.pulse)
    lags = np.exp(1j * lags[np.isfinite(lags)])
    return not len(lags) or bool(np.median(np.abs(np.angle(lags * lags.mean().conj()))) > DRIFT)


def _phase(one: Timed, t: Array, pulse: Pulse) -> Array:
    """Where a series is in its beat (radians) at the times `t` (s); NaN if unknown."""
    x, f = one.column.values[: round(abs(t[-1] - one.start) * one.fs)], pulse.heart_rate / 60
    wave = signal.hilbert(band(np.nan_to_num(np.diff(x)), one.fs, 0.7 * f, 1.2 * f))
    at = one.start + np.arange(len(wave)) / one.fs
    return np.interp(t, at, np.unwrap(np.angle(wave)) + 0 * x[1:], np.nan, np.nan)
