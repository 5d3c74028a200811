"""Choose the PPG among a table's series, or say why there is none."""

import re
from typing import NamedTuple

import numpy as np

from rrlib.io.choice import impostors, names
from rrlib.io.choice.clock import Clock
from rrlib.io.choice.timing import Timed
from rrlib.io.first_look import CLEAR, POSSIBLE, Pulse, band, look, period_in_samples, stretches
from rrlib.io.table import Column
from rrlib.recording import MAX_FS, MIN_FS, InputError

SHORTEST_LOOK = 5.0  # s; less is too short to judge, and for every method
USUAL = (45, 130)  # beats/min; outside this, a guess at the clock's unit is in doubt
CLOSE = 0.7  # of the best score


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
        if self.likeness:
            shape *= 0.02 if self.likeness.sure else 0.3
        return self.weight * shape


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
    return sorted(candidates, key=lambda candidate: -candidate.score)


def doubts(ranked: list[Candidate], asked: bool) -> list[str]:
    """Warnings about the first of `ranked`. Raises InputError if it is plainly no PPG.

    A column that was `asked` for, or is called a PPG, is refused only if it is no waveform at all.
    """
    best, notes = ranked[0], []
    column, fs, clock = best.timed.column, best.timed.fs, best.timed.clock
    if not (best.pulse.found and best.pulse.clarity >= CLEAR):
        if clock and clock.guessed and not (best.likeness and clock.unit == 1):
            _refuse_if_a_pulse_hides(best.timed)
        if not best.judged and (what := impostors.trend(column)):
            raise _no_waveform(column, what)
    if likeness := best.likeness:
        if likeness.trend:
            _refuse_if_a_pulse_hides(best.timed)
            raise _no_waveform(column, likeness.what)
        if (
            likeness.sure
            and not asked
            and best.weight < 4
            and not names.says(column, "pulse?", True)
        ):
            raise InputError(
                f"Column {column.name!r} does not look like a PPG. It looks like {likeness.what}. "
                "Export the PPG itself. If this is it, check the sampling rate, or insist with "
                "--column."
            )
        notes.append(f"Warning: {column.name!r} may not be a PPG. It looks like {likeness.what}.")
    elif best.weight < 1 and not asked:
        notes.append(f"Warning: by its name, {column.name!r} may be a motion or other sensor's.")
    if len(records := _records(ranked)) > 1:
        notes.append(
            f"Warning: it holds {len(records)} records ({names.listing(records)}), and only one "
            "was read. Name the one that you want with --column."
        )
    elif rival := next((other for other in ranked[1:] if _is_rival(other, best)), None):
        notes.append(
            f"Warning: the choice of column was close. {rival.timed.column.name!r} also has a "
            f"pulse, of {rival.pulse.heart_rate:.0f}/min. Name the PPG with --column."
        )
    if passed := [other.timed.column for other in ranked[1:] if other.weight == 4 > best.weight]:
        notes.append(f"Warning: {passed[0].name!r} was passed over: it has no clear pulse.")
    if sensors := impostors.taking_turns(column.values):
        notes.append(
            f"Warning: the samples alternate between {sensors} levels, as if {sensors} sensors "
            "took turns. If so, the rates are wrong: give each sensor its own column."
        )
    # Fractions of a second are sure enough, but whole ticks of 2.5 ms look just like milliseconds.
    ticks = clock and clock.guessed and clock.unit != 1
    if ticks and best.judged and not USUAL[0] <= best.pulse.heart_rate <= USUAL[1]:
        notes.append(
            f"Warning: the pulse does not confirm the guess at the clock's unit. If {fs:.5g} Hz is "
            "wrong, so is every rate: give the sampling rate with --fs."
        )
    return notes


