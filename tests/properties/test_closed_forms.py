"""Both compiled filters against the closed forms for ARMA(1,1), AR(2) and ARIMA(1,1,1)."""

from functools import cache
from types import SimpleNamespace

import mpmath
import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import armakit as ak
from armakit import verify
from dyadic import SEEDS, examples, on_every_kernel
from gaussian import assert_close

# Partial autocorrelations, so that every draw is causal.
PARTIALS = st.floats(-0.99, 0.99) | st.sampled_from([0.9999, -0.9999])
THETAS = st.floats(-3, 3) | st.sampled_from([1.0, -1.0, 0.9999])
SIGMAS = st.sampled_from([0.7, 1.0, 1e-9, 1e9])


@cache
def _compiled(derive):
    derived = derive()
    return {
        name: sp.lambdify(derived.symbols, value, "mpmath")
        for name, value in derived.results.items()
    }, [symbol.name for symbol in derived.symbols]


def formulas(derive, **fixed):
    """Each result as a function of the other symbols, worked in 50 digits."""
    functions, names = _compiled(derive)

    def bound(function):
        @mpmath.workdps(50)
        def evaluate(**values):
            value = function(*(mpmath.mpf((fixed | values).get(name, 1)) for name in names))
            is_matrix = isinstance(value, mpmath.matrix)
            return np.array(value.tolist(), dtype=float).squeeze() if is_matrix else float(value)

        return evaluate

    return SimpleNamespace(**{name: bound(function) for name, function in functions.items()})


@given(PARTIALS, THETAS, st.booleans(), SIGMAS, st.integers(1, 60), SEEDS)
def test_arma11(phi, theta, cancel, sigma, n, seed):
    theta = -phi if cancel and seed % 3 == 0 else theta
    f, times = formulas(verify.arma11, phi=phi, theta=theta), range(1, n + 1)
    fields = dict(ar=[phi], ma=[theta], sigma2=sigma**2)
    y = ak.ARIMA(**fields).simulate(n, rng=seed)
    fitted = [0.0]
    for t in times:
        fitted.append(f.next_fitted(t=t, y=y[t - 1], epsilon=y[t - 1] - fitted[-1]))
    errors, F = y - fitted[:-1], np.array([f.variance(t=t) for t in times])
    sums = dict(n=n, D=np.log(F).sum(), S=(errors**2 / F).sum())
    gains, covs = ([g(t=t) for t in times] for g in (f.gain, f.filtered_cov))
    states = np.array([f.filtered_mean(t=t, y=y[t - 1], epsilon=errors[t - 1]) for t in times])
    ahead = np.array([f.forecast_mean(l=lead, yhat=fitted[-1]) for lead in range(1, 9)])
    ahead_covs = np.array([f.forecast_cov(l=lead, n=n) for lead in range(1, 9)])

    def check():
        process = ak.ARIMA(**fields)
        for model in (process, process.state_space("harvey")):
            filtered, forecast = model.filter(y), model.forecast(y, 8)
            assert_allclose(filtered.variances, sigma**2 * F, rtol=1e-11)
            assert_close(filtered.residuals / sigma, errors / sigma, 1e-10)
            assert_close(model.loglike(y), f.loglike(sigma2=sigma**2, **sums), 1e-10)
            assert_close(forecast.mean / sigma, ahead / sigma, 1e-10)
            assert_allclose(forecast.se**2, sigma**2 * ahead_covs[:, 0, 0], rtol=1e-11)
        assert_close(filtered.gain, gains, 1e-11)
        assert_close(filtered.filtered.mean / sigma, states / sigma, 1e-10)
        assert_close(filtered.filtered.cov / sigma**2, covs, 1e-11)
        assert_close(forecast.states.cov / sigma**2, ahead_covs, 1e-11)
        best = ak.ARIMA(**fields | {"sigma2": f.best_sigma2(**sums)})
        assert_close(best.loglike(y), f.profile_loglike(**sums), 1e-10)

    on_every_kernel(check)


@examples(0.5)
@given(st.floats(-0.9, 0.9), st.floats(-0.9, 0.9) | st.floats(1.1, 3) | st.floats(-3, -1.1))
def test_arma11_steady_state(phi, theta):
    f = formulas(verify.arma11, phi=phi, theta=theta)
    process, y = ak.ARIMA(ar=[phi], ma=[theta]), np.zeros(400)

    def check():
        model = ak.ARIMA(ar=process.ar, ma=process.ma)
        assert model.filter(y).variances[-1] == pytest.approx(1 + f.steady_v(), rel=1e-12)
        assert model.forecast(y, 400).se[-1] ** 2 == pytest.approx(f.forecast_limit()[0, 0], 1e-12)
        assert_close(model.state_space().filter(y).gain[-1], f.steady_gain(), 1e-12)

    on_every_kernel(check)
    steady = process.state_space().steady_state()
    assert_close(steady.gain.ravel(), f.steady_gain(), 1e-10)
    assert_close(steady.filtered_cov, np.diag([0, f.steady_v()]), 1e-10)


@given(PARTIALS, PARTIALS, SEEDS)
def test_ar2(first, second, seed):
    ar = [first * (1 - second), second]
    f = formulas(verify.ar2, phi1=ar[0], phi2=ar[1])
    y = ak.ARIMA(ar=ar).simulate(6, rng=seed)
    variances = [f.variance1(), f.variance2(), *[f.variance3()] * 4]

    def check():
        process = ak.ARIMA(ar=ar)
        states = process.state_space("harvey").filter(y)
        for filtered in (process.filter(y), states):
            assert_allclose(filtered.variances, variances, rtol=1e-10)
            assert_close(filtered.fitted[1], f.rho1() * y[0], 1e-10)
        assert_close(states.predicted.cov[0], f.cov(), 1e-11)
        assert_close(states.gain, [f.gain1(), f.gain2(), *[f.gain3()] * 4], 1e-10)
        assert_close(
            states.filtered.cov[:3], [f.filtered_cov1(), f.filtered_cov2(), f.filtered_cov3()]
        )
        assert_close(process.acf(2)[1:], [f.rho1(), f.rho2()], 1e-13)

    on_every_kernel(check)


@given(PARTIALS, THETAS, SEEDS)
def test_arima111(phi, theta, seed):
    f, fields = formulas(verify.arima111, phi=phi, theta=theta), dict(ar=[phi], d=1, ma=[theta])
    y = ak.ARIMA(**fields).simulate(30, rng=seed)
    v = [f.v1()]
    while len(v) < len(y):
        v.append(f.next_v(v=v[-1]))
    variances, gains = ([g(v=before) for before in v[:-1]] for g in (f.variance, f.gain))

    def check():
        process = ak.ARIMA(**fields)
        harvey, akaike = process.state_space("harvey"), process.state_space("akaike")
        states = harvey.filter(y)
        for filtered in (process.filter(y), states):
            assert_allclose(filtered.variances, [np.nan, *variances], rtol=1e-11)
        assert_close(states.gain, [f.gain1(), *gains], 1e-11)
        assert_close(states.filtered.cov[:, 1, 1], v, 1e-11)
        assert_close(akaike.transition, f.akaike_T(), 1e-15)
        assert_close(akaike.filter(y).filtered.mean, states.filtered.mean @ f.M().T, 1e-11)

    on_every_kernel(check)
