"""Dated tables of one or more series, in a general model."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest

import armakit as ak

MODEL = ak.StateSpace(
    transition=[[0.7]], observation=[[1], [2]], transition_cov=[[1]], observation_cov=np.eye(2)
)
QUARTERS = pd.period_range("2010Q1", periods=33, freq="Q", name="quarter")
Y = pd.DataFrame(MODEL.simulate(30, rng=0), QUARTERS[:30], ["gdp", "jobs"])
Y.iloc[9] = np.nan
MESSY = Y.dropna()[::-1]


def level(params):
    return ak.StateSpace(
        transition=1, observation=1, transition_cov=params[0] ** 2, observation_cov=1, diffuse_cov=1
    )


@pytest.mark.parametrize("y", [Y, MESSY, MESSY.reset_index()])
def test_results_for_the_series_are_frames(y):
    def check(result, values, index):
        assert result.equals(pd.DataFrame(values, index, Y.columns))

    plain = Y.to_numpy()
    assert MODEL.loglike(y) == MODEL.loglike(plain)
    filtered = pickle.loads(pickle.dumps(MODEL.filter(y)))
    check(filtered.residuals, MODEL.filter(plain).residuals, Y.index)
    assert np.array_equal(filtered.filtered.mean, MODEL.filter(plain).filtered.mean)
    check(MODEL.smooth(y).mean, MODEL.smooth(plain).mean, Y.index)
    forecast, expected = MODEL.forecast(y, 3), MODEL.forecast(plain, 3)
    check(forecast.interval()[0], expected.interval()[0], QUARTERS[30:])
    assert np.array_equal(forecast.sample(2, rng=0), expected.sample(2, rng=0))
    assert "jobs\n  time" in repr(forecast)
    assert "2017Q3" in repr(forecast)
    assert "30 times, 2 series" in repr(filtered)


def test_polars():
    y = pl.from_pandas(MESSY.to_timestamp().reset_index())
    mean = MODEL.smooth(y).mean
    assert mean.columns == y.columns
    assert np.array_equal(mean.drop("quarter").to_numpy(), MODEL.smooth(Y.to_numpy()).mean)


def test_one_series():
    expected = ak.fit_state_space(level, Y.gdp.to_numpy(), [1])
    found = ak.fit_state_space(level, MESSY[["gdp"]], [1])
    assert found.loglike == expected.loglike
    assert found.model.forecast(MESSY.gdp, 3).se.index.equals(QUARTERS[30:])


def test_rows_may_not_move_under_matrices_that_vary():
    model = ak.StateSpace(
        transition=1, observation=np.ones((30, 1, 1)), transition_cov=1, diffuse_cov=1
    )
    assert model.loglike(Y.gdp) == model.loglike(Y.gdp.to_numpy())
    with pytest.raises(ak.DataError, match="may not be those of observation"):
        model.loglike(MESSY.gdp)


@pytest.mark.parametrize(
    ("y", "words"),
    [
        (MESSY.assign(jobs="n/a"), r"y\['jobs'\]\[0\], at 2017-04-01, is text, 'n/a'"),
        (MESSY.assign(jobs=np.inf), r"y\[2010-01-01, 'jobs'\] is infinite"),
        (Y.assign(more=1), "the model has 2 series"),
        (Y.gdp, "the model has 2 series"),
    ],
)
def test_bad_tables(y, words):
    with pytest.raises(ak.DataError, match=words):
        MODEL.loglike(y)
