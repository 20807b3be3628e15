"""Claims about the Kalman step itself."""

from collections.abc import Iterator
from typing import Any

import sympy as sp

from armakit.verify._checker import Equal, Obligation, Tends
from armakit.verify._claims.topic import EVERY_ORDER, EVERY_SIZE, Topic, order_by_order
from armakit.verify._gaussian import Belief, System, diffuse_step, step
from armakit.verify._general import PRIOR, SYMMETRIC, SYSTEM, F, M, P, Q, S, T, Y, Z, c, d, v, x

topic = Topic(
    "The Kalman step",
    "Matrices of any size are compared as sums of words that do not commute. One fact of "
    "probability is taken as known: jointly normal vectors that are uncorrelated are independent.",
)
Matrix = sp.ImmutableMatrix


def _equal(left: Any, right: Any) -> Equal:
    return Equal(left, right, SYMMETRIC)


def _symmetric(letter: str, size: int) -> Any:
    return Matrix(size, size, lambda i, j: sp.Symbol(f"{letter}{min(i, j)}{max(i, j)}"))


@topic.claim(
    "filtered-state",
    EVERY_SIZE,
    "The gain is $K = P Z′ F^{-1}$, and the filtered state has mean $x + K v$ and covariance "
    "$P - K F K′$.",
)
def filtered_state() -> Iterator[Obligation]:
    taken, K = step(SYSTEM, PRIOR, Y), P @ Z.T @ F.inv()
    yield _equal(taken.innovation, Y - Z @ x - d)
    yield _equal(taken.variance, Z @ P @ Z.T + SYSTEM.H)
    yield from map(_equal, taken.filtered, (x + K @ v, P - K @ F @ K.T, K))


@topic.claim(
    "predicted-state",
    EVERY_SIZE,
    "With $G = (T P Z′ + S) F^{-1}$, the next state has mean $T x + c + G v$ and covariance "
    "$T P T′ + Q - G F G′$. The two gains differ by $G - T K = S F^{-1}$.",
)
def predicted_state() -> Iterator[Obligation]:
    taken, G = step(SYSTEM, PRIOR, Y), (T @ P @ Z.T + S) @ F.inv()
    yield from map(_equal, taken.predicted, (T @ x + c + G @ v, T @ P @ T.T + Q - G @ F @ G.T, G))
    yield _equal(taken.predicted.gain - T @ taken.filtered.gain, S @ F.inv())


@topic.claim(
    "gap",
    EVERY_SIZE,
    "A gap is a step with $K = G = 0$. It leads to mean $T x + c$ and covariance $T P T′ + Q$, "
    "as does a prior that is given one step before the data.",
)
def gap() -> Iterator[Obligation]:
    zero = sp.ZeroMatrix(*S.shape)
    for taken in (step(SYSTEM, PRIOR, None), step(SYSTEM, PRIOR, Y, (zero, zero))):
        yield from map(_equal, taken.filtered[:2], (x, P))
        yield from map(_equal, taken.predicted[:2], (T @ x + c, T @ P @ T.T + Q))


@topic.claim(
    "forced-gain",
    EVERY_SIZE,
    "Using a gain $J$ in place of $G$ takes $(G - J) v$ from the mean and adds "
    "$(G - J) F (G - J)′$ to the error's covariance. So no gain does better than $G$.",
)
def forced_gain() -> Iterator[Obligation]:
    J = sp.MatrixSymbol("J", *S.shape)
    best, forced = (step(SYSTEM, PRIOR, Y, (None, gain)).predicted for gain in (None, J))
    change = best.gain - J
    yield _equal(forced.mean, best.mean - change @ v)
    yield _equal(forced.cov, best.cov + change @ F @ change.T)


