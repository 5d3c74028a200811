"""Garde et al. (2014) under its own protocol: Table 1, its tests, and its open choices."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from rrlib.evaluation import reference, stats
from rrlib.evaluation.protocol import per_record
from rrlib.methods.csd import csd, psd
from rrlib.methods.emd import emd
from rrlib.methods.filter_bank import filter_bank
from rrlib.methods.stft import stft
from rrlib.recording import Recording
from rrlib.replication.papers import claims, garde_simulation
from rrlib.replication.papers.claims import (
    Comparison,
    Finding,
    Reading,
    StandIn,
    Untestable,
    across,
)
from rrlib.replication.studies.study import Study

KERNELS = (1, 10, 100, 1000)
TWINS, _BREATH, _HEART = (
    ("csd", "psd"),
    "the breathing spectrum's sampling rate",
    "the heart spectrum's sampling rate",
)
_MEAN = "whether the PSD's window has its mean removed"
OPEN_CHOICES = (
    Reading("breathing at 3 Hz", _BREATH, TWINS, {"breath_fs": 3}),
    Reading("breathing at 4 Hz", _BREATH, TWINS, {"breath_fs": 4}),
    Reading("heart at 12 Hz", _HEART, TWINS, {"heart_fs": 12}),
    Reading("heart at 16 Hz", _HEART, TWINS, {"heart_fs": 16}),
    Reading("drift filtered out", "whether drift is filtered out", TWINS, {"highpass": True}),
    Reading("band edge may win", "what counts as a peak", TWINS, {"peaks_only": False}),
    Reading("equation 3 as printed", "the correntropy's mean", ("csd",), {"half_mean": True}),
    Reading("unbiased correlation", "how the PSD's model is fitted", ("psd",), {"biased": False}),
    Reading("mean left in", _MEAN, ("psd",), {"centred": False}),
    Reading("mean left in, unbiased", _MEAN, ("psd",), {"centred": False, "biased": False}),
    Reading("band from 8/min", "the STFT rival's band", ("stft",), {"band": (8, 40)}),
    Reading("no zero padding", "the STFT rival's FFT length", ("stft",), {"padding": False}),
)
# The paper does not say what a point of its Figure 8 is, nor which way its differences are taken.
POINTS = {
    (name, sign): Reading(name + order, "what a point of the Bland–Altman plot is, and its sign")
    for name in ("windows", "subjects' medians", "subjects' medians at 60 s")
    for order, sign in (("", 1), (", reference first", -1))
}
# Frozen. It was found with the published numbers in view.
CLOSEST = claims.closest(
    (*OPEN_CHOICES, *POINTS.values(), *garde_simulation.OPEN_CHOICES),
    "mean left in, unbiased",
    "no zero padding",
    "subjects' medians, reference first",
    "one spectrum, outliers over 8 minutes",
)
READINGS = (*OPEN_CHOICES, CLOSEST)
METHODS: dict[str, Callable[..., pd.DataFrame]] = {
    "csd": csd,
    "psd": psd,
    "emd": emd,
    "filter-bank": filter_bank,
    "stft": stft,
}
# name -> method, window (s), other options. Those of the paper are also run under each reading.
PAPERS_OWN: dict[str, tuple[str, int, dict[str, Any]]] = {
    **{method: (method, 120, {}) for method in TWINS},
    **{f"{method} 60": (method, 60, {}) for method in TWINS},
    **{method: (method, 60, {}) for method in ("emd", "filter-bank")},
    "stft": ("stft", 82, {"step": 41}),
}
SETTINGS = PAPERS_OWN | {f"kernel {k}": ("csd", 120, {"kernel": k}) for k in KERNELS}
SETTINGS |= {
    "csd biased": ("csd", 120, {"biased": True}),
    "csd biased 60": ("csd", 60, {"biased": True}),
}
TABLE = ("csd", "psd", "smart-fusion", "emd", "stft", "filter-bank")
STAND_INS = {"emd": "the EMD method", "filter-bank": "Nakajima's filter bank"}  # from abstracts
_NAMES = ("CSD", "PSD", "Smart Fusion", "EMD", "STFT", "Filter bank")
TABLES = {
    "The paper's Table 1, breathing: median RMSE (quartiles), in breaths/min": {
        name: f"rr-{method}" for name, method in zip(_NAMES, TABLE, strict=True)
    }
    | {"CSD, 60 s": "rr-csd 60", "PSD, 60 s": "rr-psd 60"},
    "Its heart rates, in beats/min": {
        name: f"hr-{method}" for name, method in zip(_NAMES[:4], TABLE, strict=False)
    },
}
PICTURE = {"rr-csd": "CSD, breathing", "rr-psd": "PSD, breathing", "hr-csd": "CSD, heart"}


def windows(dataset: str, rec: Recording) -> pd.DataFrame:
    """One row per setting and window, with the median of the instantaneous references.

    Every window is answered, as in the paper. BIDMC stands in for the calibration set that we
    lack; it has no instantaneous references, so its breath marks are used.
    """
    tables = []
    for name, (method, window, settings) in SETTINGS.items():
        if dataset == "bidmc" and method not in TWINS:
            continue
        readings = OPEN_CHOICES if dataset == "capnobase" and name in PAPERS_OWN else ()
        for reading, options in across(readings, [method], lambda r: r.options).items():
            rows = METHODS[method](
                rec.ppg, rec.fs, window=window, withhold=False, **settings | options
            )
            tables.append(_with_references(rec, rows, window).assign(setting=reading.label(name)))
    if dataset == "capnobase":  # Smart Fusion's row in Table 1 is its authors' own result
        rows = pd.DataFrame(rec.labels["smart-fusion"], columns=["time", "rate"])
        rows["reference"] = reference.interpolated(rec.labels["rate"], rows["time"].to_numpy())
        tables.append(rows.assign(setting="smart-fusion"))
    return pd.concat(tables, ignore_index=True)


def _with_references(rec: Recording, rows: pd.DataFrame, window: float) -> pd.DataFrame:
    rows, ends = rows.drop(columns="reason"), rows["time"].to_numpy()
    if "rate" not in rec.labels:
        return rows.assign(reference=reference.reference(rec, ends, window))
    return rows.assign(
        reference=reference.window_median(rec.labels["rate"], ends, window),
        heart_reference=reference.window_median(rec.labels["heart_rate"], ends, window),
    )


STUDY = Study("garde", ("capnobase", "bidmc"), windows)
COLUMNS = {"rr": ("rate", "reference"), "hr": ("heart_rate", "heart_reference")}


def select(results: pd.DataFrame, setting: str, dataset: str = "capnobase") -> pd.DataFrame:
    """The rows of one setting on one data set."""
    return results[(results["setting"] == setting) & (results["dataset"] == dataset)]


def rmse(
    results: pd.DataFrame, setting: str, dataset: str = "capnobase", heart: bool = False
) -> pd.Series:
    """Each record's RMSE of the breathing rate, or of the `heart` rate (per minute)."""
    return per_record(select(results, setting, dataset), *COLUMNS["hr" if heart else "rr"])["rmse"]


