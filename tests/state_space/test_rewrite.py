"""Models made from others: from_time_zero, transform, combine and similarity."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import armakit as ak
from gaussian import arima_arguments, assert_close, random_arguments

MOVING = ["transition", "transition_cov", "transition_intercept"]


def form(name, **process):
    return ak.StateSpace(**arima_arguments(name, **process))


@pytest.mark.parametrize("varying", [[], MOVING, ["transition_cov", "observation"]])
@pytest.mark.parametrize("start", ["known", "mixed"])
def test_time_zero_is_a_first_time_that_is_not_observed(varying, start):
    rng = np.random.default_rng(0)
    arguments = random_arguments(rng, 3, 2, 7, start=start, varying=varying)
    y = rng.normal(size=(5, 2))
    model = ak.StateSpace.from_time_zero(**arguments)
    for name in varying:  # transitions keep their rows, and observations move one later
        value = arguments[name]
        arguments[name] = np.concatenate(
            [value, value[:1]] if name in MOVING else [value[:1], value]
        )
    earlier, padded = ak.StateSpace(**arguments), np.vstack([[np.nan] * 2, y])
    assert_close(model.loglike(y), earlier.loglike(padded), 1e-12)
    assert_close(model.smooth(y).states.cov, earlier.smooth(padded).states.cov[1:], 1e-11)
    assert_close(model.forecast(y, 2).mean, earlier.forecast(padded, 2).mean, 1e-11)


def test_time_zero_by_hand():
    model = ak.StateSpace.from_time_zero(
        transition=0.5,
        observation=1,
        transition_cov=[3, 1, 9],
        transition_intercept=1,
        observation_cov=1,
        cross_cov=[1, 3, 100],
        initial_mean=4,
        initial_cov=8,
    )
    assert_allclose([model.initial_mean[0], model.initial_cov[0, 0]], [3, 5])
    assert_array_equal(model.transition_cov.ravel()[:2], [1, 9])
    assert_array_equal(model.cross_cov.ravel()[:2], [1, 3])


def test_a_diffuse_prior_that_the_first_transition_erases_is_dropped():
    model = ak.StateSpace.from_time_zero(
        transition=np.diag([1, 0]), observation=[1, 1], transition_cov=[2, 3], diffuse_cov=1
    )
    level = ak.StateSpace(
        transition=1, observation=1, transition_cov=2, observation_cov=3, diffuse_cov=1
    )
    assert model.loglike([1, 3, 2.5]) == pytest.approx(level.loglike([1, 3, 2.5]), rel=1e-13)


def test_there_and_back_leaves_no_rounding_in_the_zeros():
    model = form("harvey", ar=[0.3], ma=[0.5, 0.2, 0.1, 0.7, 0.4], delta=[1, 0, 0, -1])
    M = np.random.default_rng(1).normal(size=(6, 6))
    y = np.random.default_rng(2).normal(size=30)
    y[[1, 4, 5]] = np.nan
    back = model.transform(M).transform(np.linalg.inv(M))
    assert back.loglike(y) == pytest.approx(model.loglike(y), rel=1e-10)


@pytest.mark.parametrize(
    ("M", "message"),
    [
        (np.eye(3), r"M has shape \(3, 3\)"),
        ([[1, 2], [2, 4]], "singular"),
        ([[0.1, 0.3], [0.1 * 7, 0.3 * 7]], "singular"),
        ([[1, 0], [0, 0]], "singular"),
        ([[1, np.nan], [0, 1]], "finite"),
    ],
)
def test_a_change_of_state_must_be_invertible(M, message):
    with pytest.raises(ak.ModelError, match=message):
        form("harvey", ar=[0.5], ma=[0.4]).transform(M)


def test_blocks_observed_apart_have_the_product_of_their_likelihoods():
    rng = np.random.default_rng(3)
    moving = random_arguments(rng, 2, 1, 30, noise="zero", varying=MOVING)
    blocks = [
        form("akaike", ar=[0.5], delta=[1, -1]),
        ak.StateSpace(transition=[], observation=[], transition_cov=0, observation_cov=1),
        ak.StateSpace(**moving | dict(observation_intercept=0, initial_cov=1)),
    ]
    Z = [[1, 0, 0, 0], [0, 0, 0, 0], [0, 0, *moving["observation"][0]]]
    y = rng.normal(size=(30, 3))
    assert ak.combine(blocks, Z, observation_cov=[0, 1, 0]).loglike(y) == pytest.approx(
        sum(block.loglike(y[:, i]) for i, block in enumerate(blocks)), rel=1e-12
    )


def test_a_random_walk_plus_noise_is_an_arima():
    theta = -0.6
    walk, noise = form("harvey", delta=[1, -1], sigma2=(1 + theta) ** 2), form("harvey", sigma2=0.6)
    y = np.random.default_rng(4).normal(size=40).cumsum()
    assert ak.combine((walk, noise), [1, 1]).loglike(y) == pytest.approx(
        ak.ARIMA(d=1, ma=[theta]).loglike(y), rel=1e-12
    )


def test_bad_blocks_are_named():
    block = form("harvey", ar=[0.5])
    tied = ak.StateSpace(
        transition=0.5, observation=1, transition_cov=1, observation_cov=1, cross_cov=1
    )
    for blocks, Z, message in (
        ([], [], "blocks is empty"),
        (block, [1], "not one model"),
        ([block, 3], [1, 1], r"blocks\[1\] must be a StateSpace"),
        ([block, tied], [1, 1], r"blocks\[1\] has a cross_cov"),
        ([block, block], [1], "observation has shape.*2 elements"),
    ):
        with pytest.raises(ak.ModelError, match=message):
            ak.combine(blocks, Z)


def test_the_map_from_harvey_to_akaike_for_arima111():
    process = dict(ar=[0.3], ma=[0.6], delta=[1, -1])
    M = ak.similarity(form("harvey", **process), form("akaike", **process))
    assert_close(M, [[1, 0], [1.3, 1]], 1e-14)


@pytest.mark.parametrize("process", [dict(ar=[0.9, -0.2], ma=[-0.5]), dict(ar=[0.5], ma=[0.4, 0])])
@pytest.mark.parametrize("name", ["harvey", "akaike"])
def test_an_unobservable_form_maps_one_way(process, name):
    """With a common root, and with both polynomials ending in zeros."""
    arguments = arima_arguments("akaike", **process)
    r = len(arguments["transition"])
    T = np.vstack([arguments["transition"][-1, ::-1], np.eye(r - 1, r)])
    theta, first = np.r_[1, process["ma"]], np.eye(r)[0]
    hidden = ak.StateSpace(transition=T, observation=theta, transition_cov=first)
    target = form(name, **process)
    M, y = ak.similarity(hidden, target), hidden.simulate(20, rng=0)
    assert_close(hidden.smooth(y).states.mean @ M.T, target.smooth(y).states.mean)
    assert np.linalg.matrix_rank(M, 1e-10) == r - 1
    with pytest.raises(ak.ModelError, match=r"no way back.*not observable"):
        ak.similarity(target, hidden)


@pytest.mark.parametrize(
    "options",
    [
        dict(m=1, p=1),
        dict(m=4, p=2, noise="correlated", start="mixed"),
        dict(m=25, p=1, shocks=1),
        dict(m=3, p=1, shocks=0, start="diffuse"),
        dict(m=3, p=2, varying=[*MOVING, "observation"]),
    ],
    ids=str,
)
def test_a_transform_is_recovered_in_any_units(options):
    rng, m = np.random.default_rng(5), options["m"]
    model = ak.StateSpace(**random_arguments(rng, n=6, **options))
    units, mixing = 10.0 ** rng.choice([-9, 0, 9], (m, 1)), rng.normal(size=(m, m))
    assert_close(ak.similarity(model, model.transform(units * mixing)) / units, mixing)


@pytest.mark.parametrize("m", [4, 60])
def test_a_transform_of_lags_that_y_never_reveals_is_recovered(m):
    T, first = np.eye(m, k=-1), np.eye(m)[0]
    T[0, :2] = 0.5, 0.3
    lags = ak.StateSpace(transition=T, observation=first, transition_cov=first)
    M = np.linalg.qr(np.random.default_rng(6).normal(size=(m, m)))[0]
    assert_close(ak.similarity(lags, lags.transform(M)), M)
    assert_close(ak.similarity(lags.transform(M), lags), M.T)


def test_a_mean_may_be_kept_in_either_equation():
    arguments = dict(transition=0.5, observation=1, transition_cov=1)
    inside = ak.StateSpace(**arguments, transition_intercept=1).transform(3)
    outside = ak.StateSpace(**arguments, observation_intercept=2)
    assert_allclose(ak.similarity(outside, inside), [[3]])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (dict(transition=[[0.5001, 1], [0, 0]]), "different processes"),
        (dict(transition_cov=[[2, 0.8], [0.8, 0.32]]), "different processes"),
        (dict(observation=[1, 0.1]), "different processes"),
        (dict(observation_intercept=1), "different processes.*means differ"),
        (dict(observation_cov=1e-20), "differ in observation_cov"),
        (dict(observation_cov=1, cross_cov=[1, 0.4]), "canonical"),
        (dict(observation=np.eye(2)), "1 series and target 2"),
        (arima_arguments("harvey", ar=[0.5]), "size 2 and target's 1"),
    ],
)
def test_no_map_is_an_error_that_says_why(change, message):
    arguments = arima_arguments("harvey", ar=[0.5], ma=[0.4])
    with pytest.raises(ak.ModelError, match=message):
        ak.similarity(ak.StateSpace(**arguments), ak.StateSpace(**arguments | change))


def test_a_part_that_has_nothing_to_do_with_y_cannot_be_mapped():
    model = ak.StateSpace(transition=np.diag([0.5, 0.2]), observation=[1, 0], transition_cov=1)
    assert_array_equal(ak.similarity(model, model), np.eye(2))
    with pytest.raises(ak.ModelError, match="neither observable nor correlated"):
        ak.similarity(model, model.transform(np.diag([1, 2])))
    with pytest.raises(ak.ModelError, match="target must be a StateSpace"):
        ak.similarity(model, ak.ARIMA())
