"""A normal form for expressions in matrices of any size: a sum of words that do not commute.

Two expressions with one normal form are equal in every dimension. The only rules are those
of sums, products and transposes, and that a matrix beside its inverse cancels.
"""

from collections.abc import Collection
from typing import Any, NamedTuple

import sympy as sp

from armakit.verify._scalars import Undecidable


class Letter(NamedTuple):
    matrix: Any
    transposed: bool = False
    inverted: bool = False


Words = dict[tuple[Letter, ...], Any]


def words(expression: Any, symmetric: Collection[Any] = ()) -> Words:
    """Each word of an expression with its coefficient, which is never zero."""
    if isinstance(expression, sp.MatrixSymbol):
        return {(Letter(expression),): sp.S.One}
    if isinstance(expression, sp.ZeroMatrix):
        return {}
    if isinstance(expression, sp.Identity):
        return {(): sp.S.One}
    if expression.is_Rational:
        return _collect([((), expression)])
    if not isinstance(expression, sp.MatAdd | sp.MatMul | sp.Transpose | sp.MatPow):
        raise Undecidable(f"there is no rule for {type(expression).__name__} among matrices")
    parts = [words(part, symmetric) for part in expression.args]
    if isinstance(expression, sp.MatAdd):
        return _collect([term for part in parts for term in part.items()])
    if isinstance(expression, sp.Transpose):
        return _collect([(_transposed(word, symmetric), c) for word, c in parts[0].items()])
    if isinstance(expression, sp.MatPow):
        if not expression.exp.is_Integer:
            raise Undecidable("there is no rule for a symbolic power of a matrix")
        parts = [parts[0] if expression.exp > 0 else _inverse(parts[0])] * abs(expression.exp)
    product: Words = {(): sp.S.One}
    for part in parts:
        product = _collect(
            [
                (_joined(left, right), a * b)
                for left, a in product.items()
                for right, b in part.items()
            ]
        )
    return product


def _collect(terms: list[tuple[tuple[Letter, ...], Any]]) -> Words:
    total: Words = {}
    for word, coefficient in terms:
        total[word] = total.get(word, 0) + coefficient
    return {word: coefficient for word, coefficient in total.items() if coefficient != 0}


def _transposed(word: tuple[Letter, ...], symmetric: Collection[Any]) -> tuple[Letter, ...]:
    return tuple(
        x if x.matrix in symmetric else x._replace(transposed=not x.transposed) for x in word[::-1]
    )


def _inverse(terms: Words) -> Words:
    if len(terms) != 1 or not all(x.matrix.is_square for word in terms for x in word):
        raise Undecidable("only a product of square matrices can be inverted")
    ((word, coefficient),) = terms.items()
    return {tuple(x._replace(inverted=not x.inverted) for x in word[::-1]): 1 / coefficient}


def _joined(left: tuple[Letter, ...], right: tuple[Letter, ...]) -> tuple[Letter, ...]:
    while left and right and left[-1] == right[0]._replace(inverted=not right[0].inverted):
        left, right = left[:-1], right[1:]
    return left + right


def spelled(terms: Words) -> str:
    """The words as a formula, shortest first."""
    written = []
    for word, coefficient in terms.items():
        letters = [x.matrix.name + "′" * x.transposed + "^{-1}" * x.inverted for x in word]
        size = [] if abs(coefficient) == 1 else [str(abs(coefficient))]
        written.append((len(word), " ".join(size + (letters or ["I"])), coefficient < 0))
    text = " ".join(f"{'-' if negative else '+'} {word}" for _, word, negative in sorted(written))
    return text.removeprefix("+ ") or "0"
