"""Kim, Kim & Im (2016) under its own protocol: accuracy, convergence, and its open choices."""

from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import signal
from scipy.stats import friedmanchisquare

from rrlib.dsp.causal import Butterworth, Resampler
from rrlib.dsp.filters import design, resample
from rrlib.dsp.notch import lms_notch, lms_state
from rrlib.evaluation import stats
from rrlib.evaluation.protocol import per_record
from rrlib.evaluation.reference import interpolated
from rrlib.methods import aiire, alre
from rrlib.recording import Array, Band, Recording
from rrlib.replication.papers import claims
from rrlib.replication.papers.claims import (
    Comparison,
    Finding,
    Reading,
    StandIn,
    Untestable,
    across,
)
from rrlib.replication.studies import cohorts
from rrlib.replication.studies.study import Study

NARROW, WIDE = (12, 48), (4, 48)
SWEEP = np.round(np.linspace(0.975, 0.995, 21), 3)  # ALRE's eta and mu together
TIMES = np.arange(20.0, 480)  # s, at which a record is scored
_AIIRE = ("aiire",)
_FILTERS = "how the filters start, and whether they are causal"
_MIRRORED = partial(signal.sosfiltfilt, padtype="even", padlen=4500)  # 45 s, and no step
OPEN_CHOICES = (
    Reading("truncated gradient", "the form of the gradient", _AIIRE, {"gradient": "truncated"}),
    Reading("FFT without padding", "the first FFT's length", _AIIRE, {"padding": False}),
    Reading("first mean left in", _FILTERS, _AIIRE, {"filters": signal.sosfilt}),
    Reading("zero-phase filters", _FILTERS, _AIIRE, {"filters": signal.sosfiltfilt}),
    Reading(
        "zero-phase, no padding",
        _FILTERS,
        _AIIRE,
        {"filters": signal.sosfiltfilt, "padding": False},
    ),
    Reading(
        "zero-phase, 1024-point FFT",
        _FILTERS,
        _AIIRE,
        {"filters": signal.sosfiltfilt, "points": 1024},
    ),
    Reading("zero-phase, ends mirrored", _FILTERS, _AIIRE, {"filters": _MIRRORED}),
    # These vary our stand-in. A lattice coefficient of zero is a quarter of its 25 Hz.
    Reading("on AIIRE's band", "ALRE's band", ("alre",), {"band": NARROW}),
    Reading("started from zero", "where ALRE starts", ("alre",), {"start": 375}),
)
# Frozen. It was found with the published errors in view, and it cannot run in real time.
CLOSEST = claims.closest(OPEN_CHOICES, "zero-phase, 1024-point FFT")
READINGS = (*OPEN_CHOICES, CLOSEST)
TABLES = {
    "The errors in the paper's Figures 3 and 5: median RMSE (breaths/min)": {
        "AIIRE, 12 to 48/min": "aiire",
        "ALRE, from 20 s": "alre",
        "ALRE, from 80 s": "alre-from-80-s",
        "AIIRE, 4 to 48/min": "aiire-wide",
        "Fusion": "fusion",
        "Smart Fusion": "smart-fusion",
    }
}
PICTURE = {
    "aiire": "AIIRE, 12 to 48/min",
    "aiire-wide": "AIIRE, 4 to 48/min",
    "alre": "Our stand-in for ALRE",
}


def _run(rec: Recording, method: str, **options: Any) -> pd.DataFrame:
    notch = aiire.aiire if method == "aiire" else alre.alre
    rows = notch(rec.ppg, rec.fs, withhold=False, **options)[["time", "rate"]]
    return rows.assign(reference=interpolated(rec.labels["rate"], rows["time"].to_numpy()))


def filtered(rec: Recording, band: Band, filters: Any) -> Array:
    """The PPG at 100 Hz, with its mean, after SciPy's `filters` have kept `band` (per minute)."""
    x = resample(rec.ppg, rec.fs, aiire.FS)
    for low, high in ((band[0] / 60, None), (None, band[1] / 60)):
        x = filters(design(aiire.FS, low, high, 3), x)
    return x


def nearest_bins(first: Array, band: Band, points: int) -> tuple[Array, Array]:
    """The rates (per minute) and power of an FFT, between the bins nearest to `band`'s edges."""
    rates, power = 60 * np.fft.rfftfreq(points, 1 / aiire.FS), abs(np.fft.rfft(first, points)) ** 2
    low, high = (np.abs(rates - edge).argmin() for edge in band)
    return rates[low : high + 1], power[low : high + 1].astype(float)


