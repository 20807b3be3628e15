"""Awkward data get an answer or an explanation, never a crash or a NaN."""

import signal
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose

import armakit as ak
from datasets import read

Y = read("lakehuron")
T = np.arange(98.0)
WAVE = np.sin(T)


@pytest.mark.parametrize(
    ("y", "order", "options", "cause"),
    [
        (np.zeros(30), (1, 0, 0), {}, "y is constant"),
        (np.full(30, 0.1), (1, 0, 1), {}, "y is constant"),
        (np.full(30, 7.0), (0, 0, 1), dict(boxcox="auto"), "y is constant"),
        (0.1 * T + 3, (1, 1, 0), dict(include_mean=True), "differenced series is constant"),
        (np.where(T == 9, np.nan, 0.1 * T), (0, 2, 1), {}, "differenced series is constant"),
        (3 * WAVE + 2, (1, 0, 0), dict(exog=WAVE), "exact combination of the mean and 'x1'"),
        (Y[:4], (2, 0, 1), {}, "too few values: 4 are left.*5 parameters"),
        (Y * 1e200, (1, 0, 0), {}, "y is beyond.*rescale"),
    ],
)
def test_a_series_with_nothing_to_fit(y, order, options, cause):
    with pytest.raises(ak.DataError, match=cause):
        ak.fit(y, order, **options)


@pytest.mark.parametrize(
    ("y", "order", "expected"),
    [
        (np.full(30, 5.0), (1, 0, 0), [5, 5]),
        (2 * T, (1, 1, 0), [196, 198]),
        (2 * T, (2, 0, 0), [196, 198]),
        (WAVE, (2, 0, 0), np.sin([98, 99])),
    ],
)
def test_a_series_that_the_model_predicts_exactly(y, order, expected):
    with pytest.warns(ak.ConvergenceWarning, match="may predict the series exactly"):
        fit = ak.fit(y, order, include_mean=False)
    assert not fit.converged
    assert "did not converge" in fit.summary()
    assert_allclose(fit.forecast(2).mean, expected, rtol=1e-5)


@pytest.mark.parametrize("n", range(30, 42))
def test_rounding_errors_are_not_fitted(n, variant):
    with pytest.warns(ak.ConvergenceWarning, match="may predict the series exactly"):
        fit = ak.fit(5 + WAVE[:n], (3, 0, 2), (2, 0, 0, 4))
    assert_allclose(fit.forecast(4).mean, 5 + WAVE[n : n + 4], atol=1e-5)


@pytest.mark.parametrize("gap", [False, True])
@pytest.mark.parametrize(
    ("exog", "order", "cause"),
    [
        (dict(a=WAVE, b=T, c=WAVE / 3), (1, 0, 0), "'c' is collinear with 'a', so"),
        (dict(a=WAVE, b=T, c=0.1 * T - WAVE + 7), (0, 0, 0), "'c'.* with the mean, 'a' and 'b'"),
        (dict(one=T * 0 + 1), (1, 0, 0), "'one' is collinear with the mean.*include_mean=False"),
        (dict(a=WAVE, b=WAVE + 1e3), (0, 1, 0), "'b' is collinear with 'a' after differencing"),
        (dict(a=WAVE, year=1875.1 + T / 12), (0, 2, 1), "'year' is wiped out by the differencing"),
        (dict(never=T * 0), (1, 0, 0), "'never' is zero"),
        (dict(a=np.where(T == 5, np.nan, T)), (1, 0, 0), "'a' is missing in row 5"),
        (dict(a=np.where(T == 5, np.inf, T)), (1, 0, 0), "'a' is infinite in row 5"),
        (dict(ar1=WAVE), (1, 0, 0), "'ar1' has the name of a coefficient"),
        ({1: WAVE, "1": T}, (1, 0, 0), "two columns called '1'"),
        (WAVE[1:], (1, 0, 0), "exog has 97 rows, but y has 98 values"),
        (np.ones((2, 98)), (1, 0, 0), "exog has 2 rows"),
        (dict(a=["x"] * 98), (1, 0, 0), "is text"),
    ],
)
def test_bad_regressors_are_named(exog, order, cause, gap):
    with pytest.raises(ak.DataError, match=cause):
        ak.fit(np.where((T == 20) & gap, np.nan, Y), order, exog=exog)


def test_well_posed_regressors_are_accepted_however_they_are_scaled():
    year, centred = 1875 + T, (T - 50) / 50
    plain = ak.fit(Y, (2, 0, 0), exog=np.column_stack([centred, centred**2, centred**3, WAVE]))
    raw = ak.fit(Y, (2, 0, 0), exog=np.column_stack([year, year**2, year**3, WAVE * 1e-30]))
    assert raw.loglike == pytest.approx(plain.loglike, abs=1e-8)
    assert raw.se["x3"] * 50**3 == pytest.approx(plain.se["x3"], rel=1e-5)
    assert raw.params["x4"] * 1e-30 == pytest.approx(plain.params["x4"], rel=1e-5)


