"""One self-contained web page about one recording."""

from datetime import timedelta

import numpy as np
import pandas as pd

from rrlib import plots
from rrlib.cli.reports import page as html
from rrlib.cli.reports.reasons import explained
from rrlib.dsp import beats
from rrlib.dsp.filters import fill_gaps
from rrlib.dsp.modulations import FS, modulations
from rrlib.evaluation.reference import kind_of, reference
from rrlib.evaluation.summary import summarise
from rrlib.methods import breaths, respiration
from rrlib.recording import Array, Recording

FEW, SOME = 0.2, 0.6  # shares of rows answered, under which the headline gives no rate, or warns
FAST = 150  # beats/min
LONG = 5400  # s; a longer recording gets figures by the hour


def page(rec: Recording, rows: pd.DataFrame) -> str:
    """The HTML report on the `rows` that `estimate` gave for `rec`."""
    times, options = rows["time"].to_numpy(), rows.attrs["options"]
    window = options.get("window") or 32
    truth, due = np.full(len(rows), np.nan), times >= max(window, 32)
    if kind_of(rec) and due.any():
        truth[due] = reference(rec, times[due], max(window, 32))
    answered = times[rows["rate"].notna()]
    start = max((answered[len(answered) // 2] if len(answered) else times[0]) - 60, 0)
    waveform, series = _close_up(rec, start)
    shaded = " The shading is its 90% interval." if "low" in rows else ""
    chart = plots.plot(rows, truth if np.isfinite(truth).any() else None)
    settings = ", ".join(f"{name}={value}" for name, value in options.items())
    notes = [note for note in rec.notes if not note.startswith("Warning")]
    notes.append(f"Method: {rows.attrs['method']}, with {settings}.")
    sections = {
        "Breathing rate": html.figure(chart, f"The rate at the end of each window.{shaded}"),
        "By the hour": _by_the_hour(rows) if rec.duration > LONG else "",
        "What was withheld, and why": _withheld(rows),
        "Each breath": _breaths(rec, start),
        "Waveform and beats": waveform,
        "Modulations": series,
        "What was assumed": f"<ul>{''.join(html.text(note, tag='li') for note in notes)}</ul>",
    }
    return html.whole(f"Breathing in {rec.name}", _opening(rec, rows, truth, window), sections)


def _opening(rec: Recording, rows: pd.DataFrame, truth: Array, window: float) -> list[str]:
    """The headline, with every doubt about it, and then what its words mean."""
    rate, method = rows["rate"].dropna(), rows.attrs["method"]
    share, guessed = len(rate) / len(rows), not rows.attrs["options"].get("withhold", True)
    warnings = [note for note in rec.notes if note.startswith("Warning")]
    if (heart := rec.info.get("heart_rate", 0)) > FAST:
        warnings.append(
            f"Warning: the heart rate is about {heart:.0f}/min. Unless this is a baby or hard "
            "exercise, the sampling rate is wrong, and so is every rate here."
        )
    if guessed:
        warnings.append(
            "Warning: withholding was off. These are guesses, given even where the method has no "
            "confidence in them, and noise alone would give some."
        )
    if share < FEW or len(rate) < min(5, len(rows)):
        headline = "Too little of this recording could be read to give a breathing rate."
    else:
        low, middle, high = rate.quantile([0.25, 0.5, 0.75])
        headline = f"about {middle:.1f} breaths/min, and half of the time {low:.0f} to {high:.0f}."
        headline = headline if round(low) < round(high) else f"about {middle:.1f} breaths/min."
        if share < SOME:
            warnings.append(
                f"Warning: that is from only {share:.0%} of the recording. The rest may differ."
            )
        lead = (
            "A guess:"
            if guessed
            else "In doubt, for the reasons below:"
            if warnings
            else "Breathing was"
        )
        headline = f"{lead} {headline}"
    told = (
        f"{_span(rec)} The method ({method}) looked at the last {window:g} s again and again. Each "
        f"look is a row of the CSV, and it answered {len(rate)} of {len(rows)} rows."
    )
    if method == "tracker":
        told += " The tracker is rrlib's own method, which finds the breath in the pulses' level, "
        told += "shape and timing."
    if (error := (rows["rate"] - truth).abs()).count():
        told += (
            f" Its mean absolute error against the reference is {error.mean():.2f} breaths/min, in "
            f"the {error.count()} rows that have both."
        )
        told += " A wrong sampling rate would not show in that, since it scales both." * bool(
            warnings
        )
    return [
        html.text(headline, "headline"),
        *(html.text(w, "warning") for w in warnings),
        html.text(told),
    ]


def _span(rec: Recording) -> str:
    minutes, seconds = divmod(round(rec.duration), 60)
    length = (
        f"{minutes // 60} h {minutes % 60} min" if minutes >= 60 else f"{minutes} min {seconds} s"
    )
    if rec.start is None:
        return f"The recording lasts {length}."
    day = "" if rec.start.year == 1970 else f" on {rec.start:%Y-%m-%d}"
    began = f"{rec.start:%H:%M %Z}".strip()
    return f"The recording began at {began}{day}, and lasts {length}."


def _by_the_hour(rows: pd.DataFrame) -> str:
    lines = []
    for start, hour in summarise(rows, "hour").iterrows():
        enough = hour["answered"] >= 100 * FEW
        lines.append(
            {
                "From": f"{start:%H:%M}" if "clock" in rows else f"{start / 3600:.0f} h",
                "Answered": f"{hour['answered']:.0f}%",
                "Median": f"{hour['median']:.1f}" if enough else "–",
                "Middle half": f"{hour['q1']:.0f}–{hour['q3']:.0f}" if enough else "–",
            }
        )
    return html.table(pd.DataFrame(lines)) + html.text("Rates are in breaths/min.", "aside")


def _withheld(rows: pd.DataFrame) -> str:
    counts = rows["reason"][rows["reason"] != ""].value_counts()
    if counts.empty:
        is_on = rows.attrs["options"].get("withhold", True)
        return html.text("Nothing was withheld." if is_on else "Withholding was off.")
    fig, ax = plots.figure(height=0.8 + 0.5 * len(counts))
    time, label = plots.time_axis(ax, rows)
    for i, reason in enumerate(counts.index):
        bars = {"step": "mid", "color": plots.RED, "lw": 0.5}
        ax.fill_between(time, i + 0.45, i + 0.9, where=rows["reason"] == reason, **bars)
        ax.text(0.01, i + 0.36, reason, transform=ax.get_yaxis_transform())
    ax.plot(time, np.zeros(len(rows)), alpha=0)  # so that the axis spans the recording
    ax.set(xlabel=label, yticks=[], ylim=(len(counts), 0))
    meanings = (
        html.text(f"{reason}: {count} rows ({count / len(rows):.0%})", tag="dt")
        + html.text(explained(reason), tag="dd")
        for reason, count in counts.items()
    )
    caption = "When no rate was given. A method withholds one that it does not trust."
    return f"{html.figure(fig, caption)}<dl>{''.join(meanings)}</dl>"


def _since(rec: Recording, start: float) -> str:
    """The label of a time axis that begins `start` seconds into the recording."""
    if rec.start:
        return f"Seconds after {rec.start + timedelta(seconds=start):%H:%M:%S}"
    return f"Seconds after {timedelta(seconds=round(start))} into the recording"


def _breaths(rec: Recording, start: float) -> str:
    """The tracker's breathing waveform in the minute from `start` (s), with its breaths."""
    # A minute on each side lets the network settle, and spares it a whole night.
    first = max(start - 60, 0)
    x = rec.ppg[plots.stretch(rec, first, 180)]
    if len(x) < 10 * rec.fs or not np.nan_to_num(np.diff(x)).any():
        return "<p>There is no pulse here to find breaths in.</p>"
    t, wave = first - start + np.arange(len(x)) / rec.fs, respiration(x, rec.fs, "tracker")
    wave[wave == 0] = np.nan  # where no pulse was usable, a flat line would look like a pause
    if np.isnan(wave[t >= 0][: round(60 * rec.fs)]).mean() > 0.9:
        return html.text(
            "The pulse shows no breaths here. That does not mean that none were taken."
        )
    found = first - start + breaths(x, rec.fs)["time"]
    fig, ax = plots.figure(height=2.4)
    ax.plot(t, wave, color=plots.COLOURS["tracker"])
    ax.plot(found, np.interp(found, t, wave), "o", color=plots.INK, markersize=4)
    ax.set(xlim=(0, min(60, t[-1])), ylim=(-1.3, 1.3), xlabel=_since(rec, start))
    ax.set_ylabel("Breathing (no unit)")
    return html.figure(
        fig,
        "A minute of the tracker's breathing waveform, with a dot on each breath. Its "
        "height shows how sure the tracker is, not how deep the breath was. It breaks off where "
        "the pulse was unusable, or the breathing seems to have stopped.",
    )


def _close_up(rec: Recording, start: float) -> tuple[str, str]:
    """The whole waveform, and the beats and modulations of the minute from `start` (s)."""
    x = rec.ppg[plots.stretch(rec, start, 60)]
    found = beats.zong(fill_gaps(x), rec.fs)
    fig, (whole, near) = plots.figure(2)
    unit, length = ("h", 3600) if rec.duration > LONG else ("s", 1)
    edges = np.unique(np.linspace(0, len(rec.ppg), 1500, endpoint=False).astype(int))
    low, high = (extreme.reduceat(rec.ppg, edges) for extreme in (np.fmin, np.fmax))
    whole.fill_between(edges / rec.fs / length, low, high, color=plots.INK, lw=0.4)
    whole.axvspan(start / length, (start + len(x) / rec.fs) / length, color=plots.ORANGE, alpha=0.4)
    whole.set_xlabel(f"Time from the start ({unit})")
    near.plot(np.arange(len(x)) / rec.fs, x, lw=0.9)
    near.plot(found.peak_time, found.peak, "v", color=plots.BLUE, markersize=4)
    near.plot(found.trough_time, found.trough, "^", color=plots.ORANGE, markersize=4)
    near.set(xlim=(0, min(20, len(x) / rec.fs)), xlabel=_since(rec, start))
    for ax in (whole, near):
        ax.set_ylabel("PPG (file's unit)")
    waveform = html.figure(fig, "The whole PPG, and the start of the shaded minute with its beats.")

    fig, axes = plots.figure(3, height=4, sharex=True)
    labels = ("Intensity\n(file's unit)", "Amplitude\n(file's unit)", "Interval\n(s)")
    for ax, series, label in zip(axes, modulations(found, len(x) / rec.fs), labels, strict=True):
        ax.plot(np.arange(len(series)) / FS, series)
        ax.set_ylabel(label)
    axes[-1].set_xlabel(_since(rec, start))
    return waveform, html.figure(
        fig, "The shaded minute's three modulations. Breathing is a wave in them."
    )