@topic.claim(
    "change-of-basis",
    EVERY_SIZE,
    "If the state is multiplied by an invertible $M$, a step gives the same $v$ and $F$, and "
    "states that correspond through $M$ again. By induction, so does every step, and the "
    "likelihood is the same.",
)
def change_of_basis() -> Iterator[Obligation]:
    moved = System(M @ T @ M.inv(), Z @ M.inv(), M @ Q @ M.T, SYSTEM.H, M @ S, M @ c, d)
    for y in (Y, None):
        old, new = step(SYSTEM, PRIOR, y), step(moved, Belief(M @ x, M @ P @ M.T), y)
        yield _equal(new.fitted, old.fitted)
        yield _equal(new.variance, old.variance)
        for before, after in ((old.filtered, new.filtered), (old.predicted, new.predicted)):
            yield _equal(after.mean, M @ before.mean)
            yield _equal(after.cov, M @ before.cov @ M.T)


@topic.claim(
    "densities",
    order_by_order("up to 2 states with 1 series, and 1 state with 2 series"),
    "The step agrees with Bayes' rule: the joint density of $x_t$ and $y_t$ is the density of the "
    "innovation times that of the filtered state. This does not rest on the fact above.",
)
def densities() -> Iterator[Obligation]:
    def exponent(error: Any, cov: Any) -> Any:
        return (error.T @ cov.adjugate("berkowitz") @ error)[0] / cov.det("berkowitz")

    for states, series in ((1, 1), (2, 1), (1, 2)):
        cov, noise = _symmetric("p", states), _symmetric("h", series)
        loadings = Matrix(series, states, sp.symbols(f"z:{series * states}"))
        state, y = Matrix(sp.symbols(f"x:{states}")), Matrix(sp.symbols(f"y:{series}"))
        system = System(0 * cov, loadings, 0 * cov, noise, 0 * loadings.T)
        taken = step(system, Belief(0 * state, cov), y)
        mean, filtered = (part.applyfunc(sp.cancel) for part in taken.filtered[:2])
        yield Equal(
            exponent(state, cov) + exponent(y - loadings @ state, noise),
            exponent(taken.innovation, taken.variance) + exponent(state - mean, filtered),
        )
        yield Equal(cov.det() * noise.det(), taken.variance.det() * filtered.det("berkowitz"))


@topic.claim(
    "diffuse-limit",
    EVERY_ORDER,
    "For one series and a covariance $κ P_∞ + P_* + O(1/κ)$, the step has a limit of the same "
    "shape as $κ → ∞$. If $F_∞ > 0$, the gain is that of $P_∞$ alone, $F/κ → F_∞$ and "
    "$v^2/F → 0$: the step adds only $-log(F_∞)/2$ to the likelihood, apart from a constant. "
    "If $F_∞ = 0$, it is an ordinary step on $P_*$.",
)
def diffuse_limit() -> Iterator[Obligation]:
    # Any two elements of either state are jointly normal with y, and their conditional law
    # depends on nothing else. So a state of (y, those two) stands for every model.
    small, positive = sp.symbols("epsilon f", positive=True)
    zero, y = Matrix(sp.zeros(3)), Matrix([sp.Symbol("y")])
    system = System(Matrix(sp.eye(3)), Matrix([[1, 0, 0]]), zero, zero[:1, :1], zero[:, :1])
    mean, finite, diffuse = Matrix(sp.symbols("m:3")), _symmetric("p", 3), _symmetric("a", 3)
    # A covariance with a zero on its diagonal is zero along that row.
    cases = [
        (finite, diffuse.subs(diffuse[0], positive)),
        (finite.subs(finite[0], positive), diffuse.subs(dict.fromkeys(diffuse[0, :], 0))),
    ]
    for finite, diffuse in cases:
        cov = diffuse / small + finite + small * _symmetric("r", 3)
        exact = step(system, Belief(mean, cov), y)
        limit, large = diffuse_step(system, Belief(mean, finite), diffuse, y)
        yield Tends(exact.predicted.mean[1], small, limit.predicted.mean[1])
        excess = exact.predicted.cov[1, 2] - large.predicted.cov[1, 2] / small
        yield Tends(excess, small, limit.predicted.cov[1, 2])
        if diffuse[0] == 0:
            yield Tends(exact.variance[0], small, limit.variance[0])
        else:
            yield Tends(small * exact.variance[0], small, large.variance[0])
            yield Tends(exact.innovation[0] ** 2 / exact.variance[0], small, 0)
