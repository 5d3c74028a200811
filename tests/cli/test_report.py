"""The report draws what the rates were made from, and stays readable across a long gap."""

from datetime import datetime

import numpy as np
import pandas as pd
import pytest
from bs4 import BeautifulSoup

import rrlib
from rrlib import InputError, plots, simulate
from rrlib.cli.reports import evidence, recording
from rrlib.cli.reports import page as html
from rrlib.dsp import beats

FS = 25
REC = simulate.ppg(100, FS, heart_rate=72, seed=5200)


@pytest.fixture
def report(monkeypatch):
    """Call it for a report's text and its figures, which are not rendered."""

    def report(rec, **options):
        figures = []
        monkeypatch.setattr(plots, "png", lambda fig, dpi: figures.append(fig) or b"")
        page = recording.page(rec, rrlib.estimate(rec, **options))
        return BeautifulSoup(page, "html.parser").get_text(" "), figures

    return report


def test_a_pulse_with_two_humps_is_marked_once(report):
    x = REC.ppg + 0.45 * np.roll(REC.ppg, round(0.36 * FS))
    assert len(beats.zong(x, FS).peak) > 200
    text, _ = report(rrlib.Recording(x, FS))
    assert any(f": {count} beats in 60 s" in text for count in (71, 72, 73))


def test_each_method_has_its_own_beats():
    for method, found in {
        "ar-fusion": beats.li(REC.ppg, FS),
        "smart-fusion": beats.ims(REC.ppg, FS)[0],
    }.items():
        np.testing.assert_allclose(evidence.of(REC.ppg, FS, method, {}).peaks, found.peak_time)


def test_a_method_without_beats_has_none_marked(report):
    text, figures = report(REC, method="stft", window=100)
    assert len(figures[-1].axes[1].lines) == 1
    assert "Modulations" not in text
    assert "It answered 1 of 1 row." in text
    assert "in the 1 row with both" in text


def test_what_could_not_be_read_is_a_gap_in_every_line(report):
    noise = 0.02 * np.random.default_rng(0).standard_normal(len(REC.ppg))
    _, figures = report(rrlib.Recording(np.where(REC.time < 30, REC.ppg, noise), FS))
    for ax in [*figures[-3].axes, *figures[-1].axes]:
        time, values = ax.lines[0].get_data()
        assert np.isfinite(values[(time > 10) & (time < 28)]).all()
        assert np.isnan(values[(time > 32) & (time < 60)]).mean() > 0.9


def test_a_long_gap_is_folded_and_left_out_of_the_figures(report):
    x = np.r_[REC.ppg, np.full(3600 * FS, np.nan), simulate.ppg(100, FS, rate=20).ppg]
    text, figures = report(rrlib.Recording(x, FS, start=datetime(2024, 3, 5, 9, 59, 30)))
    assert "Breathing was about" in text
    assert "no samples for about 59 min" in text
    ax = figures[0].axes[0]
    place, rate = ax.lines[0].get_data()
    assert np.ptp(place[rate < 17]) > 0.25 < np.ptp(place[rate > 17])  # shares of the axis
    ticks = {label.get_text(): label.get_position()[0] for label in ax.get_xticklabels()}
    assert ticks["10:00"] == pytest.approx(place[0], abs=0.02)  # the first row is at 10:00:02
    assert ticks["11:02"] > 0.6
    assert all(fig.get_figwidth() == html.WIDTH for fig in figures)


def test_several_people_are_not_drawn_as_one():
    rows = pd.DataFrame({"file": ["a", "b"], "time": 32, "rate": [10, 20]})
    with pytest.raises(InputError, match="several files"):
        rrlib.plot(rows)
