"""The one rule by which every claim gets its verdict. The ledger's page states it in words."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rrlib.evaluation import stats
from rrlib.evaluation.stats import Estimate
from rrlib.sources import ROOT

VERDICTS = ("reproduced", "reproduced with a choice", "close", "differs", "cannot be tested")
REPRODUCED, WITH_A_CHOICE, CLOSE, DIFFERS, UNTESTABLE = VERDICTS
NO_VERDICT = ""
MATCHES = "matches"  # one value matches, is CLOSE, or DIFFERS
LEVEL = 0.05


@dataclass(frozen=True)
class Reading:
    """One way to settle a `choice` that a paper leaves open, for some `methods`.

    A paper's closest reading is made of `parts`, of which at most one touches each method.
    """

    name: str
    choice: str = ""
    methods: tuple[str, ...] = ()
    options: Mapping[str, Any] = field(default_factory=dict, compare=False)
    parts: tuple[Reading, ...] = ()

    def label(self, method: str) -> str:
        """What a study calls the results of `method` under this reading."""
        touching = [r.name for r in self.parts or [self] if method.split()[0] in r.methods]
        return ", ".join([method, *touching])


DEFAULT = Reading("our default")  # the paper as written
CLOSEST = "closest reading"


def closest(choices: Iterable[Reading], *names: str) -> Reading:
    """A paper's closest reading, from the `names` of its parts among the `choices`."""
    by_name = {reading.name: reading for reading in choices}
    parts = tuple(by_name[name] for name in names)
    methods = tuple(method for part in parts for method in part.methods)
    return Reading(CLOSEST, "; ".join(names), methods, parts=parts)


def with_closest(found: Mapping[Reading, Any], chosen: Reading) -> dict[Reading, Any]:
    """`found`, with the value of any part of the `chosen` reading entered again as the closest."""
    again = {closest([r], r.name): found[r] for r in chosen.parts if r in found}
    return {**found, **again}


class Comparison(NamedTuple):
    """Our test of a claim that is no single number. `holds` is None for a near miss."""

    holds: bool | None
    evidence: str


Measure = Estimate | Comparison
Measures = Measure | Mapping[Reading, Measure]  # one, or one for each reading, the default first


class Untestable(NamedTuple):
    """A claim that needs something we lack; the `nearest` thing that we measured, and `where`."""

    missing: str
    nearest: Measures | None = None
    where: str = ""


class StandIn(NamedTuple):
    """A result of our own version of a `method` whose definition we lack."""

    method: str
    found: Measures


class NoClaim(NamedTuple):
    """A result that bears on the paper, and `why` it is no claim of its own."""

    found: Measures
    why: str = "The paper does not claim this."


Finding = Measures | Untestable | StandIn | NoClaim


def near(ours: float, published: float, unit: str = "/min") -> bool:
    """Within a quarter of the published value, or 0.5/min if that is more; 5 points for a share."""
    quarter = abs(published) / 4
    return abs(ours - published) <= {"%": 5, "/min": max(quarter, 0.5)}.get(unit, quarter)


def outcome(printed: str, measure: Measure, unit: str = "/min") -> str:
    """Whether one value matches the `printed` one, is close, or differs. No interval enters.

    >>> [outcome("4.0", Estimate(value, 0, 99)) for value in (4.9, 5.9, 6.1)]
    ['matches', 'close', 'differs']
    """
    if isinstance(measure, Comparison):
        return CLOSE if measure.holds is None else MATCHES if measure.holds else DIFFERS
    ours, theirs = measure.value, float(printed)
    if near(ours, theirs, unit):
        return MATCHES
    low, high = sorted((theirs / 1.5, theirs * 1.5))
    in_proportion = unit != "%" and low <= ours <= high
    in_reach = abs(ours - theirs) <= {"%": 10, "/min": 1}.get(unit, 0)
    return CLOSE if in_proportion or in_reach else DIFFERS


def two_values(finding: Finding) -> tuple[Measure | None, Measure | None, str]:
    """A finding as written and under the closest reading, and the choices that part the two."""
    found = by_reading(finding)
    written = next(iter(found.values()), None)
    others = ((m, reading.choice) for reading, m in found.items() if reading.name == CLOSEST)
    return written, *next(others, (written, ""))


def rule(printed: str, finding: Finding, unit: str = "/min") -> tuple[str, str]:
    """A claim's verdict, and the reason for it."""
    if isinstance(finding, NoClaim):
        return NO_VERDICT, finding.why
    if isinstance(finding, StandIn):
        return NO_VERDICT, f"It rests on our stand-in for {finding.method}."
    if isinstance(finding, Untestable):
        return UNTESTABLE, f"It needs {finding.missing}."
    *both, choice = two_values(finding)
    written, chosen = (outcome(printed, measure, unit) for measure in both if measure is not None)
    if written == MATCHES:
        return REPRODUCED, "It matches as written."
    if chosen == MATCHES:
        return WITH_A_CHOICE, f"The choice: {choice}."
    if CLOSE in (written, chosen):
        return CLOSE, "It is close " + ("as written." if written == CLOSE else f"with: {choice}.")
    if isinstance(both[0], Comparison):
        return DIFFERS, "Neither reading agrees." if choice else "It does not agree."
    return DIFFERS, "Neither value is close." if choice else "It is not close."


def significance(p: float, claimed: bool, alike: bool | None = True, note: str = "") -> Comparison:
    """Does the paper's test come out significant or not, as `claimed`?

    `alike` is False if the difference behind p points the other way from the paper's. A p that
    misses 0.05 by less than a factor of two is a near miss.
    """
    evidence = f"{note}; {p_text(p)}" if note else p_text(p)
    if claimed and alike is not None and not alike:
        return Comparison(False, f"{evidence}, the other way")
    if (p < LEVEL) == claimed:
        return Comparison(True, evidence)
    return Comparison(None if LEVEL / 2 <= p <= 2 * LEVEL else False, evidence)


