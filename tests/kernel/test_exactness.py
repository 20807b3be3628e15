"""The filter against 80-digit reference values and dense Gaussian algebra."""

import json
from contextlib import suppress
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given

import armakit as ak
from agreement import assert_agrees
from datasets import ROOT
from drawn import models, with_series
from oracles import dense, textbook

CASES = json.loads((ROOT / "tests" / "data" / "likelihoods.json").read_text())


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_reference_likelihood(case, variant):
    model = ak.ARIMA(**case["model"])
    right = pytest.approx(case["loglike"], rel=1e-12)
    assert model.loglike(case["y"]) == right
    assert model.filter(case["y"]).loglike == right
    assert model.stream(case["y"]).loglike == right


@pytest.mark.parametrize("case", CASES[:10] + CASES[17:21], ids=lambda case: case["name"])
def test_the_oracles_give_the_reference_values(case):
    y = np.array(case["y"], dtype=float)
    assert textbook(case["model"], y).loglike == pytest.approx(case["loglike"], rel=1e-12)
    assert dense(case["model"], y[:30]).loglike == pytest.approx(
        textbook(case["model"], y[:30]).loglike, rel=1e-13
    )


@given(with_series(models()))
def test_exact_start(variant, case):
    model, y = case
    truth = dense(model, y, 6)
    if truth.determined and truth.nobs > 0:
        assert_agrees(model, y, truth)
    else:
        with pytest.raises(ak.DataError):
            ak.ARIMA(**model).loglike(y)


@given(with_series(models(), longest=14))
def test_zero_start(variant, case):
    model, y = case
    truth = dense(model, y, 6, init="zero")
    if truth.nobs > 0:
        assert_agrees(model, y, truth, init="zero")
    else:
        with pytest.raises(ak.DataError, match="missing"):
            ak.ARIMA(**model).loglike(y, init="zero")


HARD = {
    "a root inside the circle": dict(ar=[2.0], ma=[0.3]),
    "AR roots on both sides": dict(ar=[2.5, -1.0], sar=[1.2], period=4),
    "a double AR root just inside": dict(ar=[2.002, -1.002001]),
    "a fourfold AR root near 1": dict(ar=(-np.poly([0.99] * 4)[1:]).tolist(), ma=[0.5]),
    "a triple MA unit root": dict(ma=[-3.0, 3.0, -1.0]),
    "MA roots on both sides": dict(ma=[2.5, 1.0], d=1),
    "a common factor and a steep trend": dict(ar=[0.9], ma=[-0.9], d=2, mean=1e4),
    "a mean that dwarfs the noise": dict(ma=[0.4], d=1, D=1, period=4, mean=1e7),
    "three differences": dict(ar=[0.3], d=3, ma=[-0.9]),
    "two seasonal differences": dict(D=2, sma=[-1.2, 0.4], period=3),
    "zeros at the end": dict(ar=[0.5, 0.0], ma=[0.0, 0.0], sma=[0.0], period=4),
    "white noise": dict(mean=3.0, sigma2=2.0),
}


@pytest.mark.parametrize("gaps", [[], [0, 1, 3, 20, 21, 22, 23, 24, 50, 78, 79]], ids=len)
@pytest.mark.parametrize("name", HARD)
def test_hard_model(name, gaps, variant):
    y = ak.ARIMA(**HARD[name]).simulate(80, rng=1)
    y[gaps] = np.nan
    assert_agrees(HARD[name], y, textbook(HARD[name], y, 10))


def test_a_short_series_gives_errors_no_time_to_grow(variant):
    model = dict(ar=(-np.poly([1 - 2**-10] * 3)[1:]).tolist(), ma=[-2.0, 1.0])
    y = ak.ARIMA(**model).simulate(5, rng=1)
    assert_agrees(model, y, textbook(model, y, 3), tolerance=1e-11)


@pytest.mark.parametrize("period", [2, 3, 4])
def test_a_gain_with_a_root_on_the_circle_for_one_step_is_no_ground_for_refusal(period, variant):
    """After some gaps, an MA root that cancels one of the differencing leaves such a gain."""
    model = dict(ma=[-1.0], D=1, period=period)
    for gaps in combinations(range(1, 12), 3):
        y = ak.ARIMA(**model).simulate(24, rng=1)
        y[list(gaps)] = np.nan
        stream = ak.ARIMA(**model).stream()
        for value in y:
            stream.update(value)
        assert stream.loglike == pytest.approx(textbook(model, y).loglike, rel=1e-12)


@pytest.mark.parametrize("ma", [[0.7], [0.99], [1.5, 0.75, 0.125]], ids=str)
def test_up_to_the_limit_of_wide_precision_an_answer_is_exact(ma, variant):
    y, answered = np.random.default_rng(0).normal(size=40), []
    for gap in np.geomspace(0.03, 0.001, 16):
        model = dict(ar=(-np.poly([1 - gap] * 4)[1:]).tolist(), sar=[1 - gap], period=2, ma=ma)
        with suppress(ak.ModelError):
            filtered, truth = ak.ARIMA(**model).filter(y), textbook(model, y)
            assert filtered.variances == pytest.approx(truth.variances, rel=1e-9)
            assert filtered.loglike == pytest.approx(truth.loglike, rel=1e-9)
            answered.append(gap)
    assert 0.001 < min(answered) < 0.015


def test_a_model_beyond_wide_precision_is_refused():
    model = ak.ARIMA(ar=-np.poly([0.99] * 5 + [0.98] * 2)[1:])
    with pytest.raises(ak.ModelError, match="unit circle"):
        model.loglike(np.arange(50.0))
