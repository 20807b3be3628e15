"""What StateSpace accepts, what it refuses, and how it starts."""

import copy
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg, sparse

import armakit as ak
from gaussian import random_arguments

LEVEL = dict(transition=1, observation=1, transition_cov=2, observation_cov=3, diffuse_cov=1)
PAIR = dict(transition=[[0.5, 0.1], [0, 0.3]], observation=np.eye(2), transition_cov=1)
Y = np.array([1.0, 2.5, np.nan, 0.5, 3.0])


def test_short_hand_is_read_back_at_full_shape():
    model = ak.StateSpace(
        **PAIR | dict(observation=[1, 2], transition_cov=[3, 4], cross_cov=[0.1, 0.2]),
        observation_cov=5,
        transition_intercept=6,
        initial_cov=7,
    )
    for name, value in dict(
        observation=[[1, 2]],
        transition_cov=[[3, 0], [0, 4]],
        observation_cov=[[5]],
        cross_cov=[[0.1], [0.2]],
        transition_intercept=[6, 6],
        observation_intercept=[0],
        initial_mean=[0, 0],
        initial_cov=[[7, 0], [0, 7]],
        diffuse_cov=[[0, 0], [0, 0]],
    ).items():
        assert_array_equal(getattr(model, name), np.array(value, float), strict=True)


def test_a_sequence_for_a_single_number_varies_with_time():
    model = ak.StateSpace(
        **LEVEL | dict(observation_cov=[1, 2, 3], observation_intercept=[4, 5, 6])
    )
    assert_array_equal(model.observation_cov, [[[1]], [[2]], [[3]]])
    assert_array_equal(model.observation_intercept, [[4], [5], [6]])


def test_a_sparse_matrix_is_accepted():
    assert ak.StateSpace(**PAIR | dict(transition=sparse.csr_array(PAIR["transition"]))) == (
        ak.StateSpace(**PAIR)
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (dict(transition=np.ones((2, 3))), r"transition must be a square.*\(2, 3\)"),
        (dict(transition=[0.5, 0.5]), "transition must be a square"),
        (dict(transition=[[0.5, np.nan], [0, 0]]), r"transition\[0, 1\] is nan"),
        (dict(transition="a"), "transition is text"),
        (dict(transition=np.broadcast_to(0.0, (5000, 5000))), "limit.*transition"),
        (dict(observation=[1, 2, 3]), r"observation has shape \(3,\)"),
        (dict(observation=np.ones((0, 2))), "observation has shape"),
        (dict(transition_cov=np.eye(3)), r"transition_cov has shape \(3, 3\).*\(2, 2\)"),
        (dict(transition_cov=None), "transition_cov must be a number or an array"),
        (dict(transition_cov=[1e12, -1e-12]), r"transition_cov.*\[1, 1\] is negative"),
        (dict(transition_cov=[[1, 0.5], [0.4, 1]]), "transition_cov is not symmetric"),
        (dict(observation_cov=[[1e18, 2e9], [2e9, 1]]), "observation_cov is not positive semi"),
        (dict(observation_cov=[[0, 1e-20], [1e-20, 1]]), "observation_cov is not positive semi"),
        (dict(observation_cov=[np.eye(2), -np.eye(2)]), "observation_cov at time 1 is not"),
        (dict(observation_cov=np.inf), "observation_cov is inf"),
        (dict(observation_cov=1, cross_cov=1.1 * np.eye(2)), "cross_cov is too large"),
        (dict(cross_cov=1e-9 * np.eye(2)), "cross_cov is too large"),
        (dict(cross_cov=0.1), "cross_cov has shape"),
        (dict(transition_intercept=[1, 2, 3]), "transition_intercept has shape"),
        (dict(observation_intercept=np.ones((0, 2))), "covers no time"),
        (dict(initial_mean=np.ones((3, 2))), "initial_mean has shape"),
        (dict(initial_cov=-1), "initial_cov is not positive"),
        (dict(diffuse_cov=[[1, 2], [2, 1]]), "diffuse_cov is not positive"),
        (
            dict(observation=np.ones((4, 2, 2)), observation_intercept=np.ones((5, 2))),
            "observation varies over 4 times, but observation_intercept over 5",
        ),
        (dict(transition=np.eye(2)), "modulus 1.*diffuse_cov"),
        (dict(transition=[[2, -1], [1, 0]]), "no stationary distribution"),
        (dict(transition=[[0.6, 0.8], [-0.8, 0.6]]), "no stationary distribution"),
        (dict(transition=np.zeros((3, 2, 2))), "transition varies with time.*initial_cov"),
        (dict(diffuse_cov=[0, 1]), "feeds the rest.*initial_cov"),
    ],
)
def test_bad_arguments_are_named(change, message):
    with pytest.raises(ak.ModelError, match=message):
        ak.StateSpace(**PAIR | change)


