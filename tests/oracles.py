"""Slow, plain ways to the right answer. None of them calls armakit.

A model is a dict of `ak.ARIMA`'s arguments. Each oracle appends h gaps to the series, so
that its last predictions are the forecasts.
"""

import decimal
import math
from dataclasses import dataclass
from decimal import Decimal
from functools import wraps

import mpmath
import numpy as np
import scipy.linalg

DIGITS = 250
HUGE = Decimal("1e120")  # the diffuse prior's variance: its effects are of order 1 / HUGE


@dataclass
class Answer:
    fitted: np.ndarray
    variances: np.ndarray
    loglike: float
    nobs: int
    mean: np.ndarray
    se: np.ndarray
    determined: bool


def precise(function):
    @wraps(function)
    def wrapper(*args, **kwargs):
        with decimal.localcontext(prec=DIGITS):
            return function(*args, **kwargs)

    return wrapper


def decimals(values):
    return np.array([Decimal(float(x)) for x in values], dtype=object)


def zeros(*shape):
    return np.full(shape, Decimal(0), dtype=object)


def in_powers(polynomial, period):
    spread = zeros((len(polynomial) - 1) * period + 1)
    spread[:: max(period, 1)] = polynomial
    return spread


def made_causal(polynomial):
    """The polynomial with its roots reflected out of the circle, and the variance's factor."""
    polynomial = np.trim_zeros(polynomial, "b")
    rest = polynomial
    while len(rest) > 1 and abs(rest[-1]) < rest[0]:  # the Schur-Cohn test
        rest = (rest - rest[-1] / rest[0] * rest[::-1])[:-1]
    if len(rest) == 1:
        return polynomial, Decimal(1)
    with mpmath.workdps(60):
        descending = [mpmath.mpf(str(c)) for c in polynomial[::-1]]
        product, factor = np.array([mpmath.mpc(1)]), mpmath.mpf(1)
        for root in mpmath.polyroots(descending, maxsteps=2000, extraprec=1000):
            if abs(root) < 1:
                factor *= abs(root) ** 2
                root = 1 / mpmath.conj(root)
            product = np.convolve(product, [1, -1 / root])
        return np.array([Decimal(str(c.real)) for c in product]), Decimal(str(factor))


def polynomials(model):
    """phi, theta and delta with their leading ones, and the variance."""
    period = model.get("period", 0)
    ar, ar_factor = made_causal(decimals([1, *np.negative(model.get("ar", ()))]))
    sar, sar_factor = made_causal(decimals([1, *np.negative(model.get("sar", ()))]))
    ma, sma = (decimals([1, *model.get(name, ())]) for name in ("ma", "sma"))
    delta = decimals([1])
    for lag in [1] * model.get("d", 0) + [period] * model.get("D", 0):
        delta = np.convolve(delta, in_powers(decimals([1, -1]), lag))
    return (
        np.convolve(ar, in_powers(sar, period)),
        np.convolve(ma, in_powers(sma, period)),
        delta,
        Decimal(float(model.get("sigma2", 1))) * ar_factor * sar_factor,
    )


def divided(x, polynomial, n):
    """The first n rows of x / polynomial(B)."""
    out = zeros(n, *x.shape[1:])
    out[: len(x)] = x[:n]
    lags = np.flatnonzero(polynomial)[1:]
    for t in range(n):
        for lag in lags[lags <= t]:
            out[t] = out[t] - polynomial[lag] * out[t - lag]
    return out


def autocovariances(phi, theta, n):
    """From E[y(t - j) phi(B) y(t)] = E[y(t - j) theta(B) e(t)], by Gaussian elimination."""
    p, q = len(phi) - 1, len(theta) - 1
    psi = divided(theta, phi, q + 1)
    right = zeros(max(n, p + 1, q + 1))
    right[: q + 1] = [theta[j:] @ psi[: q + 1 - j] for j in range(q + 1)]
    system = zeros(p + 1, p + 2)
    system[:, -1] = right[: p + 1]
    for j in range(p + 1):
        for i in range(p + 1):
            system[j, abs(j - i)] += phi[i]
    for j in range(p + 1):
        pivot = j + np.abs(system[j:, j]).argmax()
        system[[j, pivot]] = system[[pivot, j]]
        system[j] = system[j] / system[j, j]
        for i in np.flatnonzero(system[:, j]):
            if i != j:
                system[i] = system[i] - system[i, j] * system[j]
    gamma = right
    gamma[: p + 1] = system[:, -1]
    for j in range(p + 1, len(gamma)):
        gamma[j] -= sum(phi[i] * gamma[j - i] for i in np.flatnonzero(phi)[1:])
    return gamma[:n]


def toeplitz(values):
    index = np.arange(len(values))
    return values[np.abs(index[:, None] - index)]


