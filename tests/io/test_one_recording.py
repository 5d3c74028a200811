"""A file gives one person's unbroken recording, or says why not, however wide it is."""

import io

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

import rrlib
from rrlib import InputError, simulate

FS = 25
REC = simulate.ppg(40, FS, rate=15)
T, X = REC.time, REC.ppg.round(4)
OTHER = simulate.ppg(40, FS, rate=24, heart_rate=90, seed=1).ppg.round(4)
NOISE = {f"c{i}": x for i, x in enumerate(np.random.default_rng(0).normal(size=(20, len(X))))}


def csv(**columns):
    return pd.DataFrame(columns).to_csv(index=False)


def mat(**variables):
    savemat(file := io.BytesIO(), variables | {"fs": FS})
    return file.getvalue()


def cell(field, *names):
    return np.array([{"name": name, field: X + i} for i, name in enumerate(names)])


RECORDS = {
    "numbered": {"data": np.array([{"ppg": X}, {"ppg": X + 1}])},
    "with their names": {"data": cell("ppg", "Ann", "Ben")},
    "with a nameless field": {"data": cell("x", "Ann", "Ben")},
    "side by side": {"ann": {"ppg": X}, "ben": {"ppg": X + 1}},
    "nested": {"study": {"p01": {"rest": {"ppg": X}}, "p02": {"rest": {"ppg": X + 1}}}},
}


@pytest.mark.parametrize("layout", RECORDS)
def test_two_records_are_refused_even_if_their_beats_keep_in_step(read, layout):
    with pytest.raises(InputError, match=r"several records.*--column"):
        read(mat(**RECORDS[layout]))


def test_a_cell_of_one_sensor_s_colours_is_one_record(read):
    np.testing.assert_allclose(np.diff(read(mat(data=cell("x", "red", "IR"))).ppg), np.diff(X))


def test_among_many_nameless_columns_one_pulse_is_found_and_two_are_refused(read):
    np.testing.assert_array_equal(read(csv(**NOISE, last=X), FS).ppg, X)
    with pytest.raises(InputError, match="'first', 'last'"):
        read(csv(first=OTHER, **NOISE, last=X), FS)


@pytest.mark.parametrize("people", [(1, 2), ("Ann", "Ben")], ids=str)
def test_an_id_that_changes_where_the_clock_starts_afresh_is_another_person(read, people):
    ids = np.repeat(people, len(X))
    with pytest.raises(InputError, match="'id', it holds several people"):
        read(csv(id=ids, time=np.r_[T, T], ppg=np.r_[X, OTHER]), FS)
    assert read(csv(id=ids, time=np.r_[T, T + 40], ppg=np.r_[X, X])).duration == 80


def test_trials_are_joined_only_if_the_samples_run_on(read):
    trial = np.arange(len(X)) // 50
    np.testing.assert_array_equal(read(csv(id=np.arange(len(X)), trial=trial, ppg=X), FS).ppg, X)
    shuffled = np.random.default_rng(0).permutation(X.reshape(-1, 50)).ravel()
    with pytest.raises(InputError, match="jump at each 'trial'"):
        read(csv(trial=trial, ppg=shuffled), FS)


def test_a_matrix_of_short_epochs_is_called_that(read):
    with pytest.raises(InputError, match="only 5 s each, so they may be epochs"):
        read(mat(data=[X[50 * i :][:125] for i in range(15)]))


def test_a_smooth_pulse_too_slow_for_footsteps_needs_no_name(read):
    x = np.sin(2 * np.pi * 1.2 * T).round(4)
    np.testing.assert_array_equal(read(csv(time=T, value=x)).ppg, x)


DATES = pd.date_range("2024-03-05", periods=len(X), freq="40ms", unit="ns")


@pytest.mark.parametrize(
    "dates",
    [DATES, DATES.tz_localize("UTC"), DATES - DATES[0], np.array([*DATES.values], object)],
    ids=["dates", "with a zone", "durations", "objects"],
)
@pytest.mark.parametrize("form", [np.asarray, list, pd.Series, pd.DataFrame])
def test_dates_are_no_samples(dates, form):
    with pytest.raises(InputError, match="real numbers"):
        rrlib.estimate(form(dates), FS)


def test_a_clock_on_another_sensor_s_rows_alone_is_ignored(read):
    rows = "".join(f",,{x}\n{t},{t % 3},\n" for t, x in zip(T, X, strict=True))
    np.testing.assert_array_equal(read(f"time,temp,ppg\n{rows}", FS).ppg, X)
