"""Claims about the first state: stationary, partly diffuse, or from a past of zeros."""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import product
from typing import Any

import sympy as sp

from armakit.verify._arguments import FORMS
from armakit.verify._checker import Equal, Obligation
from armakit.verify._claims.process import ORDERS, SMALL_ORDERS, autocovariances, term
from armakit.verify._claims.topic import EVERY_ORDER, ONE_MODEL, Topic, order_by_order
from armakit.verify._closed_forms import system_of
from armakit.verify._derivation import Derivation
from armakit.verify._forms import form, similarity
from armakit.verify._gaussian import Belief, System, run, step
from armakit.verify._process import Process, divide
from armakit.verify._quotients import tidy

topic = Topic(
    "The first state",
    "Covariances are derived from each state's definition and the autocovariances. No Lyapunov "
    "equation is solved, so the first claim is an independent check. With differencing "
    "$δ(B)$ of degree $k$, the first state has covariance $P_* + κ P_∞$, with $κ → ∞$.",
)
Matrix = sp.ImmutableMatrix
_INTEGRATED = [
    *(((p, d, q), None) for p, d, q in product((0, 1), (1, 2), (0, 1))),
    ((2, 1, 0), None), ((0, 1, 2), None), ((0, 1, 1), (0, 1, 1, 2)), ((1, 0, 0), (0, 1, 1, 4)),
]  # fmt: skip
_SOME_ORDERS = order_by_order(
    "p and q up to 1 with d up to 2, (2,1,0), (0,1,2), (0,1,1)(0,1,1)[2] and (1,0,0)(0,1,1)[4]"
)


@cache
def _form(order: Any, seasonal: Any, name: str) -> Derivation:
    return form(order, name, seasonal_order=seasonal)


def omega(process: Process, leads: Sequence[int]) -> Any:
    """The covariance of the differences' complementary functions, by the claimed formula."""
    span = max(leads, default=0) - min([0, *leads]) + 1
    gamma = autocovariances(process, span)
    psi = process.expressions(divide(process.theta, process.phi, span))

    def entry(i: int, j: int) -> Any:
        h = abs(i - j)
        return gamma[h] - sum(psi[k] * psi[k + h] for k in range(min(i, j)))

    return Matrix(len(leads), len(leads), [entry(i, j) for i in leads for j in leads])


def _summing(process: Process, size: int) -> Any:
    weights = process.expressions(divide([process.ring.one], process.delta, size))
    return Matrix(size, size, lambda i, j: term(weights, i - j))


def _continued(process: Process, first: Sequence[Any], size: int) -> list[Any]:
    """The solution of delta(B) y = 0 that has these first values."""
    values, delta = list(first), process.expressions(process.delta)
    while len(values) < size:
        values.append(-sum((c * values[-j] for j, c in enumerate(delta) if j), 0 * values[0]))
    return values


@topic.claim(
    "stationary-covariance",
    SMALL_ORDERS,
    "In each of the four forms, the derived covariance solves $P = T P T′ + R R′$.",
)
def stationary_covariance() -> Iterator[Obligation]:
    for order, name in product(ORDERS, FORMS):
        derived = _form(order, None, name)
        prior = Belief(derived.R, derived.cov)
        yield Equal(step(system_of(derived), prior, None).predicted.cov, derived.cov)


@topic.claim(
    "omega",
    f"{SMALL_ORDERS}; extended, p and q up to 2 with 2 lags and horizon 3",
    "The stationary covariance is $Ω$ at leads $0, …, r - 1$ in the akaike form, and at leads "
    "$1, …, m$ in the canonical form. In the extended akaike form, lags are negative leads.",
)
def omega_matrices() -> Iterator[Obligation]:
    for order in ORDERS:
        process = Process(order)
        yield Equal(_form(order, None, "akaike").cov, omega(process, range(process.r)))
        yield Equal(_form(order, None, "canonical").cov, omega(process, range(1, process.m + 1)))
        if max(order) <= 2:
            extended = form(order, "akaike", nlags=2, horizon=3)
            yield Equal(extended.cov, omega(process, range(-2, 4)))


