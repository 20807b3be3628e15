"""The state-space forms: their matrices, their likelihoods, and the maps between them."""

import itertools
import pickle

import numpy as np
import pytest
import scipy.linalg
from hypothesis import assume, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import armakit as ak
from datasets import read
from drawn import holed, models, with_series

SIMILAR = ["hamilton", "harvey", "akaike"]
FORMS = [*SIMILAR, "canonical"]
OPTIONS = [
    *(dict(form=form) for form in FORMS),
    dict(form="hamilton", nlags=2),
    dict(form="akaike", nlags=3),
    dict(form="akaike", nlags=1, horizon=9),
]
AR_SIZES = st.floats(0.05, 0.95) | st.sampled_from([0.99, 1.5])
INVERTIBLE = st.floats(0.05, 0.9)


def assert_same_answers(model, y, init="exact", options=OPTIONS):
    filtered, forecast = model.filter(y, init=init), model.forecast(y, 7, init=init)
    for option in options:
        form = model.state_space(**option, init=init)
        assert form.loglike(y) == pytest.approx(filtered.loglike, rel=1e-9, abs=1e-9), option
        assert form.filter(y).nobs == filtered.nobs
        found = form.forecast(y, 7)
        assert_allclose(found.se, forecast.se, rtol=1e-9)
        # A form rounds the series' level at each step, which `ARIMA` differences away first.
        assert_allclose(found.mean / found.se, forecast.mean / found.se, rtol=1e-11, atol=1e-9)


def is_usable(model, y):
    try:
        model.loglike(y)
    except ak.DataError:
        return False
    return True


def observability(form):
    powers = (np.linalg.matrix_power(form.transition, i) for i in range(len(form.transition)))
    return np.vstack([form.observation @ power for power in powers])


def gentle(fields):
    """A steep drift, summed three times, is rounded by more than 1e-9 of a standard error."""
    summed = fields["d"] + fields.get("D", 0) > 1
    return dict(fields, mean=fields["mean"] / 100) if summed else fields


def well_conditioned(model):
    """Hamilton's state is the series over theta(B), which is huge if theta nearly cancels."""
    roots = [1] * model.d + [*np.exp(2j * np.pi * np.fft.fftfreq(model.period or 1))] * model.D
    gains = [np.abs(1 - root / model.ma_roots).prod() for root in roots]
    return [o for o in OPTIONS if o["form"] != "hamilton" or min(gains, default=1) > 0.02]


@given(with_series(models(ar_sizes=AR_SIZES).map(gentle)))
def test_every_form_agrees_with_the_arima_filter(case):
    fields, y = case
    model = ak.ARIMA(**fields)
    assume(is_usable(model, y))
    assert_same_answers(model, y, "exact", well_conditioned(model))


@given(with_series(models(ar_sizes=AR_SIZES, ma_sizes=INVERTIBLE).map(gentle)))
def test_every_form_agrees_from_a_zero_past(case):
    fields, y = case
    model = ak.ARIMA(**fields)
    assume(not np.isnan(y).all())
    assert_same_answers(model, y, "zero", well_conditioned(model))


CASES = {
    "white noise": dict(mean=3.0, sigma2=2.0),
    "random walk with drift": dict(d=1, mean=0.5),
    "pure MA": dict(ma=[0.4, -0.3, 0.2], mean=-1.0),
    "MA unit root with a mean": dict(ma=[-1.0], mean=5.0),
    "common factor with a mean": dict(ar=[0.5], ma=[-0.5], mean=5.0),
    "nearly a common factor": dict(ar=[0.5], ma=[-0.5 + 1e-9], d=1, mean=5.0),
    "trailing zeros": dict(ar=[0.5, 0.0, 0.0], ma=[0.3, 0.0], sar=[0.0], period=2, d=1, mean=1.0),
    "roots inside": dict(ar=[2.5, -1.0], sar=[-1.5], period=3, mean=2.0),
    "double AR root near 1": dict(ar=[1.998, -0.998001], ma=[0.5], mean=100.0),
    "nearly over-differenced": dict(d=1, ma=[-0.99], D=1, sma=[-0.9], period=4, mean=0.1),
    "two seasonal differences": dict(ar=[0.3], D=2, sma=[-0.5], period=3, mean=0.2),
    "a steep drift": dict(ar=[0.5], d=2, ma=[0.3], mean=-40.0),
    "a long season": dict(ar=[0.6], D=1, sma=[-0.6], period=24),
}


