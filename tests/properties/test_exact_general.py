"""The general filter against the symbolic step, on vector series with every kind of noise."""

import math
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import armakit as ak
from armakit.verify._gaussian import Belief, System, inverse, step
from dyadic import SEEDS, examples, on_every_kernel
from exact import converted, floats, log
from gaussian import assert_close, at
from oracles import precise

AHEAD = 2
KAPPA = 2**200  # stands for infinity: its effects are of order 1 / KAPPA
NOISES = ["diagonal", "full", "correlated", "zero"]
NAMES = [
    "transition", "observation", "transition_cov", "observation_cov", "cross_cov",
    "transition_intercept", "observation_intercept",
]  # fmt: skip


@st.composite
def problems(draw, noise, states, series, lengths):
    """A model whose entries are binary fractions, and data from it with gaps."""
    rng = np.random.default_rng(draw(SEEDS))
    m, p, n = (draw(st.sampled_from(choices)) for choices in (states, series, lengths))
    p = min(p, m) if noise == "zero" else p
    times = draw(st.sampled_from([(), (), (n + AHEAD,)]))

    def entries(*shape):
        return rng.integers(-8, 9, shape) / 8

    T = entries(*times, m, m)
    T /= 2.0 ** np.ceil(np.log2(np.abs(np.linalg.eigvals(T)).max() + 0.01))
    a, b = entries(*times, m, m + p), entries(*times, p, m + p) * (noise != "zero")
    H = b @ b.swapaxes(-1, -2) + np.eye(p) * (noise != "zero") / 4
    first = entries(m, m)
    model = ak.StateSpace(
        transition=T,
        observation=entries(*times, p, m) + 2 * np.eye(p, m),
        transition_cov=a @ a.swapaxes(-1, -2) + np.eye(m) / 4,
        observation_cov=H * np.eye(p) if noise == "diagonal" else H,
        cross_cov=a @ b.swapaxes(-1, -2) * (noise == "correlated"),
        transition_intercept=entries(*times, m),
        observation_intercept=entries(*times, p),
        initial_mean=entries(m),
        initial_cov=first @ first.T + np.eye(m) / 4,
        diffuse_cov=np.diag(np.arange(m) < draw(st.integers(0, min(m, 2)))) * 4.0,
    )
    y = model.simulate(n, rng=rng).reshape(n, p)
    y[rng.random(y.shape) < draw(st.sampled_from([0.03, 0.3, 0]))] = np.nan
    return model, y


def log_determinant(matrix):
    if len(matrix) == 0:
        return 0.0
    return log(matrix[0, 0]) + log_determinant(
        matrix[1:, 1:] - np.outer(matrix[1:, 0], matrix[0, 1:]) / matrix[0, 0]
    )


@precise
def symbolic_filter(model, y, number):
    """The likelihood, and for each time the step with no data and that with its values."""

    def exactly(values):
        return converted(values.reshape(len(values), -1), number)

    cov = exactly(model.initial_cov) + KAPPA * exactly(model.diffuse_cov)
    state, steps = Belief(exactly(model.initial_mean), cov), []
    terms = [-np.count_nonzero(model.diffuse_cov) * math.log(2 * math.pi * KAPPA)]
    for t, values in enumerate([*y, *[y[0] * np.nan] * AHEAD]):
        if t == 0 or model.transition.ndim == 3:
            whole = System(*(exactly(at(model, name, t)) for name in NAMES))
        seen = ~np.isnan(values)
        taken = blind = step(whole, state, None)
        if seen.any():
            T, Z, Q, H, S, c, d = whole
            part = System(T, Z[seen], Q, H[seen][:, seen], S[:, seen], c, d[seen])
            taken = step(part, state, exactly(values[seen]))
            F, v = taken.variance, taken.innovation
            terms += [
                len(v) * math.log(2 * math.pi),
                log_determinant(F),
                float((v.T @ inverse(F) @ v)[0, 0]),
            ]
        state = taken.predicted
        steps.append((blind, taken))
    return -0.5 * math.fsum(terms), steps


def assert_belief(states, row, belief):
    mean, cov = floats(belief.mean)[:, 0], floats(belief.cov)
    diffuse = cov.diagonal() > KAPPA**0.5
    mean[diffuse] = cov[diffuse] = cov[:, diffuse] = np.nan
    assert_close(states.mean[row], mean)
    assert_close(states.cov[row], cov)


def assert_is_exact(model, y, number):
    try:
        loglike, steps = symbolic_filter(model, y, number)
        model.loglike(y)
    except (ArithmeticError, ValueError) as error:
        # By chance, a series without noise repeats another, or the start is never seen.
        assume(not isinstance(error, ArithmeticError) and "undetermined" not in str(error))
        raise

    def check():
        filtered, forecast = model.filter(y), model.forecast(y, AHEAD)
        assert_close([model.loglike(y), filtered.loglike], [loglike] * 2)
        for t, (blind, taken) in enumerate(steps[: len(y)]):
            assert_belief(filtered.predicted, t, blind.filtered)
            assert_belief(filtered.filtered, t, taken.filtered)
            if np.isnan(filtered.predicted.mean[t]).any():
                continue
            assert_close(filtered.fitted[t], floats(blind.fitted)[:, 0])
            assert_close(filtered.variances[t], floats(blind.variance).diagonal())
            if taken is not blind:
                assert_close(filtered.gain[t][:, ~np.isnan(y[t])], floats(taken.filtered.gain))
        for lead, (blind, _) in enumerate(steps[len(y) :]):
            assert_belief(forecast.states, lead, blind.filtered)
            assert_close(forecast.mean[lead], floats(blind.fitted)[:, 0])
            assert_close(forecast.cov[lead], floats(blind.variance))

    on_every_kernel(check)


@pytest.mark.parametrize("noise", NOISES)
@examples(0.25)
@given(data=st.data())
def test_short_series_in_rational_arithmetic(noise, data):
    assert_is_exact(*data.draw(problems(noise, (2, 3, 1), (2, 1, 3), (5,))), Fraction)


@pytest.mark.parametrize("noise", NOISES)
@examples(0.15)
@given(data=st.data())
def test_series_long_enough_to_settle(noise, data):
    assert_is_exact(*data.draw(problems(noise, (3, 9, 1, 4, 2), (4, 2, 1), (60,))), Decimal)
