"""Claims about the matrices of the forms, and the maps between them."""

from collections.abc import Iterator, Sequence
from functools import cache, partial
from itertools import permutations
from typing import Any

import sympy as sp
from sympy.polys.matrices import DomainMatrix

from armakit.verify import _states
from armakit.verify._arguments import FORMS
from armakit.verify._checker import Equal, Obligation
from armakit.verify._claims.process import polynomial, term, z
from armakit.verify._claims.topic import EVERY_ORDER, Topic, order_by_order
from armakit.verify._derivation import Derivation
from armakit.verify._forms import form, matrices, similarity
from armakit.verify._process import Process

topic = Topic(
    "The forms",
    "The state has $r = max(p, q + 1)$ elements, or $m = max(p, q)$ in the canonical form. A claim "
    "for one size has a symbol for every coefficient, so it covers each seasonal or integrated "
    "model of that size.",
)
Matrix = sp.ImmutableMatrix
_LARGEST, _LARGEST_MAP = 8, 4
_SIZES, _MAP_SIZES = range(1, _LARGEST + 1), range(1, _LARGEST_MAP + 1)
_TABLES = order_by_order(f"states of up to {_LARGEST} elements")
_MAPS = order_by_order(f"states of up to {_LARGEST_MAP} elements")


def full_order(name: str, size: int) -> tuple[int, int, int]:
    """The order that fills a state of that size."""
    return size, 0, size if name == "canonical" else size - 1


@cache
def _full(name: str, size: int) -> _states.Matrices:
    return matrices(Process(full_order(name, size)), name, size)


@cache
def _map(size: int, source: str, target: str) -> Derivation:
    return similarity(full_order(source, size), source, target)


def _unit(size: int, place: int = 0) -> Any:
    return Matrix(size, 1, lambda i, _: int(i == place))


def _first_row(ar: Sequence[Any], size: int) -> Any:
    return Matrix(size, size, lambda i, j: term(ar, j) if i == 0 else int(j == i - 1))


def _last_row(ar: Sequence[Any], size: int) -> Any:
    return _first_row(ar, size)[::-1, ::-1]


def _psi(process: Process, n: int) -> list[Any]:
    return process.expressions(process.psi(n))


def _has(derived: Any, T: Any, R: Sequence[Any], Z: Any, D: int) -> Iterator[Obligation]:
    found = derived.T, derived.R, derived.Z, derived.D
    return map(Equal, found, (T, Matrix(R), Matrix(Z).T, Matrix([D])))


@topic.claim(
    "hamilton",
    _TABLES,
    "The hamilton $T$ has first row $φ_1, …, φ_r$ and ones below the diagonal, $R = (1, 0, …)$ and "
    "$Z = (1, θ_1, …, θ_{r-1})$. The harvey form is its transpose, with $R$ and $Z$ exchanged.",
)
def hamilton_and_harvey() -> Iterator[Obligation]:
    for r in _SIZES:
        process = Process(full_order("harvey", r))
        T, ma = _first_row(process.ar, r), [1, *process.ma]
        yield from _has(_full("hamilton", r), T, _unit(r), ma, 0)
        yield from _has(_full("harvey", r), T.T, ma, _unit(r), 0)


@topic.claim(
    "akaike",
    _TABLES,
    "The akaike $T$ has ones above the diagonal and last row $φ_r, …, φ_1$, "
    "$R = (ψ_0, …, ψ_{r-1})$ and $Z = (1, 0, …)$. The canonical form has that $T$ and $Z$ at size "
    "$m$, and one shock drives both of its equations, with $R = (ψ_1, …, ψ_m)$.",
)
def akaike_and_canonical() -> Iterator[Obligation]:
    for r in _SIZES:
        for name, first in (("akaike", 0), ("canonical", 1)):
            process = Process(full_order(name, r))
            R = _psi(process, r + first)[first:]
            yield from _has(_full(name, r), _last_row(process.ar, r), R, _unit(r), first)


