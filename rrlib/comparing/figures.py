"""A comparison's three figures."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from rrlib import plots
from rrlib.evaluation.stats import Estimate


def ranking(ax: Axes, table: pd.DataFrame) -> None:
    """Each method's median error in a comparison's `table`, on its interval."""
    scores = table[["median_mae", "median_low", "median_high"]].dropna(how="all")
    shares = table["answered"]  # a method may lead by answering only what is easy
    estimates = {
        plots.literal(name) + f" ({shares[name]:.0f}% answered)" * int(shares[name] < 80): Estimate(
            *row
        )
        for name, row in scores.iterrows()
    }
    plots.intervals(ax, estimates, "Median MAE (breaths/min)")
    ax.set_xlim(left=0)
    for label, name in zip(ax.get_yticklabels(), scores.index, strict=True):
        label.set_fontweight("bold" if table.loc[name, "yours"] else "normal")


def bland_altman(
    ax: Axes, method: str, rate: pd.Series, windows: pd.DataFrame, agreement: pd.DataFrame
) -> None:
    """A method's `rate` in each of the `windows` against the reference, with its `agreement`."""
    truth = windows["reference"]
    for name, (value, low, high) in agreement.iterrows():
        ax.axhspan(low, high, color=plots.LIGHT, alpha=0.35, lw=0)
        label = f" {name} {value:z.1f}".replace("-", "−")
        ax.text(1, value, label, transform=ax.get_yaxis_transform(), va="center", fontsize=9)
    plots.bland_altman(ax, (rate + truth) / 2, rate - truth, windows["subject"], method)
    ax.set_title(plots.literal(method))


def coverage(ax: Axes, table: pd.DataFrame) -> None:
    """A line joins each method's error with nothing withheld to its error after withholding."""
    table = table.drop("floor", errors="ignore").dropna(subset="mean_mae")
    for i, (name, row) in enumerate(table.iterrows()):
        x, y = row[["answered", "kept_answered"]], row[["mean_mae", "kept_mean_mae"]]
        is_new = row["yours"] and plots.colour(name) == plots.GREY
        style: dict[str, Any] = {
            "color": plots.INK if is_new else plots.colour(name),
            "marker": "osD^vP*X<>"[i % 10],
            "markevery": [1],
        }
        ax.plot(x, y, lw=0.9, label=plots.literal(name), **style)
    ax.set(xlabel="Windows answered (%)", ylabel="Mean MAE (breaths/min)", xlim=(0, 103), ylim=0)
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize=8, labelspacing=0.3)