def test_a_matrix_can_be_indefinite_with_every_pair_valid():
    with pytest.raises(ak.ModelError, match="some combination"):
        ak.StateSpace(
            transition=0, observation=np.ones((3, 1)), transition_cov=1,
            observation_cov=1.6 * np.eye(3) - 0.6,
        )  # fmt: skip


@pytest.mark.parametrize(
    ("y", "message"),
    [
        ([], "y is empty"),
        (3.0, "one number"),
        (np.ones(4), r"shape \(4,\).*2 series"),
        (np.ones((2, 5)), "transpose"),
        ([[1, 2], [3, -np.inf]], r"y\[1, 1\] is infinite"),
        ([[1, "a"]], r"y\[0, 1\] is text"),
        ([[1e200, 1e200]], "range of a float"),
    ],
)
def test_bad_data_are_named(y, message):
    model = ak.StateSpace(**PAIR, observation_cov=1)
    for method in (model.loglike, model.filter, model.smooth):
        with pytest.raises(ak.DataError, match=message):
            method(y)


def test_what_varies_must_cover_the_data_and_the_forecast():
    model = ak.StateSpace(**LEVEL | dict(transition=np.ones((6, 1, 1))))
    assert model.forecast(Y, 1).mean == pytest.approx(ak.StateSpace(**LEVEL).forecast(Y, 1).mean)
    for call in (
        lambda: model.forecast(Y, 2),
        lambda: model.loglike(np.ones(7)),
        lambda: model.simulate(7),
    ):
        with pytest.raises(ak.ModelError, match=r"transition varies over only 6.*7 rows"):
            call()


def test_results_too_large_are_refused():
    model = ak.StateSpace(transition=np.eye(300) / 2, observation=np.ones(300), transition_cov=1)
    for call in (
        lambda: model.filter(np.zeros(10_000)),
        lambda: model.smooth(np.zeros(10_000)),
        lambda: model.forecast([0.0], 10_000),
        lambda: model.simulate(10**7, return_states=True),
    ):
        with pytest.raises(ak.ModelError, match="the limit is"):
            call()


@pytest.mark.parametrize("m", [1, 3, 20, 70])
def test_a_stable_model_starts_stationary_in_any_units(m):
    rng = np.random.default_rng(m)
    T, R, c = rng.normal(size=(m, m)), rng.normal(size=(m, 2)), rng.normal(size=m)
    T *= 0.99 / np.abs(np.linalg.eigvals(T)).max()
    u = 10.0 ** rng.choice([-9, 0, 9], m)
    model = ak.StateSpace(
        transition=T * u[:, None] / u,
        observation=1 / u,
        transition_cov=R @ R.T * np.outer(u, u),
        transition_intercept=c * u,
    )
    P = linalg.solve_discrete_lyapunov(T, R @ R.T)
    assert_allclose(model.initial_cov / np.outer(u, u), P, atol=1e-11 * P.max(), rtol=0)
    assert_allclose(model.initial_mean / u, np.linalg.solve(np.eye(m) - T, c), rtol=1e-9)


