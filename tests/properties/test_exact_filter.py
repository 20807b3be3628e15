"""The compiled ARIMA filter, along each of its paths, against the symbolic filter."""

from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import armakit as ak
import exact
from agreement import assert_agrees
from dyadic import (
    ANY_SIZE,
    CALM,
    PERSISTENT,
    examples,
    models,
    on_every_kernel,
    unless_refused,
    with_series,
)

AHEAD = 5
_PLAIN = dict(periods=(0,))
_SLOW = st.sampled_from([1 - 2**-10, 1 - 2**-7])
_ON_CIRCLE = st.sampled_from([1.0, 1 - 2**-7])
_LASTING = st.sampled_from([13 / 16, 15 / 16])
_OUTSIDE = st.sampled_from([1.25, 3.0, 0.5])


def assert_is_exact(model, y, init="exact", tolerance=1e-9, **options):
    truth = exact.arima(model, y, AHEAD, init=init, **options).answer
    if truth.determined and truth.nobs > 0:
        on_every_kernel(assert_agrees, model, y, truth, init, tolerance)
    else:
        with pytest.raises(ak.DataError):
            ak.ARIMA(**model).loglike(y, init=init)


@pytest.mark.parametrize("init", ["exact", "zero"])
@examples(0.75)
@given(case=with_series(models()))
@unless_refused
def test_short_series_in_rational_arithmetic(init, case):
    assert_is_exact(*case, init=init, form="harvey")


# Each is named after the recursion that its sizes, roots and gaps lead the kernel to. The
# mutants in tools/mutants.py show that they do.
SMALL_STATES = {
    "chandrasekhar, then steady": with_series(
        models(PERSISTENT, CALM, q=(2, 1, 3), periods=(0, 2)), (150, 600), (0, 0)
    ),
    "never steady": with_series(models(CALM, _ON_CIRCLE, q=(1, 2), **_PLAIN), (100, 600), (0, 2)),
    "gaps, steady between them": with_series(
        models(PERSISTENT, CALM, q=(2, 3), **_PLAIN), (300, 600), (2, 8)
    ),
    "gaps, one MA term": with_series(
        models(CALM, PERSISTENT, q=(1,), **_PLAIN), (60, 200), (3, 20)
    ),
    "diffuse unknowns": with_series(
        models(CALM, CALM, p=(1, 0), q=(1, 0), periods=(4, 3), seasonal=((0,), (1,), (1, 0))),
        (20, 40),
        (3, 10),
        early=True,
    ),
    "wide precision": with_series(models(_SLOW, CALM, p=(2, 3), **_PLAIN), (40, 200), (0, 0)),
    "wide precision, with gaps": with_series(
        models(_SLOW, ANY_SIZE, p=(2, 3), **_PLAIN), (20, 80), (2, 12)
    ),
    "reflected MA roots": with_series(
        models(CALM, _OUTSIDE, q=(2, 3), **_PLAIN), (40, 200), (0, 3)
    ),
    "stretches": with_series(
        models(CALM, CALM, p=(1, 2, 3), d=(1, 0), q=(1, 2, 3), **_PLAIN), (1400, 2600), (0, 1)
    ),
}


@pytest.mark.parametrize("path", SMALL_STATES)
@examples(0.2)
@given(data=st.data())
def test_long_series(path, data):
    assert_is_exact(*data.draw(SMALL_STATES[path]), number=Decimal, tolerance=1e-10)


@examples(0.2)
@given(with_series(models(PERSISTENT, PERSISTENT, periods=(0, 2)), (100, 600), (0, 4)))
def test_long_series_from_a_zero_past(case):
    assert_is_exact(*case, init="zero", number=Decimal, tolerance=1e-10)


def _seasons(periods, P, D, **options):
    orders = dict(p=(1, 2, 0), d=(0, 1), q=(1, 2, 0), seasonal=(P, D, (1,)))
    return models(CALM, CALM, periods=periods, **orders | options)


LARGE_STATES = {
    "seasonal": with_series(_seasons((12, 13, 24), (1, 0), (0,)), (240, 400), (0, 0)),
    "seasonal, differenced": with_series(_seasons((12, 15), (0, 1), (1,)), (240, 400), (0, 0)),
    "seasonal, too short to settle": with_series(
        models(CALM, _LASTING, p=(1, 0), q=(1, 0), periods=(24,), seasonal=((0, 1), (0,), (1,))),
        (73, 95),
        (0, 0),
    ),
    "matrix": with_series(_seasons((7, 12), (0, 1), (1, 0)), (60, 200), (4, 30), early=True),
    "columns": with_series(_seasons((32, 35), (0, 1), (0,)), (80, 200), (1, 6)),
    "columns, then the matrix": with_series(
        _seasons((32,), (0,), (1,), d=(0,)), (70, 120), (9, 16), early=True
    ),
}


@pytest.mark.parametrize("path", LARGE_STATES)
@examples(0.125)
@given(data=st.data())
def test_long_seasons(path, data):
    assert_is_exact(*data.draw(LARGE_STATES[path]), number=np.longdouble)


@pytest.mark.parametrize("sar", [[], [0.5], [-0.875]], ids=str)
def test_every_term_of_the_seasonal_likelihood(sar):
    """So few long seasons are drawn that all could have a coefficient that hides a term."""
    model = dict(ar=[0.75], d=0, ma=[0.375], sar=sar, D=0, sma=[-0.8125], period=24)
    model |= dict(sigma2=1.0, mean=0.0)
    assert_is_exact(model, ak.ARIMA(**model).simulate(89, rng=1), number=np.longdouble)
