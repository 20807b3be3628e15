"""Claims about ARMA(1,1), AR(2), ARMA(2,1) and ARIMA(1,1,1)."""

from collections.abc import Iterator
from typing import Any

import sympy as sp

from armakit.verify._checker import Equal, Obligation, Positive, Tends, induction
from armakit.verify._claims.process import autocovariances
from armakit.verify._claims.topic import EVERY_TIME, ONE_MODEL, Topic
from armakit.verify._closed_forms import (
    D,
    S,
    ar2,
    arima111,
    arma11,
    epsilon,
    lead,
    log_density,
    n,
    observe,
    phi,
    phi1,
    phi2,
    sigma2,
    skip,
    system_of,
    t,
    theta,
    v,
    v0,
    y,
    yhat,
)
from armakit.verify._forms import form
from armakit.verify._gaussian import Belief, System, run, step
from armakit.verify._process import Process
from armakit.verify._quotients import tidy

topic = Topic(
    "Closed forms",
    "These use the harvey form, with covariances in units of $σ^2$. Each claim for every $t$ is "
    "proved by induction through the Kalman step. A limit rests on one fact of analysis: the "
    "powers of a number between $-1$ and $1$ tend to zero.",
)
Matrix = sp.ImmutableMatrix
_START = (phi + theta) ** 2 / (1 - phi**2)
_some, _more, _small = sp.symbols("s r epsilon", positive=True)
_any, _other = sp.symbols("a b", nonnegative=True)


def _system() -> System:
    return system_of(form((1, 0, 1), ar=[phi], ma=[theta]))


def _shape(variance: Any) -> Any:
    return Matrix([[1 + variance, theta], [theta, theta**2]])


def _next_v(variance: Any) -> Any:
    """By the Kalman step, and not by the formula that is claimed for it."""
    return observe(_system(), _shape(v)).filtered.cov[1, 1].xreplace({v: variance})


def _off_circle(power: Any, square: Any = theta**2, start: Any = v0) -> Any:
    """The claimed v[t], where `power` is theta**(2 t) and `square` is theta**2."""
    return power * start / (1 + start * (1 - power) / (1 - square))


def _solution(time: Any) -> Any:
    return _off_circle(theta ** (2 * time), start=_START)


def _off(result: Any) -> Any:
    """A result's case for theta off the unit circle."""
    return result.xreplace({sp.Eq(theta**2, 1): False})


def _induction_step(system: System) -> Iterator[Obligation]:
    taken, next_v = observe(system, _shape(v)), theta**2 * v / (1 + v)
    yield Equal(taken.variance, 1 + v)
    yield Equal(taken.filtered.gain, Matrix([1, theta / (1 + v)]))
    yield Equal(taken.filtered.cov, sp.diag(0, next_v))
    yield Equal(taken.predicted.cov, _shape(next_v))
    # So v stays at least zero, and the step never divides by zero.
    yield Positive(taken.variance.subs(v, _any))
    yield Positive(next_v.subs({v: _any, theta**2: _other}), or_zero=True)


@topic.claim(
    "arma11-filter",
    EVERY_TIME,
    "For ARMA(1,1), let $v_0 = (φ + θ)^2/(1 - φ^2)$ and $v_t = θ^2 v_{t-1}/(1 + v_{t-1})$. The "
    "predicted covariance has rows $(1 + v_{t-1}, θ)$ and $(θ, θ^2)$. So $F_t = 1 + v_{t-1}$ and "
    "$K_t = (1, θ/F_t)$. The filtered state is $(y_t, θ ε_t/F_t)$, with variances $0$ and $v_t$.",
)
def arma11_filter() -> Iterator[Obligation]:
    derived = arma11()
    yield Equal(derived.cov, _shape(_START))
    yield Equal(derived.v0, _START)
    yield Positive(derived.v0.subs({phi + theta: _other, phi**2: _any / (1 + _any)}), or_zero=True)
    yield from _induction_step(_system())
    yield Equal(derived.next_v, _next_v(v))
    # The predicted state is (anything, 0), which this step keeps so.
    taken = step(_system(), Belief(Matrix([y - epsilon, 0]), _shape(v)), Matrix([y]))
    yield Equal(taken.filtered.mean, Matrix([y, theta * epsilon / (1 + v)]))
    yield Equal(taken.predicted.mean, Matrix([phi * y + theta * epsilon / (1 + v), 0]))


