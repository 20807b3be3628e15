"""Regression with ARIMA errors by dense algebra in double precision. It never calls armakit."""

import numpy as np
import scipy.linalg

from oracles import autocovariances, polynomials, precise


def fields_of(params, order, seasonal=(0, 0, 0, 0)):
    counts = {"ar": order[0], "ma": order[2], "sar": seasonal[0], "sma": seasonal[2]}
    fields = {k: [params[f"{k}{i + 1}"] for i in range(count)] for k, count in counts.items()}
    return fields | dict(d=order[1], D=seasonal[1], period=seasonal[3])


@precise
def whitened(fields, y, columns):
    """The whitened mean, columns and series with the gaps projected out; nobs; the determinant."""
    phi, theta, delta, _ = polynomials(fields)
    gaps = np.isnan(y)
    given = np.nan_to_num(np.array([*np.eye(len(y))[gaps], *columns, y]))
    w = np.array([np.convolve(x, delta.astype(float), "valid") for x in given]).T
    w = np.insert(w, gaps.sum(), 1.0, axis=1)
    gamma = autocovariances(phi, theta, len(w)).astype(float)
    factor = scipy.linalg.cholesky(scipy.linalg.toeplitz(gamma), lower=True)
    w = scipy.linalg.solve_triangular(factor, w, lower=True)
    basis, triangle = np.linalg.qr(w[:, : gaps.sum()])
    rest = w[:, gaps.sum() :]
    logs = 2 * (np.log(np.diag(factor)).sum() + np.log(np.abs(np.diag(triangle))).sum())
    return rest - basis @ (basis.T @ rest), len(w) - gaps.sum(), logs


def loglike(params, y, order, seasonal=(0, 0, 0, 0), exog=None):
    """At the best variance."""
    exog = exog or {}
    w, nobs, logs = whitened(fields_of(params, order, seasonal), y, list(exog.values()))
    e = w[:, -1] - w[:, :-1] @ [params.get("mean", 0), *(params[name] for name in exog)]
    return -0.5 * (nobs * (np.log(2 * np.pi * (e @ e) / nobs) + 1) + logs)


def derivatives(function, centre, steps):
    """The gradient and Hessian by central differences, in units of `steps` over 100."""
    axes = np.diag(steps) / 100

    def at(x):
        return function(centre + x)

    gradient = np.array([at(a) - at(-a) for a in axes]) * 50
    hessian = np.zeros((len(axes), len(axes)))
    for i, j in zip(*np.tril_indices(len(axes)), strict=True):
        a, b = axes[i], axes[j]
        hessian[i, j] = hessian[j, i] = (at(a + b) - at(a - b) - at(b - a) + at(-a - b)) * 2500
    return gradient, hessian