def test_what_is_not_diffuse_starts_stationary():
    model = ak.StateSpace(
        transition=[[1, 1], [0, 0.5]],
        observation=[1, 0],
        transition_cov=[0, 3],
        transition_intercept=[0, 1],
        diffuse_cov=[1, 0],
    )
    assert_allclose(model.initial_cov, [[0, 0], [0, 4]])
    assert_allclose(model.initial_mean, [0, 2])
    y = Y[[0, 1, 3, 4]]
    drifting = ak.ARIMA(ar=[0.5], d=1, mean=2, sigma2=3)
    assert model.loglike(y) == pytest.approx(drifting.loglike(y), rel=1e-13)


def test_a_model_is_immutable_and_keeps_nothing_of_the_callers():
    arguments = random_arguments(np.random.default_rng(0), 2, 1, 5, start="mixed")
    model, y = ak.StateSpace(**arguments), Y.copy()
    smoothed, loglike = model.smooth(y), model.loglike(y)
    assert_array_equal(y, Y)
    for name, value in arguments.items():
        value += 1
        with pytest.raises(AttributeError):
            setattr(model, name, value)
        for held in (model, pickle.loads(pickle.dumps(model))):
            with pytest.raises(ValueError, match="WRITEABLE"):
                getattr(held, name).setflags(write=True)
    y += 1
    assert model.loglike(Y) == loglike == pytest.approx(smoothed.loglike, rel=1e-15, abs=0)
    assert model.smooth(Y).loglike == smoothed.loglike
    assert smoothed.mean[0] == Y[0]


def test_models_and_results_pickle_compare_and_print():
    model = ak.StateSpace(**LEVEL)
    for twin in (pickle.loads(pickle.dumps(model)), copy.deepcopy(model), ak.StateSpace(**LEVEL)):
        assert twin == model
        assert hash(twin) == hash(model)
    assert model != ak.StateSpace(**LEVEL | dict(transition_cov=1))
    assert repr(model).startswith("StateSpace: 1 state, 1 series, 1 diffuse\n")
    pair = ak.StateSpace(**PAIR)
    for result, field, text in (
        (model.filter(Y), "gain", "5 times, 1 series, 1 state, nobs=3"),
        (model.smooth(Y), "se", "Smoothed: 5 times"),
        (model.smooth(Y).states, "cov", "1 element at 5 times"),
        (model.forecast(Y, 3), "cov", "lower 95%"),
        (pair.forecast([[1, 2]], 3), "cov", "series 1"),
        (model.steady_state(), "gain", "filtered_cov"),
    ):
        twin = pickle.loads(pickle.dumps(result))
        assert_array_equal(getattr(twin, field), getattr(result, field))
        assert not getattr(twin, field).flags.writeable
        assert text in repr(twin)


def test_results_take_the_shape_of_y():
    model = ak.StateSpace(**PAIR | dict(observation=[1, 1]))
    for y, series in ((Y, ()), (Y[:, None], (1,))):
        filtered, forecast = model.filter(y), model.forecast(y, 3)
        assert filtered.residuals.shape == model.smooth(y).se.shape == y.shape
        assert filtered.gain.shape == (5, 2, *series)
        assert filtered.predicted.cov.shape == (5, 2, 2)
        assert forecast.interval()[0].shape == (3, *series)
        assert forecast.cov.shape == (3, *series, *series)
        assert forecast.sample(4, rng=0).shape == (4, 3, *series)


def test_any_layout_of_y_gives_the_same():
    model, y = ak.StateSpace(**PAIR), np.column_stack([Y, Y[::-1]])
    masked = np.ma.masked_array(np.nan_to_num(y), np.isnan(y))
    listed = [[None if np.isnan(value) else value for value in row] for row in y]
    for same in (np.asfortranarray(y), y.repeat(2, 0)[::2], y.astype(">f4"), masked, listed):
        assert model.loglike(same) == model.loglike(y)
