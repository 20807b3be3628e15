"""The steady state, against closed forms and a Riccati solver."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import solve_discrete_are

import armakit as ak
from gaussian import arima_arguments, assert_close, assert_covariances, random_arguments


@pytest.mark.parametrize("scale", [1e-18, 1, 1e18])
@pytest.mark.parametrize("q", [100, 0.1, 1e-4, 1e-10, 0])
def test_the_local_level(q, scale):
    steady = ak.StateSpace(
        transition=1, observation=1, transition_cov=q * scale, observation_cov=scale, diffuse_cov=1
    ).steady_state()
    P = (q + np.sqrt(q * q + 4 * q)) / 2
    found = steady.cov[0, 0] / scale, steady.gain[0], steady.filtered_cov[0, 0] / scale
    assert_allclose(found, [P, P / (1 + P), P / (1 + P)], rtol=1e-9, atol=1e-9 * (q == 0))


@pytest.mark.parametrize("theta", [0.0, 0.4, -0.999, 1.0, -1.0, 1.001, -2.5])
@pytest.mark.parametrize("delta", [[1], [1, -0.0]], ids=["plain", "padded"])
def test_arma11(theta, delta):
    arguments = arima_arguments("harvey", ar=[0.5], ma=[theta], delta=delta)
    steady = ak.StateSpace(**arguments | dict(diffuse_cov=0)).steady_state()
    v = max(theta**2 - 1, 0)
    tolerance = 1e-7 if abs(theta) == 1 else 1e-10  # a double root of the Riccati equation
    assert_close(steady.gain, [1, theta / (1 + v)], tolerance)
    assert_close(steady.cov, [[1 + v, theta], [theta, theta**2]], tolerance)
    assert_close(steady.filtered_cov, [[0, 0], [0, v]], tolerance)


def test_the_limit_depends_on_the_start_if_the_shocks_are_known():
    arguments = arima_arguments("harvey", ar=[0.5], ma=[2.0])
    known = ak.StateSpace(**arguments | dict(initial_cov=arguments["transition_cov"]))
    assert_allclose(known.steady_state().gain, [1, 2])


def test_the_airline_model():
    ma = np.convolve([1, -0.4], np.r_[1, np.zeros(11), -0.99])
    delta = np.convolve([1, -1], np.r_[1, np.zeros(11), -1])
    steady = ak.StateSpace(**arima_arguments("harvey", ma=ma[1:], delta=delta)).steady_state()
    assert_close(steady.gain, ma)


@pytest.mark.parametrize("noise", ["diagonal", "full", "correlated"])
@pytest.mark.parametrize("size", [1, 1e-6])
def test_against_a_riccati_solver(noise, size):
    a = random_arguments(np.random.default_rng(0), 5, 2, 0, noise=noise, start="diffuse")
    T, Z = np.linalg.qr(a["transition"])[0], a["observation"]  # slow to settle if Q is small
    Q, H = a["transition_cov"] * size, a["observation_cov"] + np.eye(2)
    S = a.get("cross_cov", np.zeros((5, 2))) * np.sqrt(size)
    changes = dict(transition=T, transition_cov=Q, observation_cov=H, cross_cov=S)
    steady = ak.StateSpace(**a | changes).steady_state()
    P = solve_discrete_are(T.T, Z.T, Q, H, s=S)
    assert_close(steady.cov / P.max(), P / P.max())
    assert_close(steady.gain, P @ Z.T @ np.linalg.inv(Z @ P @ Z.T + H))
    assert_covariances(np.array([steady.cov, steady.filtered_cov]))


def test_a_repeated_series_changes_nothing():
    arguments = dict(transition=np.diag([1, 0.5]), transition_cov=[1e-6, 1], diffuse_cov=[1, 0])
    once = ak.StateSpace(**arguments, observation=[1, 1]).steady_state()
    twice = ak.StateSpace(**arguments, observation=[[1, 1], [3, 3]]).steady_state()
    assert_close(twice.cov, once.cov)
    assert_close(twice.gain, np.column_stack([once.gain, [0, 0]]))


def test_what_is_never_observed_keeps_its_variance_or_reaches_its_own():
    model = ak.StateSpace(
        transition=np.diag([0.5, 1, 0.9999]),
        observation=[1, 0, 0],
        transition_cov=[1, 0, 1],
        initial_cov=[1, 7, 0],
    )
    assert_allclose(model.steady_state().cov.diagonal(), [1, 7, 1 / (1 - 0.9999**2)], rtol=1e-9)


@pytest.mark.parametrize(
    ("hidden", "start"),
    [
        (dict(transition=np.diag([0.5, 1, 0])), dict(initial_cov=1)),
        (dict(transition=np.diag([0.5, 1, 0])), dict(initial_cov=1e12)),
        (dict(transition=np.diag([0.5, 1.5, 0])), dict(initial_cov=1)),
        (dict(transition=np.diag([0.5, 1, 0])), dict(diffuse_cov=[0, 1, 0])),
        (
            dict(transition=[[0.5, 0, 0], [0, 0, 1], [0, 1, 0]], transition_cov=[1, 0, 0]),
            dict(initial_cov=[1, 2, 3]),
        ),
    ],
)
def test_no_limit_is_an_error(hidden, start):
    model = ak.StateSpace(**dict(observation=[1, 0, 0], transition_cov=1) | hidden | start)
    with pytest.raises(ak.ModelError, match="no steady state"):
        model.steady_state()


def test_only_intercepts_may_vary():
    arguments = dict(transition=0.5, observation=1, transition_cov=2)
    model = ak.StateSpace(**arguments, observation_intercept=[1, 2, 3])
    assert_allclose(model.steady_state().cov, [[2]])
    with pytest.raises(ak.ModelError, match="observation_cov varies"):
        ak.StateSpace(**arguments, observation_cov=[1, 2, 3]).steady_state()
