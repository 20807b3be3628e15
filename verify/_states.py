"""What each form's state is, and the matrices that follow from that and the ARMA equation.

A state element is a linear combination of the series y, the shocks e and, in the
``hamilton`` form, the autoregression u, each at some lead from t. Nothing here knows what
T, R or Z should look like. They are solved for once for each size, with a symbol for every
coefficient, where the solution is unique. It is a polynomial in those symbols, so it holds
for all their values, such as a seasonal or an integrated model's.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import sympy as sp

from armakit.verify._process import Process, multiply

# The coefficient of each (signal, lead).
Combination = dict[tuple[str, int], Any]


class Polynomials(NamedTuple):
    """``ar(B) y = ma(B) e`` and ``y = psi(B) e``, each as coefficients from the leading 1."""

    ar: Sequence[Any]
    ma: Sequence[Any]
    psi: Sequence[Any]

    @classmethod
    def of(cls, process: Process, size: int) -> "Polynomials":
        """A process's, each with zeros or further weights up to degree `size`."""
        zeros = [process.ring.zero] * size
        ar, ma = ([*terms, *zeros][: size + 1] for terms in (process.full, process.theta))
        return cls(ar, ma, process.psi(size + 1))


class Matrices(NamedTuple):
    """The next state is T x + R e, and y is Z x + D e, for the form's driving shock e."""

    T: Any
    R: Any
    Z: Any
    D: Any


def combine(terms: Iterable[tuple[Any, Combination]]) -> Combination:
    total: Combination = {}
    for weight, combination in terms:
        for key, coefficient in combination.items():
            total[key] = total.get(key, 0) + weight * coefficient
    return {key: coefficient for key, coefficient in total.items() if coefficient != 0}


def filtered(polynomial: Sequence[Any], signal: str, lead: int) -> Combination:
    """polynomial(B) applied to a signal at t + lead."""
    return {(signal, lead - j): c for j, c in enumerate(polynomial) if c != 0}


def later(combination: Combination, steps: int = 1) -> Combination:
    return {(signal, lead + steps): c for (signal, lead), c in combination.items()}


def equation(c: Polynomials, lead: int, signal: str = "y") -> Combination:
    """What is zero by the equation of y, or of u, at t + lead."""
    shocks = filtered(c.ma if signal == "y" else c.ma[:1], "e", lead)
    return combine([(1, filtered(c.ar, signal, lead)), (-1, shocks)])


def complementary(c: Polynomials, lead: int, known: int = 0) -> Combination:
    """y at t + lead, without the shocks after t + known."""
    shocks = filtered(c.psi[: max(lead - known, 0)], "e", lead)
    return combine([(c.ar[0], {("y", lead): 1}), (-1, shocks)])


def state(name: str, c: Polynomials, size: int, nlags: int = 0) -> list[Combination]:
    """The definition of a form's state at time t, with `size` elements besides its lags."""
    if name == "hamilton":
        return [{("u", -i): c.ar[0]} for i in range(size + nlags)]
    if name == "akaike":
        return [complementary(c, i) for i in range(-nlags, size)]
    if name == "canonical":
        return [complementary(c, i, known=-1) for i in range(size)]
    return [
        combine([(-1, filtered(c.ar[i + 1 :], "y", -1)), (1, filtered(c.ma[i:size], "e", 0))])
        for i in range(size)
    ]


def driving_lead(name: str) -> int:
    """The earliest shock that a state at t does not depend on."""
    return 0 if name == "canonical" else 1


def general(size: int, ma_degree: int, by_psi: bool) -> Polynomials:
    """Polynomials with a symbol for each AR coefficient, and for each of ma's or of psi's.

    Either determines the other, through ``ar psi = ma``. States that are defined by psi are
    linear in its symbols, which keeps the solving short.
    """
    ar = [sp.S.One, *(-sp.Symbol(f"phi{j}") for j in range(1, size + 1))]
    letter = "psi" if by_psi else "theta"
    free = [sp.S.One, *(sp.Symbol(f"{letter}{j}") for j in range(1, ma_degree + 1))]
    if by_psi:
        return Polynomials(ar, multiply(ar, free)[: ma_degree + 1], free)
    return Polynomials(ar, free, ())


