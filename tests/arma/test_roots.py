"""Roots, the three properties, common factors and equivalent models."""

import decimal
import pickle
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import armakit as ak
from drawn import models

Y = np.random.default_rng(0).standard_normal(30)


def multiplied_out(inverse_roots):
    return np.atleast_1d(np.poly(inverse_roots)).real[1:]


def typed(inverse_roots):
    """The coefficients as someone would type them: exact decimals, each rounded once."""
    out = np.array([Fraction(1)])
    for root in inverse_roots:
        out = np.convolve(out, [1, -Fraction(str(root))])
    return out[1:].astype(float)


def verdicts(model):
    return model.is_stationary, model.is_causal, model.is_invertible


def assert_same_roots(found, true, rtol):
    left = list(found)
    assert len(left) == len(true)
    for root in true:
        nearest = left.pop(int(np.argmin(np.abs(np.array(left) - root))))
        assert abs(nearest - root) <= rtol * abs(root)


def test_worked_values():
    model = ak.ARIMA(ar=[0.5], ma=[0.4])
    assert (model.ar_roots.tolist(), model.ma_roots.tolist()) == ([2], [-2.5])
    assert verdicts(ak.ARIMA(ar=[0.9])) == (True, True, True)
    model = ak.ARIMA(ar=[0.75, -0.5625], ma=[1.25])
    assert_allclose(model.ar_roots, (2 + 2j * np.sqrt(3) * np.array([-1, 1])) / 3, rtol=1e-15)
    assert_allclose(model.ma_roots, [-0.8], rtol=1e-15)
    assert verdicts(model) == (True, True, False)


def test_the_properties_are_separate_and_ignore_differencing():
    assert verdicts(ak.ARIMA(ar=[2.0])) == (True, False, True)
    assert verdicts(ak.ARIMA(ar=[1.0], ma=[0.5])) == (False, False, True)
    assert verdicts(ak.ARIMA(d=1, ma=[-1.0])) == (True, True, False)
    assert verdicts(ak.ARIMA(d=2, D=1, period=4)) == (True, True, True)
    assert ak.ARIMA(d=1, ar=[0.0]).ar_roots.shape == ak.ARIMA().common_roots.shape == (0,)


REPEATED = [
    *([1] * m for m in (2, 3, 4, 8, 12)),
    *([0.999] * m for m in (2, 3, 4, 5)),
    [-1] * 3 + [1] * 2,
    [0.9999] * 4,
    [1.001] * 3,
    [0.9] * 16,
    [1, 0.7],
    [1, 1, 0.3],
    [1, 0.99999],
    [0.999, 1.001],
    [1] * 3 + [0.999] * 3,
    [1] + [0.999] * 4,
    [0.999] * 4 + [0.998],
    [0.99] * 3 + [1.01] * 3 + [-0.5],
]


@pytest.mark.parametrize("write", [multiplied_out, typed])
@pytest.mark.parametrize("inverses", REPEATED, ids=str)
def test_repeated_and_crowded_roots(inverses, write):
    model = ak.ARIMA(ar=-write(inverses))
    sizes = np.abs(inverses)
    assert (model.is_stationary, model.is_causal) == ((sizes != 1).all(), (sizes < 1).all())
    assert ak.ARIMA(ma=write(inverses)).is_invertible == (sizes < 1).all()
    assert_same_roots(model.ar_roots, 1 / np.array(inverses), 1e-9)
    assert_array_equal(np.sign(np.abs(model.ar_roots) - 1), np.sort(np.sign(1 - sizes)))
    assert not model.ar_roots.imag.any()


@pytest.mark.parametrize("size", [0.999, 1.0, 1.001])
@pytest.mark.parametrize("times", [1, 2, 3, 4])
@pytest.mark.parametrize("angle", [0.05, 1.0, np.pi / 2, 3.0])
def test_repeated_complex_roots(size, times, angle):
    inverses = [size * np.exp(1j * angle), size * np.exp(-1j * angle)] * times
    model = ak.ARIMA(ar=-multiplied_out(inverses))
    assert (model.is_stationary, model.is_causal) == (size != 1, size < 1)
    assert_same_roots(model.ar_roots, 1 / np.array(inverses), 1e-9)
    assert_allclose(np.abs(model.ar_roots), 1 / size, rtol=1e-15 if size == 1 else 1e-9)


SIZES = st.sampled_from([0.2, 0.5, 0.8, 0.99, 1.0, 1.01, 1.25, 4.0])
ANGLES = st.sampled_from([0, 0, 0.5, 2 * np.pi / 3, np.pi])


@st.composite
def inverse_roots(draw, most):
    out = []
    for size, angle in draw(st.lists(st.tuples(SIZES, ANGLES), max_size=most)):
        root = size * np.exp(1j * angle)
        out += [root.real] if angle in (0, np.pi) else [root, root.conjugate()]
    return out


