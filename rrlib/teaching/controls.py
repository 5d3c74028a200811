"""Figures that the reader can move."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from IPython.display import display
from matplotlib.figure import Figure

from rrlib import plots
from rrlib.teaching.figures import DPI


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
