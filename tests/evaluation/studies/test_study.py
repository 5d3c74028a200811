"""Stored results."""

import numpy as np

from rrlib import simulate
from rrlib.evaluation import protocol, stored
from rrlib.evaluation.papers.catalogue import STUDIES
from rrlib.evaluation.studies import leaderboard
from rrlib.evaluation.studies.study import Study


def test_stored_results_are_small():
    assert sum(study.file.stat().st_size for study in STUDIES) < 5e6


def test_a_stale_result_is_noticed(tmp_path, monkeypatch):
    monkeypatch.setenv("RRLIB_STUDIES", str(tmp_path / "work"))
    monkeypatch.setattr(stored, "FOLDER", tmp_path)
    monkeypatch.setattr(Study, "computable", lambda *_: True)
    study = Study(
        "toy", ("simulated",), lambda _, rec: protocol.common_windows(rec), (simulate.ppg,)
    )
    study.store()
    assert study.differences() == []
    old = study.stored().astype({"reference": float})
    old.loc[3, "reference"] += 0.05
    old.to_csv(study.file, index=False)
    assert study.differences() == ["toy: reference differs in 1 of 70 rows"]


def test_the_leaderboard_scores_the_tracker_on_people_left_out():
    trial = leaderboard.held_out.STUDY.stored()
    for name, rows in leaderboard.by_cohort(leaderboard.left_out(stored=True)).items():
        expected = trial[trial["dataset"] == name]["rate" if name == "capnobase" else "left out"]
        np.testing.assert_array_equal(rows["tracker"], expected)