def contrast(p: float, a: pd.Series, b: pd.Series, gap: float | None = None) -> Comparison:
    """Test that the errors `a` are below `b`.

    If the paper has a `gap` between them that is not significant, test that they do not differ.
    """
    note = f"{a.median():.2f} against {b.median():.2f}"
    if gap is not None:
        return significance(p, False, None, note)
    return significance(p, True, bool((b - a).median() > 0), note)


def in_order(ours: pd.Series, theirs: pd.Series) -> list[bool]:
    """For each pair of methods whose published errors do not match, whether ours are in order."""
    pairs = combinations(theirs.sort_values().index, 2)
    return [ours[a] < ours[b] for a, b in pairs if not near(theirs[a], theirs[b])]


def ranking(pairs: list[bool]) -> Comparison:
    """A ranking matches with nine pairs of ten `in_order`, and is close with three of four."""
    holds = True if np.mean(pairs) >= 0.9 else None if np.mean(pairs) >= 0.75 else False
    return Comparison(holds, f"{sum(pairs)} of {len(pairs)} pairs in the paper's order")


def misfit(ours: pd.Series, theirs: pd.Series) -> float:
    """How far a table of errors (per minute) is from the paper's. The closest reading has least."""
    return float(np.abs(np.log((ours + 0.5) / (theirs + 0.5))).mean())


def across(
    readings: Iterable[Reading], methods: Iterable[str], measure: Callable[..., Any], *first: Any
) -> dict[Reading, Any]:
    """``measure(*first, reading)`` for the default, and each reading that touches the `methods`."""
    involved, found = {method.split()[0] for method in methods}, {}
    for reading in (DEFAULT, *readings):
        if reading is DEFAULT or involved & {*reading.methods}:
            names = "; ".join(part.name for part in reading.parts if involved & {*part.methods})
            found[replace(reading, choice=names or reading.choice)] = measure(*first, reading)
    return found


def quartiles(
    name: str, errors: Mapping[Reading, pd.Series], people: pd.Series
) -> dict[str, dict[Reading, Estimate]]:
    """The median of each reading's per-record `errors`, and their lower and upper quartiles."""
    found = {
        r: stats.bootstrap_each(e, people[e.index], stats.quartiles) for r, e in errors.items()
    }
    parts = enumerate(("", "-q1", "-q3"))
    return {name + part: {r: each[i] for r, each in found.items()} for i, part in parts}


def by_reading(finding: Finding | None) -> dict[Reading, Measure]:
    """Whatever was measured for a finding, under each reading."""
    if isinstance(finding, Untestable):
        return by_reading(finding.nearest)
    if isinstance(finding, StandIn | NoClaim):
        return by_reading(finding.found)
    if isinstance(finding, Estimate | Comparison):
        return {DEFAULT: finding}
    found = dict(finding or {})  # a reading that changes nothing is no second opinion
    return {r: m for r, m in found.items() if r == DEFAULT or m != found.get(DEFAULT)}


def published(paper: str) -> pd.DataFrame:
    """A paper's claims by id, with their values as printed. `data/columns.csv` has the columns."""
    path = ROOT / "data" / "published" / f"{paper}.csv"
    table = pd.read_csv(path, dtype=str, keep_default_na=False, index_col="id")
    return table.assign(headline=table["headline"] == "yes")


def judge(paper: str, findings: Mapping[str, Finding]) -> pd.DataFrame:
    """Every `published` row of a paper, with our two values, its `verdict`, and `why`."""
    table, rows = published(paper), []
    for key, claim in table.iterrows():
        finding = findings[key]  # a claim without a finding is an error
        judged, why = rule(claim["published"], finding, claim["unit"])
        if judged == DIFFERS and claim["rival"]:
            why += f" This is our version of {claim['rival']}, which the paper only cites."
        written, chosen, choice = two_values(finding)
        row = {"ours": describe(finding), "verdict": judged, "why": why}
        row |= {"closest": describe(chosen) if chosen and choice else row["ours"], "choice": choice}
        numbers = {"value": written, "closest_value": chosen}
        rows.append(
            row
            | {"spread": spread(finding)}
            | {name: getattr(measure, "value", np.nan) for name, measure in numbers.items()}
        )
    return table.join(pd.DataFrame(rows, table.index))


def spread(finding: Finding) -> str:
    """How far the readings spread: the range of a number, or how often a test comes out."""
    found = [m for reading, m in by_reading(finding).items() if reading.name != CLOSEST]
    if len(found) < 2:
        return ""
    if values := [measure.value for measure in found if isinstance(measure, Estimate)]:
        return f"{number(min(values))} to {number(max(values))} over {len(found)} readings"
    holds = sum(measure.holds is True for measure in found if isinstance(measure, Comparison))
    return f"holds under {holds} of {len(found)} readings"


def describe(finding: Finding) -> str:
    """Our result as written, in words. One from other people than the paper's has its interval."""
    measure = two_values(finding)[0] or Comparison(None, "")
    where = f"{finding.where}: " if isinstance(finding, Untestable) and finding.where else ""
    if isinstance(measure, Comparison):
        return where + measure.evidence
    value, low, high = map(number, measure)
    return f"{where}{value} ({low} to {high})" if where else value


def number(value: float) -> str:
    """A value as the ledger prints it."""
    return format(value, "z.1f" if abs(value) >= 20 else "z.2f").replace("-", "−")


def p_text(p: float) -> str:
    """A p-value as the papers print them."""
    return "p < 0.001" if p < 0.001 else f"p = {p:.3f}"
