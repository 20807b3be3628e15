"""The estimates are a maximum of the dense likelihood, and the highest that can be found."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import armakit as ak
import gls
from datasets import read
from drawn import holed, models

T = np.arange(400.0)
MONTHLY = dict(d=1, D=1, period=12)


def draw(n, seed=1, **fields):
    return ak.ARIMA(**fields).simulate(n, rng=seed)


def case(y, order, seasonal=(0, 0, 0, 0), **options):
    return y, order, seasonal, options


# Between them these take every way of evaluating the objective.
CASES = {
    "short state": case(read("lh"), (1, 0, 1)),
    "pure AR": case(read("lakehuron"), (3, 0, 0)),
    "white noise": case(read("lh"), (0, 0, 0)),
    "a drift": case(read("wwwusage"), (2, 1, 1), include_mean=True),
    "long state": case(read("co2")[:150], (1, 1, 1), (1, 1, 1, 12)),
    "long state, a mean": case(draw(91, sar=[0.5], ma=[0.4], period=7), (0, 0, 1), (1, 0, 0, 7)),
    "regressors": case(
        draw(80, ar=[0.6], ma=[0.3]) + 0.1 * T[:80],
        (1, 0, 1),
        exog={"year": 1990 + T[:80], "wave": np.sin(T[:80])},
    ),
    "long season": case(
        draw(260, ar=[0.5], sma=[-0.5], period=52, mean=2.0), (1, 0, 0), (0, 0, 1, 52),
        exog={"wave": np.sin(T[:260])},
    ),
    "gaps": case(read("presidents"), (1, 0, 1)),
    "gaps, a drift and a regressor": case(
        holed(draw(90, ma=[-0.4], sma=[-0.5], mean=0.2, **MONTHLY), 0.1, seed=3),
        (0, 1, 1), (0, 1, 1, 12), include_mean=True, exog={"step": 1.0 * (T[:90] > 40)},
    ),
    "subset MA": case(draw(120, ma=[0.5, 0, 0, -0.3]), (0, 0, 4), fixed=dict(ma2=0, ma3=0)),
    "an AR term fixed far out": case(draw(100, ar=[1.8, -0.9]), (2, 0, 1), fixed=dict(ar1=1.8)),
    "the mean and a slope fixed": case(
        holed(read("lakehuron"), 0.05), (1, 1, 0), fixed=dict(mean=0.01, a=0.2),
        exog={"a": np.cos(T[:98]), "b": np.sin(T[:98])},
    ),
    "an MA root on the circle": case(read("lh"), (0, 2, 1)),
}  # fmt: skip


@pytest.mark.parametrize("name", CASES)
def test_estimates_and_covariance_are_the_dense_likelihoods(name):
    y, order, seasonal, options = CASES[name]
    fit = ak.fit(y, order, seasonal, **options)
    fixed = options.get("fixed", {})
    free = np.array([key not in fixed for key in fit.params])
    names = np.array(list(fit.params))[free]

    def loglike(values):
        params = fit.params | dict(zip(names, values, strict=True))
        return gls.loglike(params, y, order, seasonal, options.get("exog"))

    centre = np.array([fit.params[key] for key in names])
    cov = fit.cov[free][:, free]
    assert fit.converged
    assert fixed.items() <= fit.params.items()
    assert not fit.cov[~free].any()
    assert fit.loglike == pytest.approx(loglike(centre), rel=1e-10)
    steps = 0.5 / np.sqrt(np.linalg.inv(cov).diagonal())
    gradient, hessian = gls.derivatives(loglike, centre, steps)
    assert np.abs(gradient).max() < 1e-5
    assert_allclose(-hessian, np.linalg.inv(cov) * np.outer(steps, steps), atol=3e-5)


@pytest.mark.parametrize("name", CASES)
def test_every_variant_finds_the_same(name, variant, request):
    y, order, seasonal, options = CASES[name]
    fit = ak.fit(y, order, seasonal, **options)
    assert ak.fit(y, order, seasonal, **options).params == fit.params
    request.getfixturevalue("monkeypatch").undo()
    assert ak.fit(y, order, seasonal, **options).params == pytest.approx(fit.params, abs=1e-6)


@pytest.mark.parametrize("change", [(1e-9, 0), (1e9, 0), (1e100, 0), (-1, 0), (1, 1e10)], ids=str)
@pytest.mark.parametrize("name", [name for name in CASES if "mean and" not in name])
def test_units_and_level_change_nothing(name, change):
    y, order, seasonal, options = CASES[name]
    scale, level = change
    y = (y + level) - level  # what is left of the data at that level
    plain, moved = (ak.fit(z, order, seasonal, **options) for z in (y, y * scale + level))
    assert moved.loglike == pytest.approx(plain.loglike - plain.nobs * np.log(abs(scale)), abs=1e-7)
    for key, value in plain.params.items():
        unit = 1 if key[:-1] in ("ar", "ma", "sar", "sma") else scale
        shift = level if key == "mean" and order[1] == 0 else 0
        assert (moved.params[key] - shift) / unit == pytest.approx(value, rel=1e-6, abs=2e-6)
        assert moved.se[key] / abs(unit) == pytest.approx(plain.se[key], rel=1e-4)


def test_the_defaults_find_what_many_random_starts_find():
    rng = np.random.default_rng(0)
    found, single = [], []
    for _ in range(100):
        truth = ak.ARIMA(ar=[rng.uniform(-0.9, 0.9)], ma=[rng.uniform(-0.9, 0.9)])
        y = truth.simulate(60, rng=rng)
        assert ak.fit(y, (1, 0, 1)).loglike > truth.loglike(y)
        best = ak.fit(y, (2, 0, 2), starts=100).loglike
        found.append(ak.fit(y, (2, 0, 2)).loglike > best - 0.01)
        single.append(ak.fit(y, (2, 0, 2), starts=1).loglike > best - 0.01)
    assert np.mean(single) < 0.6  # so these are hard
    assert np.mean(found) >= 0.95


@pytest.mark.parametrize(
    ("y", "order", "seasonal"),
    [
        (read("co2"), (2, 1, 1), (1, 1, 1, 12)),
        (read("gold"), (1, 1, 1), None),
        (draw(1500, ar=[1.2, -0.8], ma=[-1.0, 0.6]), (2, 0, 2), None),
    ],
)
def test_a_long_series_is_searched_as_well_on_its_sketch(y, order, seasonal, variant):
    fit = ak.fit(y, order, seasonal)
    assert fit.loglike == pytest.approx(ak.fit(y, order, seasonal, starts=25).loglike, abs=1e-5)
    assert fit.loglike == pytest.approx(fit.model.loglike(y), rel=1e-12)


@given(models(), st.integers(25, 120), st.sampled_from([0, 0, 0.1]))
@pytest.mark.filterwarnings("ignore::armakit.ConvergenceWarning")
def test_a_fit_is_causal_and_reports_its_own_likelihood(variant, fields, n, share):
    truth = ak.ARIMA(**fields)
    y = truth.simulate(n, rng=n)
    y[10:] = holed(y[10:], share)
    order = len(truth.ar), truth.d, len(truth.ma)
    seasonal = len(truth.sar), truth.D, len(truth.sma), truth.period
    fit = ak.fit(y, order, seasonal, include_mean=True)
    assert fit.model.is_causal
    assert np.abs(fit.model.ma_roots).min(initial=1) > 1 - 1e-4
    assert fit.loglike == pytest.approx(fit.model.loglike(y), rel=1e-9, abs=1e-7)
    assert not np.isnan(fit.cov).any()
    assert np.isfinite(fit.forecast(5).interval()).all()


@pytest.mark.parametrize("seed", range(4))
def test_rounding_errors_are_not_taken_for_a_maximum(seed, variant):
    """Twice summed and not differenced, the series needs a variance 1e10 times its shocks'."""
    y = np.random.default_rng(seed).standard_normal(5000).cumsum().cumsum()
    fit = ak.fit(y, (2, 0, 1))
    assert fit.converged
    assert fit.loglike >= ak.fit(y, (2, 0, 0)).loglike
    assert fit.sigma2 == pytest.approx(np.var(np.diff(y, 2)), rel=5e-3)  # 4 terms, of 5000


