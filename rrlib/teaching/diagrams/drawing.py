"""Shapes, arrows and labels in one style.

A drawing is 420 units wide with type of 14, so that it reads on a phone. Its ground is opaque
white, like the figures', so that it reads in a dark theme too.
"""

from collections.abc import Iterable, Sequence
from html import escape
from itertools import pairwise

import numpy as np

from rrlib.plots import GREY, INK

WIDTH, TYPE, LINE = 420, 14, 17
SKIN, BLOOD, VEIN, AIR, METAL = "#f6d9c2", "#c8372d", "#4a78b5", "#d9edf9", "#e4e4e4"
# A box is a signal, a fixed step, a step whose weights are fitted, or what comes out.
FILLS = {"signal": AIR, "step": "#ffffff", "fitted": "#fde6b8", "result": "#cdeee1"}

Point = tuple[float, float]


class Drawing:
    """An SVG picture, `height` units tall. `alt` describes it for those who cannot see it."""

    def __init__(self, height: float, alt: str) -> None:
        self.height, self.alt, self._parts = height, " ".join(alt.split()), list[str]()

    def shape(self, tag: str, text: str = "", **attributes: object) -> None:
        """Add any SVG element. An underscore in an attribute's name stands for a hyphen."""
        written = " ".join(
            f'{name.replace("_", "-")}="{round(v, 1) if isinstance(v, float) else v}"'
            for name, v in attributes.items()
        )
        self._parts.append(f"<{tag} {written}>{escape(text)}</{tag}>")

    def path(
        self,
        d: str,
        fill: str = "none",
        stroke: str = INK,
        width: float = 1.5,
        dashed: bool = False,
    ) -> None:
        """Add an outline in SVG's own notation."""
        dashes = {"stroke_dasharray": "4 4"} if dashed else {}
        self.shape("path", d=d, fill=fill, stroke=stroke, stroke_width=width, **dashes)

    def line(
        self, points: Iterable[Point], stroke: str = INK, width: float = 1.5, dashed: bool = False
    ) -> None:
        """Join the `points`."""
        self.path(
            "M" + " ".join(f"{x:.1f},{y:.1f}" for x, y in points), "none", stroke, width, dashed
        )

    def arrow(self, *points: Point, stroke: str = INK, width: float = 1.5) -> None:
        """Join the `points`, with a head at the last."""
        before, tip = complex(*points[-2]), complex(*points[-1])
        back = (before - tip) / abs(before - tip) * (5 + 2 * width)
        self.line([*points[:-1], ((tip + back).real, (tip + back).imag)], stroke, width)
        corners = (tip, tip + back * (1 + 0.5j), tip + back * (1 - 0.5j))
        self.path(
            "M" + " ".join(f"{z.real:.1f},{z.imag:.1f}" for z in corners) + "Z", stroke, "none"
        )

    def rectangle(
        self, x: float, y: float, width: float, height: float, fill: str, corner: float = 3
    ) -> None:
        """Add a rectangle by its top left corner."""
        self.shape(
            "rect",
            x=x,
            y=y,
            width=width,
            height=height,
            rx=corner,
            fill=fill,
            stroke=INK,
            stroke_width=1.2,
        )

    def dot(self, x: float, y: float, radius: float, fill: str, stroke: str = "none") -> None:
        """Add a disc."""
        self.shape("circle", cx=x, cy=y, r=radius, fill=fill, stroke=stroke, stroke_width=1.2)

    def text(
        self,
        x: float,
        y: float,
        text: str,
        align: str = "middle",
        fill: str = INK,
        bold: bool = False,
    ) -> None:
        """Add lines of text, centred in height on `y`. `align` is start, middle or end."""
        lines = text.split("\n")
        for i, line in enumerate(lines):
            baseline = y + 5 + LINE * (i - (len(lines) - 1) / 2)
            weight = "bold" if bold else "normal"
            self.shape(
                "text", line, x=x, y=baseline, text_anchor=align, fill=fill, font_weight=weight
            )

    def label(self, x: float, y: float, text: str, start: Point, end: Point) -> None:
        """Add text, and a thin line from its `start` to the thing at its `end`."""
        self.text(x, y, text)
        self.line([start, end], GREY, 1)
        self.dot(*end, 2, INK)

    def box(self, x: float, y: float, width: float, text: str, kind: str = "step") -> float:
        """Add a box of text, centred on `x`, with its top at `y`. Returns its height."""
        height = box_height(text)
        self.rectangle(x - width / 2, y, width, height, FILLS[kind], 14 if kind == "signal" else 3)
        self.text(x, y + height / 2, text)
        return height

    def svg(self) -> str:
        """The finished picture."""
        return (
            f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {self.height:g}" '
            f'width="{1.2 * WIDTH:g}" height="{1.2 * self.height:g}" role="img" '
            f'font-family="Helvetica, Arial, sans-serif" font-size="{TYPE}" '
            f'stroke-linejoin="round" stroke-linecap="round"><title>{escape(self.alt)}</title>'
            f'<rect width="100%" height="100%" fill="#ffffff"/>{"".join(self._parts)}</svg>'
        )


def box_height(text: str) -> float:
    """The height of a box that holds `text`."""
    return 12 + LINE * len(text.split("\n"))


Box = tuple[str, str, float, float]  # its text, its kind, its centre and its width
GAP = 20


def flow(
    alt: str,
    *rows: Sequence[Box],
    links: Iterable[tuple[int, int, int, int]] = (),
    bypass: tuple[int, int] | None = None,
) -> Drawing:
    """A block diagram that runs down the page.

    An arrow joins each box to those of the next row that lie under it. `links` adds others, as
    (row, box, row, box), straight down from the first. A `bypass` joins two rows at the left.
    """
    tops = np.cumsum([10, *(max(box_height(box[0]) for box in row) + GAP for row in rows)])
    drawing = Drawing(tops[-1] - GAP + 10, alt)
    for row, top in zip(rows, tops, strict=False):
        for text, kind, x, width in row:
            drawing.box(x, top, width, text, kind)
    under = [
        (r, i, r + 1, j)
        for r, (upper, lower) in enumerate(pairwise(rows))
        for i, a in enumerate(upper)
        for j, b in enumerate(lower)
        if abs(a[2] - b[2]) < (a[3] + b[3]) / 2 - 20
    ]
    for r, i, s, j in (*under, *links):
        a, b = rows[r][i], rows[s][j]
        shared = max(a[2] - a[3] / 2, b[2] - b[3] / 2), min(a[2] + a[3] / 2, b[2] + b[3] / 2)
        x = sum(shared) / 2
        drawing.arrow((x, tops[r] + box_height(a[0])), (x, tops[s]))
    if bypass:
        first, last = bypass
        drawing.arrow((74, tops[first + 1] - GAP), (74, tops[last]))
    return drawing