@topic.claim(
    "arma11-solution",
    EVERY_TIME,
    "If $θ^2 ≠ 1$, then $v_t = θ^{2t} v_0/(1 + v_0 (1 - θ^{2t})/(1 - θ^2))$. If $θ^2 = 1$, then "
    "$v_t = v_0/(1 + t v_0)$. Neither denominator is ever below 1.",
)
def arma11_solution() -> Iterator[Obligation]:
    yield from induction(lambda t: _off_circle(theta ** (2 * t)), 0, v0, _next_v)
    for sign in (1, -1):
        advance = sp.Lambda(v, _next_v(v).subs(theta, sign))
        yield from induction(lambda t: v0 / (1 + t * v0), 0, v0, advance)
        start = _START.subs(theta, sign)
        yield Equal(arma11().v.subs(theta, sign), start / (1 + t * start))
    # The quotient in the first denominator is a sum of squares.
    yield from induction(
        lambda t: (1 - theta ** (2 * t)) / (1 - theta**2), 0, 0, lambda total: 1 + theta**2 * total
    )
    derived, F = arma11(), 1 + _solution(t - 1)
    yield Equal(_off(derived.v), _solution(t))
    yield Equal(_off(derived.variance), F)
    yield Equal(_off(derived.gain), Matrix([1, theta / F]))
    yield Equal(_off(derived.filtered_mean), Matrix([y, theta * epsilon / F]))
    yield Equal(_off(derived.filtered_cov), sp.diag(0, _solution(t)))
    yield Equal(_off(derived.next_fitted), phi * y + theta * epsilon / F)


@topic.claim(
    "arma11-steady-state",
    ONE_MODEL,
    "The fixed points are $0$ and $θ^2 - 1$. If $|θ| < 1$, $v_t → 0$ like $θ^{2t}$; if $|θ| = 1$, "
    "only like $1/t$; in both cases $K → (1, θ)$. If $|θ| > 1$, then $v_0 > 0$, $v_t → θ^2 - 1$ "
    "and $K → (1, 1/θ)$.",
)
def arma11_steady_state() -> Iterator[Obligation]:
    derived = arma11()
    yield Equal(derived.fixed_points, Matrix([0, theta**2 - 1]))
    yield Equal((_next_v(v) - v) * (1 + v), -v * (v - (theta**2 - 1)))  # so there are no others

    inside, outside = _other / (1 + _other), 1 + _more  # every theta**2 below 1, and above
    below = _off_circle(_small, inside, _any)
    yield Tends(below, _small, 0)
    yield Tends(below / _small, _small, _any / (1 + _any * (1 + _other)))
    yield Tends(_some / (1 + _some / _small), _small, 0)
    yield Tends(_some / (1 + _some / _small) / _small, _small, 1)
    yield Equal(_next_v(0), 0)  # which settles a start of zero
    yield Tends(_off_circle(1 / _small, outside, _some), _small, outside - 1)
    for sign in (1, -1):  # every phi between -1 and 1, and every theta beyond
        point = {phi: (1 - _some) / (1 + _some), theta: sign * (1 + _more)}
        yield Positive(derived.v0.subs(point))

    gain = observe(_system(), _shape(v)).filtered.gain
    for invertible, limit, second in ((True, 0, theta), (False, theta**2 - 1, 1 / theta)):
        case = {theta**2 <= 1: invertible}
        yield Equal(derived.steady_v.xreplace(case), limit)
        yield Equal(derived.steady_gain.xreplace(case), Matrix([1, second]))
        yield Equal(gain.subs(v, limit), Matrix([1, second]))


@topic.claim(
    "arma11-forecasts",
    EVERY_TIME,
    "The forecast $l$ steps after time $n$ is $φ^{l-1}$ times that for one step. The state's "
    "covariance has $w_l$ in place of $v$, where $w_1 = v_n$ and $w_l = φ^2 w_{l-1} + (φ + θ)^2$. "
    "So $w_l = v_0 + φ^{2(l-1)} (v_n - v_0)$, which tends to $v_0$.",
)
def arma11_forecasts() -> Iterator[Obligation]:
    def forecast(steps: Any, first: Any = v) -> Any:
        w = _START + phi ** (2 * (steps - 1)) * (first - _START)
        return Matrix([phi ** (steps - 1) * yhat, 0]).row_join(_shape(w))

    def advance(both: Any) -> Any:
        ahead = step(_system(), Belief(both[:, :1], both[:, 1:]), None).predicted
        return ahead.mean.row_join(ahead.cov)

    derived, start = arma11(), Matrix([yhat, 0])
    yield Equal(skip(_system(), start, _shape(v)).cov, _shape(phi**2 * v + (phi + theta) ** 2))
    yield from induction(forecast, 1, start.row_join(_shape(v)), advance)
    yield Equal(derived.forecast_mean, forecast(lead)[0, 0])
    yield Equal(_off(derived.forecast_cov), forecast(lead, _solution(n))[:, 1:])
    yield Tends(v0 + _small * (v - v0), _small, v0)
    yield Equal(derived.forecast_limit, derived.cov)