@pytest.mark.parametrize("init", ["exact", "zero"])
@pytest.mark.parametrize("name", CASES)
def test_particular_models(name, init):
    model = ak.ARIMA(**CASES[name])
    y = model.simulate(90, rng=3)
    y[[0, 2, 3, 30, 31, 32, 33, 89]] = np.nan
    assert_same_answers(model, y, init)


def test_the_airline_model():
    model = ak.ARIMA(d=1, ma=[-0.40183], D=1, sma=[-0.55694], period=12, sigma2=0.001348)
    y = np.log(read("airpassengers"))
    assert model.state_space().loglike(y) == pytest.approx(244.6965, abs=1e-4)
    assert_same_answers(model, holed(y, 0.1))


def test_the_jdemetra_example():
    model = ak.ARIMA.from_convention("jdemetra", ar=(-0.2, 0.4, -0.1), ma=(0.3, 0.6))
    form = model.state_space("akaike")
    assert_array_equal(form.transition, [[0, 1, 0], [0, 0, 1], [0.1, -0.4, 0.2]])
    published = [
        [1.3501359, 0.6394319, 0.2517752],
        [0.6394319, 0.3501359, 0.1394319],
        [0.2517752, 0.1394319, 0.1001359],
    ]
    assert_allclose(form.initial_cov, published, rtol=0, atol=5e-8)


def test_the_matrices_of_an_arma_2_2():
    model = ak.ARIMA(ar=[0.5, 0.25], ma=[0.5, -0.25], sigma2=3.0)
    companion = np.array([[0.5, 0.25, 0], [1, 0, 0], [0, 1, 0]])
    first, theta, psi = [1, 0, 0], [1, 0.5, -0.25], [1, 1, 0.5]
    for name, (T, R, Z) in {
        "hamilton": (companion, first, theta),
        "harvey": (companion.T, theta, first),
        "akaike": (companion[::-1, ::-1], psi, first),
        "canonical": ([[0, 1], [0.25, 0.5]], psi[1:], first[:2]),
    }.items():
        form, direct = model.state_space(name), 3.0 * (name == "canonical")
        assert_array_equal(form.transition, T)
        assert_array_equal(form.observation, [Z])
        assert_array_equal(form.transition_cov, 3 * np.outer(R, R))
        assert_array_equal(form.observation_cov, [[direct]])
        assert_array_equal(form.cross_cov[:, 0], direct * np.array(R))
        stationary = scipy.linalg.solve_discrete_lyapunov(form.transition, form.transition_cov)
        assert_allclose(form.initial_cov, stationary, rtol=1e-13)
        zero = model.state_space(name, init="zero")
        assert_array_equal(zero.initial_cov, 0 if direct else form.transition_cov)
        assert pickle.loads(pickle.dumps(form)) == form
    assert model.state_space() == model.state_space("harvey")
    assert ak.ARIMA().state_space("canonical").transition.shape == (0, 0)


def test_closed_forms_of_the_stationary_start():
    phi, theta = 0.7, -0.4
    v0 = (phi + theta) ** 2 / (1 - phi**2)
    found = ak.ARIMA(ar=[phi], ma=[theta]).state_space().initial_cov
    assert_allclose(found, [[1 + v0, theta], [theta, theta**2]], rtol=1e-15)
    rho1 = 0.5 / 1.3
    gamma0 = 1 / (1 - 0.5 * rho1 + 0.3 * (0.5 * rho1 - 0.3))
    found = ak.ARIMA(ar=[0.5, -0.3]).state_space().initial_cov
    assert_allclose(found / gamma0, [[1, -0.3 * rho1], [-0.3 * rho1, 0.09]], rtol=1e-15)


def omega(model, leads):
    gamma, psi = model.acovf(40), model.psi(80)

    def entry(i, j):
        shocks = max(min(i, j), 0)
        return gamma[abs(i - j)] - model.sigma2 * psi[:shocks] @ psi[abs(i - j) :][:shocks]

    return np.array([[entry(i, j) for j in leads] for i in leads])


def test_the_partly_diffuse_start():
    arma = dict(ar=[0.5], ma=[0.3, 0.1, -0.2, 0.4], sigma2=2.0)
    model, sums = (
        ak.ARIMA(**arma, d=2, mean=3.0),
        scipy.linalg.toeplitz(range(1, 6), [1, 0, 0, 0, 0]),
    )
    A = np.array([[1, 0], [0, 1], [-1, 2], [-2, 3], [-3, 4]])
    for name, leads in (("akaike", range(5)), ("canonical", range(1, 5))):
        form, m = model.state_space(name), len(leads)
        L = sums[:m, :m]
        assert_array_equal(form.diffuse_cov, A[:m] @ A[:m].T)
        assert_allclose(form.initial_cov, L @ omega(ak.ARIMA(**arma), leads) @ L.T, rtol=1e-13)
        assert_allclose(form.initial_mean, 3 * L.sum(axis=1), rtol=1e-15)
        assert_array_equal(form.transition_intercept, [0] * (m - 1) + [1.5])


