"""Options and signals of every wrong kind get an InputError, and the usual kinds are taken."""

import inspect

import numpy as np
import pandas as pd
import pytest

import rrlib
from rrlib import InputError, simulate
from rrlib.methods.calls import STREAMS, WAVEFORMS

REC = simulate.ppg(130, 50)
WRONG = [None, "6", b"6", [], {}, object(), np.arange(3.0), 1j, np.nan, ("6", "30"), 10**400]
OPTIONS = [
    (method, name, parameter.default)
    for method, function in rrlib.METHODS.items()
    for name, parameter in inspect.signature(function).parameters.items()
    if parameter.kind == parameter.KEYWORD_ONLY
]


@pytest.mark.parametrize(("method", "name", "default"), OPTIONS)
def test_a_wrong_type_is_refused_by_the_option_s_name(method, name, default):
    for value in (value for value in WRONG if value is not default):
        with pytest.raises(InputError, match=f"{name} is "):
            rrlib.METHODS[method](REC.ppg, REC.fs, **{name: value})
        if method in STREAMS and name != "smooth":
            with pytest.raises(InputError, match=f"{name} is "):
                rrlib.Stream(50, method, **{name: value})


@pytest.mark.parametrize("method", WAVEFORMS)
def test_a_waveform_s_options_are_checked_too(method):
    with pytest.raises(InputError, match="band"):
        rrlib.respiration(REC, method=method, band=("6", "30"))
    with pytest.raises(InputError, match="wavelet"):
        rrlib.respiration(REC, method=method, wavelet="no such")


@pytest.mark.parametrize(("given", "meant"), [(1, True), (np.True_, True), (0, False)])
def test_one_and_zero_mean_true_and_false(given, meant):
    shaken = simulate.ppg(130, 50, motion=[(40, 80)])
    rows, expected = (rrlib.estimate(shaken, withhold=w) for w in (given, meant))
    pd.testing.assert_frame_equal(rows, expected)
    assert (rows["rate"].isna().mean() > 0.2) == meant


def test_the_signal_may_be_a_recording_a_row_or_a_column():
    expected = rrlib.estimate(REC.ppg, REC.fs)
    for arguments in [(REC,), (REC, 50), (REC.ppg[None], 50), (REC.ppg[:, None], 50)]:
        pd.testing.assert_frame_equal(rrlib.estimate(*arguments), expected)
    pd.testing.assert_frame_equal(rrlib.breaths(REC), rrlib.breaths(REC.ppg, REC.fs))


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        ((np.ones((2, 9000)), 50), r"data\[0\]"),
        ((np.ones((9000, 2)), 50), r"data\[:, 0\]"),
        ((REC, 100), "Leave fs out"),
        ((REC, "csd"), "by keyword"),
        ((REC.ppg,), "sampling rate fs"),
    ],
)
def test_the_advice_fits_the_mistake(arguments, advice):
    with pytest.raises(InputError, match=advice):
        rrlib.estimate(*arguments)


def test_a_method_may_be_spelt_as_its_function_is():
    assert rrlib.estimate(REC, method="ar_fusion").equals(rrlib.estimate(REC, method="ar-fusion"))


@pytest.mark.parametrize("method", rrlib.METHODS)
@pytest.mark.parametrize("marker", [3.4e38, -9.97e36, 1.7e308])
def test_a_file_s_marker_for_a_missing_sample_is_a_missing_sample(method, marker):
    marked, missing = (np.where(REC.time == 60, value, REC.ppg) for value in (marker, np.nan))
    assert rrlib.estimate(marked, 50, method).equals(rrlib.estimate(missing, 50, method))


@pytest.mark.parametrize("wild", [1e3, -1e6, 1e12, 1e19, -1e29])
def test_the_tracker_is_right_or_silent_around_one_wild_sample_and_recovers(wild):
    rec = simulate.ppg(300, 50)
    rates = rrlib.estimate(np.where(rec.time == 60, wild, rec.ppg), 50).set_index("time")["rate"]
    assert not ((rates - 15).abs() > 2).any()
    assert rates.loc[200:].notna().all()
