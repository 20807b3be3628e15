import numpy as np
import pytest
import scipy.linalg
from numpy.testing import assert_allclose

import armakit as ak
from datasets import read


@pytest.mark.parametrize(("name", "lags"), [("lh", 12), ("presidents", 20), ("gold", 300)])
def test_acf_by_its_definition(name, lags):
    y = read(name)
    x = y - np.nanmean(y)
    products = [x[k:] * x[: len(x) - k] for k in range(lags + 1)]
    acov = np.array([np.nansum(p) / (np.isfinite(p).sum() + k) for k, p in enumerate(products)])
    for scale in (1, 1e-200, 1e200):
        assert_allclose(ak.acf(y * scale, lags), acov / acov[0], atol=1e-13)


def test_pacf_is_the_last_yule_walker_coefficient():
    rho = ak.acf(read("lh"), 6)
    last = [scipy.linalg.solve_toeplitz(rho[:k], rho[1 : k + 1])[-1] for k in range(1, 7)]
    assert_allclose(ak.pacf(read("lh"), 6), [1, *last], atol=1e-13)


@pytest.mark.parametrize(
    ("y", "lags", "cause"),
    [
        ([0.1] * 9, 2, "constant"),
        ([1, 2, 3], 3, "only 3 values"),
        ([1, None, 2, None, 4], 1, "no two values 1 apart"),
        ([1, np.inf, 2], 1, "infinite"),
        ([], 0, "empty"),
    ],
)
def test_no_autocorrelations(y, lags, cause):
    for function in (ak.acf, ak.pacf):
        with pytest.raises(ak.DataError, match=cause):
            function(y, lags)


def test_fourier_terms():
    angles = 2 * np.pi * np.arange(800) / 365.25
    expected = [np.sin(angles), np.cos(angles), np.sin(2 * angles), np.cos(2 * angles)]
    assert_allclose(ak.fourier(800, 365.25, 2).T, expected, atol=1e-13)
    assert_allclose(ak.fourier(5, 365.25, 2, start=795), ak.fourier(800, 365.25, 2)[795:])
    assert np.linalg.matrix_rank(ak.fourier(24, 12, 6)) == ak.fourier(24, 12, 6).shape[1] == 11
    with pytest.raises(ak.ModelError, match="at most half the period"):
        ak.fourier(24, 12, 7)