def test_hamiltons_diffuse_part_is_exact_next_to_a_shared_root():
    """If u is the line a + b t, then u(t) + theta u(t - 1) is (1 + theta) (a + b t) - theta b."""
    theta = -1 + 3 * 2.0**-15
    slope = np.array([-1, 1]) / (1 + theta)
    now = (np.array([1, 0]) + theta * slope) / (1 + theta)
    A = np.array([now, now - slope])
    found = ak.ARIMA(d=2, ma=[theta]).state_space("hamilton").diffuse_cov
    assert_allclose(found, A @ A.T, rtol=1e-14)


def test_the_extended_matrices():
    model = ak.ARIMA(ar=[0.6, -0.2], ma=[0.3], sigma2=2.0)
    form = model.state_space("akaike", nlags=2, horizon=4)
    loading = np.r_[0, 0, model.psi(4)]
    assert_array_equal(form.transition, [*np.eye(7)[1:], [0, 0, 0, 0, 0, -0.2, 0.6]])
    assert_array_equal(form.observation, np.eye(7)[2:3])
    assert_allclose(form.transition_cov, 2 * np.outer(loading, loading), rtol=1e-15)
    assert_allclose(form.initial_cov, omega(model, range(-2, 5)), rtol=0, atol=1e-14)
    model = ak.ARIMA(ar=[0.6, -0.2])
    block = model.state_space("hamilton", nlags=3)
    assert_allclose(block.initial_cov, scipy.linalg.toeplitz(model.acovf(4)), rtol=1e-14)
    far = ak.ARIMA(ar=[0.01]).state_space("akaike", horizon=200).initial_cov.diagonal()
    assert_allclose(far[:60], 1e-4 ** np.arange(60) / (1 - 1e-4), rtol=1e-13)


@pytest.mark.parametrize("init", ["exact", "zero"])
@pytest.mark.parametrize("d", [0, 1])
def test_the_extended_states_are_lags_and_forecasts(d, init):
    model = ak.ARIMA(ar=[0.6, -0.2], d=d, mean=4.0)
    y = model.simulate(12, rng=0)
    state = model.state_space("akaike", nlags=2, horizon=3, init=init).filter(y).filtered.mean[-1]
    assert_allclose(state, np.r_[y[-3:], model.forecast(y, 3).mean], rtol=1e-12)
    state = model.state_space("hamilton", nlags=2, init=init).filter(y).filtered.mean[-1]
    assert_allclose(state, y[::-1][: 4 + d], rtol=1e-12)


def test_from_a_zero_past_hamiltons_state_is_known():
    y, u = read("lh"), [0.0]
    for value in y:
        u.append(value - 0.8 * u[-1])
    found = ak.ARIMA(ar=[0.5], ma=[0.8]).state_space("hamilton", init="zero").filter(y).filtered
    assert_allclose(found.mean, np.column_stack([u[1:], u[:-1]]), rtol=1e-12)
    assert_allclose(found.cov, 0, atol=1e-20)


@pytest.mark.parametrize("form", FORMS)
def test_the_general_smoother_fills_the_same_gaps(form):
    model = ak.ARIMA(ar=[0.5], d=1, ma=[0.3], D=1, sma=[-0.4], period=4, mean=0.1)
    y = model.simulate(40, rng=1)
    y[[0, 2, 4, 11, 12, 39]] = np.nan
    found, expected = model.state_space(form).smooth(y), model.smooth(y)
    assert_allclose([found.mean, found.se], [expected.mean, expected.se], rtol=1e-10)


@pytest.mark.parametrize("init", ["exact", "zero"])
@pytest.mark.parametrize(
    "fields",
    [
        dict(ar=[0.5, -0.3, 0.1], ma=[0.4]),
        dict(ar=[0.5, -0.3], mean=10.0),
        dict(ma=[0.4, 0.3], mean=-2.0, sigma2=3.0),
        dict(ar=[0.5], d=1, ma=[0.3, 0.2, 0.4], mean=1.0),
        dict(d=1, ma=[-0.4], D=1, sma=[-0.6], period=12, mean=0.1),
    ],
    ids=str,
)
def test_similar_forms_map_into_each_other_whole(fields, init):
    forms = {name: ak.ARIMA(**fields).state_space(name, init=init) for name in SIMILAR}
    for source, target in itertools.product(forms.values(), repeat=2):
        M = ak.similarity(source, target)
        assert_allclose(observability(target) @ M, observability(source), rtol=0, atol=1e-10)
        moved = source.transform(M)
        for name in (
            "transition",
            "observation",
            "transition_cov",
            "transition_intercept",
            "initial_mean",
            "initial_cov",
            "diffuse_cov",
        ):
            true = getattr(target, name)
            assert_allclose(getattr(moved, name), true, rtol=0, atol=1e-9 * np.abs(true).max())