@topic.claim(
    "arma11-likelihood",
    EVERY_TIME,
    "With $D = Σ log(1 + v_{t-1})$ and $S = Σ ε_t^2/(1 + v_{t-1})$, the log-likelihood is "
    "$-D/2 - n log(2 π σ^2)/2 - S/(2 σ^2)$. It rises up to $σ^2 = S/n$ and falls after, so its "
    "profile is $-D/2 - n (1 + log(2 π S/n))/2$.",
)
def arma11_likelihood() -> Iterator[Obligation]:
    derived, time = arma11(), sp.Symbol("j", integer=True)
    variance, error = sp.Function("v", nonnegative=True), sp.Function("epsilon", real=True)
    F = observe(_system(), _shape(v)).variance.subs(v, variance(time - 1))

    def total(count: Any) -> Any:
        logs, squares = (sp.Sum(x, (time, 1, count)) for x in (sp.log(F), error(time) ** 2 / F))
        return derived.loglike.xreplace({n: count, D: logs, S: squares})

    count = sp.Dummy("n", integer=True, nonnegative=True)
    yield Equal(total(sp.S.Zero), 0)
    yield Equal(total(count + 1), total(count) + log_density(F, error(time)).subs(time, count + 1))
    yield Equal(derived.loglike, -D / 2 - n * sp.log(2 * sp.pi * sigma2) / 2 - S / (2 * sigma2))
    yield Equal(derived.best_sigma2, S / n)
    yield Equal(derived.loglike.diff(sigma2), (S / n - sigma2) * n / (2 * sigma2**2))
    yield Equal(derived.profile_loglike, -D / 2 - n * (1 + sp.log(2 * sp.pi * S / n)) / 2)


@topic.claim(
    "arma11-dense",
    "this model, n up to 3",
    "That likelihood is the joint normal density of the series: $D$ is the log-determinant of the "
    "Toeplitz matrix of $γ$, and $S$ is the quadratic form in its inverse.",
)
def arma11_dense() -> Iterator[Obligation]:
    gamma = autocovariances(Process((1, 0, 1), ar=[phi], ma=[theta]), 3)
    series, prior = Matrix(sp.symbols("y1:4")), Belief(Matrix([0, 0]), arma11().cov)
    steps = run(_system(), prior, 0 * prior.cov, [Matrix([x]) for x in series], tidy)
    determinant, squares = sp.S.One, sp.S.Zero
    for count, (taken, _) in enumerate(steps, 1):
        determinant *= taken.variance[0]
        squares += taken.innovation[0] ** 2 / taken.variance[0]
        names = sp.symbols(f"g:{count}")
        cov = Matrix([[names[abs(i - j)] for j in range(count)] for i in range(count)])
        values, point = series[:count, :], dict(zip(names, gamma, strict=False))
        yield Equal(determinant, cov.det().subs(point))
        yield Equal(squares * determinant, (values.T @ cov.adjugate() @ values)[0].subs(point))


