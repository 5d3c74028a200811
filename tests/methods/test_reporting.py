"""Each transition of the rate reporting module."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rrlib
from rrlib import InputError, simulate
from rrlib.methods.reporting import BLANK, NO_POST, POST, Reporter, report


def in_state(state):
    reporter = Reporter()
    if state != NO_POST:
        reporter.update(12, 1)
    while reporter.state != state:
        reporter.update(12, 0)
    return reporter


def test_no_post_to_post_on_a_good_rate():
    reporter = Reporter()
    assert math.isnan(reporter.update(12, 0))
    assert reporter.state == NO_POST
    assert reporter.update(14, 0.5) == 14
    assert reporter.state == POST


def test_the_threshold_loosens_while_waiting():
    # 0.5 halves every 15 s, so a weight of 1/8 is enough after 30 s: on the seventh update.
    assert report([12] * 8, 0.125)["state"].tolist() == [NO_POST] * 6 + [POST] * 2


def test_no_post_to_blank_when_the_first_rate_is_already_too_old():
    assert report([12] * 31, [0] * 30 + [0.01])["state"].tolist() == [NO_POST] * 30 + [BLANK]


def test_post_to_blank_only_beyond_120_seconds():
    rows = report([12] * 17, [1] + [0] * 16)
    assert rows["averaging_time"].tolist() == list(range(45, 130, 5))
    assert rows["state"].tolist() == [POST] * 16 + [BLANK]
    assert rows["rate"].isna().tolist() == [False] * 16 + [True]


def test_blank_to_post_only_below_90_seconds_and_without_the_old_rate():
    reporter = in_state(BLANK)
    assert math.isnan(reporter.update(20, 0.3))
    assert 90 < reporter.averaging_time < 120
    assert reporter.state == BLANK
    assert reporter.update(20, 0.5) == pytest.approx(20)
    assert reporter.averaging_time < 90
    assert reporter.state == POST


@pytest.mark.parametrize("state", [NO_POST, POST, BLANK])
def test_a_dropout_forgets_everything(state):
    reporter = in_state(state)
    assert math.isnan(reporter.update(12, 1, dropout=True))
    assert vars(reporter) == vars(Reporter())


@given(st.lists(st.tuples(st.floats(4, 60), st.floats(0, 1)), min_size=1, max_size=80))
def test_a_shown_rate_is_fresh_and_among_those_given(updates):
    rates, weights = np.array(updates).T
    shown = report(rates, weights).dropna()
    assert shown["rate"].between(rates.min() - 1e-6, rates.max() + 1e-6).all()
    assert (shown["averaging_time"] <= 120).all()


def test_it_takes_any_method_s_rows():
    rec = simulate.ppg(120, dropouts=[(60, 62)])
    rows = rrlib.estimate(rec.ppg, rec.fs, "ar-fusion")
    shown = report(rows["rate"], 0.5, window=32, step=3)
    assert rows["rate"].isna().any()
    assert ((shown["rate"] - 15).abs() < 1).all()


def test_rroxi_starts_again_after_the_probe_comes_off():
    rec = simulate.ppg(240, dropouts=[(100, 110)])
    state = rrlib.estimate(rec.ppg, rec.fs, "rroxi").set_index("time")["state"]
    assert state[[100, 105, 150, 240]].tolist() == [POST, NO_POST, NO_POST, POST]


def test_bad_settings_are_refused():
    with pytest.raises(InputError, match="from 0 to 1"):
        report([12], 50)
    with pytest.raises(InputError, match="never be posted"):
        Reporter(window=120)