@topic.claim(
    "extended",
    order_by_order("r up to 3, with up to 2 lags and a horizon up to 4"),
    "More lags, or a longer horizon, pad the coefficients with zeros. In the akaike form $R$ has a "
    "zero for each lag, then $ψ_0, ψ_1, …$, and $Z$ picks $y_t$.",
)
def extended() -> Iterator[Obligation]:
    for r in (1, 2, 3):
        process = Process(order := full_order("akaike", r))
        for nlags in range(3):
            size = r + nlags
            T, Z = _first_row(process.ar, size), [1, *process.ma, *[0] * nlags]
            yield from _has(form(order, "hamilton", nlags=nlags), T, _unit(size), Z, 0)
            for horizon in range(r - 1, 5):
                size, R = nlags + horizon + 1, [0] * nlags + _psi(process, horizon + 1)
                derived = form(order, "akaike", nlags=nlags, horizon=horizon)
                yield from _has(derived, _last_row(process.ar, size), R, _unit(size, nlags), 0)


def state_equation(name: str, size: int, shock: int) -> Iterator[Obligation]:
    """The state's definition obeys the form's two equations, with the shock at t + `shock`."""
    process, derived = Process(full_order(name, size)), _full(name, size)
    c = _states.Polynomials(*map(process.expressions, _states.Polynomials.of(process, size)))
    state = _states.state(name, c, size)
    y, u, e = (partial(_states.signal, letter) for letter in "yue")
    # Values before t and the shocks are free. The equation gives the rest, one by one.
    solved: dict[Any, Any] = {}
    series, ma = (u, [1]) if name == "hamilton" else (y, [1, *process.ma])
    for lead in range(size + 1):
        past = sum(x * series(lead - j) for j, x in enumerate(process.ar, 1))
        value = sp.Add(past, *(x * e(lead - j) for j, x in enumerate(ma)))
        solved[series(lead)] = value.xreplace(solved)
    if name == "hamilton":  # which solves y's equation, since polynomials in B commute
        solved[y(0)] = sum(x * u(-j).xreplace(solved) for j, x in enumerate([1, *process.ma]))
    now, then = (_states.written([_states.later(x, n) for x in state]) for n in (0, 1))
    yield Equal(then.xreplace(solved), (derived.T @ now + derived.R * e(shock)).xreplace(solved))
    yield Equal(solved[y(0)], (derived.Z @ now + derived.D * e(shock))[0].xreplace(solved))


@topic.claim(
    "state-equations",
    _MAPS,
    "With the equation's solution put into each state's definition, $x_{t+1} = T x_t + R e_{t+1}$ "
    "and $y_t = Z x_t$. In the canonical form the shock is $e_t$, and it adds to $y_t$ too.",
)
def state_equations() -> Iterator[Obligation]:
    for name in FORMS:
        for size in _MAP_SIZES:
            yield from state_equation(name, size, shock=int(name != "canonical"))


@topic.claim(
    "state-rows",
    EVERY_ORDER,
    "Element $i$ of the harvey state obeys $x_{t+1,i} = φ_i y_t + x_{t,i+1} + θ_{i-1} e_{t+1}$, "
    "with $x_{t,r+1} = 0$. The akaike state's elements obey $y_{t+i|t} = y_{t+i|t-1} + ψ_i e_t$.",
)
def state_rows() -> Iterator[Obligation]:
    t, i, j, r = sp.symbols("t i j r", integer=True)
    phi, theta, psi, y, e = sp.symbols("phi theta psi y e", cls=sp.Function)

    def harvey(t: Any, i: Any) -> Any:
        return sp.Sum(phi(j) * y(t + i - j - 1) + theta(j - 1) * e(t + i - j), (j, i, r))

    def akaike(time: Any, known: Any) -> Any:
        return y(time) - sp.Sum(psi(j) * e(time - j), (j, 0, time - known - 1))

    yield Equal(harvey(t + 1, i), phi(i) * y(t) + harvey(t, i + 1) + theta(i - 1) * e(t + 1))
    yield Equal(harvey(t, r + 1), 0)
    yield Equal(akaike(t + i, t), akaike(t + i, t - 1) + psi(i) * e(t))


