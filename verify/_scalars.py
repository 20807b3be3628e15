"""A normal form for scalar expressions: one polynomial over a product of polynomials.

Whatever is not rational arithmetic becomes an indeterminate of its own. That can hide an
identity but never make one, so a numerator of zero is a proof. Three rules are applied
first, each of which is true wherever its expression is defined:

- ``b**(m n + c) = (b**n)**m b**c`` for whole numbers m, n and c;
- ``log(a b) = log(a) + log(b)`` for positive a and b;
- a sum of f(k) from a to b is ``G(b + 1) - G(a)``, where ``G(k + 1) = G(k) + f(k)``.
"""

from collections import Counter
from typing import Any, NamedTuple

import sympy as sp
from sympy.core.function import AppliedUndef

_INDEX = sp.Dummy("k", integer=True)


class Undecidable(Exception):
    """An expression that the rules here say nothing about."""


class Ratio(NamedTuple):
    """No common factor is cancelled, since a test for zero does not need that."""

    numerator: Any
    denominators: Counter[Any]


class NormalForm:
    """An expression as a `Ratio`, in a ring whose generators stand for `atoms`."""

    def __init__(self, expression: Any) -> None:
        self._named: dict[Any, Any] = {}
        self._unfolded: dict[Any, Any] = {}
        self._ratios: dict[Any, Ratio] = {}
        self.atoms: list[Any] = []
        self._explore(expression)
        names = [atom if atom.is_Symbol else sp.Dummy() for atom in self.atoms]
        self.ring = sp.ring(names or [_INDEX], sp.ZZ)[0]
        for atom, generator in zip(self.atoms, self.ring.gens, strict=False):
            self._ratios[atom] = Ratio(generator, Counter())
        self.numerator, self.denominators = self._ratio(expression)

    def expression(self, polynomial: Any) -> Any:
        """A polynomial of the ring, written in the atoms."""
        return polynomial.as_expr(*(self.atoms or [sp.S.Zero]))

    def is_zero(self, polynomial: Any) -> bool:
        if polynomial and any(atom.is_number for atom in self.atoms):  # such as I and sqrt(3)
            return bool(sp.expand(self.expression(polynomial)) == 0)
        return not polynomial

    def _explore(self, node: Any) -> None:
        if node in self._unfolded:
            return
        if node.is_Float or node in (sp.nan, sp.zoo, sp.oo, -sp.oo):
            raise Undecidable(f"{node} is not an exact, finite number")
        if not node.is_commutative:
            raise Undecidable(f"{node} is not a scalar")
        self._unfolded[node] = unfolded = self._unfold(node)
        if unfolded != node:
            self._explore(unfolded)
        elif node.is_Add or node.is_Mul:
            for part in node.args:
                self._explore(part)
        elif node.is_Pow and node.exp.is_Integer:
            self._explore(node.base)
        elif not node.is_Rational:
            self.atoms.append(node)

    def _name(self, *key: Any) -> Any:
        return self._named.setdefault(key, sp.Dummy())

    def _unfold(self, node: Any) -> Any:
        if isinstance(node, AppliedUndef):
            return node.func(*map(sp.expand, node.args))
        if isinstance(node, sp.log):
            return sp.expand_log(sp.log(sp.factor(node.args[0])))
        if isinstance(node, sp.Sum) and len(node.limits) == 1:
            index, first, last = node.limits[0]
            if first.is_integer and (last.is_integer or last == sp.oo):
                return self._sum(node.function.xreplace({index: _INDEX}), first, last)
        if node.is_Pow and not node.exp.is_number:
            terms = sp.expand(node.exp).as_coefficients_dict()
            if all(n.is_integer and m.is_Integer for n, m in terms.items()):
                powers = {n: self._name("power", node.base, n) for n in terms} | {1: node.base}
                return sp.Mul(*(powers[n] ** m for n, m in terms.items()))
        return node

    def _sum(self, summand: Any, first: Any, last: Any) -> Any:
        if summand.has(sp.Sum):
            raise Undecidable("a sum inside a sum")
        # Only a finite sum may be split: the parts of an infinite one need not converge.
        parts = [summand] if last == sp.oo else sp.Add.make_args(sp.expand(summand))
        total = sp.S.Zero
        for part in parts:
            constant, term = part.as_independent(_INDEX, as_Add=False)
            total += constant * (self._sum_below(term, last + 1) - self._sum_below(term, first))
        return total

    def _sum_below(self, term: Any, end: Any) -> Any:
        """G(end), by way of G at `end` less its constant."""
        if end == sp.oo:
            return self._name("sum", term, end)
        offset, anchor = sp.expand(end).as_coeff_Add()
        if not offset.is_Integer:
            return self._name("sum", term, end)
        between = [
            term.xreplace({_INDEX: anchor + k}) for k in range(min(offset, 0), max(offset, 0))
        ]
        return self._name("sum", term, anchor) + sp.sign(offset) * sp.Add(*between)

    def _ratio(self, node: Any) -> Ratio:
        if node not in self._ratios:
            self._ratios[node] = self._combine(node)
        return self._ratios[node]

    def _combine(self, node: Any) -> Ratio:
        if self._unfolded[node] != node:
            return self._ratio(self._unfolded[node])
        if node.is_Rational:
            return Ratio(self.ring(node.p), Counter([self.ring(node.q)] * (node.q != 1)))
        if node.is_Pow:
            base = self._ratio(node.base)
            if node.exp < 0:
                base = self._inverse(base)
            n = abs(int(node.exp))
            return Ratio(
                base.numerator**n, Counter({f: m * n for f, m in base.denominators.items()})
            )
        parts = [self._ratio(part) for part in node.args]
        below: Counter[Any] = Counter()
        for part in parts:
            below = below + part.denominators if node.is_Mul else below | part.denominators
        top = self.ring.one if node.is_Mul else self.ring.zero
        for part in parts:
            if node.is_Mul:
                top = top * part.numerator
            else:
                top = top + part.numerator * self._product(below - part.denominators)
        return Ratio(top, below)

    def _inverse(self, ratio: Ratio) -> Ratio:
        if self.is_zero(ratio.numerator):
            raise Undecidable("a division by zero")
        sign = 1 if ratio.numerator.LC > 0 else -1
        return Ratio(sign * self._product(ratio.denominators), Counter([sign * ratio.numerator]))

    def _product(self, factors: Counter[Any]) -> Any:
        product = self.ring.one
        for factor, power in factors.items():
            product = product * factor**power
        return product
