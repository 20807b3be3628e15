"""Weights, autocovariances, partial autocorrelations and the spectrum."""

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import armakit as ak
import oracles
from drawn import models

INSIDE_THE_DISC = st.floats(0.05, 0.95) | st.just(0.999)
OFF_THE_CIRCLE = st.sampled_from([0.1, 0.5, 0.8, 1.3, 2.5])


@oracles.precise
def true_moments(fields, lags):
    """The autocovariances, and the partial autocorrelations by Durbin's recursion."""
    phi, theta, _, sigma2 = oracles.polynomials(fields)
    gamma = oracles.autocovariances(phi, theta, lags + 1) * sigma2
    partial, predictor, variance = [1], oracles.zeros(0), gamma[0]
    for j in range(1, lags + 1):
        k = (gamma[j] - sum(predictor * gamma[j - 1 : 0 : -1])) / variance
        predictor, variance = np.append(predictor - k * predictor[::-1], k), variance * (1 - k * k)
        partial.append(k)
    return gamma.astype(float), np.array(partial, dtype=float)


def transfer(fields, z):
    """theta(z) / phi(z), as the coefficients were given."""

    def at(name, sign, point):
        return np.polyval([*sign * np.array(fields.get(name, []))[::-1], 1], point)

    w = z ** fields.get("period", 0)
    return at("ma", 1, z) * at("sma", 1, w) / at("ar", -1, z) / at("sar", -1, w)


def test_worked_values():
    model, j = ak.ARIMA(ar=[0.5], ma=[0.4]), np.arange(40)
    assert_allclose(model.psi(40), np.r_[1, 0.9 * 0.5**j], rtol=1e-14)
    assert_allclose(model.pi(40), np.r_[1, -0.9 * (-0.4) ** j], rtol=1e-14)
    assert_array_equal(model.psi_two_sided(3), np.r_[0, 0, 0, model.psi(3)])
    assert_array_equal(ak.ARIMA(ar=[2.0]).psi_two_sided(40), np.r_[-(2.0 ** (j - 40)), 0, 0 * j])
    assert_array_equal(ak.ARIMA(d=2).psi(3), [1, 2, 3, 4])
    assert_array_equal(ak.ARIMA(d=1, ar=[0.5]).pi(3), [1, -1.5, 0.5, 0])
    assert_array_equal(ak.ARIMA(ar=[0.5, 0.25]).pacf(4), [1, 2 / 3, 0.25, 0, 0])
    assert_array_equal(ak.ARIMA(ma=[0.5], d=1, sigma2=4).acovf(3), [5, 2, 0, 0])


def test_white_noise_and_lag_zero():
    model = ak.ARIMA(sigma2=3.0)
    for method in (model.psi, model.pi, model.acf, model.pacf):
        assert_array_equal(method(2), [1, 0, 0])
    assert_array_equal(model.acovf(1), [3, 0])
    assert_array_equal(model.spectrum([[0.0, 0.3]]), [[3, 3]])
    assert model.spectrum(0.25) == pytest.approx(3)
    assert model.spectrum([]).shape == (0,)
    model = ak.ARIMA(ar=[0.5], sma=[0.3], period=4)
    for method in (model.psi, model.pi, model.acf, model.pacf, model.psi_two_sided):
        assert_array_equal(method(0), [1])


@given(models(ar_sizes=INSIDE_THE_DISC, ma_sizes=INSIDE_THE_DISC))
@oracles.precise
def test_one_sided_weights(fields):
    phi, theta, delta, _ = oracles.polynomials(fields)
    full, model = np.convolve(phi, delta), ak.ARIMA(**fields)
    for found, top, bottom in ((model.psi(60), theta, full), (model.pi(60), full, theta)):
        assert_allclose(found, oracles.divided(top, bottom, 61).astype(float), 1e-14, 1e-20)