@given(inverse_roots(3), inverse_roots(3), inverse_roots(2))
def test_common_factors_are_cancelled_before_judging(ar, ma, shared):
    model = ak.ARIMA(ar=-multiplied_out(ar + shared), ma=multiplied_out(ma + shared))
    for root in list(ar):
        if root in ma:
            ar.remove(root)
            ma.remove(root)
            shared.append(root)
    sizes = np.round(np.abs(ar), 6)
    expected = (sizes != 1).all(), (sizes < 1).all(), (np.round(np.abs(ma), 6) < 1).all()
    reduced = model.reduced()
    assert verdicts(model) == verdicts(reduced) == expected
    assert_same_roots(model.common_roots, 1 / np.array(shared), 1e-8)
    assert_allclose(reduced.ar, -multiplied_out(ar), rtol=1e-8, atol=1e-9)
    assert_allclose(reduced.ma, multiplied_out(ma), rtol=1e-8, atol=1e-9)
    try:
        assert model.loglike(Y) == pytest.approx(reduced.loglike(Y), rel=1e-6)
        refusal = ""
    except ak.ModelError as error:  # or else the roots are too crowded for the filter's precision
        refusal = str(error)
    assert ("not stationary" not in refusal) == model.is_stationary


def test_roots_that_are_only_close_stay():
    for gap in (1e-4, 1e-12):
        model = ak.ARIMA(ar=[0.5], ma=[-0.5 - gap])
        assert model.reduced() == model
    assert ak.ARIMA(ar=-typed([0.999] * 3), ma=[-0.99899]).common_roots.size == 0
    assert verdicts(ak.ARIMA(ar=[1 - 1e-13], ma=[1 + 1e-13])) == (True, True, False)


def test_reduced_models_print_as_they_would_be_written():
    model = ak.ARIMA(ar=[0.8, -0.15, 0], ma=[-0.5], d=1, sigma2=2.0, mean=3.0)
    assert model.reduced() == ak.ARIMA(ar=[0.3], d=1, sigma2=2.0, mean=3.0)
    assert ak.ARIMA(ar=[3, -3, 1], ma=[-2, 1]).reduced() == ak.ARIMA(ar=[1.0])
    assert ak.ARIMA(ar=[1.99, -0.99], ma=[-0.99]).reduced() == ak.ARIMA(ar=[1.0])


@pytest.mark.parametrize("period", [4, 336, 365])
@pytest.mark.parametrize("size", [0.5, 1.0, 1 - 1e-6, 2.0])
def test_seasonal_roots(period, size):
    model = ak.ARIMA(ar=[0.3], sar=[size], sma=[2 * size, size**2], period=period)
    assert verdicts(model) == (size != 1, size < 1, size < 1)
    turns = np.exp(2j * np.pi * np.arange(period) / period) * size ** (-1 / period)
    assert_same_roots(model.ar_roots, [1 / 0.3, *turns], 1e-14)
    assert_same_roots(model.ma_roots, [*turns * np.exp(1j * np.pi / period)] * 2, 1e-14)


@pytest.mark.parametrize("period", [2, 12, 365])
@pytest.mark.parametrize("root", [0.9, 1.0, 1.01])
def test_a_plain_factor_cancels_part_of_a_seasonal_one(period, root):
    rest = root ** np.arange(1, period)
    model = ak.ARIMA(sar=[root**period], ma=typed([root, 0.2]), period=period)
    assert_allclose(model.common_roots, [1 / root], rtol=1e-14)
    reduced = model.reduced()
    assert reduced.sar == ()
    assert_allclose(reduced.ar, -rest, rtol=1e-11)
    assert_allclose(reduced.ma, [-0.2], rtol=1e-14)
    assert verdicts(model) == verdicts(reduced) == (root != 1, root < 1, True)
    turned = ak.ARIMA(sma=[-(root**period)], ar=[root], period=period)
    assert_allclose(turned.reduced().ma, rest, rtol=1e-11)
    assert verdicts(turned) == (True, True, root < 1)


@pytest.mark.parametrize("period", [12, 336])
def test_a_seasonal_factor_cancels_whole(period):
    written_out = np.convolve([1, 0.4], np.r_[1, np.zeros(period - 1), -1])[1:]
    model = ak.ARIMA(sar=[1.5, -0.5], ma=written_out, period=period)
    assert len(model.common_roots) == period
    assert verdicts(model) == (True, True, True)
    reduced = model.reduced()
    assert reduced.ar == ()
    assert_allclose(reduced.sar + reduced.ma, [0.5, 0.4], rtol=1e-13)
    both = ak.ARIMA(sar=[0.8, -0.15], sma=[-0.5], period=period)
    assert both.reduced() == ak.ARIMA(sar=[0.3], period=period)


