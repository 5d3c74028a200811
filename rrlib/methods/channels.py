"""Fuse several channels of one pulse, such as a sensor's colours. This needs NumPy alone.

The channels are not independent witnesses. They share one finger and one circulation, so a slow
wave of blood pressure that fools one may well fool them all. A second channel therefore fills in
where the first is lost, and exposes an error where they differ; but their agreement makes no row
surer than its best channel is.
"""

from collections.abc import Sequence

import numpy as np

from rrlib.dsp.runs import runs_of
from rrlib.methods.framing import Columns
from rrlib.recording import Array

DISAGREE = "channels disagree"
APART = 4.0  # breaths/min; confident channels that differ by more cannot both be trusted
Z90 = 1.645  # standard deviations, from the middle of a 90% interval to its end
SEAM = 15.0  # s of blank where one channel's waveform gives way to another's: the longest breath


def fuse(channels: Sequence[Columns], guesses: Sequence[Columns] | None = None) -> Columns:
    """The tracker's columns for several `channels`, as those of one, row by row.

    The channels that answer a row are averaged, each weighted by its odds of being right. If they
    differ by over 4/min, the row is withheld. If none answers, the row is that of the channel with
    the least `p_wrong`, with its reason.

    To withhold nothing, also give each channel's `guesses`: its columns with ``withhold=False``.
    Each row that would be withheld then takes the most reliable channel's guess, and no other row
    changes.

    >>> def row(rate, p_wrong):
    ...     cells = dict(time=32, rate=rate, reason="", heart_rate=70, low=rate - 1, high=rate + 1)
    ...     return {name: np.array([cell]) for name, cell in (cells | {"p_wrong": p_wrong}).items()}
    >>> fuse([row(15, 0.01), row(17, 0.1)])["rate"].round(2)
    array([15.17])
    >>> fuse([row(15, 0.01), row(7, 0.1)])["reason"].tolist()
    ['channels disagree']
    """
    each = _stacked(channels)
    rate, low, high, p_wrong = (each[name] for name in ("rate", "low", "high", "p_wrong"))
    answers = np.isfinite(rate)
    fused = _most_reliable(each if guesses is None else _stacked(guesses), answers)

    disagree = np.fmax.reduce(rate) - np.fmin.reduce(rate) > APART
    agree = (answers.sum(axis=0) > 1) & ~disagree
    weight = np.where(answers, 1 / p_wrong.clip(1e-4, 1 - 1e-4) - 1, 0)[:, agree]
    weight /= weight.sum(axis=0)

    def mean(values: Array) -> Array:
        return np.nansum(weight * values[:, agree], axis=0)

    # If the channels' errors move together, averaging takes nothing off the interval or p_wrong.
    # Any scatter between their rates adds to the interval, as variances add.
    fused["rate"][agree], fused["p_wrong"][agree] = mean(rate), mean(p_wrong)
    scatter = Z90 * np.sqrt(mean((rate - fused["rate"]) ** 2))
    fused["low"][agree] = mean(rate) - np.hypot(mean(rate - low), scatter)
    fused["high"][agree] = mean(rate) + np.hypot(mean(high - rate), scatter)
    lowest, highest = np.fmin.reduce(low), np.fmax.reduce(high)
    fused["low"][agree] = np.maximum(fused["low"], lowest)[agree]  # and so within the band
    fused["high"][agree] = np.minimum(fused["high"], highest)[agree]

    # A confident channel is wrong here, and its p_wrong has failed to say which.
    fused["p_wrong"][disagree] = 0.5
    fused["low"][disagree], fused["high"][disagree] = lowest[disagree], highest[disagree]
    if guesses is None:
        fused["reason"][disagree] = DISAGREE
        for name in ("rate", "low", "high"):
            fused[name][disagree] = np.nan
    return fused


def _stacked(channels: Sequence[Columns]) -> Columns:
    """Each column as an array of (channel, row)."""
    kinds = {name: object if name == "reason" else float for name in channels[0]}
    return {name: np.array([one[name] for one in channels], kind) for name, kind in kinds.items()}


def _most_reliable(each: Columns, answers: np.ndarray) -> Columns:
    """Each row as its best channel has it. A heart rate that it lacks comes from the next best."""
    order = np.lexsort((each["p_wrong"], ~answers), axis=0)  # answers first; NaN sorts last
    ranked = {name: np.take_along_axis(values, order, axis=0) for name, values in each.items()}
    rows = {name: values[0] for name, values in ranked.items()}
    first = np.isfinite(ranked["heart_rate"]).argmax(axis=0)
    return rows | {"heart_rate": ranked["heart_rate"][first, np.arange(len(first))]}


def splice(waves: Sequence[Array], fs: float) -> tuple[Array, np.ndarray]:
    """One breathing waveform at `fs` Hz from the tracker's for each channel, and whose it is where.

    The waveforms are not averaged, since each sensor has its crest at its own place in the breath.
    The surest is taken whole, and the others fill its long blanks. Some of the blank is left at
    each seam, so that no interval is ever measured between the breaths of two channels. There, and
    wherever none can be read, the waveform is NaN and its channel is -1.
    """
    wave, source, seam = np.full(len(waves[0]), np.nan), np.full(len(waves[0]), -1), int(SEAM * fs)
    for n in np.argsort([-np.nansum(one**2) for one in waves], kind="stable"):  # tall means sure
        for start, stop in runs_of(np.isnan(wave)):
            part = slice(start + seam * (start > 0), max(stop - seam * (stop < len(wave)), 0))
            wave[part], source[part] = waves[n][part], n
    return wave, np.where(np.isnan(wave), -1, source)
