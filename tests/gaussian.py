"""A state-space model as one dense Gaussian, and random models to try it on.

Nothing here is recursive in the data, and nothing calls armakit's kernel.
"""

from typing import NamedTuple

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import toeplitz
from scipy.signal import lfilter


def at(model, name, t):
    value = getattr(model, name)
    return value[t] if value.ndim > (1 if "intercept" in name else 2) else value


def factor(cov):
    values, vectors = np.linalg.eigh(cov)
    keep = values > 1e-12 * values.max(initial=0)
    return vectors[:, keep] * np.sqrt(values[keep])


class Given(NamedTuple):
    """Of the rows (x[t], y[t]) for each t. NaN marks what is still diffuse."""

    mean: np.ndarray  # (n, m + p)
    cov: np.ndarray  # (n, m + p, n, m + p)
    weights: np.ndarray  # of each mean on the values used: (n, m + p, values)
    loglike: float
    nobs: int
    condition: float  # of what had to be inverted


class Dense:
    """Every state and observation as ``mean + L u + A delta``."""

    def __init__(self, model, n):
        self.n, (self.p, self.m) = n, model.observation.shape[-2:]
        m, p = self.m, self.p
        x, A, first = model.initial_mean, factor(model.diffuse_cov), factor(model.initial_cov)
        L = np.zeros((m, m + n * (m + p)))
        L[:, : first.shape[1]] = first
        means, loadings, diffuse = [], [], []
        for t in range(n):
            T, Z, S = (at(model, name, t) for name in ("transition", "observation", "cross_cov"))
            Q, H = at(model, "transition_cov", t), at(model, "observation_cov", t)
            joint = factor(np.block([[Q, S], [S.T, H]]))
            noise = np.zeros((m + p, L.shape[1]))
            noise[:, m + t * (m + p) :][:, : joint.shape[1]] = joint
            means += [x, Z @ x + at(model, "observation_intercept", t)]
            loadings += [L, Z @ L + noise[m:]]
            diffuse += [A, Z @ A]
            x, L, A = T @ x + at(model, "transition_intercept", t), T @ L + noise[:m], T @ A
        self.mean, self.L, self.A = np.concatenate(means), np.vstack(loadings), np.vstack(diffuse)

    def given(self, y):
        """Condition on the rows of y, which are the first times."""
        y = np.reshape(y, (len(y), self.p))
        size = self.m + self.p
        rows = [t * size + self.m + i for t, i in np.argwhere(~np.isnan(y))]
        both = np.hstack([self.L, self.A])
        used = []  # each value that those before it do not determine
        for row in rows:
            values = np.linalg.svd(both[[*used, row]], compute_uv=False)
            if len(values) > len(used) and values[-1] > 1e-12 * np.abs(both).max(initial=0):
                used.append(row)
        error = np.array([y[row // size, row % size - self.m] for row in used]) - self.mean[used]
        # Some combinations of the values fix delta; the rest are free of it, and ordinary.
        left, strengths, right = np.linalg.svd(self.A[used])
        rank = int((strengths > 1e-12 * np.abs(self.A).max(initial=0)).sum())
        fix = self.A @ right[:rank].T / strengths[:rank] @ left[:, :rank].T
        L, free = self.L - fix @ self.L[used], left[:, rank:].T
        turn, sds, seen = np.linalg.svd(free @ self.L[used], full_matrices=False)
        whiten = (turn / sds).T @ free
        weights = fix + L @ seen.T @ whiten
        L = L - L @ seen.T @ seen
        mean = self.mean + weights @ error
        unknown = np.abs(self.A @ right[rank:].T).sum(axis=1) > 1e-9 * np.abs(self.A).max(initial=0)
        mean[unknown] = L[unknown] = weights[unknown] = np.nan
        loglike = -np.log(strengths[:rank]).sum() - np.log(sds).sum()
        loglike -= (len(sds) * np.log(2 * np.pi) + np.sum((whiten @ error) ** 2)) / 2
        scales = np.r_[strengths[:rank], sds, 1.0]
        return Given(
            mean.reshape(self.n, size),
            (L @ L.T).reshape(self.n, size, self.n, size),
            weights.reshape(self.n, size, len(used)),
            loglike if rank == self.A.shape[1] else np.nan,
            len(sds),
            max(scales.max(), np.abs(both).max(initial=0)) / scales.min(),
        )


def random_arguments(
    rng, m, p, n, *, noise="full", start="known", varying=(), shocks=None, sparse=False
):
    """Arguments of StateSpace. `noise` is zero, partial, diagonal, full, singular or correlated."""

    def draw(name, *shape):
        return rng.standard_normal((n, *shape) if name in varying else shape)

    def square(root):
        return root @ root.swapaxes(-1, -2)

    T, Z = draw("transition", m, m), draw("observation", p, m)
    if sparse:
        T *= np.eye(m, k=1) + np.eye(m, k=1 - m) + (rng.random((m, m)) < 0.5 / max(m, 1))
        Z *= rng.random((p, m)) < 0.6
    if m:
        T *= rng.uniform(0.7, 1.1) / np.abs(np.linalg.eigvals(T)).max(axis=-1)[..., None, None]
    a = draw("transition_cov", m, m if shocks is None else shocks)
    b = draw("observation_cov", p, {"zero": 0, "singular": p - 1}.get(noise, p + 1))
    arguments = {"transition_cov": square(a), "observation_cov": square(b)}
    if noise in ("diagonal", "partial"):
        arguments["observation_cov"] *= np.diag(np.arange(p) % 2 if noise == "partial" else [1] * p)
    if noise == "correlated":
        b = draw("observation_cov", p, a.shape[-1])
        arguments["observation_cov"] = square(b) + rng.integers(2) * np.eye(p)
        arguments["cross_cov"] = a @ b.swapaxes(-1, -2)
    diffuse = {
        "known": np.zeros((m, 0)),
        "diffuse": np.eye(m),
        "mixed": np.eye(m)[:, : (m + 1) // 2],
        "oblique": rng.standard_normal((m, (m + 1) // 2)),
    }[start]
    return arguments | {
        "transition": T,
        "observation": Z,
        "transition_intercept": draw("transition_intercept", m),
        "observation_intercept": draw("observation_intercept", p),
        "initial_mean": rng.standard_normal(m),
        "initial_cov": square(rng.standard_normal((m, rng.integers(m + 1)))),
        "diffuse_cov": square(diffuse),
    }


def with_gaps(rng, y, share):
    return np.where(rng.random(y.shape) < share, np.nan, y)


def assert_close(actual, expected, tolerance=1e-9):
    """Relative to the largest entry, or to 1; NaN must be in the same places."""
    assert np.shape(actual) == np.shape(expected)
    scale = np.nanmax(np.abs(np.r_[np.ravel(expected), 1.0]))
    assert_allclose(actual, expected, rtol=0, atol=tolerance * scale)


def assert_covariances(covs):
    """Exactly symmetric, and positive semi-definite in each element's own units."""
    covs = np.nan_to_num(covs)
    assert_array_equal(covs, covs.swapaxes(-1, -2))
    sd = np.sqrt(covs.diagonal(axis1=-2, axis2=-1))
    sd = np.where(sd > 1e-150, sd, 1)
    assert np.linalg.eigvalsh(covs / sd[..., None] / sd[..., None, :]).min(initial=0) > -1e-10


def assert_matches_dense(model, y, h, tolerance=1e-9):
    """Everything that the filter, the smoother and a forecast report. y has two dimensions."""
    n, dense = len(y), Dense(model, len(y) + h)
    m, whole = dense.m, dense.given(y)
    filtered, smoothed, forecast = model.filter(y), model.smooth(y), model.forecast(y, h)
    for loglike in (model.loglike(y), filtered.loglike, smoothed.loglike):
        assert_close(loglike, whole.loglike, tolerance)
    assert filtered.nobs == smoothed.nobs == whole.nobs

    def check(states, row, given, t):
        assert_close(states.mean[row], given.mean[t, :m], tolerance)
        assert_close(states.cov[row], given.cov[t, :m, t, :m], tolerance)

    before = dense.given(y[:0])
    for t in range(n):
        after = dense.given(y[: t + 1])
        check(filtered.predicted, t, before, t)
        check(filtered.filtered, t, after, t)
        check(smoothed.states, t, whole, t)
        assert_close(filtered.fitted[t], before.mean[t, m:], tolerance)
        assert_close(filtered.variances[t], before.cov[t, m:, t, m:].diagonal(), tolerance)
        assert_close(smoothed.mean[t], whole.mean[t, m:], tolerance)
        assert_close(smoothed.se[t] ** 2, whole.cov[t, m:, t, m:].diagonal(), tolerance)
        gain, seen = after.weights[t, :m, before.weights.shape[2] :], ~np.isnan(y[t])
        if gain.shape[1] == seen.sum():  # none is determined
            assert_close(filtered.gain[t][:, seen], gain, tolerance)
        assert not filtered.gain[t][:, ~seen].any()
        before = after
    for step in range(h):
        check(forecast.states, step, whole, n + step)
        assert_close(forecast.mean[step], whole.mean[n + step, m:], tolerance)
        assert_close(forecast.cov[step], whole.cov[n + step, m:, n + step, m:], tolerance)
    for states in (filtered.predicted, filtered.filtered, smoothed.states, forecast.states):
        assert_covariances(states.cov)
    assert_covariances(forecast.cov)


def arima_arguments(form, *, ar=(), ma=(), delta=(1.0,), sigma2=1.0):
    """An ARIMA process with differencing polynomial `delta`, from the forms' definitions."""
    phi, theta, k = np.r_[1, -np.array(ar, float)], np.r_[1.0, ma], len(delta) - 1
    full = np.convolve(phi, delta)
    r = max(len(full) - 1, len(theta))
    last, thetas = np.r_[-full[1:], np.zeros(r)][:r], np.r_[theta, np.zeros(r)][:r]
    first, impulse = np.eye(r)[0], np.eye(1, 4000 + r)[0]
    T = np.eye(r, k=1)
    T[-1] = last[::-1]
    Z, R = first, lfilter(theta, full, impulse)[:r]
    psi = lfilter(theta, phi, impulse)
    summing = toeplitz(lfilter([1], delta, impulse)[:r], np.zeros(r))
    L = summing @ np.array([psi[i : i + 4000] for i in range(r)])
    A = np.eye(r, k)
    for i in range(k, r):
        A[i] = -np.array(delta[:0:-1]) @ A[i - k : i]
    if form != "akaike":
        T = np.eye(r, k=-1)
        T[0] = last
        T, Z, R = (T, thetas, first) if form == "hamilton" else (T.T, first, thetas)
        seen = np.array([Z @ np.linalg.matrix_power(T, i) for i in range(r)])
        L, A = np.linalg.solve(seen, L), np.linalg.solve(seen, A)
    return {
        "transition": T,
        "observation": Z,
        "transition_cov": sigma2 * np.outer(R, R),
        "initial_cov": sigma2 * L @ L.T,
        "diffuse_cov": A @ A.T,
    }
