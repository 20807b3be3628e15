"""Simulated paths have the model's joint distribution."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import armakit as ak
from armakit._state_space import _simulate
from gaussian import Dense, random_arguments

VARYING = ["transition", "observation", "transition_cov", "observation_intercept"]


def assert_drawn_from(draws, mean, cov):
    """To five standard errors."""
    draws, sd = draws.reshape(len(draws), -1), np.sqrt(cov.diagonal())
    reach = 5 / np.sqrt(len(draws))
    assert_allclose((draws.mean(axis=0) - mean.ravel()) / sd, 0, atol=reach)
    assert_allclose((np.cov(draws.T) - cov) / np.outer(sd, sd), 0, atol=reach * np.sqrt(2))


@pytest.mark.parametrize("noise", ["zero", "diagonal", "full", "singular", "correlated"])
def test_forecast_paths_are_joint(variant, noise):
    rng = np.random.default_rng(0)
    arguments = random_arguments(rng, 3, 2, 7, noise=noise, start="mixed", varying=VARYING)
    model = ak.StateSpace(**arguments)
    y = model.simulate(4, rng=rng)
    given, forecast = Dense(model, 7).given(y), model.forecast(y, 3)
    assert isinstance(forecast, ak.Forecast)
    paths = forecast.sample(40_000, rng=1)
    assert_drawn_from(paths, given.mean[4:, 3:], given.cov[4:, 3:, 4:, 3:].reshape(6, 6))


def test_simulated_states_and_series_are_joint():
    rng = np.random.default_rng(1)
    arguments = random_arguments(rng, 2, 2, 3, noise="correlated", varying=VARYING)
    model = ak.StateSpace(**arguments | dict(initial_cov=[[2, 1], [1, 1]]))
    draws = [np.hstack(model.simulate(3, rng=rng, return_states=True)[::-1]) for _ in range(5000)]
    prior = Dense(model, 3).given(np.zeros((0, 2)))
    assert_drawn_from(np.array(draws), prior.mean, prior.cov.reshape(12, 12))


def test_a_seed_gives_one_path_however_it_is_batched(monkeypatch):
    model = ak.StateSpace(**random_arguments(np.random.default_rng(2), 3, 2, 50, varying=VARYING))
    whole = model.simulate(50, rng=3)
    monkeypatch.setattr(_simulate, "_NORMALS_AT_ONCE", 40)
    assert_array_equal(model.simulate(50, rng=np.random.default_rng(3)), whole)
    assert model.simulate(0).shape == (0, 2)


def test_the_diffuse_part_starts_at_its_mean():
    line = ak.StateSpace(
        transition=[[1, 1], [0, 1]],
        observation=[1, 0],
        transition_cov=0,
        initial_mean=[5, 2],
        diffuse_cov=1,
    )
    assert_array_equal(line.simulate(3), [5, 7, 9])
