"""The search for the ARMA coefficients of highest likelihood.

The AR factors are searched through their partial autocorrelations, so they stay causal.
The MA coefficients are searched as they are: the profile likelihood is smooth across the
unit circle, so a maximum on it is an ordinary one, and a root inside is reflected.
"""

from collections.abc import Callable

import numpy as np

from armakit._coefficients import Coefficients
from armakit._errors import KernelFailure
from armakit._profile import profile
from armakit._series import Array

_FACTORS = ("ar", "sar", "ma", "sma")
_AR_REACH = 10.0  # partial autocorrelations stop at tanh of this, 1 - 4e-9
_ROUNDS = 5
_UNUSABLE = 1e6  # the objective where it cannot be evaluated: above any real value
_SLOPE_TOLERANCE = 1e-4


def maximize(
    model: Coefficients, y: Array, include_mean: bool, differenced: Array
) -> tuple[Coefficients, bool]:
    """The best model of the same orders, and whether the search converged.

    `differenced` is the differenced, centred series with zeros at its gaps.
    """

    def objective(x: Array) -> float:
        try:
            value = profile(_from_vector(model, x), y, include_mean)[0]
        except KernelFailure:
            return _UNUSABLE
        return value if np.isfinite(value) else _UNUSABLE

    start = _to_vector(_regression_estimate(model, differenced))
    converged = True
    if len(start):
        _, start, converged = min(
            (_descend(objective, model, x) for x in (start, np.zeros_like(start))),
            key=lambda found: found[0],
        )
    return profile(_from_vector(model, start), y, include_mean)[1], converged


def _descend(
    objective: Callable[[Array], float], model: Coefficients, x: Array
) -> tuple[float, Array, bool]:
    """BFGS, restarted from the invertible equivalent until it has nothing more to gain."""
    from scipy.optimize import minimize

    first_ma = len(model.ar) + len(model.sar)
    for _ in range(_ROUNDS):
        options = {"gtol": 1e-8, "maxiter": 30 + 15 * len(x)}
        with np.errstate(all="ignore"):
            found = minimize(objective, x, method="BFGS", jac="3-point", options=options)
        x = found.x.copy()
        for part in np.split(x[first_ma:], [len(model.ma)]):
            part[:] = _roots_outside(part, 1.0)
        converged = bool(np.abs(found.jac).max() < _SLOPE_TOLERANCE)
        if converged and found.nit < options["maxiter"] and np.allclose(x, found.x, atol=1e-4):
            break
    return found.fun, x, converged


def _from_vector(model: Coefficients, x: Array) -> Coefficients:
    values = iter(x.tolist())
    ar, sar, ma, sma = (tuple(next(values) for _ in getattr(model, name)) for name in _FACTORS)
    return model._replace(ar=_from_partials(ar), sar=_from_partials(sar), ma=ma, sma=sma)


def _to_vector(model: Coefficients) -> Array:
    return np.array([*_to_partials(model.ar), *_to_partials(model.sar), *model.ma, *model.sma])


def _from_partials(unbounded: tuple[float, ...]) -> tuple[float, ...]:
    ar: list[float] = []
    for k in np.tanh(np.clip(unbounded, -_AR_REACH, _AR_REACH)).tolist():
        ar = [a - k * b for a, b in zip(ar, reversed(ar), strict=True)] + [k]
    return tuple(ar)


def _to_partials(causal: tuple[float, ...]) -> list[float]:
    ar = np.array(causal)
    unbounded: list[float] = []
    while len(ar):
        k = np.clip(ar[-1], -0.999, 0.999)
        unbounded.insert(0, float(np.arctanh(k)))
        ar = (ar[:-1] + k * ar[-2::-1]) / (1 - k * k)
    return unbounded


def _roots_outside(terms: Array, radius: float) -> Array:
    """1 + terms with its roots reflected out of the unit circle, then pushed to `radius`."""
    inverse_roots = np.roots(np.r_[1.0, terms]).astype(complex)
    sizes = np.abs(inverse_roots)
    moved = sizes > 1 / radius
    if not moved.any():
        return terms
    inverse_roots[moved] *= np.minimum(1 / sizes[moved], 1 / radius) / sizes[moved]
    return np.asarray(np.poly(inverse_roots).real[1:])


def _regression_estimate(model: Coefficients, w: Array) -> Coefficients:
    """Hannan and Rissanen's: regress on lags, and on the residuals of a long autoregression."""
    from scipy.linalg import solve_toeplitz

    lags = [
        (1 if name in ("ar", "ma") else model.period) * np.arange(1, len(getattr(model, name)) + 1)
        for name in _FACTORS
    ]
    longest = int(np.concatenate(lags).max(initial=0))
    w = w[: 10_000 + 20 * longest]
    n = len(w)
    order = min(n // 3, 10 + 2 * longest)
    if order == 0 or longest == 0 or not w.any():
        return model
    acov = np.fft.irfft(np.abs(np.fft.rfft(w, 2 * n)) ** 2)[: order + 1]
    shocks = np.convolve(w, np.r_[1.0, -solve_toeplitz(acov[:-1], acov[1:])])[:n]
    columns = [
        np.r_[np.zeros(lag), source][:n]
        for source, its_lags in zip((w, w, shocks, shocks), lags, strict=True)
        for lag in its_lags
    ]
    estimates = np.linalg.lstsq(np.column_stack(columns), w, rcond=None)[0]
    ar, sar, ma, sma = np.split(estimates, np.cumsum([len(x) for x in lags[:-1]]))
    return model._replace(
        ar=tuple(-_roots_outside(-ar, 1.01)),
        sar=tuple(-_roots_outside(-sar, 1.01)),
        ma=tuple(_roots_outside(ma, 1.05)),
        sma=tuple(_roots_outside(sma, 1.05)),
    )