@given(models(ar_sizes=OFF_THE_CIRCLE))
def test_two_sided_weights_are_the_laurent_series(fields):
    n, lags = 1 << 14, 25
    circle = np.exp(-2j * np.pi * np.arange(n) / n)
    weights = np.fft.fftshift(np.fft.ifft(transfer(fields, circle)).real)[n // 2 - 1500 :]
    allowed = 1e-13 * np.abs(weights).max()
    for lag in [1] * fields["d"] + [fields["period"]] * fields.get("D", 0):
        for season in range(lag):
            weights[season::lag] = np.cumsum(weights[season::lag])
        allowed *= 200
    found = ak.ARIMA(**fields).psi_two_sided(lags)
    assert_allclose(found, weights[1500 - lags : 1501 + lags], rtol=1e-10, atol=allowed)


def test_two_sided_tails_keep_their_digits():
    """1 / ((1 - a z) (1 - b z)) is (a / (1 - a z) - b / (1 - b z)) / (a - b)."""
    a, b, j = 0.125, 1 + 2.0**-20, np.arange(200)
    weights = ak.ARIMA(ar=[a + b, -a * b]).psi_two_sided(199)
    assert_allclose(weights[199:], a ** (j + 1) / (a - b), rtol=1e-14)
    assert_allclose(weights[198::-1], b ** -j[:-1] / (a - b), rtol=1e-14)


@given(models())
def test_moments_of_drawn_models(fields):
    model = ak.ARIMA(**fields)
    gamma, partial = true_moments(fields, 30)
    assert_allclose(model.acovf(30), gamma, rtol=1e-13, atol=1e-15 * gamma[0])
    assert_allclose(model.acf(30), gamma / gamma[0], rtol=1e-13, atol=1e-15)
    assert_allclose(model.pacf(30), partial, rtol=0, atol=1e-10)


@pytest.mark.parametrize(
    "fields",
    [
        dict(ar=[1 - 1e-12], ma=[0.3]),
        dict(ar=[2.997, -2.994003, 0.997002999], ma=[0.4]),
        dict(ar=-np.poly([0.9999] * 3)[1:]),
        dict(ar=-np.poly([1.001] * 3 + [0.5])[1:], ma=[2.0]),
        dict(ar=[1.998, -0.998001], sar=[0.999], sma=[-0.6], period=12),
        dict(ar=[0.999999], ma=[-0.999998]),
        dict(ma=[-3.0, 3.0, -1.0]),
    ],
    ids=str,
)
def test_moments_next_to_the_circle(fields):
    gamma, partial = true_moments(fields, 150)
    assert_allclose(ak.ARIMA(**fields).acovf(150), gamma, rtol=1e-14)
    assert_allclose(ak.ARIMA(**fields).pacf(150), partial, rtol=0, atol=1e-11)


@pytest.mark.parametrize("period", [336, 365, 8760])
@oracles.precise
def test_a_long_season_against_the_closed_form(period):
    """Two autoregressions in series: the autocovariances are convolved, in geometric sums."""
    (a, b), lags = oracles.decimals([0.999, 0.9]), [0, 1, period // 2, period]
    ratio = b * a**period
    gamma = [(a**k + b * a ** (period - k)) / (1 - ratio) / (1 - a * a) / (1 - b * b) for k in lags]
    found = ak.ARIMA(ar=[0.999], sar=[0.9], period=period).acovf(period)
    assert_allclose(found[lags], np.array(gamma, dtype=float), rtol=1e-14)


@given(models(ar_sizes=OFF_THE_CIRCLE))
def test_the_spectrum_is_the_transform_of_the_autocovariances(fields):
    model, n = ak.ARIMA(**fields), 4096
    gamma = np.fft.ifft(model.spectrum(np.arange(n) / n)).real[:20]
    assert_allclose(gamma, model.acovf(19), rtol=0, atol=1e-12 * gamma[0])


def test_the_spectrum_next_to_the_circle():
    ar, frequencies = [2.997, -2.994003, 0.997002999], [0, 1e-5, -1e-3, 0.5, 7.25]
    with mpmath.workdps(50):
        whole = [-x for x in ar[::-1]] + [1]
        true = [abs(mpmath.polyval(whole, mpmath.expjpi(2 * f))) ** -2 for f in frequencies]
    assert_allclose(ak.ARIMA(ar=ar).spectrum(frequencies), np.array(true, float), rtol=1e-12)
    assert_array_equal(ak.ARIMA(sma=[-1.0], period=4).spectrum([0, 0.25, 0.5]), 0)


def test_a_cancelled_root_does_not_blow_up_the_weights():
    model = ak.ARIMA(ar=[3.1, -0.3], ma=[-2.7, -0.9])
    assert_allclose(model.psi(80)[1:], 0.4 * 0.1 ** np.arange(80), rtol=1e-12)
    assert_allclose(model.pi(80)[1:], -0.4 * (-0.3) ** np.arange(80), rtol=1e-12)


@pytest.mark.parametrize(
    ("fields", "method", "argument", "cause"),
    [
        (dict(ar=[2.0]), "psi", 3, r"not causal.*0\.5.*psi_two_sided"),
        (dict(ma=[1.25]), "pi", 3, r"not invertible.*-0\.8.*causal_invertible"),
        (dict(ma=[-1.0], d=1), "pi", 3, "not invertible.*on the unit circle"),
        *(
            (dict(sar=[1.0], period=4), method, 3, "not stationary.*D=1")
            for method in ("psi", "psi_two_sided", "acovf", "acf", "pacf", "spectrum")
        ),
        ({}, "psi", -1, "lags must not be negative"),
        ({}, "pacf", 2.5, "lags must be a whole number"),
        ({}, "acovf", 10**12, "limit for lags"),
        ({}, "spectrum", [0.1, np.nan], "finite.*position 1"),
        ({}, "spectrum", "low", "text"),
        (dict(ma=[1e30], sigma2=1e300), "acovf", 1, "overflow"),
        (dict(ar=-np.poly([0.9999] * 5)[1:]), "acovf", 1, "next to the unit circle"),
    ],
)
def test_refusals(fields, method, argument, cause):
    with pytest.raises(ak.ModelError, match=cause):
        getattr(ak.ARIMA(**fields), method)(argument)
