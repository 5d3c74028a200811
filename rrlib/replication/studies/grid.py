"""Every pairing of a few stages, from the PPG and from the ECG. See chapter 9."""

from dataclasses import replace

import pandas as pd

from rrlib.evaluation.protocol import common_windows
from rrlib.methods.stages import pipeline
from rrlib.recording import Recording
from rrlib.replication.studies.study import Study

EXTRACT = ("baseline", "amplitude", "interval")
ESTIMATE = ("fft", "ar", "autocorrelation", "count")
FUSED = "median of three"


def _errors(dataset: str, rec: Recording) -> pd.DataFrame:
    """The record's MAE (breaths/min) by each route, with nothing withheld."""
    truth, rows = common_windows(rec)["reference"], []
    for kind in ("ppg", "ecg"):
        method = pipeline(EXTRACT, source=kind)
        prepared = method.prepare(rec)  # so that the beats are found once
        for estimate in ESTIMATE:
            stages = replace(method, estimate=estimate).run(*prepared, withhold=False)
            rates = stages.rates[list(EXTRACT)].assign(**{FUSED: stages.rows["rate"]})
            errors = rates.sub(truth, axis=0).abs().mean()
            rows += [(kind, name, estimate, mae) for name, mae in errors.items()]
    return pd.DataFrame(rows, columns=["source", "extract", "estimate", "mae"])


STUDY = Study("grid", ("capnobase", "bidmc"), _errors)