def offline(
    rec: Recording, times: Array, band: Band, filters: Any, padding: bool = True, points: int = 0
) -> Array:
    """AIIRE's rates at `times` (s) with other `filters`, or a first FFT of so many `points`."""
    x = filtered(rec, band, filters)
    first = x[: round(aiire.START * aiire.FS)]
    if points:
        rates, power = nearest_bins(first, band, points)
        start = rates[power.argmax()]
    else:
        start = aiire.first_rate(first, band, padding)
    state = lms_state(start / aiire.PER_RADIAN, first)
    theta = lms_notch(x, np.ones(len(x), bool), *state, 0.999, 0.4e-8)
    return theta[np.round(times * aiire.FS).astype(int) - 1] * aiire.PER_RADIAN


def starts(dataset: str, rec: Recording) -> pd.DataFrame:
    """Where the notch starts in each band (breaths/min), and its RMSE from other starts."""
    truth, rows = interpolated(rec.labels["rate"], TIMES), []
    for name, band in {"narrow": NARROW, "wide": WIDE}.items():
        y = Resampler(rec.fs, aiire.FS).push(rec.ppg - rec.ppg[0])
        x = Butterworth(aiire.FS, band[0] / 60, band[1] / 60).push(y - y[:1000].mean())
        rates, power = nearest_bins(filtered(rec, band, signal.sosfiltfilt)[:1000], band, 1024)
        row: dict[str, Any] = {"band": name, "reference": np.median(truth[np.isfinite(truth)][:20])}
        row |= {"written": aiire.first_rate(x[:1000], band), "closest": rates[power.argmax()]}
        state = lms_state(row["reference"] / aiire.PER_RADIAN, x[:1000])
        theta = lms_notch(x, np.ones(len(x), bool), *state, 0.999, 0.4e-8)
        told = theta[(TIMES * aiire.FS).astype(int) - 1] * aiire.PER_RADIAN
        for kind, rate in {"told the start": told, "always 12": 12}.items():
            row[kind] = np.sqrt(np.nanmean((rate - truth) ** 2))
        rows.append(row | {"lowest bin": float(power.argmax() == 0)})
    return pd.DataFrame(rows)


def seconds(dataset: str, rec: Recording) -> pd.DataFrame:
    """Both notch filters every second from 20 s, under each reading, beside the reference."""
    table = pd.DataFrame({"time": np.arange(aiire.START, rec.duration + 1e-9)})
    table["reference"] = interpolated(rec.labels["rate"], table["time"].to_numpy())
    settings = {"aiire": {"band": NARROW}, "aiire wide": {"band": WIDE}, "alre": {}}
    for name, setting in settings.items():
        for reading, options in across(OPEN_CHOICES, [name], lambda r: r.options).items():
            table[reading.label(name)] = (
                offline(rec, table["time"].to_numpy(), **setting | options)
                if "filters" in options
                else _run(rec, name.split()[0], **setting | options)["rate"]
            )
    return table[table["time"] >= 20]


def convergence_time(rows: pd.DataFrame) -> float:
    """The first time (s) at which the RMSE over the last second is under 1/min; NaN if never."""
    per_second = round(1 / (rows["time"].iloc[1] - rows["time"].iloc[0]))
    recent = ((rows["rate"] - rows["reference"]) ** 2).rolling(per_second).mean()
    return float(rows["time"].where(recent < 1).min())


def sweep(dataset: str, rec: Recording) -> pd.DataFrame:
    """ALRE's convergence time (s), and its RMSE from then on, at each of the 21 settings."""
    table = []
    for value in SWEEP:
        rows = _run(rec, "alre", step=0.2, eta=value, mu=value)
        time = convergence_time(rows)
        error = (rows["rate"] - rows["reference"])[rows["time"] >= time]
        table.append(
            {"thousandths": 1000 * value, "converged": time, "rmse": np.sqrt((error**2).mean())}
        )
    return pd.DataFrame(table)


STUDY = Study("kim", ("capnobase",), seconds)
STARTS = Study("kim-starts", ("capnobase",), starts)
CONVERGENCE = Study("kim-convergence", ("capnobase",), sweep)


def errors() -> pd.DataFrame:
    """Each record's RMSE (breaths/min) in every comparison that the paper makes, by reading."""
    results, shipped = STUDY.load(), cohorts.REFERENCES.load().query("dataset == 'capnobase'")
    table = {name: per_record(results, name)["rmse"] for name in results.loc[:, "aiire":]}
    late = results[results["time"] >= 80]
    for name in ("aiire", "alre"):
        for reading in (claims.DEFAULT, *OPEN_CHOICES):
            table[reading.label(f"{name} from 80 s")] = per_record(late, reading.label(name))[
                "rmse"
            ]
    for name in ("fusion", "smart-fusion"):
        table[name] = per_record(shipped, f"shipped {name}", "instant")["rmse"]
    return pd.DataFrame(table)


