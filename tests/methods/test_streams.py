import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rrlib
from rrlib import InputError, simulate
from rrlib.methods import STREAMS

each_stream = pytest.mark.parametrize("method", STREAMS)


def damaged(fs):
    return simulate.ppg(150, fs, noise=0.05, motion=[(50, 55)], dropouts=[(0, 1), (70, 73)]).ppg


def same(rows, expected):
    pd.testing.assert_frame_equal(rows, expected, atol=1e-3, rtol=0)


@each_stream
@settings(max_examples=12)
@given(fs=st.sampled_from([25, 54.75, 125]), cuts=st.lists(st.floats(0, 1), max_size=30))
def test_any_chunking_gives_the_batch_rows(method, fs, cuts):
    x, stream = damaged(fs), rrlib.Stream(fs, method)
    pieces = np.split(x, sorted(int(cut * len(x)) for cut in cuts))
    same(pd.concat(map(stream.push, pieces), ignore_index=True), rrlib.estimate(x, fs, method))


@each_stream
def test_a_row_comes_with_the_sample_that_completes_it(method):
    x, stream = damaged(25)[: 60 * 25], rrlib.Stream(25, method)
    arrived = {n: rows for n, sample in enumerate(x, 1) if len(rows := stream.push(sample))}
    expected = rrlib.estimate(x, 25, method)
    same(pd.concat(arrived.values(), ignore_index=True), expected)
    assert list(arrived) == (25 * expected["time"]).tolist()


@each_stream
def test_a_row_uses_no_later_sample(method):
    x = damaged(125)
    altered = np.r_[x[: 110 * 125], 50 * np.random.default_rng(0).standard_normal(5000)]
    same(*(rrlib.estimate(y, 125, method).query("time <= 110") for y in (altered, x)))


@each_stream
def test_memory_does_not_grow(method):
    x, stream, sizes = simulate.ppg(600, 50).ppg, rrlib.Stream(50, method), []
    for _ in range(4):
        stream.push(x)
        sizes.append(len(pickle.dumps(stream)))
    assert sizes[-1] < 1.02 * sizes[0]


def test_a_refused_push_loses_nothing():
    x, stream = damaged(50), rrlib.Stream(50)
    first = stream.push(x[:2000])
    with pytest.raises(InputError, match="one-dimensional"):
        stream.push(np.ones((5, 2)))
    same(pd.concat([first, stream.push(x[2000:])], ignore_index=True), rrlib.estimate(x, 50))


@pytest.mark.parametrize(
    ("options", "message"), [({"method": "csd"}, "one of tracker"), ({"smooth": True}, "whole")]
)
def test_what_cannot_stream_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        rrlib.Stream(100, **options)
