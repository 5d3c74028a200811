"""The result of a comparison, which keeps every window."""

from __future__ import annotations

import json
import os
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from rrlib import plots
from rrlib.comparing import figures, writing
from rrlib.comparing.ground_truth import entry
from rrlib.evaluation import ranking, stats, written
from rrlib.evaluation.ranking import KEPT
from rrlib.recording import InputError, check_choice

FORMAT = "rrlib comparison 1"
FEW_REFERENCES = 90  # per cent of windows
BINS = {"reference": (0, 12, 20, 30, np.inf), "age": (0, 18, 65, np.inf)}


class Comparison:
    """What `compare` found. It can also be made from any table like its `windows`.

    Attributes
    ----------
    windows
        One row for each window: its `record`, `subject`, `fold`, `time` (s) and `reference`
        (breaths/min), and facts such as `age`. Each method has its best guess under its name, and
        its answer after withholding under that name and "kept". You may add columns, for `by`.
    methods
        The names of the methods and yardsticks.
    about
        How it was made: rrlib's `version` with its commit, the versions of the other `software`,
        the kinds of reference, and the records that `failed`.
    """

    def __init__(
        self,
        windows: pd.DataFrame,
        methods: Iterable[str] | None = None,
        about: Mapping[str, Any] | None = None,
    ) -> None:
        if not {"record", "subject", "reference"} <= set(getattr(windows, "columns", ())):
            raise InputError("The windows need the columns record, subject and reference.")
        self.windows = windows
        self.methods = ranking.entrants(windows) if methods is None else list(methods)
        self.about: dict[str, Any] = {"yours": {}, "failed": {}, "references": [], **(about or {})}

    @property
    def referenced(self) -> float:
        """The per cent of windows that have a reference. Only those are scored."""
        return 100 * float(self.windows["reference"].notna().mean())

    @property
    def cohort(self) -> str:
        """One sentence on what was scored."""
        records, people = self.windows[["record", "subject"]].nunique()
        failed = len(self.about["failed"])
        return (
            f"{records} recording{'s' * (records != 1)} of {people} "
            f"{'person' if people == 1 else 'people'} gave {len(self.windows):,} windows, of which "
            f"{self.referenced:.0f}% had a reference and were scored."
        ) + (f" Another {failed} could not be used." if failed else "")

    def cautions(self) -> list[str]:
        """What would make the ranking mislead: windows with no reference, or records unanswered."""
        found, scored = [], self.windows.dropna(subset="reference").groupby("record")
        if self.referenced < FEW_REFERENCES:
            found.append(
                f"only {self.referenced:.0f}% of the windows have a reference. The others are not "
                "scored, and may be the hard ones."
            )
        for name in self.about["yours"]:
            if missed := (scored[name].count() == 0).sum():
                found.append(
                    f"{name} gave no answer in {missed} of {scored.ngroups} recordings. Its rank "
                    "rests on the others, which may be the easy ones."
                )
        return found

    @cached_property
    def table(self) -> pd.DataFrame:
        """One row for each method, the lowest median MAE first, as `benchmark` returns it."""
        board = ranking.rank(self.windows, self.methods)
        board["yours"], board["referenced"] = board.index.isin(self.about["yours"]), self.referenced
        board["window"] = board["window"].fillna(self.about.get("windows", {}))
        board.attrs.update(scored=self.windows["record"].nunique(), failed=self.about["failed"])
        return board

    def paired(self, method: str) -> pd.DataFrame:
        """`method` against each rival, person by person, over the windows that both answer.

        `gain` is the median of the rival's MAE less the method's (breaths/min), with its 95%
        interval from `low` to `high`. `wins` counts the `people` for whom it is positive. `p` is
        from Wilcoxon's signed-rank test, and `p_holm` allows for the number of rivals.
        """
        gains = ranking.gains(self.windows, self._known(method), self.methods)
        tests = ranking.tests_of(gains)
        ends = [stats.bootstrap(gains[rival], gains.index)[1:] for rival in gains]
        return tests.assign(low=[e[0] for e in ends], high=[e[1] for e in ends])[
            ["people", "wins", "gain", "low", "high", "p", "p_holm"]
        ]

    def agreement(self, method: str) -> pd.DataFrame:
        """Bland and Altman's `bias` and limits for a method's answers, with 95% intervals.

        The limits allow for repeated measures. The intervals come from resampling people.
        """
        error, people = self.answers(method) - self.windows["reference"], self.windows["subject"]
        if error.count() < 2:
            raise InputError(f"{method} has under two scored answers. Choose another method.")
        values = stats.bland_altman(error, people)
        # The mixed model is too slow to resample, so its values get the spread of the plain ones.
        plain = stats.bootstrap_each(
            error, people, lambda d: d.mean() + d.std() * np.r_[0, -1.96, 1.96]
        )
        rows = [np.add(one, value - one.value) for one, value in zip(plain, values, strict=True)]
        return pd.DataFrame(rows, list(values._fields), ["value", "low", "high"])

    def answers(self, method: str) -> pd.Series:
        """A method's rate in each window after its own withholding, in breaths/min."""
        return self.windows.get((name := self._known(method)) + KEPT, self.windows[name])

    def by(self, column: Any, bins: Any = None) -> pd.DataFrame:
        """Each method's MAE (breaths/min) in each group of windows, with nothing withheld.

        `column` is ``"rate"``, or a column of `windows` such as ``"age"``, or a dict that gives
        each record a value. Numbers are cut at the edges in `bins`, or into that many equal groups.
        The first columns count each group's `people` and scored `windows`.
        """
        scored = self.windows.dropna(subset="reference")
        if isinstance(column, Mapping | pd.Series):
            values = scored["record"].map({r: entry(column, r) for r in set(scored["record"])})
        else:
            check_choice(column, "column", ("rate", *self.windows.columns))
            column = "reference" if column == "rate" else column
            values, bins = scored[column], BINS.get(column) if bins is None else bins
        if values.isna().all():
            raise InputError("No scored window has a value to group by. Check the records' names.")
        if pd.api.types.is_numeric_dtype(values) and (bins is not None or values.nunique() > 8):
            values = _binned(values, 4 if bins is None else bins)
        errors = (
            scored[self.methods].dropna(axis=1, how="all").sub(scored["reference"], axis=0).abs()
        )
        people = scored["subject"].groupby(values, observed=True)
        counts = pd.DataFrame({"people": people.nunique(), "windows": people.size()})
        return counts.join(errors.groupby(values, observed=True).mean())

    def plot(self, kind: str = "ranking", method: str | None = None, ax: Any = None) -> Figure:
        """Draw the ``"ranking"``, a method's ``"bland-altman"`` plot, or the ``"coverage"``.

        The last is each method's error against the share of windows that it answers. `method` is
        by default the best of those that you entered. No global style is changed.
        """
        heights = {"ranking": 1.0 + 0.26 * len(self.methods), "bland-altman": 3.6, "coverage": 4.2}
        check_choice(kind, "kind", tuple(heights))
        name = self._known(method or self.best)
        with plots.own_style(ax, heights[kind]) as (fig, ax):
            if kind == "ranking":
                figures.ranking(ax, self.table)
            elif kind == "coverage":
                figures.coverage(ax, self.table)
            else:
                rate, agreement = self.answers(name), self.agreement(name)
                figures.bland_altman(ax, name, rate, self.windows, agreement)
        return fig

    def to_latex(self, methods: Iterable[str] | None = None) -> str:
        """The table for a paper, of all or some `methods`. It needs the package booktabs."""
        methods = [methods] if isinstance(methods, str) else methods
        names = [*map(self._known, self.table.index if methods is None else methods)]
        return writing.latex(self.table.loc[names], self.cohort)

    def describe(self) -> str:
        """A paragraph for a paper's methods, in LaTeX, and the BibTeX of all that it cites."""
        return writing.methods(self.windows, self.methods, self.about, self.cohort)

    @property
    def best(self) -> str:
        """The best of the methods that you entered; or failing those, of all."""
        ranked = self.table.drop("floor", errors="ignore")
        return str(next(iter(ranked.index[ranked["yours"]]), ranked.index[0]))

    def save(self, folder: str | os.PathLike[str], force: bool = False) -> None:
        """Write `windows.json` and `comparison.json`.

        Without `force`, they replace only a comparison that was saved here and not edited since.
        """
        windows, about = Path(folder, "windows.json"), Path(folder, "comparison.json")
        if not force and not all(written.may_replace(p, "comparison") for p in (windows, about)):
            raise InputError(
                f"{folder} holds other files with these names, or edited ones. Name a new folder, "
                "or pass force=True."
            )
        try:
            Path(folder).mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"Cannot make {folder}: {error.strerror}. Name another.") from error
        header = {"format": FORMAT, "methods": self.methods, "about": self.about}
        columns = self.windows.astype(object).where(self.windows.notna(), None).to_dict("list")
        with ExitStack() as both:  # neither is replaced until both are written
            for path, content in ((about, header), (windows, columns)):
                file = both.enter_context(written.recorded(path, "comparison"))
                file.write(json.dumps(content, default=str).encode())
                file.flush()

    @classmethod
    def load(cls, folder: str | os.PathLike[str]) -> Comparison:
        """Read what `save` wrote."""
        header = _header(Path(folder, "comparison.json"))
        try:
            windows = pd.DataFrame(json.loads(Path(folder, "windows.json").read_bytes()))
            rates = [c for c in windows if c.removesuffix(KEPT) in header["methods"]]
        except (OSError, ValueError, KeyError) as error:
            raise InputError(
                f"{folder} holds no saved comparison. Name the folder of one."
            ) from error
        return cls(windows.astype(dict.fromkeys(rates, float)), header["methods"], header["about"])

    def _known(self, method: Any) -> str:
        method = getattr(method, "__name__", method)
        check_choice(method, "method", tuple(self.methods))
        return method

    def __repr__(self) -> str:
        shown = self.table[["rank", "median_mae", "mean_mae", "kept_answered"]]
        shown = shown.drop("floor" * bool(shown["mean_mae"].isna().get("floor")), errors="ignore")
        return f"{self.cohort}\n{shown.round(2).to_string(na_rep='-')}"


def _header(path: Path) -> dict[str, Any]:
    try:
        header = json.loads(path.read_bytes())
        return dict(header) if header["format"] == FORMAT else {}
    except (OSError, ValueError, KeyError, TypeError):
        return {}


def _binned(values: pd.Series, bins: Any) -> pd.Series:
    edges = (0, bins) if np.ndim(bins) == 0 else bins
    if not (len(edges) > 1 and (np.diff(edges) > 0).all()):
        raise InputError(f"bins is {bins!r:.60}. Give a number of groups, or their edges in order.")
    if np.isscalar(bins):
        return pd.qcut(values, bins, duplicates="drop")
    labels = [f"{a:g} or more" if b == np.inf else f"{a:g}–{b:g}" for a, b in pairwise(bins)]
    return pd.cut(values, list(bins), right=False, labels=labels)
