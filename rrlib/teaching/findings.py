"""Show what we find of a paper: its conclusion, its claims, its table and its readings."""

from html import escape

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from rrlib import plots
from rrlib.replication.papers import claims, conclusions
from rrlib.replication.papers.catalogue import PAPERS, ledger, readings
from rrlib.teaching.prose import html, markdown, say, table

EVIDENCE = "evidence only"
JUDGED = set(claims.VERDICTS) - {claims.UNTESTABLE}
# Pale enough for black text in either theme. The word is always there too.
SHADES = dict(
    zip(
        (*claims.VERDICTS, EVIDENCE),
        ("#b7e4d3", "#c9e3f6", "#f7eca6", "#f8c4a4", "#d9d9d9", "#ffffff"),
        strict=True,
    )
)
MARKS = {
    claims.MATCHES: (plots.GREEN, "o"),
    claims.CLOSE: (plots.ORANGE, "s"),
    claims.DIFFERS: (plots.RED, "X"),
    "": (plots.GREY, "D"),
}


def conclusion(paper: str) -> None:
    """Show a paper's conclusion."""
    say(conclusions.text(paper))


def at_a_glance() -> None:
    """Show how each paper's three sentences begin, with a link to its section of the ledger."""
    rows = {}
    for paper, about in PAPERS.items():
        name = about.title.partition(" (")[0]
        link = f"[{name}](#{name.replace(' ', '-')})"
        rows[link] = [sentence.answer for sentence in conclusions.of(paper)]
    columns = ["Does the headline hold?", "Does the ranking hold?", "On what does it turn?"]
    table(pd.DataFrame(rows, columns).T.rename_axis("Paper"), links=True)


def export_conclusions() -> None:
    """Hand all five conclusions to the front page."""
    parts = [
        f"**[{about.title}](../notebooks/{about.chapter}.ipynb#the-replication)**\n\n"
        + conclusions.text(paper)
        for paper, about in PAPERS.items()
    ]
    markdown("\n\n".join(parts), export="conclusions")


def own_table(paper: str) -> None:
    """Show the paper's own table, with our values beside its values."""
    rows, module = ledger(paper), PAPERS[paper].module
    sides = {"Paper": "published", "As written": "ours", "Closest reading": "closest"}
    if not hasattr(module, "CLOSEST"):
        sides = {"Paper": "published", "Our stand-in": "ours"}

    def cell(key: str, side: str) -> str:
        first = rows.loc[key, side].rpartition(": ")[2].replace("-", "−")
        if f"{key}-q1" not in rows.index or not first:
            return first or "–"
        return f"{first} ({rows.loc[f'{key}-q1', side]}–{rows.loc[f'{key}-q3', side]})"

    for caption, keys in module.TABLES.items():
        lines = {
            label: {name: cell(key, side) for name, side in sides.items()}
            | {"Verdict": _verdict(rows.loc[key])}
            for label, key in keys.items()
        }
        say(f"*{caption}.*")
        table(pd.DataFrame(lines).T.rename_axis(" "))


def _verdict(claim: pd.Series) -> str:
    ours = claim["verdict"] == claims.DIFFERS and claim["rival"]
    return "our version differs" if ours else claim["verdict"] or EVIDENCE


def as_html(papers: list[str], main_only: bool = False) -> str:
    """The papers' rows as a table. The site gives the whole ledger a filter (`ledger.js`)."""
    rows = [
        _row(paper, key, claim, main_only)
        for paper in papers
        for key, claim in ledger(paper).iterrows()
        if claim["headline"] or not main_only
    ]
    head = "".join(f'<th scope="col">{name}</th>' for name in ("Claim", "Result", "Verdict"))
    table = f'<table class="ledger"><thead><tr>{head}</tr></thead><tbody>{"".join(rows)}</tbody>'
    return f'<div class="{"main-claims" if main_only else "whole-ledger"}">{table}</table></div>'