@topic.claim(
    "lag-block",
    order_by_order("p up to 3, with up to 2 more lags"),
    "For a pure autoregression, the hamilton state is $y_t, y_{t-1}, …$, and its stationary "
    "covariance is the Toeplitz matrix of $γ$.",
)
def lag_block() -> Iterator[Obligation]:
    for p, nlags in product((1, 2, 3), (0, 1, 2)):
        derived, size = form((p, 0, 0), "hamilton", nlags=nlags), p + nlags
        gamma = autocovariances(Process((p, 0, 0)), size)
        toeplitz = Matrix([[gamma[abs(i - j)] for j in range(size)] for i in range(size)])
        yield Equal(derived.Z, sp.eye(size)[:1, :])
        yield Equal(derived.cov, toeplitz)
        yield Equal(derived.T @ toeplitz @ derived.T.T + derived.R @ derived.R.T, toeplitz)


@topic.claim(
    "diffuse-start",
    _SOME_ORDERS,
    "In the akaike and canonical forms $P_* = L Ω L′$ and $P_∞ = A A′$. Here $L$ is lower "
    "triangular and Toeplitz in the weights of $1/δ$, and $A$ is the identity of size $k$, "
    "continued by $δ(B) A = 0$. The harvey and hamilton starts correspond to these through $M$.",
)
def diffuse_start() -> Iterator[Obligation]:
    for order, seasonal in _INTEGRATED:
        process = Process(order, seasonal)
        for name, leads in (("akaike", range(process.r)), ("canonical", range(1, process.m + 1))):
            derived, L = _form(order, seasonal, name), _summing(process, len(leads))
            identity = [Matrix(sp.eye(process.k)[i, :]) for i in range(process.k)]
            A = Matrix.vstack(*_continued(process, identity, len(leads)))
            yield Equal(derived.cov, L @ omega(process, leads) @ L.T)
            yield Equal(derived.diffuse_cov, A @ A.T)
        akaike = _form(order, seasonal, "akaike")
        for name in ("harvey", "hamilton"):
            M = similarity(order, name, "akaike", seasonal_order=seasonal).M
            derived = _form(order, seasonal, name)
            yield Equal(M @ derived.cov @ M.T, akaike.cov)
            yield Equal(M @ derived.diffuse_cov @ M.T, akaike.diffuse_cov)


def likelihood_of_differences(order: Any, seasonal: Any, diffuse: Any) -> Iterator[Obligation]:
    """From this diffuse covariance, k steps of the akaike form leave the differences' start."""
    process, derived = Process(order, seasonal), _form(order, seasonal, "akaike")
    y, r = sp.symbols(f"y:{process.k}"), process.r
    prior = Belief(Matrix(sp.zeros(r, 1)), derived.cov)
    steps = list(run(system_of(derived), prior, diffuse, [Matrix([x]) for x in y], tidy))
    large = [part for _, part in steps if part is not None]
    yield Equal(len(large), process.k)
    yield Equal(sp.Mul(*(part.variance[0] for part in large)), 1)
    yield Equal(large[-1].predicted.cov, sp.zeros(r))
    after, L = steps[-1][0].predicted, _summing(process, r)
    yield Equal(after.mean, Matrix(_continued(process, y, process.k + r)[process.k :]))
    yield Equal(after.cov, L @ omega(process, range(r)) @ L.T)


@topic.claim(
    "differenced-likelihood",
    _SOME_ORDERS,
    "From that start the first $k$ steps are diffuse, and their $F_∞$ multiply to 1. They leave "
    "the law that the state has if the differences are stationary and independent of those $k$ "
    "values. So for a series of any length, the likelihood is that of its differences.",
)
def differenced_likelihood() -> Iterator[Obligation]:
    for order, seasonal in _INTEGRATED:
        diffuse = _form(order, seasonal, "akaike").diffuse_cov
        yield from likelihood_of_differences(order, seasonal, diffuse)