@lru_cache(maxsize=128)
def general_matrices(name: str, size: int, nlags: int = 0) -> Matrices:
    """Write the next state, and y, in terms of this state and the driving shock."""
    lead = driving_lead(name)
    c = general(size, size - lead, by_psi=name in ("akaike", "canonical"))
    x = state(name, c, size, nlags)
    # Each form needs the equation at one time only: that of the value its state lacks.
    if name == "hamilton":
        zeros = [equation(c, 1, "u"), combine([(1, filtered(c.ma, "u", 0)), (-1, {("y", 0): 1})])]
    else:
        zeros = [equation(c, 0 if name == "harvey" else size)]
    n = len(x)
    found = express([*map(later, x), {("y", 0): 1}], [*x, {("e", lead): 1}], zeros)
    return Matrices(found[:n, :n], found[:n, n:], found[n:, :n], found[n:, n:])


@lru_cache(maxsize=64)
def general_harvey_from_akaike(size: int) -> Any:
    c = general(size, size - 1, by_psi=True)
    zeros = [equation(c, lead) for lead in range(size)]
    return express(state("harvey", c, size), state("akaike", c, size), zeros)


def express(targets: list[Combination], basis: list[Combination], zeros: list[Combination]) -> Any:
    """The one matrix M with ``targets = M basis``, given that each of `zeros` is zero.

    A term that only one of the givens holds fixes that one's multiple. Taking the multiple
    away leaves a smaller problem of the same kind, and in the end must leave nothing.
    """
    everything = [*basis, *zeros, *targets]
    ring = sp.sring([sp.S(c) for x in everything for c in x.values()])[0]
    exact = [{key: ring(c) for key, c in x.items()} for x in everything]
    givens, rests = dict(enumerate(exact[: -len(targets)])), exact[-len(targets) :]
    multiples = {}
    while givens:
        holders = Counter(key for given in givens.values() for key in given)
        alone = [(j, key) for j, given in givens.items() for key in given if holders[key] == 1]
        if not alone:
            raise ArithmeticError("the definitions may allow more than one solution")
        j, key = alone[0]
        given = givens.pop(j)
        for i, rest in enumerate(rests):
            multiples[i, j] = multiple = rest.get(key, ring.zero).exquo(given[key])
            if multiple:
                rests[i] = combine([(1, rest), (-multiple, given)])
    if any(rests):
        raise ArithmeticError("the definitions allow no solution")
    return sp.ImmutableMatrix(len(targets), len(basis), lambda i, j: multiples[i, j].as_expr())


def specialised(matrix: Any, process: Process, c: Polynomials) -> Any:
    """A general matrix at a process's coefficients, over that process's ring."""
    values = {f"phi{j}": -x for j, x in enumerate(c.ar)}
    values |= {f"theta{j}": x for j, x in enumerate(c.ma)}
    values |= {f"psi{j}": x for j, x in enumerate(c.psi)}

    def value(node: Any) -> Any:
        if node.is_Symbol:
            return values[node.name]
        if node.is_Integer:
            return process.ring.convert(int(node))
        if node.is_Pow and node.exp > 0:
            return value(node.base) ** int(node.exp)
        if not (node.is_Add or node.is_Mul):
            raise ArithmeticError("a general matrix is not a polynomial in the coefficients")
        first, rest = node.as_two_terms()
        return value(first) + value(rest) if node.is_Add else value(first) * value(rest)

    return process.matrix([[value(x) for x in row] for row in matrix.tolist()], matrix.cols)


def through_u(combination: Combination, c: Polynomials) -> Combination:
    """The same in terms of u alone, by ``y = ma(B) u`` and ``e = ar(B) u``."""
    of_u = {"y": c.ma, "e": c.ar, "u": c.ar[:1]}
    return combine((x, filtered(of_u[name], "u", lead)) for (name, lead), x in combination.items())


def signal(name: str, lead: int) -> Any:
    return sp.Symbol(f"{name}_{{t{lead:+d}}}" if lead else f"{name}_t")


def written(combinations: Sequence[Combination]) -> Any:
    """Combinations with sympy coefficients, as a column of expressions."""
    sums = [sp.Add(*(c * signal(*key) for key, c in x.items())) for x in combinations]
    return sp.ImmutableMatrix(len(sums), 1, sums)