def test_a_regressor_may_be_missing_where_y_is():
    y, x = np.where(T == 5, np.nan, Y), np.where(T == 5, np.nan, WAVE)
    fit = ak.fit(y, (1, 0, 0), exog=x)
    assert fit.params == ak.fit(y, (1, 0, 0), exog=WAVE).params
    with pytest.raises(ak.DataError, match="'x1' is missing in row 5"):
        fit.smooth()


@pytest.mark.parametrize(
    ("exog", "cause"),
    [
        (None, r"has regressors \(a, b\), so exog must give"),
        (np.ones((4, 2)), "exog has 4 rows, but the horizon h is 3"),
        (np.ones((3, 3)), "exog has 3 columns, but the model has 2"),
        (dict(a=[1, 2, 3], c=[1, 2, 3]), "no column 'b'"),
        (dict(a=[1, 2, 3], b=[1, None, 3]), "'b' is missing in row 1"),
    ],
)
def test_bad_future_regressors(exog, cause):
    fit = ak.fit(Y, (1, 0, 0), exog=dict(a=T, b=WAVE))
    for source in (fit, fit.stream()):
        with pytest.raises(ak.DataError, match=cause):
            source.forecast(3, exog=exog)
    with pytest.raises(ak.DataError, match="fitted without regressors"):
        ak.fit(Y, (1, 0, 0)).forecast(3, exog=[1, 2, 3])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (dict(fixed={"ar3": 0}), "can fix is: ar1, ar2, ma1, mean"),
        (dict(fixed=[0.5]), "must map names to values"),
        (dict(fixed={"ar1": np.nan}), "must be finite"),
        (dict(fixed={"ar1": 2.5}), "no causal model was found with ar1=2.5"),
        (dict(fixed={"ar1": 1, "ar2": 0}), "use differencing"),
        (dict(fixed={"mean": 1}, boxcox="auto"), "units depend on that"),
        (dict(boxcox="log"), "0 for logarithms"),
        (dict(starts=0), "starts must be at least 1"),
        (dict(starts="many"), "'auto' or a number"),
    ],
)
def test_bad_options(options, cause):
    with pytest.raises(ak.ModelError, match=cause):
        ak.fit(Y, (2, 0, 1), **options)


def test_orders_are_checked_even_if_equal_ones_were_seen_before():
    ak.fit(Y, (1, 0, 0))
    with pytest.raises(ak.ModelError, match="must be a real number"):
        ak.fit(Y, (True, 0, 0))


def test_short_series_with_many_terms():
    lacking = 0
    for seed in range(40):
        y = np.random.default_rng(seed).standard_normal(12 + seed % 8)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", ak.ConvergenceWarning)
            fit = ak.fit(y, (3, 0, 3))
            se = fit.se
        said = " ".join(str(warning.message) for warning in caught)
        assert np.isfinite(fit.forecast(10).interval()).all()
        assert fit.converged or "stopped before" in said
        for name, value in se.items():
            assert value > 0
            assert value < np.inf or (name in said and "No standard error" in fit.summary())
        lacking += np.inf in se.values()
    assert 0 < lacking < 30


def test_a_fixed_seasonal_pattern_has_no_standard_errors_but_the_rest_has():
    y = np.tile([3.0, -1, 0, -2], 15) + ak.ARIMA(ar=[0.5]).simulate(60, rng=3)
    fit = ak.fit(y, (1, 0, 0), (1, 0, 1, 4))
    with pytest.warns(ak.ConvergenceWarning, match="for sar1, sma1: .*unit circle"):
        se = fit.se
    assert fit.converged
    assert (se["sar1"], se["sma1"]) == (np.inf, np.inf)
    assert se["ar1"] == pytest.approx(np.sqrt((1 - fit.params["ar1"] ** 2) / 56), rel=0.15)


def test_a_coefficient_that_the_data_cannot_see_has_no_standard_error():
    y = np.where(T % 2 == 0, Y, np.nan)  # so MA(1) is white noise, whatever its coefficient
    with pytest.warns(ak.ConvergenceWarning, match="for ma1: the likelihood is flat"):
        assert ak.fit(y, (0, 0, 1)).se["mean"] == pytest.approx(np.nanstd(y) / 7)


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs a timer signal")
def test_a_long_fit_hears_a_signal():
    def interrupt(*_):
        raise KeyboardInterrupt

    y = ak.ARIMA(ar=[0.5]).simulate(200_000, rng=1)
    previous = signal.signal(signal.SIGALRM, interrupt)
    try:
        signal.setitimer(signal.ITIMER_REAL, 0.05)
        with pytest.raises(KeyboardInterrupt):
            ak.fit(y, (3, 0, 3), starts=100_000)
    finally:
        signal.signal(signal.SIGALRM, previous)


@pytest.mark.filterwarnings("ignore::armakit.ConvergenceWarning")
@pytest.mark.parametrize("order", [(4, 1, 0), (4, 2, 0), (3, 2, 1)])
def test_a_first_guess_beyond_the_limit_of_precision_is_replaced(order):
    cubic = np.arange(303.0) ** 3
    fit = ak.fit(cubic[:300], order, (2, 1, 0, 4), starts=1)
    assert fit.forecast(3).mean == pytest.approx(cubic[300:], rel=1e-7)
