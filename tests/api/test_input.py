"""What is accepted as it comes, and what is refused with its cause."""

import tracemalloc
from decimal import Decimal

import numpy as np
import pytest

import armakit as ak

NAN = np.nan
VALUES = [3, 1, 4, 1, 5, 9, 2, 6, 5, 3, 5, 8]
MODEL = ak.ARIMA(ar=[0.5], d=1, ma=[0.3])
CALLS = {
    "loglike": MODEL.loglike,
    "filter": lambda y: MODEL.filter(y).loglike,
    "forecast": lambda y: MODEL.forecast(y, 2).mean[1],
    "stream": lambda y: MODEL.stream(y).loglike,
    "fit": lambda y: ak.fit(y, (1, 1, 0)).loglike,
}


def read_only(x):
    x.setflags(write=False)
    return x


CONTAINERS = {
    "list": VALUES,
    "tuple": tuple(VALUES),
    "integers": np.array(VALUES),
    "bytes-sized": np.uint8(VALUES),
    "float32": np.float32(VALUES),
    "float64": np.float64(VALUES),
    "strided": np.repeat(np.float64(VALUES), 3)[::3],
    "reversed": np.float64(VALUES[::-1])[::-1],
    "read-only": read_only(np.float64(VALUES)),
    "big-endian": np.array(VALUES, dtype=">f8"),
    "unaligned": np.frombuffer(b"x" + np.float64(VALUES).tobytes(), offset=1),
    "decimals": [Decimal(x) for x in VALUES],
}


@pytest.mark.parametrize("call", CALLS)
@pytest.mark.parametrize("kind", CONTAINERS)
def test_any_container_works_and_is_unchanged(kind, call):
    assert CALLS[call](CONTAINERS[kind]) == CALLS[call](np.float64(VALUES))
    assert list(CONTAINERS[kind]) == VALUES


@pytest.mark.parametrize("call", CALLS)
def test_none_and_masked_values_are_gaps(call):
    y = np.float64([*VALUES, NAN, 7])
    expected = CALLS[call](y)
    assert np.isnan(y[-2])
    assert CALLS[call]([*VALUES, None, 7]) == expected
    assert CALLS[call](np.ma.masked_equal([*VALUES, -1, 7], -1)) == expected


@pytest.mark.parametrize("call", CALLS)
@pytest.mark.parametrize(
    ("y", "cause"),
    [
        (np.array([*VALUES, np.inf]), r"y\[12\] is infinite"),
        ([-np.inf, *VALUES], r"y\[0\] is infinite"),
        ([1.0, "2", 3.0], r"y\[1\] is text"),
        ("123", "text"),
        ([1.0, 2 + 1j], r"y\[1\] is complex"),
        (np.ones((4, 2)), "one-dimensional"),
        (3.0, "one number"),
        ([[1, 2], [3]], "shape"),
        ({1, 2}, "set"),
        (np.arange(3).astype("datetime64[D]"), "datetime64"),
        ([1, 10**400], "no float can hold"),
    ],
)
def test_bad_data(y, cause, call):
    with pytest.raises(ak.DataError, match=cause):
        CALLS[call](y)


@pytest.mark.parametrize("position", [0, 7, 600, 20_000, 39_999])
@pytest.mark.parametrize("fields", [dict(ar=[0.5], ma=[0.3]), dict(sma=[0.5], period=24, D=1)])
def test_every_path_sees_an_infinity(fields, position, variant):
    y = np.zeros(40_000)
    y[position] = np.inf
    with pytest.raises(ak.DataError, match=rf"y\[{position}\] is infinite"):
        ak.ARIMA(**fields).loglike(y)


@pytest.mark.parametrize(
    ("fields", "y", "cause"),
    [
        ({}, [], "empty"),
        ({}, [NAN, NAN], "all 2 values of y are missing"),
        (dict(d=2), [1, NAN], "too few values"),
        (dict(D=1, period=12), range(7), "too few values"),
        (dict(D=1, period=3), [1, NAN, 2] * 5, r"season at y\[1\].*never observed"),
        (dict(d=1, D=1, period=2), [NAN, 1, NAN, 2, NAN, 4, NAN, 3], "never observed"),
    ],
)
def test_too_little_data(fields, y, cause):
    model = ak.ARIMA(**fields)
    order, seasonal = (0, model.d, 0), (0, model.D, 0, model.period)
    for call in (model.loglike, model.filter, lambda y: model.forecast(y, 1)):
        with pytest.raises(ak.DataError, match=cause):
            call(y)
    with pytest.raises(ak.DataError, match=cause):
        ak.fit(y, order, seasonal)