def too_slow(series: list[Timed]) -> InputError:
    """Why none of `series` can be used, given that no rate is in range."""
    timed = max(series, key=lambda timed: names.weight(timed.column))
    trends = [what for one in series if (what := impostors.trend(one.column, slow=one.fs < 5))]
    if not any(impostors.trend(one.column) for one in series):
        _refuse_if_a_pulse_hides(timed)
    source = f" by {timed.clock}" if timed.clock else ""
    rate = f"It has {timed.fs:.3g} samples per second{source}"
    if timed.fs > MAX_FS:
        return InputError(f"{rate}, which no sensor gives. Give the true rate with --fs.")
    what = (
        f"{min(trends)}, or another rate or trend with no waveform"
        if trends
        else "too slow for a pulse"
    )
    what += ": a trend, with no waveform" if not trends and timed.fs < 2 else ""
    return InputError(
        f"{rate}, so it is {what}. Export the PPG waveform itself, at {MIN_FS:g} Hz or more."
    )


def untimed(columns: list[Column], clock: Clock | None) -> InputError:
    """Why none of `columns` can be used, given that no rate is known. Any `clock` has no unit."""
    moving = [column for column in columns if np.nanmax(column.values) > np.nanmin(column.values)]
    trends = [(column, what) for column in moving if (what := impostors.trend(column))]
    if trends and any(period_in_samples(column.values) for column in moving[:8]):
        trends = []
    for column, what in trends:
        if names.says(column, f"{names.RATES}|{names.INTERVALS}|spo2"):
            return _no_waveform(column, what)
    hint = f" But it may be {trends[0][1]}, which has no waveform to use." if trends else ""
    ticks = f" ({clock} counts ticks, which may be of any length)" if clock else ""
    return InputError(
        f"It has no clock in known units{ticks} and states no sampling rate, and rrlib never "
        f"guesses one. Give it with --fs (fs= in Python).{hint}"
    )


def _no_waveform(column: Column, what: str) -> InputError:
    return InputError(
        f"Column {column.name!r} looks like {what}: a rate or a trend, and no waveform. Export the "
        "PPG waveform itself, or name it with --column."
    )


def _refuse_if_a_pulse_hides(timed: Timed) -> None:
    """A clear pulse at some quite different sampling rate shows that this one is wrong."""
    samples = period_in_samples(timed.column.values)
    if samples and not POSSIBLE[0] <= 60 * timed.fs / samples <= POSSIBLE[1]:
        source = f", from {timed.clock}," if timed.clock else ""
        raise InputError(
            f"A sampling rate of {timed.fs:.5g} Hz{source} can't be right: {timed.column.name!r} "
            f"has a pulse every {samples:.0f} samples, which would be "
            f"{round(60 * timed.fs / samples, 1):g} beats/min. Give the true rate with --fs."
        )


def _records(ranked: list[Candidate]) -> list[Column]:
    """The first candidate's field in each record of a structure array: ``data/2/ppg`` and so on."""
    columns = [candidate.timed.column for candidate in ranked]
    forms = [(re.sub(r"\b\d+/", "/", column.name), column.about) for column in columns]
    return sorted(
        (c for c, form in zip(columns, forms, strict=True) if form == forms[0] and "/" in c.name),
        key=lambda c: (len(c.name), c.name),
    )


def _is_rival(other: Candidate, best: Candidate) -> bool:
    """Whether `other` nearly won, and is not just the same pulse in another colour."""
    near = other.score > CLOSE * best.score or (
        other.weight >= best.weight and other.pulse.clarity > 0.5
    )
    if not (near and other.pulse.found) or (other.likeness and other.likeness.sure):
        return False
    if min(other.weight, best.weight) > 1:  # both are called a PPG or a colour
        return abs(other.pulse.heart_rate / best.pulse.heart_rate - 1) > 0.1
    a, b, fs = best.timed.column.values, other.timed.column.values, best.timed.fs
    if other.likeness or abs(len(a) - len(b)) > 1:
        return True
    both = np.isfinite(a[: len(b)] + b[: len(a)])
    pairs = zip(*(stretches(x[: len(both)][both], fs, 10, 9) for x in (a, b)), strict=False)
    alike = [np.corrcoef(band(x, fs, 0.6, 5), band(y, fs, 0.6, 5))[0, 1] for x, y in pairs]
    return bool(alike and np.median(np.abs(alike)) < 0.7)
