"""Fits that R's `arima` reports with its optimiser's tolerance tightened."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import armakit as ak
from datasets import read

YEARS = np.arange(1875, 1975) - 1920

# The arguments; estimates; standard errors; sigma2; loglike; forecasts; their standard errors.
FITS = {
    "lh": (
        dict(y=read("lh"), order=(1, 0, 1)),
        dict(ar1=0.45220, ma1=0.19817, mean=2.41008),
        [0.17686, 0.17052, 0.13575], 0.192312, -28.76203, [2.67962, 2.53196], [0.43853, 0.52312],
    ),
    "wwwusage": (
        dict(y=read("wwwusage"), order=(1, 1, 1)),
        dict(ar1=0.65038, ma1=0.52559),
        [0.08424, 0.08956], 9.79332, -254.1497, [218.8805, 218.1524], [3.1294, 7.4942],
    ),
    "presidents": (
        dict(y=read("presidents"), order=(1, 0, 0)),
        dict(ar1=0.82415, mean=56.1504),
        [0.05546, 4.6431], 85.4686, -416.89227, [29.6535, 34.3129], [9.2449, 11.9800],
    ),
    "lakehuron": (
        dict(y=read("lakehuron"), order=(2, 0, 0), exog=YEARS[:-2]),
        dict(ar1=1.00482, ar2=-0.29130, mean=579.0994, x1=-0.021568),
        [0.09761, 0.10036, 0.2370, 0.008100], 0.456618, -101.19827,
        [579.3973, 578.8052], [0.6757, 0.9579],
    ),
    # R's approximate start gives a log-likelihood of 244.6995.
    "airline": (
        dict(y=np.log(read("airpassengers")), order=(0, 1, 1), seasonal_order=(0, 1, 1, 12)),
        dict(ma1=-0.40183, sma1=-0.55694),
        [0.08964, 0.07310], 0.001348, 244.6965, [6.11019, 6.05378], [0.03672, 0.04278],
    ),
}  # fmt: skip


@pytest.mark.parametrize("name", FITS)
def test_r_fit(name, variant):
    arguments, params, se, sigma2, loglike, forecasts, forecast_se = FITS[name]
    fit = ak.fit(**arguments)
    assert fit.converged
    assert list(fit.params) == list(params)
    assert fit.params == pytest.approx(params, rel=1e-6, abs=1e-5)
    # R's come from coarse differences; test_maximum.py holds ours to a tighter standard.
    assert_allclose(list(fit.se.values()), se, rtol=1e-3)
    assert fit.sigma2 == pytest.approx(sigma2, rel=2e-6, abs=5e-7)
    assert fit.loglike == pytest.approx(loglike, rel=3e-7)
    assert fit.aic == pytest.approx(2 * (len(params) + 1) - 2 * loglike, rel=3e-7)
    forecast = fit.forecast(2, exog=YEARS[-2:] if "exog" in arguments else None)
    assert_allclose(forecast.mean, forecasts, rtol=3e-6)
    assert_allclose(forecast.se, forecast_se, atol=5e-5)
