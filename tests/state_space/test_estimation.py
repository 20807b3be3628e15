"""Maximum likelihood for models that the user builds."""

import pickle
import runpy

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import Bounds

import armakit as ak
import datasets

NILE = datasets.read("nile")
PUBLISHED = [15099, 1469.1]  # Durbin and Koopman's estimates
POSITIVE = [(0, None)] * 2


def level(variances):
    noise, shock = variances
    return ak.StateSpace(
        transition=1, observation=1, transition_cov=shock, observation_cov=noise, diffuse_cov=1
    )


def test_the_nile_example(capsys):
    fit = runpy.run_path(str(datasets.ROOT / "examples" / "nile.py"))["fit"]
    assert_allclose(fit.params, PUBLISHED, rtol=1e-4)
    assert fit.loglike == pytest.approx(ak.fit(NILE, (0, 1, 1)).loglike, abs=1e-7)
    assert "noise variance   15098.5" in capsys.readouterr().out


@pytest.mark.parametrize(
    "bounds", [None, POSITIVE, Bounds(0, np.inf)], ids=["none", "pairs", "scipy"]
)
@pytest.mark.parametrize("start", [[1e-6, 1e9], [1e12, 1e-8], [0, 1]], ids=str)
def test_a_poor_start_does_not_matter(start, bounds):
    fit = ak.fit_state_space(level, NILE, start, bounds=bounds)
    assert fit.converged
    assert_allclose(fit.params, PUBLISHED, rtol=1e-4)


@pytest.mark.parametrize(
    ("link", "start"), [(np.exp, [0, 0]), (np.exp, [20, -40]), (np.square, [0, 1])]
)
def test_nor_does_a_plateau_or_a_saddle(link, start):
    fit = ak.fit_state_space(lambda x: level(link(x)), NILE, start)
    assert_allclose(link(fit.params), PUBLISHED, rtol=1e-4)


@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_nor_do_the_units(scale):
    fit = ak.fit_state_space(level, NILE * scale, [1, 1])
    assert_allclose(fit.params / scale**2, PUBLISHED, rtol=1e-4)


def test_an_arma_model_gives_what_r_gives():
    def build(x):
        phi, theta, mean, sigma2 = x
        return ak.StateSpace(
            transition=[[phi, 1], [0, 0]],
            observation=[1, 0],
            transition_cov=sigma2 * np.outer([1, theta], [1, theta]),
            observation_intercept=mean,
        )

    y = datasets.read("lh")
    fit = ak.fit_state_space(build, y, [0, 0, 0, 1])
    assert_allclose(fit.params, [0.45220, 0.19817, 2.41008, 0.192312], rtol=5e-5)
    assert_allclose(fit.se[:3], [0.17686, 0.17052, 0.13575], rtol=1e-3)
    assert fit.loglike == pytest.approx(-28.76203, abs=1e-5)
    assert fit.model == build(fit.params)
    assert fit.loglike == fit.model.loglike(y)
    assert (fit.nobs, fit.aic) == (48, 8 - 2 * fit.loglike)
    assert fit.bic == pytest.approx(4 * np.log(48) - 2 * fit.loglike)
    assert_array_equal(pickle.loads(pickle.dumps(fit)).cov, fit.cov)
    assert "params[2]    2.41007" in repr(fit)


def test_a_maximum_on_a_bound():
    y = np.random.default_rng(1).normal(size=200)
    fit = ak.fit_state_space(level, y, [1, 1], bounds=POSITIVE)
    assert fit.converged
    assert_allclose(fit.params, [y.var(ddof=1), 0], rtol=1e-6)
    assert_allclose(fit.se, [y.var(ddof=1) * np.sqrt(2 / 199), np.nan], rtol=1e-3)


def test_build_never_sees_parameters_out_of_bounds():
    seen = []
    fit = ak.fit_state_space(
        lambda x: seen.append(x) or level(x), NILE, [10, 500], bounds=[(1, 9000), (500, 500)]
    )
    assert fit.converged
    assert_array_equal(fit.params, [9000, 500])
    assert np.all((np.array(seen) >= [1, 500]) & (np.array(seen) <= [9000, 500]))


def test_an_unbounded_likelihood_warns():
    with pytest.warns(ak.ConvergenceWarning, match="no maximum"):
        fit = ak.fit_state_space(lambda x: level(np.exp([x[0], x[0]])), np.ones(30), 0)
    assert not fit.converged
    assert "not converged" in repr(fit)


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        (dict(build=level([1, 1])), ak.ModelError, "build must be a function"),
        (dict(build=lambda x: None), ak.ModelError, "what build returns must be a StateSpace"),
        (dict(build=lambda x: x.nonsense), AttributeError, "nonsense"),
        (dict(start=[]), ak.ModelError, "start must be a flat sequence"),
        (dict(start=[1, np.nan]), ak.ModelError, r"start\[1\] is nan"),
        (dict(start=[1, -1]), ak.ModelError, "transition_cov is not positive"),
        (dict(bounds=[(0, 1)]), ak.ModelError, "pair for each of the 2"),
        (dict(bounds=[(0, 5), (3, 2)]), ak.ModelError, r"bounds\[1\] is empty"),
        (dict(bounds=[(2, 5), (0, 2)]), ak.ModelError, r"start\[0\] is 1, outside"),
        (dict(y=[1.0, np.nan]), ak.DataError, "no value that the likelihood can use"),
    ],
)
def test_bad_arguments_are_named(change, error, message):
    with pytest.raises(error, match=message):
        ak.fit_state_space(**dict(build=level, y=NILE, start=[1, 1]) | change)
