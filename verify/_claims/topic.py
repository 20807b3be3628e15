"""A claim: a statement, how far it reaches, and the obligations that prove it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from armakit.verify._checker import Obligation

Proof = Callable[[], Iterable[Obligation]]

# Scopes. The first two are proved once, for a size that is itself a symbol or an index.
EVERY_SIZE = "every size of state and observation"
EVERY_ORDER = "every order"
EVERY_TIME = "this model, every t"
ONE_MODEL = "this model"


def order_by_order(extent: str) -> str:
    return f"order by order, {extent}"


class Claim(NamedTuple):
    name: str
    scope: str
    statement: str
    proof: Proof


@dataclass(frozen=True)
class Topic:
    title: str
    introduction: str
    claims: list[Claim] = field(default_factory=list)

    def claim(self, name: str, scope: str, statement: str) -> Callable[[Proof], Proof]:
        def register(proof: Proof) -> Proof:
            self.claims.append(Claim(name, scope, statement, proof))
            return proof

        return register