@topic.claim(
    "stability",
    _TABLES,
    "In every form $det(I - z T) = φ(z)$. So for a causal process the powers of $T$ die away, and "
    "$P = T P T′ + R R′$ has only one solution.",
)
def stability() -> Iterator[Obligation]:
    for name in FORMS:
        for size in _SIZES:
            ar = Process(full_order(name, size)).ar
            T = DomainMatrix.from_Matrix(_full(name, size).T)
            found = [T.domain.to_sympy(x) for x in T.charpoly()]
            yield Equal(polynomial(found), polynomial([1, *(-x for x in ar)]))


@topic.claim(
    "similarity",
    _MAPS,
    "The map $M$ between the definitions of any two of the hamilton, harvey and akaike states "
    "carries the first form's matrices to the second's: $M T_1 = T_2 M$, $M R_1 = R_2$ and "
    "$Z_1 = Z_2 M$. Maps compose, and the way back is the inverse.",
)
def similar() -> Iterator[Obligation]:
    for r in _MAP_SIZES:
        for first, second, third in permutations(FORMS[:3]):
            source, target, M = _full(first, r), _full(second, r), _map(r, first, second).M
            yield Equal(M @ source.T, target.T @ M)
            yield Equal(M @ source.R, target.R)
            yield Equal(source.Z, target.Z @ M)
            yield Equal(_map(r, second, third).M @ M, _map(r, first, third).M)
            yield Equal(_map(r, second, first).M @ M, sp.eye(r))


@topic.claim(
    "observability",
    _MAPS,
    "The map to the akaike state has rows $Z, Z T, …, Z T^{r-1}$. From the harvey state it is unit "
    "lower triangular. From the hamilton state its determinant is $(-1)^{r(r-1)/2}$ times the "
    "resultant of $z^r φ(1/z)$ and $z^{r-1} θ(1/z)$.",
)
def observability() -> Iterator[Obligation]:
    for r in _MAP_SIZES:
        for name in ("harvey", "hamilton"):
            source, found = _full(name, r), _map(r, name, "akaike")
            yield Equal(found.M, Matrix.vstack(*(source.Z @ source.T**i for i in range(r))))
            yield Equal(found.determinant, found.M.det("berkowitz"))
        upper = _map(r, "harvey", "akaike").M.upper_triangular()
        yield Equal(upper, sp.eye(r))
        process = Process(full_order("hamilton", r))
        ar, ma = (polynomial(process.expressions(x)[::-1]) for x in (process.phi, process.theta))
        resultant = sp.resultant(ar, ma, z)
        for target in ("harvey", "akaike"):
            found = _map(r, "hamilton", target)
            yield Equal(found.condition, resultant)
            yield Equal(found.determinant, (-1) ** (r * (r - 1) // 2) * resultant)


@topic.claim(
    "canonical-from-akaike",
    _MAPS,
    "The canonical state at $t + 1$ is the first $m$ rows of $T$ times the akaike state at $t$.",
)
def canonical_from_akaike() -> Iterator[Obligation]:
    for r in _MAP_SIZES:
        for order in ((r, 0, r - 1), (r - 1, 0, r - 1)):
            process = Process(order)
            c = _states.Polynomials(*map(process.expressions, _states.Polynomials.of(process, r)))
            akaike = _states.written(_states.state("akaike", c, r))
            canonical = [_states.later(x) for x in _states.state("canonical", c, process.m)]
            # The one value that the akaike state lacks comes from the equation.
            newest = _states.signal("y", r)
            solved = {newest: newest - _states.written([_states.equation(c, r)])[0]}
            rows = matrices(process, "akaike", r).T[: process.m, :]
            yield Equal(_states.written(canonical).xreplace(solved), rows @ akaike)
