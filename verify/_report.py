"""Prove every claim, and say how each fared."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from armakit.verify import _claims
from armakit.verify._checker import Outcome, Verdict, check
from armakit.verify._claims.topic import Claim
from armakit.verify._printing import notation_as_text


class Finding(NamedTuple):
    """How one claim fared. `outcome` is "proved", "refuted" or "undecided"."""

    name: str
    statement: str
    scope: str
    outcome: str
    reason: str

    def __str__(self) -> str:
        line = f"{self.outcome:<10}{self.name:<24}{self.scope}"
        return f"{line}\n{'':<10}{self.reason}" if self.reason else line


@dataclass(frozen=True, repr=False)
class Report:
    """A `Finding` for each claim. It is true only if all of them were proved."""

    findings: tuple[Finding, ...]

    def __bool__(self) -> bool:
        return {finding.outcome for finding in self.findings} == {Outcome.PROVED}

    def __iter__(self) -> Iterator[Finding]:
        return iter(self.findings)

    def __len__(self) -> int:
        return len(self.findings)

    def summary(self) -> str:
        """The count of each outcome."""
        counts = Counter(finding.outcome for finding in self.findings)
        return f"{len(self)} claims: " + ", ".join(f"{counts[x]} {x}" for x in Outcome)

    def __repr__(self) -> str:
        return "\n".join([*map(str, self.findings), self.summary()])


def prove(claim: Claim) -> Finding:
    try:
        verdict = check(claim.proof())
    except Exception as error:  # one broken derivation must not hide how the others fare
        verdict = Verdict(Outcome.UNDECIDED, f"its proof raised {error!r}")
    statement = notation_as_text(claim.statement)
    return Finding(claim.name, statement, claim.scope, verdict.outcome.value, verdict.reason)


def findings() -> Iterator[Finding]:
    return (prove(claim) for topic in _claims.TOPICS for claim in topic.claims)


def prove_all() -> Report:
    """Check every claim against its derivation.

    Returns
    -------
    Report
        True if all were proved. It prints a line for each claim, and iterates over records
        with ``name``, ``statement``, ``scope``, ``outcome`` and ``reason``.
    """
    return Report(tuple(findings()))