def convergence() -> pd.DataFrame:
    """Per record: ALRE's `shortest` time, the time of its `best` RMSE, and whether AIIRE `wins`.

    The paper calls the point nearer the origin better, without saying how seconds weigh against
    breaths/min. Here each axis is scaled by its largest value in the record, as a plot would be.
    """
    aiire, table = errors()["aiire"], {}
    for record, rows in CONVERGENCE.load().dropna(subset="converged").groupby("record"):
        points = np.vstack([[10, aiire[record]], rows[["converged", "rmse"]]])
        table[record] = {
            "shortest": rows["converged"].min(),
            "best": rows["converged"][rows["rmse"].idxmin()],
            "wins": float(np.hypot(*(points / points.max(axis=0)).T).argmin() == 0),
        }
    return pd.DataFrame(table).T.reindex(aiire.index)


@cache
def findings() -> dict[str, Finding]:
    """Our answer to each row of `data/published/kim.csv`."""
    rmse, speed, found = errors(), convergence(), dict[str, Any]()
    printed = claims.published("kim")["published"]

    def median(name: str, reading: Reading) -> stats.Estimate:
        return stats.bootstrap(rmse[reading.label(name)], rmse.index)

    def test(a: str, b: str, better: bool, tests: int, reading: Reading) -> Comparison:
        theirs = [float(printed[name.replace(" ", "-")]) for name in (a, b)]
        first, second = rmse[reading.label(a)], rmse[reading.label(b)]
        gap = None if better else theirs[1] - theirs[0]
        return claims.contrast(stats.wilcoxon(first, second, tests), first, second, gap)

    def friedman(reading: Reading) -> Comparison:
        three = rmse[[reading.label("aiire wide"), "smart-fusion", "fusion"]].dropna()
        return claims.significance(friedmanchisquare(*three.T.to_numpy()).pvalue, True)

    def ranking(reading: Reading) -> Comparison:
        names = ["aiire wide", "smart-fusion", "fusion"]
        ours = pd.Series({name: rmse[reading.label(name)].median() for name in names})
        theirs = pd.Series({name: float(printed[name.replace(" ", "-")]) for name in names})
        return claims.ranking(claims.in_order(ours, theirs))

    def spread(reading: Reading) -> Comparison:
        ours, most, least = (d["difference"].std() for d in differences(reading, rmse).values())
        return Comparison(
            bool(least < ours < most), f"{ours:.1f}, against {least:.1f} and {most:.1f}"
        )

    for name in ("aiire", "aiire wide", "alre", "alre from 80 s", "fusion", "smart-fusion"):
        found[name.replace(" ", "-")] = across(READINGS, [name], median, name)
    for key, (a, b, better, tests) in {
        "beats-alre": ("aiire", "alre", True, 1),
        "equals-late-alre": ("aiire", "alre from 80 s", False, 1),
        "alre-improves": ("alre from 80 s", "alre", True, 1),
        "aiire-against-fusion": ("aiire wide", "fusion", True, 3),
        "aiire-against-smart-fusion": ("aiire wide", "smart-fusion", False, 3),
        "smart-fusion-against-fusion": ("smart-fusion", "fusion", True, 3),
    }.items():
        found[key] = across(READINGS, [a, b], test, a, b, better, tests)
    found["friedman"] = across(READINGS, _AIIRE, friedman)
    found["ranking"] = across(READINGS, _AIIRE, ranking)
    found["spread"] = across(READINGS, _AIIRE, spread)
    found["never"] = stats.bootstrap(speed["shortest"].isna(), speed.index, np.sum)
    found["wins"] = stats.bootstrap(100 * speed["wins"], speed.index, np.mean)
    for name in ("shortest", "best"):
        found[f"time-{name}"] = stats.bootstrap(speed[name], speed.index, np.mean)
    for key in found:
        if "alre" in key or key in ("never", "wins", "time-shortest", "time-best"):
            found[key] = StandIn("ALRE", found[key])
    found["quicker-than-alre"] = Untestable(
        "ALRE as the authors ran it: its band, start and tuned settings"
    )
    found["example"] = Untestable("the name of the case in Figure 2")
    return found


def differences(
    reading: Reading = claims.DEFAULT, rmse: pd.DataFrame | None = None
) -> dict[str, pd.DataFrame]:
    """The `mean`, `difference` and `subject` of each estimate and its reference, for three methods.

    As in the paper's Figure 7, records whose RMSE is a box plot's outlier are left out.
    """
    rmse = errors() if rmse is None else rmse
    shipped = cohorts.REFERENCES.load().query("dataset == 'capnobase'")
    wide = reading.label("aiire wide")
    sources = {wide: (STUDY.load(), wide, "reference")}
    sources |= {
        name: (shipped, f"shipped {name}", "instant") for name in ("fusion", "smart-fusion")
    }
    pairs = {}
    for name, (rows, column, truth) in sources.items():
        q1, q3 = rmse[name].quantile([0.25, 0.75])
        rows = rows[rows["record"].map(rmse[name]) <= q3 + 1.5 * (q3 - q1)]
        pair = {"mean": (rows[column] + rows[truth]) / 2, "difference": rows[column] - rows[truth]}
        pairs[name] = rows[["subject"]].assign(**pair).dropna()
    return pairs