def test_an_overflow_is_an_error():
    with pytest.raises(ak.DataError, match="overflows"):
        ak.ARIMA().loglike(np.array([1e200, -1e200]))


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        (dict(d=-1), "d must not be negative"),
        (dict(d=0.5), "d must be a whole number"),
        (dict(D=True, period=4), "D must be a real number"),
        (dict(period=12.5), "period must be a whole number"),
        (dict(sigma2=0), "must be positive"),
        (dict(sigma2=-1.0), "must be positive"),
        (dict(sigma2=NAN), "sigma2 must be finite"),
        (dict(mean="1"), "mean must be a real number"),
        (dict(sar=[0.5]), "need a period"),
        (dict(D=1, period=1), "need a period"),
        (dict(ar=[NAN]), r"ar\[0\] is nan"),
        (dict(ma=[0.1, np.inf]), r"ma\[1\] is inf"),
        (dict(ar=0.5), "flat sequence"),
        (dict(ar=[[0.5]]), "flat sequence"),
        (dict(ma=["0.5"]), "text"),
        (dict(ma=[1j]), "complex"),
    ],
)
def test_bad_model(fields, cause):
    with pytest.raises(ak.ModelError, match=cause):
        ak.ARIMA(**fields)


@pytest.mark.parametrize(
    "fields",
    [
        dict(ar=[1.0]),
        dict(ar=[-1.0]),
        dict(ar=[0.0, -1.0]),
        dict(ar=[1.7, -0.7]),
        dict(ar=[3.0, -3.0, 1.0]),
        dict(ar=[2 * np.cos(1.0), -1.0]),
        dict(sar=[1.0], period=12),
    ],
)
def test_a_unit_root_suggests_differencing(fields):
    with pytest.raises(ak.ModelError, match=r"unit circle.*differencing"):
        ak.ARIMA(**fields).loglike(VALUES)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: MODEL.forecast(VALUES, -1), "horizon h must be at least 1"),
        (lambda: MODEL.forecast(VALUES, 1.5), "whole number"),
        (lambda: MODEL.stream(VALUES).forecast(0), "horizon h must be at least 1"),
        (lambda: MODEL.forecast(VALUES, 1).interval(95), "pass 0.95"),
        (lambda: MODEL.loglike(VALUES, init="diffuse"), "'exact' or 'zero'"),
        (lambda: MODEL.simulate(-1), "n must not be negative"),
        (lambda: MODEL.simulate(5, rng="seed"), "rng must be"),
        (lambda: ak.fit(VALUES, (1, 0)), r"order must be \(p, d, q\)"),
        (lambda: ak.fit(VALUES, (-1, 0, 0)), "p in order must not be negative"),
        (lambda: ak.fit(VALUES, (1, 0.5, 0)), "d in order must be a whole number"),
        (lambda: ak.fit(VALUES, (1, 0, 0), (1, 0, 0, 0)), "need a period"),
        (lambda: ak.fit(VALUES, (1, 0, 0), include_mean="yes"), "include_mean must be"),
    ],
)
def test_bad_option(call, cause):
    with pytest.raises(ak.ModelError, match=cause):
        call()


@pytest.mark.parametrize(
    "call",
    [
        lambda: ak.ARIMA(sma=[0.5], period=10**9),
        lambda: ak.ARIMA(sma=[0.5] * 100, period=10**4),
        lambda: ak.ARIMA(ar=range(10**9)),
        lambda: ak.ARIMA(d=10**30),
        lambda: MODEL.forecast(VALUES, 10**12),
        lambda: MODEL.simulate(10**6, paths=10**6),
        lambda: ak.fit(VALUES, (10**9, 0, 0)),
    ],
)
def test_a_limit_is_stated_before_anything_is_allocated(call):
    tracemalloc.start()
    try:
        with pytest.raises(ak.ModelError, match="limit"):
            call()
        assert tracemalloc.get_traced_memory()[1] < 10**6
    finally:
        tracemalloc.stop()
