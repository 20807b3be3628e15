"""The Kalman step, from conditioning a joint Gaussian. Every proof runs through this one.

It uses only ``@``, ``+``, ``-``, ``.T`` and an inverse. So its matrices may be sympy's, of
a given or of any size, or numpy arrays of fractions or of any other kind of number.
"""

from collections.abc import Callable, Iterable, Iterator
from functools import reduce
from operator import add
from typing import Any, NamedTuple

import numpy as np

# A random vector, less its mean: the matrix that multiplies each source, or None for I.
_Loadings = dict[str, Any]


class System(NamedTuple):
    """y = Z x + b, and the next state is T x + a, with Var a = Q, Var b = H, Cov(a, b) = S.

    The intercepts c and d of the two equations are None if there are none.
    """

    T: Any
    Z: Any
    Q: Any
    H: Any
    S: Any
    c: Any = None
    d: Any = None

    @classmethod
    def driven(cls, T: Any, R: Any, Z: Any, D: Any) -> "System":
        """The system in which one shock of variance 1 gives a = R e and b = D e."""
        return cls(T, Z, R @ R.T, D @ D.T, R @ D.T)


class Belief(NamedTuple):
    """A Gaussian distribution, with the gain that led to it if there was an observation."""

    mean: Any
    cov: Any
    gain: Any = None


class Step(NamedTuple):
    fitted: Any
    variance: Any
    innovation: Any
    filtered: Belief
    predicted: Belief


def inverse(matrix: Any) -> Any:
    if not isinstance(matrix, np.ndarray):
        return matrix.inv()
    # Gauss-Jordan elimination. A variance that can be inverted needs no pivoting.
    out = matrix.copy()
    for i in range(len(out)):
        pivot, column = out[i, i], out[:, i].copy()
        out[:, i] = 0 * pivot
        out[i, i] += 1
        row = out[i] / pivot
        out -= np.outer(column, row)
        out[i] = row
    return out


def condition(prior: Belief, cross: Any, variance: Any, innovation: Any, gain: Any) -> Belief:
    """The distribution of x given y, from Cov(x, y), Var y and y less its mean.

    The gain is the solution of Cov(x - gain y, y) = 0. Then x - gain y is independent of
    y, so seeing y changes neither its mean nor its variance. A `gain` that is not None is
    used instead of the solution, and the covariance is then that of the error it leaves.
    """
    if gain is None:
        gain = cross @ inverse(variance)
    shared = gain @ cross.T
    cov = prior.cov - shared - shared.T + gain @ variance @ gain.T
    return Belief(prior.mean + gain @ innovation, cov, gain)


def step(system: System, state: Belief, y: Any, gains: tuple[Any, Any] = (None, None)) -> Step:
    """Condition this state and the next on y, or on nothing if y is None."""
    sources = {"xx": state.cov, "aa": system.Q, "bb": system.H, "ab": system.S, "ba": system.S.T}

    def cov(left: _Loadings, right: _Loadings) -> Any:
        terms = []
        for pair, term in sources.items():
            if pair[0] in left and pair[1] in right:
                before, after = left[pair[0]], right[pair[1]]
                term = term if after is None else term @ after.T
                terms.append(term if before is None else before @ term)
        return reduce(add, terms)

    current: _Loadings = {"x": None}
    observed: _Loadings = {"x": system.Z, "b": None}
    following: _Loadings = {"x": system.T, "a": None}
    fitted, variance = _plus(system.Z @ state.mean, system.d), cov(observed, observed)
    ahead = Belief(_plus(system.T @ state.mean, system.c), cov(following, following))
    if y is None:
        return Step(fitted, variance, None, Belief(state.mean, state.cov), ahead)
    innovation = y - fitted
    filtered = condition(state, cov(current, observed), variance, innovation, gains[0])
    predicted = condition(ahead, cov(following, observed), variance, innovation, gains[1])
    return Step(fitted, variance, innovation, filtered, predicted)


def diffuse_step(system: System, state: Belief, diffuse: Any, y: Any) -> tuple[Step, Step]:
    """The limit of `step` for one series, as the covariance gains κ `diffuse` and κ grows.

    Returns the step's finite part and the part in proportion to κ. If y has a share in the
    second, that part alone sets the gains. The claim "diffuse-limit" proves this.
    """
    silent = System(system.T, system.Z, 0 * system.Q, 0 * system.H, 0 * system.S)
    large = step(silent, Belief(state.mean, diffuse), None)
    if y is None or large.variance[0, 0] == 0:
        return step(system, state, y), large
    large = step(silent, Belief(state.mean, diffuse), y)
    return step(system, state, y, (large.filtered.gain, large.predicted.gain)), large


def run(
    system: System,
    state: Belief,
    diffuse: Any,
    series: Iterable[Any],
    reduced: Callable[[Any], Any] = lambda matrix: matrix,
) -> Iterator[tuple[Step, Step | None]]:
    """Filter one series exactly, giving each step, and its diffuse part while there is one.

    `reduced` must put a matrix in lowest terms, so that an entry that is zero looks it. The
    first element of the state must be the one observed, unless the entries are numbers.
    """
    for y in series:
        large = None
        if any(entry != 0 for row in diffuse.tolist() for entry in row):
            taken, large = diffuse_step(system, state, diffuse, y)
            diffuse = reduced(large.predicted.cov)
        else:
            taken = step(system, state, y)
        state = Belief(reduced(taken.predicted.mean), reduced(taken.predicted.cov))
        yield taken, large


def _plus(mean: Any, intercept: Any) -> Any:
    return mean if intercept is None else mean + intercept
