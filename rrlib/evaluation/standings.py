"""The leaderboard as the book publishes it: on people left out of any fit, with paired tests."""

from __future__ import annotations

import numpy as np
import pandas as pd

from rrlib.evaluation import cohorts, leaderboard, stats, tracking
from rrlib.evaluation.claims import LEVEL
from rrlib.evaluation.leaderboard import KEPT


def windows(stored: bool = False) -> pd.DataFrame:
    """The leaderboard's windows, with the tracker's rates from models that never met the person."""
    table = leaderboard.windows(stored)
    trial = tracking.STUDY.stored() if stored else tracking.STUDY.load()
    keys = ["dataset", "record", "time"]
    unseen = table[keys].merge(trial, "left", keys)
    fitted = table["dataset"].isin(tracking.TUNING_SETS)
    table.loc[fitted, "tracker"] = unseen["left out"]
    table.loc[fitted, "tracker" + KEPT] = unseen["left out kept"]
    return table


def by_cohort(table: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The windows of each real cohort."""
    return {name: table[table["dataset"] == name] for name in cohorts.SETS}


def paired(table: pd.DataFrame, method: str = "tracker") -> pd.DataFrame:
    """One method against each other entrant, person by person, in one cohort's windows.

    A person's error is their MAE (breaths/min) over the windows that both methods answer. `gain`
    is the median of the rival's error less the method's, and `wins` counts the `people` for whom
    it is positive. `p` is from Wilcoxon's signed-rank test, and `p_holm` allows for every rival.
    """
    rivals = [name for name in leaderboard.entrants(table) if name not in (method, "floor")]
    theirs = table[rivals].sub(table["reference"], axis=0).abs()
    gains = theirs.sub((table[method] - table["reference"]).abs(), axis=0)
    gains = gains.groupby(table["subject"]).mean()
    tests = pd.DataFrame(
        {"people": gains.count(), "wins": (gains > 0).sum(), "gain": gains.median()}
    )
    tests["p"] = [stats.wilcoxon(gains[rival], np.zeros(len(gains))) for rival in rivals]
    return tests.assign(p_holm=stats.corrected(tests["p"])).rename_axis("rival")


def not_beaten(tests: pd.DataFrame) -> list[str]:
    """The rivals that a method's `paired` tests do not show it to beat, taken one at a time."""
    return list(tests.index[(tests["p"] >= LEVEL) | (tests["gain"] <= 0)])
