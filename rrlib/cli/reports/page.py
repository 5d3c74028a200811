"""The parts of a self-contained web page. All the text that is given to them is escaped."""

import base64
from collections.abc import Iterable
from html import escape

import pandas as pd
from matplotlib.figure import Figure

from rrlib import plots
from rrlib.sources import version

WIDTH = 4.4  # inches; on a phone, a figure's labels then come out at about 12 pixels

_PAGE = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
      content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>{title}</title>
<style>
body {{ font: 16px/1.5 system-ui, sans-serif; max-width: 46rem; margin: auto; padding: 1rem;
       color: #222; background: white; overflow-wrap: break-word }}
h1 {{ font-size: 1.5rem }} h2 {{ font-size: 1.2rem; margin-top: 2rem }}
img {{ width: 100%; max-width: 34rem }} figure {{ margin: 1rem 0 }}
figcaption, footer, .aside {{ color: #555 }}
.headline {{ font-size: 1.2rem; font-weight: 600 }}
.warning {{ border-left: 4px solid #D55E00; background: #fdf1e8; padding: .5rem .8rem }}
.table {{ overflow-x: auto }} table {{ border-collapse: collapse; font-size: .9rem }}
td, th {{ padding: .2rem .5rem; border: 0; border-bottom: 1px solid #ddd; text-align: left }}
td {{ white-space: nowrap }} dt {{ font-weight: 600 }} dd {{ margin: 0 0 .8rem }}
pre {{ white-space: pre-wrap; font-size: .8rem; background: #f4f4f4; padding: .6rem }}
footer {{ margin-top: 2rem }}
</style></head><body>
<h1>{title}</h1>
{body}
<footer>Made by rrlib {version}, for research and teaching. It is not a medical device.</footer>
</body></html>
"""


def whole(title: str, opening: Iterable[str], sections: dict[str, str]) -> str:
    """A page of HTML parts. A section with nothing in it is left out."""
    parts = [
        *opening,
        *(f"<h2>{escape(name)}</h2>{html}" for name, html in sections.items() if html),
    ]
    return _PAGE.format(title=escape(title), body="\n".join(parts), version=version())


def counted(count: int, thing: str) -> str:
    """A number of things, in words that agree with it.

    >>> counted(1, "row"), counted(2000, "row")
    ('1 row', '2,000 rows')
    """
    return f"{count:,} {thing}{'' if count == 1 else 's'}"


def text(words: str, kind: str = "", tag: str = "p") -> str:
    """A paragraph, or another element, of the class `kind`."""
    return f'<{tag} class="{kind}">{escape(words)}</{tag}>'


def table(cells: pd.DataFrame) -> str:
    """A table of text, which scrolls if it is wider than the screen."""
    return f'<div class="table">{cells.to_html(index=False, border=0)}</div>'


def figure(fig: Figure, caption: str) -> str:
    """A figure with its caption."""
    fig.set_figwidth(WIDTH)
    source = "data:image/png;base64," + base64.b64encode(plots.png(fig, 200)).decode()
    image = f'<img alt="{escape(caption)}" src="{source}">'
    return f"<figure>{image}{text(caption, tag='figcaption')}</figure>"
