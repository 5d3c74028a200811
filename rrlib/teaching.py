"""What the notebooks use to talk to the reader: prose, figures, tables, sliders and checks.

Each function shows ordinary Jupyter output. Some leave a note in the output's metadata, from which
`rrlib.pages` makes numbered figures and checks the exercises.
"""

from __future__ import annotations

import base64
import re
import tempfile
import textwrap
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from IPython.display import display
from matplotlib.animation import FuncAnimation, PillowWriter
from matplotlib.figure import Figure

from rrlib import ledger_page, plots, simulate
from rrlib.evaluation.catalogue import ledger
from rrlib.evaluation.results import SIMULATED
from rrlib.io import datasets
from rrlib.recording import Recording

DPI = 160


def _markdown(text: str, **note: Any) -> None:
    display({"text/markdown": text, "text/plain": text}, raw=True, metadata={"rrlib": note})


def say(text: str) -> None:
    """Show Markdown prose whose numbers were computed."""
    _markdown(re.sub(r"(?<=[\s(])-(?=\d)", "−", textwrap.dedent(text).strip()))


def escape(text: Any) -> str:
    """Make any text show as itself in Markdown."""
    return re.sub(r"([\\`*_{}\[\]<>|$#!&~:])", r"\\\1", " ".join(str(text).split()))


def table(frame: pd.DataFrame, digits: int = 2, *, links: bool = False, export: str = "") -> None:
    """Show a table. Its cells are taken as plain text, unless they hold `links` of ours.

    `export` names it, for another page of the book to include.
    """
    _markdown(markdown_table(frame, digits, links=links), export=export)


def markdown_table(frame: pd.DataFrame, digits: int = 2, *, links: bool = False) -> str:
    """A DataFrame as a Markdown table, its index as the first column if that has a name."""
    frame = frame.reset_index() if any(frame.index.names) else frame

    def cell(value: Any) -> str:
        if pd.isna(value):
            return "–"
        if isinstance(value, float | np.floating):
            return f"{value:z.{digits}f}".replace("-", "−")
        return str(value) if links else escape(value)

    rule = ["--:" if pd.api.types.is_numeric_dtype(frame[c]) else ":--" for c in frame]
    rows = [
        map(escape, frame.columns),
        rule,
        *(map(cell, r) for r in frame.itertuples(index=False)),
    ]
    return "\n".join("| " + " | ".join(row) + " |" for row in rows)


def show(fig: Figure, name: str = "", caption: str = "", alt: str = "") -> None:
    """Show a figure with its `caption`. `alt` describes it for those who cannot see it."""
    data = base64.b64encode(plots.png(fig, DPI)).decode()
    _figure({"image/png": data}, name, caption, alt, {"image/png": {"width": 600}})


def animate(
    fig: Figure, draw: Callable[[int], Any], frames: int, name: str, caption: str, alt: str
) -> None:
    """Show `frames` calls of `draw` as an animation at eight frames a second."""
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "animation.gif"
        FuncAnimation(fig, draw, frames, init_func=list).save(file, PillowWriter(fps=8), dpi=90)
        data = base64.b64encode(file.read_bytes()).decode()
    _figure({"image/gif": data}, name, caption, alt, {})


def _figure(
    image: dict[str, str], name: str, caption: str, alt: str, metadata: dict[str, Any]
) -> None:
    caption, alt = " ".join(caption.split()), " ".join(alt.split())
    note = {"figure": name, "caption": caption, "alt": alt}
    display(image | {"text/plain": alt}, raw=True, metadata=metadata | {"rrlib": note})
    if caption:
        _markdown(f"**Figure.** {caption}", repeats_caption=True)


def slider(draw: Callable[..., Figure], **ranges: tuple[float, float, float, float]) -> None:
    """Redraw a figure as sliders move. Each range is (start, lowest, highest, step)."""
    import ipywidgets

    controls = {
        name: ipywidgets.FloatSlider(
            start,
            min=low,
            max=high,
            step=step,
            description=name.replace("_", " "),
            continuous_update=False,
            style={"description_width": "initial"},
        )
        for name, (start, low, high, step) in ranges.items()
    }
    # An Image and not an Output, for which papermill now and then waits for ever (nbclient #312).
    image = ipywidgets.Image(layout={"width": "600px", "max_width": "100%"})

    def redraw(_change: Any = None) -> None:
        values = {name: control.value for name, control in controls.items()}
        image.value = plots.png(draw(**values), DPI)

    redraw()
    for control in controls.values():
        control.observe(redraw, "value")
    display(ipywidgets.VBox([*controls.values(), image]))


