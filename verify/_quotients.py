"""Rational functions in lowest terms, written the same way by every version of sympy."""

from collections import Counter
from functools import lru_cache
from math import prod
from typing import Any

import sympy as sp

from armakit.verify._scalars import NormalForm

_MOST_TERMS_TO_FACTOR = 12


def tidy(value: Any) -> Any:
    """A small expression or matrix in lowest terms, with its factors shown."""
    if isinstance(value, sp.MatrixBase):
        return sp.ImmutableMatrix(value.applyfunc(tidy))
    if value.is_Rational:
        return value
    form = NormalForm(value)
    if not all(atom in value.free_symbols for atom in form.atoms):
        raise ArithmeticError(f"{value} is not a rational function")
    constant, factors = form.ring.domain.one, Counter[Any]()
    for denominator, power in form.denominators.items():
        content, found = denominator.factor_list()
        constant *= content**power
        factors.update({factor: n * power for factor, n in found})
    return _quotient(form.numerator, constant, list(factors.items()))


def quotients(numerators: Any, denominator: Any) -> Any:
    """A matrix over a polynomial ring, divided by an element of it."""
    ring = numerators.domain
    entries = numerators.to_list_flat()
    if ring.is_Field:
        written = {x: ring.to_sympy(x / denominator) for x in entries}
    else:
        constant, factors = denominator.factor_list()
        written = {x: _quotient(x, constant, factors) for x in set(entries)}
    return sp.ImmutableMatrix(*numerators.shape, [written[x] for x in entries])


def _quotient(top: Any, constant: Any, factors: list[tuple[Any, int]]) -> Any:
    if not top:
        return sp.S.Zero
    number = top.ring.domain.to_sympy
    scale, powers = 1 / number(constant), []
    for factor, power in factors:
        while power and (quotient := exact_quotient(top, factor)) is not None:
            top, power = quotient, power - 1
        powers.append((factor, -power))
    if len(top) <= _MOST_TERMS_TO_FACTOR and len(top.ring.gens) <= _MOST_TERMS_TO_FACTOR:
        constant, above = top.factor_list()
        scale *= number(constant)
    else:
        above = [(top, 1)]
    parts = []
    for factor, power in _paired(above + powers):
        if _lowest_coefficient(factor) < 0:  # so 1 - x, and never x - 1
            factor, scale = -factor, scale * sp.S(-1) ** power
        parts.append(_expression(factor) ** power)
    return sp.Mul(scale, *parts)


def exact_quotient(top: Any, factor: Any) -> Any:
    """top / factor if that is a polynomial, and otherwise None."""
    if top.ring.domain.is_ZZ:  # a test at one point saves most divisions that would fail
        point = [101 + 6 * i * i for i in range(top.ring.ngens)]
        below = _at(factor, point)
        if below and _at(top, point) % below:
            return None
    quotient, remainder = top.div(factor)
    return None if remainder else quotient


def _at(polynomial: Any, point: list[int]) -> Any:
    return sum(c * prod(map(pow, point, powers)) for powers, c in polynomial.items())


def _expression(polynomial: Any) -> Any:
    number, symbols = polynomial.ring.domain.to_sympy, polynomial.ring.symbols
    return sp.Add(*(_term(number(c), symbols, powers) for powers, c in polynomial.items()))


@lru_cache(maxsize=1 << 16)
def _term(number: Any, symbols: tuple[Any, ...], powers: tuple[int, ...]) -> Any:
    """The entries of a matrix share most of their terms, and sympy is slow to build one."""
    return sp.Mul(number, *(x**n for x, n in zip(symbols, powers, strict=True) if n))


def _paired(factors: list[tuple[Any, int]]) -> list[tuple[Any, int]]:
    """Join x - 1 and x + 1, since 1 - x**2 is how such a factor is known."""
    powers = {factor: power for factor, power in factors if power}
    for factor in list(powers):
        if factor in powers and (factor + 1).is_term and powers.get(factor + 2) == powers[factor]:
            powers[factor * (factor + 2)] = powers.pop(factor)
            del powers[factor + 2]
    return list(powers.items())


def _lowest_coefficient(polynomial: Any) -> Any:
    names = [str(symbol) for symbol in polynomial.ring.symbols]

    def rank(powers: tuple[int, ...]) -> tuple[int, list[str]]:
        return sum(powers), sorted(x for x, n in zip(names, powers, strict=True) for _ in range(n))

    return polynomial[min(polynomial, key=rank)]
