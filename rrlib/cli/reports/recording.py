"""One self-contained web page about one recording."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import pandas as pd

from rrlib import plots
from rrlib.cli.reports import evidence
from rrlib.cli.reports import page as html
from rrlib.cli.reports.page import counted
from rrlib.cli.reports.reasons import explained
from rrlib.dsp.modulations import FS
from rrlib.dsp.runs import runs_of
from rrlib.evaluation.reference import kind_of
from rrlib.evaluation.summary import summarise
from rrlib.io.files import notes_on
from rrlib.methods import breaths, estimate, respiration
from rrlib.methods.framing import GAP
from rrlib.methods.inputs import channels_of
from rrlib.recording import Array, Recording

FEW, SOME = 0.2, 0.6  # shares of rows answered, under which the headline gives no rate, or says so
LONG = 5400  # s; a longer recording gets figures by the hour
MINUTE = 60  # s in the close-ups


def page(given: Recording | list[Recording], rows: pd.DataFrame) -> str:
    """The HTML report on the `rows` that `estimate` gave for a recording, or for its channels."""
    method, options, axis = rows.attrs["method"], rows.attrs["options"], plots.TimeAxis(rows)
    channels = channels_of(given)
    alone = [estimate(one, **options) for one in channels] if len(channels) > 1 else [rows]
    best = _most_answered(alone)
    rec = replace(channels[best], notes=notes_on(channels))
    truth = plots.reference_for(rows, rec) if kind_of(rec) else np.full(len(rows), np.nan)
    chart = plots.plot(rows, truth if np.isfinite(truth).any() else None)
    caption = "The rate at the end of each window."
    caption += " The shading is its 90% interval." * ("low" in rows)
    caption += " Hatching stands for a long gap, which is drawn short." * bool(len(axis.gaps))
    close = _CloseUp(rec, alone[best])
    settings = ", ".join(f"{name}={value}" for name, value in options.items())
    notes = [note for note in rec.notes if not note.startswith("Warning")]
    notes.append(f"Method: {method}, with {settings}.")
    recorded = rows[axis.shown]
    sections = {
        "Breathing rate": html.figure(chart, caption),
        "By the hour": _by_the_hour(recorded) if rec.duration > LONG else "",
        "What was withheld, and why": _withheld(recorded, axis),
        "Channels": _channels(channels, alone, axis.shown, best) if len(channels) > 1 else "",
        "Each breath": close.breaths(),
        "Waveform and beats": close.beats(axis),
        "Modulations": close.modulations(),
        "What was assumed": f"<ul>{''.join(html.text(note, tag='li') for note in notes)}</ul>",
    }
    opening = [
        html.text(_headline(recorded), "headline"),
        *(html.text(warning, "warning") for warning in _warnings(rec, rows)),
        html.text(f"{_span(rec, axis)} {_account(recorded, truth[axis.shown])}"),
    ]
    return html.whole(f"Breathing in {rec.name}", opening, sections)


def _most_answered(alone: list[pd.DataFrame]) -> int:
    """Which channel answers most rows by itself; or of equals, with the least chance of error."""
    merits = [(rows["rate"].count(), -np.nansum(rows.get("p_wrong", 0))) for rows in alone]
    return merits.index(max(merits))


def _channels(
    channels: list[Recording], alone: list[pd.DataFrame], shown: np.ndarray, best: int
) -> str:
    """What each channel gives by itself, in the rows that are `shown`."""
    names, rates = [rec.info["column"] for rec in channels], [one["rate"][shown] for one in alone]
    lines = {
        "Column": names,
        "Answered": [f"{rate.notna().mean():.0%}" for rate in rates],
        "Median": [f"{rate.median():.1f}" if rate.count() else "–" for rate in rates],
    }
    told = (
        "The rates above fuse these channels, weighting each by its own reliability, row by row. "
        "The table has what each gives by itself, in breaths/min. The pictures below are of "
        f"{names[best]!r} alone."
    )
    return html.table(pd.DataFrame(lines)) + html.text(told, "aside")


def _guessed(rows: pd.DataFrame) -> bool:
    return not rows.attrs["options"].get("withhold", True)


def _headline(rows: pd.DataFrame) -> str:
    rate = rows["rate"].dropna()
    if (share := len(rate) / len(rows)) < FEW or len(rate) < min(5, len(rows)):
        return "Too little of this recording could be read to give a breathing rate."
    low, middle, high = rate.quantile([0.25, 0.5, 0.75])
    lead = "Breathing was"
    if _guessed(rows):
        lead = "A guess:"
    elif share < SOME:
        lead = f"In the {share:.0%} of the recording that could be read, breathing was"
    spread = f", and half of the time {low:.0f} to {high:.0f}" * (round(low) < round(high))
    return f"{lead} about {middle:.1f} breaths/min{spread}."


def _warnings(rec: Recording, rows: pd.DataFrame) -> list[str]:
    guesses = (
        "Warning: withholding was off. These are guesses, given even where the method has no "
        "confidence in them, and noise alone would give some."
    )
    return [note for note in rec.notes if note.startswith("Warning")] + [guesses] * _guessed(rows)


def _account(rows: pd.DataFrame, truth: Array) -> str:
    """What the method did, and how well."""
    method, window = rows.attrs["method"], rows.attrs["options"].get("window")
    how = f"looked at the last {window:g} s" if window else "followed the breath, and reported"
    told = (
        f"The method ({method}) {how} again and again, each time in a row of the CSV. It answered "
        f"{rows['rate'].count():,} of {counted(len(rows), 'row')}."
    )
    if method == "tracker":
        told += " The tracker is rrlib's own method, which finds the breath in the pulses' level, "
        told += "shape and timing."
    if (error := (rows["rate"] - truth).abs()).count():
        told += (
            f" Its mean absolute error against the reference is {error.mean():.2f} breaths/min, in "
            f"the {counted(error.count(), 'row')} with both."
        )
    return told


def _length(seconds: float) -> str:
    minutes, seconds = divmod(round(seconds), 60)
    return (
        f"{minutes // 60} h {minutes % 60} min" if minutes >= 60 else f"{minutes} min {seconds} s"
    )


def _span(rec: Recording, axis: plots.TimeAxis) -> str:
    began = ""
    if rec.start is not None:
        day = "" if rec.start.year == 1970 else f" on {rec.start:%Y-%m-%d}"
        began = f"began at {f'{rec.start:%H:%M %Z}'.strip()}{day}, and "
    told = f"The recording {began}lasts {_length(rec.duration)}."
    if len(axis.gaps):
        told += (
            f" It has no samples for about {_length(np.diff(axis.gaps).sum())} of that, in "
            f"{counted(len(axis.gaps), 'long gap')}, whose rows are not counted here."
        )
    return told


def _by_the_hour(rows: pd.DataFrame) -> str:
    lines, clock = [], "%H:%M"
    if "clock" in rows and rows["time"].iloc[-1] > 43200 and rows["clock"].iloc[0].year > 1970:
        clock = "%d %b %H:%M"
    for start, hour in summarise(rows, "hour").iterrows():
        enough = hour["answered"] >= 100 * FEW
        if hour["answered"] > 0 or hour["reason"] != GAP:
            lines.append(
                {
                    "From": f"{start:{clock}}" if "clock" in rows else f"{start / 3600:.0f} h",
                    "Answered": f"{hour['answered']:.0f}%",
                    "Median": f"{hour['median']:.1f}" if enough else "–",
                    "Middle half": f"{hour['q1']:.0f}–{hour['q3']:.0f}" if enough else "–",
                }
            )
    aside = "Rates are in breaths/min. An hour that was lost to a gap is left out."
    return html.table(pd.DataFrame(lines)) + html.text(aside, "aside") if lines else ""


def _withheld(rows: pd.DataFrame, axis: plots.TimeAxis) -> str:
    counts = rows["reason"][rows["reason"] != ""].value_counts()
    if counts.empty:
        return html.text("Withholding was off." if _guessed(rows) else "Nothing was withheld.")
    fig, ax = plots.figure(height=0.9 + 0.5 * len(counts))
    time = rows["time"].to_numpy()
    half = np.median(np.diff(time)) / 2 if len(time) > 1 else 0.5
    for i, reason in enumerate(counts.index):
        runs = time[runs_of((rows["reason"] == reason).to_numpy()) - [0, 1]]
        left, right = np.asarray(axis.place(runs[:, 0] - half)), axis.place(runs[:, 1] + half)
        bars = list(zip(left, np.asarray(right) - left, strict=True))
        ax.broken_barh(bars, (i + 0.45, 0.45), color=plots.RED, lw=0.5)
        ax.text(0.01, i + 0.36, reason, transform=ax.get_yaxis_transform(), fontsize=10)
    ax.plot(axis.place(time[[0, -1]]), [0, 0], alpha=0)  # so that the axis spans the recording
    ax.set(yticks=[], ylim=(len(counts), 0))
    axis.label(ax)
    meanings = (
        html.text(f"{reason}: {counted(count, 'row')} ({count / len(rows):.1%})", tag="dt")
        + html.text(explained(reason), tag="dd")
        for reason, count in counts.items()
    )
    caption = "When no rate was given. A method withholds one that it does not trust."
    return f"{html.figure(fig, caption)}<dl>{''.join(meanings)}</dl>"


class _CloseUp:
    """The minute that ends with a typical answer; or, without one, with the first samples."""

    def __init__(self, rec: Recording, rows: pd.DataFrame) -> None:
        answered = rows["time"][rows["rate"].notna()].to_numpy()
        end = answered[len(answered) // 2] if len(answered) else 0
        # It must not begin in a gap, which may be all that there is before it.
        first = max(round((end - MINUTE) * rec.fs), 0)
        self.start = (first + np.isfinite(rec.ppg[first:]).argmax()) / rec.fs
        self.rec, self.method = rec, rows.attrs["method"]
        # A minute on each side lets the methods settle, and spares them a whole night. The
        # tracker finds its beats in blocks of 2 s, so the stretch begins with one.
        lead = max(self.start - MINUTE, 0) // 2 * 2
        self.x, self.offset = rec.ppg[plots.stretch(rec, lead, 3 * MINUTE)], lead - self.start
        self.time = self.offset + np.arange(len(self.x)) / rec.fs
        self.length = min(MINUTE, rec.duration - self.start)
        self.evidence = evidence.of(self.x, rec.fs, self.method, rows.attrs["options"])

    def _within(self, times: Array, seconds: float = MINUTE) -> np.ndarray:
        return (times >= 0) & (times <= seconds)

    def _since(self) -> str:
        """The label of its time axis."""
        if self.rec.start:
            return f"Seconds after {self.rec.start + timedelta(seconds=self.start):%H:%M:%S}"
        return f"Seconds after {timedelta(seconds=round(self.start))}"

    def breaths(self) -> str:
        """The tracker's breathing waveform, with its breaths."""
        fs, inside = self.rec.fs, self._within(self.time)
        wave = respiration(self.x, fs) if len(self.x) >= 10 * fs else self.x * np.nan
        if np.isnan(wave[inside]).mean() > 0.9:
            return html.text(
                "No breaths could be read in the shaded minute below. That does not mean that "
                "none were taken."
            )
        found = self.offset + breaths(self.x, fs)["time"]
        fig, ax = plots.figure(height=2.2)
        ax.plot(self.time, wave, color=plots.COLOURS["tracker"])
        ax.plot(found, np.interp(found, self.time, wave), "o", color=plots.INK, markersize=4)
        ax.set(xlim=(0, self.length), ylim=(-1.3, 1.3), xlabel=self._since())
        ax.set_ylabel("Breathing (no unit)")
        return html.figure(
            fig,
            "A minute of the tracker's breathing waveform, with a dot on each breath. Its "
            "height shows how sure the tracker is, not how deep the breath was. It breaks off "
            "where the pulse could not be read, or the breathing seems to have stopped."
            + f" The rates of {self.method} were not made from it."
            * (self.method != "tracker"),
        )

    def beats(self, axis: plots.TimeAxis) -> str:
        """The whole PPG, and the start of the minute with the method's beats."""
        rec, seconds = self.rec, min(20, self.length)
        fig, (whole, near) = plots.figure(2)
        edges = np.unique((axis.evenly(1500) * rec.fs).astype(int))
        low, high = (extreme.reduceat(rec.ppg, edges) for extreme in (np.fmin, np.fmax))
        whole.fill_between(axis.place(edges / rec.fs), low, high, color=plots.INK, lw=0.4)
        minute = axis.place([self.start, self.start + self.length])
        whole.axvspan(*minute, color=plots.ORANGE, alpha=0.4)
        axis.label(whole)
        inside = self._within(self.time, seconds)
        near.plot(self.time[inside], self.x[inside], lw=0.9)
        near.set(xlim=(0, seconds), xlabel=self._since())
        for ax in (whole, near):
            ax.set_ylabel("PPG (file's unit)")
        caption = "The whole PPG, and the start of the shaded minute."
        if self.evidence is None:
            return html.figure(fig, f"{caption} This method does not work from single beats.")
        peaks = self.offset + self.evidence.peaks
        marks = peaks[self._within(peaks, seconds)]
        near.plot(marks, np.interp(marks, self.time, self.x), "o", color=plots.BLUE, markersize=4)
        used = counted(self._within(peaks).sum(), "beat")
        return html.figure(
            fig,
            f"{caption} A dot marks each beat that was used, on its peak or, if the method read it "
            f"upside down, on its trough: {used} in {self.length:.0f} s.",
        )

    def modulations(self) -> str:
        """The series that the method made from its beats, if it made any."""
        if self.evidence is None:
            return ""
        waves = self.evidence.modulations
        time = self.offset + np.arange(len(first := next(iter(waves.values())))) / FS
        inside = self._within(time)
        if np.isnan(first[inside]).mean() > 0.9:
            return html.text("Too few beats could be read in the shaded minute.")
        fig, axes = plots.figure(3, height=4.2, sharex=True)
        for ax, (label, wave) in zip(axes, waves.items(), strict=True):
            ax.plot(time[inside], wave[inside])
            ax.set_ylabel(label)
        axes[-1].set(xlim=(0, self.length), xlabel=self._since())
        fig.align_ylabels()
        return html.figure(
            fig,
            "Three modulations of those beats, in the shaded minute. Breathing is a wave in them. "
            "They break off where no beats could be read.",
        )
