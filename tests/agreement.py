"""Everything that a model says about a series, held against an oracle's answer."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import armakit as ak


def assert_predictions(means, deviations, true_means, true_deviations, tolerance):
    """Means may be off by a small part of their deviation, or by their own rounding."""
    assert_allclose(deviations, true_deviations, rtol=tolerance)
    assert (np.isnan(means) == np.isnan(true_means)).all()
    allowed = tolerance * true_deviations + 1e-13 * np.abs(true_means)
    assert not (np.abs(means - true_means) > allowed).any()


def assert_agrees(fields, y, truth, init="exact", tolerance=1e-9):
    model = ak.ARIMA(**fields)
    loglike = pytest.approx(truth.loglike, rel=tolerance, abs=tolerance)
    assert model.loglike(y, init=init) == loglike
    filtered = model.filter(y, init=init)
    assert (filtered.loglike, filtered.nobs) == (loglike, truth.nobs)
    deviations = np.sqrt(truth.variances)
    assert_predictions(
        filtered.fitted, np.sqrt(filtered.variances), truth.fitted, deviations, tolerance
    )
    assert_predictions(
        y - filtered.residuals, deviations, truth.fitted + y * 0, deviations, tolerance
    )
    assert_allclose(filtered.std_residuals, filtered.residuals / deviations, rtol=tolerance)
    forecasts = [model.forecast(y, len(truth.mean), init=init)]
    if init == "exact":
        stream = model.stream()
        for piece in np.split(y, sorted([1, 2, len(y) // 3, len(y) - 1])):
            stream.update(piece)
        assert (stream.loglike, stream.nobs) == (loglike, truth.nobs)
        forecasts.append(stream.forecast(len(truth.mean)))
    for forecast in forecasts:
        assert_predictions(forecast.mean, forecast.se, truth.mean, truth.se, tolerance)