@topic.claim(
    "drift",
    _SOME_ORDERS,
    "If the differences have mean $μ$, the akaike state starts with mean $μ L 1$ and has intercept "
    "$c = (0, …, 0, φ(1) μ)$: each window of their running sum leads to the next.",
)
def drift() -> Iterator[Obligation]:
    mu = sp.Symbol("mu")
    for order, seasonal in _INTEGRATED:
        process, T = Process(order, seasonal), _form(order, seasonal, "akaike").T
        r, k, delta = process.r, process.k, process.expressions(process.delta)
        path = list(sp.symbols(f"y:{k}"))  # any k values, so any time
        while len(path) < k + r + 1:
            path.append(mu - sum(c * path[-j] for j, c in enumerate(delta) if j))
        c = Matrix([0] * (r - 1) + [sum(process.expressions(process.phi)) * mu])
        window = Matrix(path[k:-1])
        yield Equal(Matrix(path[k + 1 :]), T @ window + c)
        start = window.subs(dict.fromkeys(path[:k], 0))
        yield Equal(start, mu * _summing(process, r) @ sp.ones(r, 1))


@topic.claim(
    "zero-past",
    EVERY_ORDER,
    "If the predicted covariance is $R R′$, as it is after a past of zeros, then $F = 1$, the "
    "gain is $R$ and the filtered covariance is zero. So the next prediction has covariance "
    "$R R′$ again.",
)
def zero_past() -> Iterator[Obligation]:
    # The state is y, which Z R = 1 gives a unit share of the shock, and any two elements.
    R, T = Matrix([1, *sp.symbols("r1:3")]), Matrix(3, 3, sp.symbols("t:9"))
    system = System.driven(T, R, Matrix([[1, 0, 0]]), Matrix([0]))
    taken = step(system, Belief(Matrix(sp.symbols("x:3")), R @ R.T), Matrix([sp.Symbol("y")]))
    yield Equal(taken.variance[0], 1)
    yield Equal(taken.filtered.gain, R)
    yield Equal(taken.filtered.cov, sp.zeros(3))
    yield Equal(taken.predicted.cov, R @ R.T)


@topic.claim(
    "zero-past-recursion",
    f"{SMALL_ORDERS}, every t",
    "After a past of zeros, the filtered hamilton state follows from "
    "$u_t = y_t - Σ_j θ_j u_{t-j}$, with no uncertainty.",
)
def zero_past_recursion() -> Iterator[Obligation]:
    y = sp.Symbol("y")
    for order in ORDERS:
        derived, process = _form(order, None, "hamilton"), Process(order)
        # The induction step, from any known state. The base is the one that is all zeros.
        before, system = Matrix(sp.symbols(f"u1:{process.r + 1}")), system_of(derived)
        prior = step(system, Belief(before, Matrix(sp.zeros(process.r))), None).predicted
        filtered = step(system, prior, Matrix([y])).filtered
        newest = y - sum(x * u for x, u in zip(process.ma, before, strict=False))
        yield Equal(prior.cov, system.Q)
        yield Equal(filtered.mean, Matrix([newest, *before[:-1]]))
        yield Equal(filtered.cov, sp.zeros(process.r))


@topic.claim(
    "zero-past-differs",
    ONE_MODEL,
    "For MA(1) and one value $y$, the forecast is $θ y$ after a past of zeros, but "
    "$θ y/(1 + θ^2)$ from the exact start.",
)
def zero_past_differs() -> Iterator[Obligation]:
    derived, (y, theta) = _form((0, 0, 1), None, "harvey"), sp.symbols("y theta1")
    system = system_of(derived)
    for cov, forecast in ((system.Q, theta * y), (derived.cov, theta * y / (1 + theta**2))):
        yield Equal(
            step(system, Belief(0 * derived.R, cov), Matrix([y])).predicted.mean[0], forecast
        )