def collect(y, h, steps, unknowns):
    """An Answer from each step's prediction and variance."""
    fitted, variances = np.full((2, len(steps)), np.nan)
    logs, nobs = [], 0
    for t, (mean, variance) in enumerate(steps):
        diffuse = variance > HUGE / Decimal("1e40")
        if not diffuse:
            fitted[t], variances[t] = mean, variance
        if t >= len(y) or np.isnan(y[t]):
            continue
        if diffuse:
            logs.append(math.log(variance / HUGE))
            unknowns -= 1
        else:
            squared = (Decimal(float(y[t])) - mean) ** 2 / variance
            logs += [math.log(2 * math.pi), math.log(variance), float(squared)]
            nobs += 1
    n = len(y)
    return Answer(
        fitted[:n], variances[:n], -0.5 * math.fsum(logs), nobs,
        fitted[n : n + h], np.sqrt(variances[n : n + h]), unknowns == 0,
    )  # fmt: skip


@precise
def dense(model, y, h=0, init="exact"):
    """Write down the joint normal distribution of the series, and condition on each value."""
    phi, theta, delta, sigma2 = polynomials(model)
    n, k = len(y) + h, len(delta) - 1
    if init == "zero":
        weights = divided(np.diag(decimals([1] * n)), phi, n)
        weights = np.array([np.convolve(column, theta)[:n] for column in weights.T]).T
        cov = weights @ weights.T * sigma2
        k = 0
    else:
        cov = toeplitz(autocovariances(phi, theta, n)) * sigma2
    # A flat prior on the k values before the series is one on its first k differences.
    for t in range(min(k, n)):
        cov[t, t] += HUGE
    cov = divided(divided(cov, delta, n).T, delta, n)
    mean = divided(decimals([model.get("mean", 0)] * n), delta, n)
    steps = []
    for t in range(n):
        steps.append((mean[t], cov[t, t]))
        if t < len(y) and not np.isnan(y[t]):
            gain = cov[t, t + 1 :] / cov[t, t]
            mean[t + 1 :] += gain * (Decimal(float(y[t])) - mean[t])
            for i in range(t + 1, n):
                cov[i, i:] -= cov[t, i] * gain[i - t - 1 :]
    return collect(y, h, steps, k)


@precise
def textbook(model, y, h=0):
    """The Kalman filter on the state (w(t|t), ..., w(t+r-1|t), y(t-1), ..., y(t-k))."""
    phi, theta, delta, sigma2 = polynomials(model)
    r, k = max(len(phi) - 1, len(theta)), len(delta) - 1
    mu = Decimal(float(model.get("mean", 0)))
    psi = divided(theta, phi, r)
    cov = zeros(r + k, r + k)
    cov[:r, :r] = toeplitz(autocovariances(phi, theta, r))
    for lead in range(1, r):
        cov[lead:r, lead:r] -= np.outer(psi[: r - lead], psi[: r - lead])
    cov *= sigma2
    cov[range(r, r + k), range(r, r + k)] = HUGE
    noise = np.outer(psi, psi) * sigma2

    def observe(x):
        return x[0] - sum(delta[j] * x[r + j - 1] for j in np.flatnonzero(delta)[1:])

    def move(x):
        last = x[0] * 0 - sum(phi[j] * x[r - j] for j in np.flatnonzero(phi)[1:])
        return np.array([*x[1:r], last, observe(x), *x[r:]][: r + k])

    state, steps = zeros(r + k), []
    for value in [*y, *[np.nan] * h]:
        across = observe(cov)
        steps.append((observe(state) + mu, observe(across)))
        if not np.isnan(value):
            gain = across / steps[-1][1]
            state = state + gain * (Decimal(float(value)) - steps[-1][0])
            cov = cov - np.outer(gain, across)
            cov = (cov + cov.T) / 2
        state = move(state)
        state[r : r + 1] += mu
        cov = move(move(cov).T)
        cov[:r, :r] += noise
    return collect(y, h, steps, k)


@precise
def dense_loglike(model, y):
    """The density of the differences with the gaps integrated out, in double precision.

    For well-conditioned models whose state is too long for the other two.
    """
    phi, theta, delta, sigma2 = polynomials(model)
    gaps = np.isnan(y)
    columns = [np.where(gaps, np.nanmean(y), y), *np.eye(len(y))[gaps]]
    columns = np.array([np.convolve(x, delta.astype(float), "valid") for x in columns]).T
    columns[:, 0] -= model.get("mean", 0)
    gamma = (autocovariances(phi, theta, len(columns)) * sigma2).astype(float)
    factor = scipy.linalg.cholesky(scipy.linalg.toeplitz(gamma), lower=True)
    white = scipy.linalg.solve_triangular(factor, columns, lower=True)
    pivots = np.abs(np.diag(np.linalg.qr(white[:, ::-1], mode="r")))
    constant = (len(columns) - gaps.sum()) * math.log(2 * math.pi)
    logs = np.log(np.diag(factor)).sum() + np.log(pivots[:-1]).sum()
    return -0.5 * (constant + pivots[-1] ** 2) - logs