def example(dataset: str, record: str, **stand_in: Any) -> Recording:
    """The worked example: a real record, or under a banner a simulated one with these options."""
    try:
        rec = datasets.load(dataset, record)
    except datasets.DataUnavailable:
        say(
            f"> **Simulated stand-in.** {title(dataset)} record {record} is not on "
            "this machine, so this example is simulated. Run `rrlib fetch` to use the real one."
        )
        usual = {"variability": 0.03, "slow_waves": 0.03, "irregular": 0.005, "noise": 0.003}
        options: dict[str, Any] = usual | stand_in
        return simulate.ppg(480, **options)
    say(
        f"The example is {title(dataset)} record {record}: {rec.duration:.0f} s of real PPG at "
        f"{rec.fs:g} Hz."
    )
    return rec


def provenance(results: pd.DataFrame) -> None:
    """Say whether a study's results were recomputed from the recordings, or are the stored ones."""
    stored = results["dataset"].isin(results.attrs["stored"])
    real = results[~stored & (results["dataset"] != SIMULATED)]
    if len(real):
        count = len(real[["dataset", "record"]].drop_duplicates())
        say(f"These results were recomputed from {count} real records.")
    if stored.any():
        names = ", ".join(title(name) for name in results["dataset"][stored].unique())
        say(
            f"> **Stored results.** The figures for {names} come from `data/results`, and "
            "were not recomputed here."
        )


def title(dataset: str) -> str:
    """A data set's name as it is printed."""
    return datasets.DATASETS[dataset].title if dataset in datasets.DATASETS else "the simulator"


def html(text: str, plain: str) -> None:
    """Show HTML of our own making, or `plain` text where that cannot be shown."""
    note = {"rrlib": {"html": True}}
    display({"text/html": text, "text/plain": plain}, raw=True, metadata=note)


def verdicts(paper: str) -> None:
    """Show a paper's main claims with their verdicts."""
    claims = ledger(paper).query("headline")[["claim", "published", "ours", "verdict"]]
    html(ledger_page.as_html([paper], main_only=True), claims.to_string(index=False))


class Case(NamedTuple):
    """One test of an exercise: the arguments, the right answer, and what to think about if not."""

    arguments: tuple[Any, ...]
    expected: Any
    hint: str


def first_fault(
    function: Callable[..., Any], cases: Iterable[Case], tolerance: float = 1e-3
) -> str:
    """What is wrong with a student's function, or nothing if it passes every case.

    >>> first_fault(abs, [Case((-2,), 2, "Drop the sign.")])
    ''
    """

    def brief(value: Any) -> str:
        return np.array2string(np.asarray(value), precision=3, threshold=8, separator=", ")

    for case in cases:
        shown = ", ".join(
            brief(a) if isinstance(a, np.ndarray) else repr(a) for a in case.arguments
        )
        call = f"`{function.__name__}({' '.join(shown.split())})`"
        try:
            result = function(
                *(a.copy() if isinstance(a, np.ndarray) else a for a in case.arguments)
            )
            if result is None or result is Ellipsis:
                return f"`{function.__name__}` returns nothing. Replace the `...` with your code."
            got, wanted = np.asarray(result, dtype=float), np.asarray(case.expected, dtype=float)
        except Exception as error:
            return f"{call} raised {type(error).__name__}: {escape(error)}. {case.hint}"
        if got.shape != wanted.shape:
            return f"{call} has shape {got.shape}, and should have {wanted.shape}. {case.hint}"
        if not np.allclose(got, wanted, tolerance, tolerance, equal_nan=True):
            return f"{call} gives `{brief(got)}`, and should give `{brief(wanted)}`. {case.hint}"
    return ""


def check(function: Callable[..., Any], cases: Iterable[Case], tolerance: float = 1e-3) -> None:
    """Tell the student whether `function` passes. It never raises, so the notebook runs on."""
    fault = first_fault(function, cases, tolerance)
    _markdown(f"✗ Not yet. {fault}" if fault else "✓ Every case passes.", passed=not fault)