def test_a_mean_that_least_squares_gets_badly_wrong():
    y = draw(25, 25, ar=[-1.98, -0.9801], ma=[-2.125, 1.46875, -0.328125])
    fit = ak.fit(y, (2, 0, 3))
    assert fit.loglike == pytest.approx(fit.model.loglike(y), rel=1e-11)


def test_a_subset_model_is_invertible_if_its_mirror_image_has_the_same_zeros():
    for seed in range(20):
        fit = ak.fit(draw(40, seed, ma=[0, -0.95]), (0, 0, 2), fixed={"ma1": 0})
        assert abs(fit.params["ma2"]) <= 1


def test_a_yearly_season_in_daily_data():
    y = draw(4 * 365, ar=[0.6], D=1, sma=[-0.5], period=365)
    y[[400, 900]] = np.nan
    fit = ak.fit(y, (1, 0, 0), (0, 1, 1, 365))
    assert fit.converged
    for key, value in dict(ar1=0.6, sma1=-0.5).items():
        assert abs(fit.params[key] - value) < 3 * fit.se[key] < 0.15


def test_intervals_cover_as_often_as_they_say():
    """Each share has a standard error of 0.7 points."""
    truth, n, h = dict(ar1=0.6, ma1=0.3, mean=5.0, x1=2.0), 300, 3
    x, hits = np.sin(T[: n + h]), []
    for y in ak.ARIMA(ar=[0.6], ma=[0.3], mean=5.0).simulate(n + h, paths=1000, rng=1) + 2 * x:
        fit = ak.fit(y[:n], (1, 0, 1), exog=x[:n])
        lower, upper = fit.forecast(h, exog=x[n:]).interval()
        inside = [low < truth[key] < high for key, (low, high) in fit.conf_int().items()]
        hits.append([*inside, *((lower < y[n:]) & (y[n:] < upper))])
    assert_allclose(np.mean(hits, axis=0), 0.95, atol=0.022)