@topic.claim(
    "ar2",
    EVERY_TIME,
    "For AR(2), $ρ_1 = φ_1/(1 - φ_2)$, $ρ_2 = φ_1 ρ_1 + φ_2$ and "
    "$γ_0 = 1/(1 - φ_1 ρ_1 - φ_2 ρ_2)$. The stationary covariance is $γ_0$ times the rows "
    "$(1, φ_2 ρ_1)$ and $(φ_2 ρ_1, φ_2^2)$. Then $K_1 = (1, φ_2 ρ_1)$, which leaves variances $0$ "
    "and $γ_0 φ_2^2 (1 - ρ_1^2)$, and $F_2 = γ_0 (1 - ρ_1^2)$. From $t = 2$ the gain is $(1, 0)$ "
    "and the filtered covariance is zero, and from $t = 3$, $F = 1$.",
)
def ar2_filter() -> Iterator[Obligation]:
    derived, rho1 = ar2(), phi1 / (1 - phi2)
    rho2 = phi1 * rho1 + phi2
    gamma0 = 1 / (1 - phi1 * rho1 - phi2 * rho2)
    yield from map(Equal, (derived.rho1, derived.rho2, derived.gamma0), (rho1, rho2, gamma0))
    yield Equal(derived.cov, gamma0 * Matrix([[1, phi2 * rho1], [phi2 * rho1, phi2**2]]))
    yield Equal(derived.variance1, gamma0)
    yield Equal(derived.gain1, Matrix([1, phi2 * rho1]))
    yield Equal(derived.filtered_cov1, sp.diag(0, gamma0 * phi2**2 * (1 - rho1**2)))
    yield Equal(derived.variance2, gamma0 * (1 - rho1**2))
    yield Equal(derived.variance3, 1)
    # The induction step: from a filtered covariance of zero, to another.
    system = system_of(form((2, 0, 0)))
    later = observe(system, skip(system, Matrix([0, 0]), Matrix(sp.zeros(2))).cov)
    yield Equal(later.variance, 1)
    for gain in (derived.gain2, derived.gain3, later.filtered.gain):
        yield Equal(gain, Matrix([1, 0]))
    for cov in (derived.filtered_cov2, derived.filtered_cov3, later.filtered.cov):
        yield Equal(cov, sp.zeros(2))


@topic.claim(
    "arma21",
    EVERY_TIME,
    "For ARMA(2,1) and a start with rows $(a, b)$ and $(b, c)$, $K_1 = (1, b/a)$ and "
    "$v_1 = c - b^2/a$. From there on $F_t$, $K_t$ and $v_t$ follow the recursion of ARMA(1,1).",
)
def arma21() -> Iterator[Obligation]:
    derived, (a, b, c) = arima111(), sp.symbols("a b c")
    yield Equal(derived.arma21_T, Matrix([[phi1, 1], [phi2, 0]]))
    yield Equal(derived.arma21_R, Matrix([1, theta]))
    yield Equal(derived.arma21_gain1, Matrix([1, b / a]))
    yield Equal(derived.arma21_v1, c - b**2 / a)
    system = system_of(form((2, 0, 1), ma=[theta]))
    first = observe(system, Matrix([[a, b], [b, c]]))
    yield Equal(first.filtered.cov, sp.diag(0, c - b**2 / a))
    yield Equal(first.predicted.cov, _shape(c - b**2 / a))
    yield from _induction_step(system)
    yield Equal(derived.variance, 1 + v)
    yield Equal(derived.gain, Matrix([1, theta / (1 + v)]))
    yield Equal(derived.next_v, _next_v(v))


@topic.claim(
    "arima111",
    EVERY_TIME,
    "ARIMA(1,1,1) is that model with $φ_1 = 1 + φ$ and $φ_2 = -φ$. Its diffuse start gives "
    "$v_1 = (φ + θ)^2/(1 - φ^2)$. Its akaike form has $T$ with rows $(0, 1)$ and $(-φ, 1 + φ)$, "
    "and $R = (1, 1 + φ + θ)$; the map from the harvey state has rows $(1, 0)$ and $(1 + φ, 1)$.",
)
def arima111_filter() -> Iterator[Obligation]:
    derived, system = arima111(), system_of(form((1, 1, 1), ar=[phi], ma=[theta]))
    yield Equal(derived.T, derived.arma21_T.subs({phi1: 1 + phi, phi2: -phi}))
    yield Equal(derived.R, derived.arma21_R)
    yield Equal(derived.v1, _START)
    # The same from a finite kappa, by the plain step.
    first = observe(system, derived.cov + derived.diffuse_cov / _small)
    causal = {phi: (1 - _some) / (1 + _some)}
    for found, limit in zip(first.predicted.cov, _shape(_START), strict=True):
        yield Tends(found.subs(causal), _small, limit.subs(causal))
    yield Tends(first.filtered.gain[1].subs(causal), _small, derived.gain1[1].subs(causal))
    yield from _induction_step(system)
    yield Equal(derived.akaike_T, Matrix([[0, 1], [-phi, 1 + phi]]))
    yield Equal(derived.akaike_R, Matrix([1, 1 + phi + theta]))
    yield Equal(derived.M, Matrix([[1, 0], [1 + phi, 1]]))
