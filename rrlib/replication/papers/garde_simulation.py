"""Garde's simulation (equation 7, Figure 5): does the CSD find breathing that the PSD misses?"""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import binomtest

from rrlib import simulate
from rrlib.dsp.spectra import rate_grid, strongest
from rrlib.methods import csd
from rrlib.recording import Array, Recording
from rrlib.replication.papers import claims
from rrlib.replication.papers.claims import Comparison, Reading
from rrlib.replication.studies.study import SIMULATED, Study

TRIALS = 40
# With outliers, the paper's own signal differs from trial to trial. Without, it would be one
# signal, so those trials take each `person`'s rates.
CONDITIONS: dict[str, dict[str, Any]] = {
    "am": {"baseline": 0},
    "outliers": {"outliers": 100, "rate": 12, "heart_rate": 60},
    "outliers, other rates": {"outliers": 100},
}
# Figure 5 shows spectra, and names no sampling rate or kernel. So beside the whole method, on a
# signal at 100 Hz, we try one spectrum of the unfiltered signal at 4 Hz.
_ALONE = "whether the whole method or one spectrum is judged"
OPEN_CHOICES = (
    Reading("breathing at 4 Hz", "the breathing spectrum's sampling rate", (), {"breath_fs": 4}),
    Reading("one spectrum", _ALONE, (), {"kernel": 10}),
    Reading("one spectrum, Silverman's width", _ALONE, (), {"kernel": 1}),
    # It names no length either. In eight minutes, a quarter of the outliers fall in one window.
    Reading(
        "one spectrum, outliers over 8 minutes",
        "how dense the outliers are",
        (),
        {"kernel": 10, "share": 0.25},
    ),
)


def simulated_window(outliers: int = 0, **options: Any) -> Array:
    """Two minutes of the paper's simulation at 4 Hz, with about this many `outliers`."""
    # Plain decimation, because a filter would smooth the outliers away.
    return simulate.am_ppg(120, 12, outliers=3 * outliers, **options).ppg[::3]


def _spectral_peaks(x: Array, kernel: float) -> dict[str, float]:
    """The highest peak (per minute) from 8 to 30/min in the CSD and the PSD of `x` at 4 Hz."""
    rates = rate_grid((8, 30), 0.1)
    spectra = {
        "csd": csd.density(x, 4, rates, kernel, False),
        "psd": csd.density(x, 4, rates, None, True),
    }
    return {name: float(strongest(rates, power, (8, 30))) for name, power in spectra.items()}


def person(seed: int) -> Recording:
    """One trial, with its own rates (per minute) and seed in `info`."""
    rate, heart_rate = np.random.default_rng(seed).uniform((10, 55), (20, 90))
    about = {"rate": rate, "heart_rate": heart_rate, "seed": seed}
    return replace(simulate.am_ppg(**about), info=about)


def trial(dataset: str, rec: Recording) -> pd.DataFrame:
    """Both methods' answers (breaths/min) in each condition, under each reading."""
    table = []
    for condition, changes in CONDITIONS.items():
        options = rec.info | changes
        for reading in (claims.DEFAULT, *OPEN_CHOICES):
            if "kernel" in reading.options:
                outliers = round(options.get("outliers", 0) * reading.options.get("share", 1))
                x = simulated_window(**options | {"outliers": outliers})
                found = _spectral_peaks(x, reading.options["kernel"])
            else:
                x = simulate.am_ppg(120, 100, **options).ppg
                found = {
                    "csd": csd.csd(x, 100, **reading.options)["rate"][0],
                    "psd": csd.psd(x, 100, **reading.options)["rate"][0],
                }
            about = {"condition": condition, "setting": reading.name, "reference": options["rate"]}
            table.append(about | found)
    return pd.DataFrame(table)


STUDY = Study(
    "garde-simulation", (SIMULATED,), trial, tuple(partial(person, seed) for seed in range(TRIALS))
)


def hits() -> pd.DataFrame:
    """Whether each trial's answers are within 1/min, indexed by condition and setting."""
    rows = STUDY.load().set_index(["condition", "setting"]).sort_index()
    return rows[["csd", "psd"]].sub(rows["reference"], axis=0).abs() <= 1


def findings() -> dict[str, dict[Reading, Comparison]]:
    """The two claims, by a sign test on the trials in which just one method is right."""
    right = hits()

    def test(condition: str, reading: Reading) -> Comparison:
        a, b = right.loc[condition, reading.name].to_numpy().T
        p = binomtest(int((a & ~b).sum()), int((a != b).sum())).pvalue if (a != b).any() else 1.0
        note = f"right in {a.sum()} of {len(a)} trials, against {b.sum()}"
        return claims.significance(p, True, bool(a.sum() >= b.sum()), note)

    readings = (claims.DEFAULT, *OPEN_CHOICES)
    found = {c: {r: test(c, r) for r in readings} for c in ("am", "outliers")}
    other = Reading("other rates", "the rates of the breath and the heart")
    found["outliers"][other] = test("outliers, other rates", claims.DEFAULT)
    return {f"simulation-{condition}": each for condition, each in found.items()}