def per_subject(results: pd.DataFrame, setting: str) -> pd.DataFrame:
    """Each CapnoBase subject's median estimates and references, as in the paper's Figure 9."""
    columns = [*COLUMNS["rr"], *COLUMNS["hr"]]
    return select(results, setting).groupby("subject", as_index=False)[columns].median()


def agreement(results: pd.DataFrame, kind: str) -> dict[Reading, list[stats.Estimate]]:
    """The bias and both limits of agreement (per minute), for ``"rr"`` or ``"hr"``."""
    ours, true = COLUMNS[kind]
    points = {
        "windows": select(results, "csd"),
        "subjects' medians": per_subject(results, "csd"),
        "subjects' medians at 60 s": per_subject(results, "csd 60"),
    }
    found: dict[Reading, list[stats.Estimate]] = {}
    for (name, sign), reading in POINTS.items():
        found[reading if found else claims.DEFAULT] = stats.bootstrap_each(
            sign * (points[name][ours] - points[name][true]),
            points[name]["subject"],
            lambda d: d.mean() + np.array([0, -1.96, 1.96]) * d.std(ddof=1),
        )
    return claims.with_closest(found, CLOSEST)


@cache
def findings() -> dict[str, Finding]:
    """Our answer to each row of `data/published/garde.csv`."""
    results, found = STUDY.load(), dict[str, Any]()
    printed = claims.published("garde")["published"]

    @cache
    def error(kind: str, setting: str, reading: Reading) -> pd.Series:
        return rmse(results, reading.label(setting), heart=kind == "hr")

    def test(kind: str, a: str, b: str, better: bool, tests: int, reading: Reading) -> Comparison:
        first, second = error(kind, a, reading), error(kind, b, reading)
        gap = None if better else float(printed[f"{kind}-{b}"]) - float(printed[f"{kind}-{a}"])
        return claims.contrast(stats.wilcoxon(first, second, tests), first, second, gap)

    def compare(kind: str, a: str, b: str, better: bool = True, tests: int = 1) -> Any:
        return across(READINGS, [a, b], test, kind, a, b, better, tests)

    def medians(reading: Reading) -> pd.Series:
        """Of the methods that the paper defines, or whose results ship with CapnoBase."""
        return pd.Series({m: error("rr", m, reading).median() for m in TABLE if m not in STAND_INS})

    def lowest(reading: Reading) -> Comparison:
        rivals = medians(reading)
        ours = rivals.pop("csd")
        holds = True if ours < rivals.min() else None if claims.near(ours, rivals.min()) else False
        return Comparison(holds, f"{ours:.2f} against {rivals.min():.2f} for {rivals.idxmin()}")

    def ranking(reading: Reading) -> Comparison:
        ours = medians(reading)
        theirs = pd.Series({m: float(printed[f"rr-{m}"]) for m in ours.index})
        return claims.ranking(claims.in_order(ours, theirs))

    people = rmse(results, "csd").index.to_series()
    for kind, settings in (("rr", (*TABLE, "csd 60", "psd 60")), ("hr", (*TWINS, "emd", "csd 60"))):
        for setting in settings:
            errors = across(READINGS, [setting], error, kind, setting)
            found |= claims.quartiles(f"{kind}-{setting}", errors, people)
        limits = agreement(results, kind)
        for i, part in enumerate(("bias", "lower", "upper")):
            found[f"{kind}-{part}"] = {reading: three[i] for reading, three in limits.items()}
    for rival in TABLE[1:]:
        better = rival in ("psd", "emd", "filter-bank")
        found[f"beats-{rival}"] = compare("rr", "csd", rival, better, tests=len(TABLE) - 1)
    found["beats-psd-60"] = claims.NoClaim(compare("rr", "csd 60", "psd 60"))
    for method in TWINS:
        found[f"longer-{method}"] = compare("rr", method, f"{method} 60")
    found["longer-heart"] = compare("hr", "csd", "csd 60", better=False)
    found["lowest"] = across(READINGS, TABLE, lowest)
    found["ranking"] = across(READINGS, TABLE, ranking)
    for setting, method in STAND_INS.items():
        found |= {key: StandIn(method, one) for key, one in found.items() if setting in key}

    for part in ("", "-q1", "-q3"):
        found[f"hr-smart-fusion{part}"] = Untestable(
            "Smart Fusion's heart rates, which are not shipped"
        )
    missing = "the 124 calibration segments"
    subjects = select(results, "csd", "bidmc").groupby("record", sort=False)["subject"].first()
    for name, setting in (("60", "csd 60"), ("120", "csd")):
        nearest = stats.bootstrap(rmse(results, setting, "bidmc"), subjects)
        found[f"calibration-{name}"] = Untestable(missing, nearest, "on BIDMC")
    kernel = min(KERNELS, key=lambda k: rmse(results, f"kernel {k}", "bidmc").median())
    found["kernel"] = Untestable(missing, Comparison(None, f"{kernel}"), "on BIDMC")
    found["example"] = Untestable("the name of the case in Figure 3")
    found["time"] = Untestable("the authors' code and computer")
    simulated = garde_simulation.findings()
    return found | {key: claims.with_closest(one, CLOSEST) for key, one in simulated.items()}
