"""The model as an object, its results, and its draws."""

import copy
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import norm

import armakit as ak
from oracles import autocovariances, polynomials

FIELDS = dict(ar=[0.5], d=1, ma=[0.3], sar=[0.2], D=1, sma=[-0.4], period=4, sigma2=2.0, mean=0.1)
MODEL = ak.ARIMA(**FIELDS)
Y = MODEL.simulate(40, rng=0)


def test_a_model_is_a_value():
    for other in (pickle.loads(pickle.dumps(MODEL)), copy.deepcopy(MODEL), ak.ARIMA(**FIELDS)):
        assert other == MODEL
        assert hash(other) == hash(MODEL)
        assert other.loglike(Y) == MODEL.loglike(Y)
    assert ak.ARIMA(ar=[0.5]) != MODEL
    assert repr(ak.ARIMA(ar=[0.5], d=1)) == "ARIMA(ar=[0.5], d=1)"
    with pytest.raises(AttributeError):
        MODEL.ar = [0.1]


def test_a_model_keeps_its_own_copy_of_the_coefficients():
    ar = np.array([0.5])
    model = ak.ARIMA(ar=ar)
    ar[0] = 0.9
    assert model.ar == (0.5,)


def test_numpy_scalars_and_whole_floats_are_accepted():
    model = ak.ARIMA(ar=np.float32([0.5]), ma=range(2), d=np.int8(1), period=4.0, sigma2=np.int8(2))
    assert model == ak.ARIMA(ar=[0.5], ma=[0.0, 1.0], d=1, period=4, sigma2=2.0)


def test_a_subclass_runs_its_own_constructor():
    class Walk(ak.ARIMA):
        def __init__(self, step):
            super().__init__(d=1, sigma2=step**2)

    assert Walk(step=2.0).loglike([0, 1]) == pytest.approx(norm.logpdf(1, scale=2), rel=1e-15)


def test_results_are_read_only_and_pickle():
    for result, field in ((MODEL.filter(Y), "fitted"), (MODEL.forecast(Y, 3), "mean")):
        again = pickle.loads(pickle.dumps(result))
        assert_array_equal(getattr(again, field), getattr(result, field))
        with pytest.raises(ValueError, match="read-only"):
            getattr(again, field)[0] = 0


def test_intervals_and_quantiles_are_gaussian():
    forecast = MODEL.forecast(Y, 3)
    assert_allclose(forecast.interval(0.8), norm.interval(0.8, forecast.mean, forecast.se))
    assert_allclose(forecast.quantile(0.01), norm.ppf(0.01, forecast.mean, forecast.se))


def test_a_forecast_prints_as_a_table():
    assert repr(ak.ARIMA(d=1).forecast([5.0], 2)).splitlines() == [
        "step   mean     se  lower 95%  upper 95%",
        "   1  5.000  1.000      3.040      6.960",
        "   2  5.000  1.414      2.228      7.772",
    ]
    assert len(repr(MODEL.forecast(Y, 1000)).splitlines()) == 14


@pytest.mark.parametrize(
    "fields",
    [
        dict(ar=[1.8, -0.81], ma=[0.5], mean=5.0, sigma2=2.0),
        dict(ar=[2.0], sma=[2.0], sar=[0.6], period=3),
        dict(ar=[0.5], d=1, D=1, period=2, mean=1.0),
    ],
)
def test_draws_are_stationary_from_the_first(fields):
    paths = 100_000
    w = ak.ARIMA(**fields).simulate(8, paths=paths, rng=1)
    phi, theta, delta, sigma2 = polynomials(fields)
    w = sum(float(c) * np.pad(w, ((0, 0), (lag, 0)))[:, :8] for lag, c in enumerate(delta))
    gamma = (autocovariances(phi, theta, 8) * sigma2).astype(float)
    lags = np.abs(np.arange(8) - np.arange(8)[:, None])
    assert_allclose(w.mean(axis=0), fields.get("mean", 0), atol=4.5 * (gamma[0] / paths) ** 0.5)
    assert_allclose(np.cov(w.T), gamma[lags], atol=4.5 * gamma[0] * (2 / paths) ** 0.5)


def test_a_seed_and_its_generator_draw_the_same():
    assert_array_equal(MODEL.simulate(9, rng=5), MODEL.simulate(9, rng=np.random.default_rng(5)))
    assert MODEL.simulate(0).shape == (0,)
    assert MODEL.simulate(9, paths=1).shape == (1, 9)