def _row(paper: str, key: str, claim: pd.Series, main_only: bool) -> str:
    about, verdict = PAPERS[paper], claim["verdict"] or EVIDENCE
    text = (
        f'<a href="{about.chapter}.ipynb#{escape(claim["section"])}">{escape(claim["claim"])}</a>'
    )
    if not main_only:
        text += f"<br><small>{escape(about.title)}, <code>{escape(key)}</code></small>"
    printed = claim["published"] + (f" ({claim['interval']})" if claim["interval"] else "")
    unit = {"/min": ", per min", "": ""}.get(claim["unit"], f", in {claim['unit']}")
    judged = claim["verdict"] in JUDGED
    sides = {"Paper": printed.replace("-", "−"), "As written" if judged else "Ours": claim["ours"]}
    if claim["choice"]:
        sides["Closest reading"] = claim["closest"]
    result = "<br>".join(
        f"<small>{side}{unit}:</small> {escape(value)}" for side, value in sides.items() if value
    )
    if claim["spread"]:
        result += f"<br><small>Spread: {escape(claim['spread'])}</small>"
    why = escape(claim["why"])
    if claim["evidence_for"]:
        why += f" It bears on <code>{escape(claim['evidence_for'])}</code>."
    word = _verdict(claim)
    chip = f'<b class="verdict" style="background:{SHADES[verdict]};color:#000">{word}</b>'
    return (
        f'<tr data-paper="{escape(about.title)}" data-verdict="{verdict}"><td>{text}</td>'
        f"<td>{result}</td><td>{chip}<br><small>{why}</small></td></tr>"
    )


def picture(paper: str) -> tuple[Figure, str]:
    """A paper's chief numbers under each reading, beside the published ones; and its alt text."""
    panels, judged, found = PAPERS[paper].module.PICTURE, ledger(paper), readings(paper)
    chosen = found[found["reading"] == claims.CLOSEST].set_index("id")["choice"]
    found = found[found["reading"] != claims.CLOSEST]
    parts = [found[found["id"] == key].reset_index() for key in panels]
    heights = [len(part) + 0.5 for part in parts]
    fig, axes = plots.figure(
        len(parts), height=0.5 + 0.62 * len(parts) + 0.22 * sum(heights), height_ratios=heights
    )
    alt = []
    for ax, (key, name), part in zip(axes, panels.items(), parts, strict=True):
        claim = judged.loc[key]
        for i, row in part.iterrows():
            tint, marker = MARKS[row["outcome"]]
            if not row["outcome"]:  # other people than the paper's, so it is a sample
                ax.plot([row["low"], row["high"]], [i, i], color=tint, lw=2)
            ax.plot(row["value"], i, marker, color=tint, mec=plots.INK, mew=0.6)
        line = ax.axvline(float(claim["published"]), color=plots.INK, ls=":", label="published")
        roles = {claims.DEFAULT.name: "as written"} if claim["verdict"] in JUDGED else {}
        if key in chosen:
            roles[chosen[key]] = f"closest: {chosen[key]}"
        ax.set_yticks(part.index, part["reading"].replace(roles), fontsize=10)
        for label in ax.get_yticklabels():
            label.set_fontweight("bold" if label.get_text() in roles.values() else "normal")
        ax.grid(axis="y", color="#eeeeee")
        ax.set_title(f"{name} ({claim['unit'].replace('/', 'per ')})", fontsize=10.5)
        ax.set_ylim(len(part) - 0.4, -0.6)
        ax.set_xlim(left=0 if claim["unit"] == "/min" else None)
        ax.margins(x=0.04)
        alt.append(
            f"{name}: {part['value'].min():.1f} to {part['value'].max():.1f} across "
            f"{len(part)} rows, against the published {claim['published']}."
        )
    shown = set(pd.concat(parts)["outcome"])
    keys = [
        Line2D([], [], color=tint, marker=marker, label=outcome or "our stand-in")
        for outcome, (tint, marker) in MARKS.items()
        if outcome in shown
    ]
    fig.legend(
        handles=[line, *keys],
        loc="outside upper center",
        ncols=5,
        columnspacing=0.9,
        handlelength=1.4,
    )
    return fig, " ".join(alt)


def verdicts(paper: str) -> None:
    """Show a paper's main claims with their verdicts."""
    main = ledger(paper).query("headline")[["claim", "published", "ours", "closest", "verdict"]]
    html(as_html([paper], main_only=True), main.to_string(index=False))