@pytest.mark.parametrize(
    ("fields", "plain"),
    [
        (dict(ar=[1.0], ma=[-1.0]), {}),
        (dict(ar=[2.0], ma=[-2.0], d=1), dict(d=1)),
        (dict(ar=[1.5, -0.5], ma=[-0.7, -0.3], mean=2.0), dict(ar=[0.5], ma=[0.3], mean=2.0)),
        (dict(ar=[1.0], sma=[-1.0], period=3), dict(ma=[1.0, 1.0])),
    ],
)
def test_a_cancelled_root_is_no_obstacle(fields, plain):
    model, plain = ak.ARIMA(**fields), ak.ARIMA(**plain)
    y = np.where(np.arange(30) % 7 == 3, np.nan, Y)
    for call in (
        lambda m: m.loglike(y),
        lambda m: m.loglike(y, init="zero"),
        lambda m: m.filter(y).fitted,
        lambda m: m.forecast(y, 3).se,
        lambda m: m.smooth(y).mean,
        lambda m: pickle.loads(pickle.dumps(m.stream(y))).forecast(2).mean,
        lambda m: m.simulate(5, rng=1),
        lambda m: m.psi(4),
        lambda m: m.acovf(4),
        lambda m: m.spectrum([0, 0.2]),
        lambda m: m.state_space().transition,
    ):
        assert_allclose(call(model), call(plain), rtol=1e-12, atol=1e-14)
    assert model == ak.ARIMA(**fields)


@given(models(ar_sizes=st.sampled_from([0.3, 0.9, 1.2, 3.0])))
def test_the_causal_invertible_model_has_the_same_law(fields):
    model = ak.ARIMA(**fields)
    twin = model.causal_invertible()
    assert twin.is_causal
    assert (np.abs(twin.ma_roots) > 1 - 1e-15).all()
    assert twin.causal_invertible() == twin
    assert_allclose(twin.acovf(9), model.acovf(9), rtol=0, atol=1e-10 * model.acovf(0)[0])


def test_reflection_by_worked_values():
    assert ak.ARIMA(ar=[2.0]).causal_invertible() == ak.ARIMA(ar=[0.5], sigma2=0.25)
    assert ak.ARIMA(ma=[1.25]).causal_invertible() == ak.ARIMA(ma=[0.8], sigma2=1.5625)
    assert ak.ARIMA(ma=[-3, 2]).causal_invertible() == ak.ARIMA(ma=[-1.5, 0.5], sigma2=4.0)
    with pytest.raises(ak.ModelError, match="not stationary"):
        ak.ARIMA(ar=[1.0]).causal_invertible()


@pytest.mark.parametrize(
    "inverses",
    [[1e20, 1e-20], [0.5, 1e-200], [1e10, 1e5, 3, 0.1, 1e-8, 1e-30, 1e-60, -1e-90], [1e-100] * 2],
    ids=str,
)
def test_roots_of_very_different_sizes(inverses):
    model = ak.ARIMA(ma=multiplied_out(inverses))
    assert_same_roots(model.ma_roots, 1 / np.array(inverses), 1e-12)


def test_a_long_polynomial_with_two_scales():
    ma = np.zeros(100)
    ma[[49, 99]] = 1, 1e-100
    assert_allclose(np.abs(ak.ARIMA(ma=ma).ma_roots), np.repeat([1, 100], 50), rtol=1e-13)


def test_long_polynomials_are_examined_only_if_they_must_be():
    ma = np.r_[np.zeros(1500), 0.5]
    assert ak.ARIMA(ma=ma).is_invertible
    assert ak.ARIMA(ar=[2.0], ma=4 * ma).acovf(0) == pytest.approx(5 / 3)
    with pytest.raises(ak.ModelError, match=r"roots of ma.*1,000"):
        ak.ARIMA(ma=ma).ma_roots  # noqa: B018


def test_conventions():
    ours = ak.ARIMA(ar=[0.5, 0], ma=[0.4], sar=[0.3], sma=[-0.6], period=12, d=1, sigma2=2.0)
    rest = dict(period=12, d=1, sigma2=2.0)
    for name, fields in {
        "box-jenkins": dict(ar=[0.5, 0], ma=[-0.4], sar=[0.3], sma=[0.6]),
        "jdemetra": dict(ar=[-0.5, 0], ma=[0.4], sar=[-0.3], sma=[-0.6]),
        "polynomial": dict(ar=[1, -0.5, 0], ma=[1, 0.4], sar=[1, -0.3], sma=np.array([1, -0.6])),
    }.items():
        assert repr(ak.ARIMA.from_convention(name, **fields, **rest)) == repr(ours)
    assert ak.ARIMA.from_convention("polynomial", ar=[1], ma=[]) == ak.ARIMA()
    with pytest.raises(ak.ModelError, match="leading 1"):
        ak.ARIMA.from_convention("polynomial", ma=[0.4])
    with pytest.raises(ak.ModelError, match=r"'box-jenkins'.*'sas'"):
        ak.ARIMA.from_convention("sas", ma=[0.4])
    with pytest.raises(ak.ModelError, match=r"ar\[1\]"):
        ak.ARIMA.from_convention("jdemetra", ar=[0.4, np.nan])


def test_results_are_the_callers_own_and_ignore_decimal_settings():
    model = ak.ARIMA(ar=[2.5, -1.0], ma=[0.3])
    expected = model.acovf(3)
    model.ar_roots[:] = 0
    with decimal.localcontext(prec=3, traps=[decimal.Inexact, decimal.FloatOperation]):
        assert_array_equal(model.acovf(3), expected)
    assert_allclose(model.ar_roots, [0.5, 2])
