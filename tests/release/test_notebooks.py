"""The notebooks that students are handed, executed whole."""

import pytest

from rrlib.publishing import execution
from rrlib.sources import ROOT

pytestmark = pytest.mark.release
NAMES = sorted(path.name for path in (ROOT / "notebooks").glob("*.ipynb"))


@pytest.mark.parametrize("name", NAMES)
def test_a_student_s_notebook_runs_and_repeats_the_book_s_numbers(handouts, shown, tmp_path, name):
    assert execution.execute(handouts / name, tmp_path)[2] == ""
    assert shown(tmp_path / name) == shown(ROOT / "_build" / "executed" / name)


@pytest.mark.parametrize("name", [name for name in NAMES if name[:2] not in ("00", "be")])
def test_a_student_s_notebook_runs_without_data(
    handouts, shown, tmp_path, cache, monkeypatch, name
):
    monkeypatch.delenv("RRLIB_DATA", raising=False)
    assert execution.execute(handouts / name, tmp_path)[2] == ""
    text = shown(tmp_path / name)
    assert "Simulated example" in text or "Stored results" in text