def test_the_map_for_an_arima_1_1_1():
    model = ak.ARIMA(ar=[0.5], d=1, ma=[0.25])
    akaike = model.state_space("akaike")
    assert_array_equal(akaike.transition, [[0, 1], [-0.5, 1.5]])
    assert_array_equal(akaike.transition_cov[0], [1, 1.75])
    assert_allclose(ak.similarity(model.state_space(), akaike), [[1, 0], [1.5, 1]], atol=1e-14)


@pytest.mark.parametrize(
    "fields", [dict(ar=[0.8, -0.15], ma=[-0.5]), dict(ar=[0.5, 0.0], ma=[0.0])]
)
def test_a_shared_root_leaves_no_way_back_to_hamilton(fields):
    hamilton, akaike = (ak.ARIMA(**fields).state_space(name) for name in ("hamilton", "akaike"))
    assert_allclose(ak.similarity(hamilton, akaike), observability(hamilton), atol=1e-12)
    with pytest.raises(ak.ModelError, match="share a root"):
        ak.similarity(akaike, hamilton)


@pytest.mark.parametrize(
    "fields",
    [
        dict(ar=[0.8, -0.15], ma=[-0.5]),
        dict(ar=[0.5], ma=[-0.50001]),
        dict(ar=[0.5], d=1, ma=[0.2], sar=[0.3], D=1, sma=[0.6], period=12),
    ],
    ids=str,
)
def test_the_map_from_hamilton_survives_a_mean_that_it_cannot_carry(fields):
    model = ak.ARIMA(**fields, mean=3.0)
    hamilton = model.state_space("hamilton")
    M = ak.similarity(hamilton, model.state_space("akaike"))
    assert_allclose(M, observability(hamilton), atol=1e-8)


@pytest.mark.parametrize("fields", [dict(ar=[0.5, 0.2], ma=[0.3]), dict(ma=[0.3])])
def test_the_canonical_form_is_not_similar(fields):
    model = ak.ARIMA(**fields)
    with pytest.raises(ak.ModelError, match="canonical"):
        ak.similarity(model.state_space("akaike"), model.state_space("canonical"))


@pytest.mark.parametrize(
    "fields",
    [
        dict(d=1, ma=[-1.0]),
        dict(d=1, ma=[-0.7, -0.3]),
        dict(d=1, sma=[-1.0], period=4),
        dict(D=1, ma=[0.0, 1.0], period=4),
    ],
    ids=str,
)
def test_only_hamilton_is_blind_to_an_over_differenced_level(fields):
    model = ak.ARIMA(**fields)
    with pytest.raises(ak.ModelError, match="cannot see the series' level"):
        model.state_space("hamilton")
    options = [option for option in OPTIONS if option["form"] != "hamilton"]
    assert_same_answers(model, holed(read("lh"), 0.1), options=options)


@pytest.mark.parametrize(
    ("fields", "options", "cause"),
    [
        ({}, dict(form="R"), "form must be"),
        ({}, dict(form=["harvey"]), "form must be"),
        ({}, dict(nlags=1), "harvey form cannot take nlags"),
        ({}, dict(form="hamilton", horizon=1), "cannot be extended by a horizon"),
        ({}, dict(form="akaike", nlags=-1), "nlags must not be negative"),
        ({}, dict(form="akaike", horizon=1.5), "whole number"),
        ({}, dict(init="diffuse"), "init must be"),
        (dict(d=2, ma=[-0.999999]), dict(form="hamilton"), "nearly share a root"),
        (dict(ar=[1.0]), {}, "not stationary"),
        (dict(D=1, period=8760), {}, "8,760 state elements"),
        (dict(ar=[1e30], sigma2=1e-300), {}, "too small"),
        (dict(ma=[1e30], sigma2=1e300), {}, "overflow"),
    ],
)
def test_refusals(fields, options, cause):
    with pytest.raises(ak.ModelError, match=cause):
        ak.ARIMA(**fields).state_space(**options)
