"""The search over ARMA orders and the drift. All its models have the same differences."""

import math
from collections.abc import Sequence
from itertools import product

from armakit._errors import DataError, ModelError
from armakit._estimation._candidate import Candidate
from armakit._estimation._problem import Estimates, maximize
from armakit._estimation._specification import Specification
from armakit._kalman import MAX_STATE
from armakit._selection._baseline import Task

Terms = tuple[int, int, int, int, bool]  # p, q, P, Q, and whether there is a mean

# Likelihoods pile up at the unit circle, where a root buys a gain that forecasts do not keep.
# That gain is small, though, so a model that wins by far more has found something real.
NEAR_CIRCLE = 1.01
HANDICAP = 10.0
_TIE = 1e-4  # in AICc. Closer than this, the earlier model stays, so rounding never decides.

LONG_PERIOD = 24  # beyond this, a second seasonal lag costs many times the rest of the search
SHORTLIST = 3

_QUICK, _THOROUGH = 1, 0  # as `maximize` counts its starts
_STARTS = ((1, 0, 1, 0), (0, 1, 0, 1))
_VALUES_A_LAG = 10  # for a leap to a long autoregression, which short series would overfit
_STEPS = [step for step in product((-1, 0, 1), repeat=2) if any(step)]
_MOVES = [(*step, 0, 0) for step in _STEPS]
_SEASONAL_MOVES = [(0, 0, *step) for step in _STEPS]


class Search:
    """From a baseline with no ARMA terms, and its estimates."""

    def __init__(self, task: Task, base: Specification, found: Estimates) -> None:
        self.task, self.base = task, base
        _, d, _, _, D, _, _ = base.orders
        self.limits = _limits(task, d, D, found.nobs)
        self.nobs = found.nobs
        self.others = base.unknowns - base.has_mean  # parameters that all the models have
        self.best: Terms = (0, 0, 0, 0, base.has_mean)
        self.scores: dict[Terms, float] = {}  # AICc and any handicap
        self.tried: dict[Terms, tuple[float, str, Estimates | None]] = {}
        self.confirmed: set[Terms] = set()
        self._record(self.best, found)
        # A drift cannot be fitted if a regressor is one already.
        allowed = task.options.include_mean is None and d + D == 1
        self.may_drift = allowed and self._try((0, 0, 0, 0, True), _QUICK) is not None

    def stepwise(self) -> None:
        """Move to the best neighbour until there is none better."""
        for start in _STARTS:
            p, q, P, Q = map(min, start, self.limits)
            self._visit((p, q, P, Q, self.base.has_mean or self.may_drift))
        explored = set()
        moves = _SEASONAL_MOVES + _MOVES if any(self.limits[2:]) else _MOVES
        while (here := self.best) not in explored or self._is_overturned():
            explored.add(here)
            p, q, P, Q, mean = here
            for a, b, c, e in moves:
                self._visit((p + a, q + b, P + c, Q + e, mean))
            if p + q == 0:  # there may be nothing at lag 1, yet something at lag 2
                self._visit((2, 0, P, Q, mean))
                self._visit((0, 2, P, Q, mean))
            if self.may_drift:
                self._visit((p, q, P, Q, not mean))
            if self.best == here:  # a long autoregression is cheap, and sees cycles that steps miss
                room = min(self.task.options.max_order - P - Q, self.nobs // _VALUES_A_LAG)
                self._visit((min(self.limits[0], room), 0, P, Q, mean))

    def follow(self, scout: "Search") -> None:
        """Fit only the few models that did best on a stand-in for the data."""
        ranked = sorted(scout.scores, key=lambda terms: (terms != scout.best, scout.scores[terms]))
        for terms in ranked[:SHORTLIST]:
            self._visit(terms)
        while self._is_overturned():
            pass
        for terms in ranked:
            self.tried.setdefault(terms, (math.inf, "not on the shortlist", None))

    def exhaustive(self) -> None:
        means = (False, True) if self.may_drift else (self.base.has_mean,)
        for p, q, P, Q in sorted(product(*(range(most + 1) for most in self.limits)), key=sum):
            for mean in means:
                self._visit((p, q, P, Q, mean), _THOROUGH)

    def winner(self) -> tuple[Specification, Estimates]:
        found = self.tried[self.best][2]
        assert found is not None  # the baseline has estimates, and only a finite score beats it
        return self._specification(self.best), found

    def candidates(self, log_jacobian: float) -> tuple[Candidate, ...]:
        """The one chosen, then the others by AICc."""
        _, d, _, _, D, _, period = self.base.orders
        tried, best, rows = self.tried, self.best, []
        for terms in sorted(tried, key=lambda terms: (terms != best, tried[terms][0])):
            p, q, P, Q, mean = terms
            aicc, flaw, _ = tried[terms]
            reason = "" if terms == best else flaw or _beaten(aicc, tried[best][0])
            rows.append(
                Candidate((p, d, q), (P, D, Q, period), mean, aicc - 2 * log_jacobian, reason)
            )
        return tuple(rows)

    def _visit(self, terms: Terms, starts: int = _QUICK) -> None:
        if terms in self.tried:
            return
        p, q, P, Q, _ = terms
        most_p, most_q, most_P, most_Q = self.limits
        inside = 0 <= p <= most_p and 0 <= q <= most_q and 0 <= P <= most_P and 0 <= Q <= most_Q
        if inside and p + q + P + Q <= self.task.options.max_order:
            self._try(terms, starts)

    def _try(self, terms: Terms, starts: int) -> Estimates | None:
        found, why = None, "too few values for its parameters"
        if self.nobs > sum(terms) + self.others + 1:
            try:
                found = maximize(self._specification(terms), self.task.y, self.task.x, starts)
            except (DataError, ModelError) as error:
                why = f"could not be fitted: {error}"
        if found is None:
            self.tried[terms], self.scores[terms] = (math.inf, why, None), math.inf
        else:
            self._record(terms, found)
        return found

    def _record(self, terms: Terms, found: Estimates) -> None:
        k, n = sum(terms) + self.others, self.nobs
        aicc = 2 * k * n / (n - k - 1) - 2 * found.loglike if n > k + 1 else math.inf
        flaw = _flaw(terms, found)
        self.tried[terms] = aicc, flaw, found
        self.scores[terms] = score = aicc + HANDICAP if flaw else aicc
        if score < self.scores[self.best] - _TIE:
            self.best = terms

    def _is_overturned(self) -> bool:
        """Give the best model the whole search for its maximum, and say if it then loses.

        One descent is enough to rank a model, but the winner must be what `fit` gives.
        """
        here = self.best
        if here not in self.confirmed and any(here[:4]):
            self.confirmed.add(here)
            self._try(here, _THOROUGH)
            for terms, score in self.scores.items():
                if score < self.scores[self.best] - _TIE:
                    self.best = terms
        return self.best != here

    def _specification(self, terms: Terms) -> Specification:
        p, q, P, Q, mean = terms
        (_, d, _, _, D, _, period), _, regressors, fixed, power, _ = self.base
        return Specification((p, d, q, P, D, Q, period), mean, regressors, fixed, power)


def _limits(task: Task, d: int, D: int, nobs: int) -> tuple[int, int, int, int]:
    """The user's limits, less lags that the data are too short for or the kernel too small."""
    period, seen = task.period, nobs + d + D * task.period
    usual = 2 if period <= LONG_PERIOD else 1
    p, q, P, Q = (usual if most is None else most for most in task.options.limits)
    p, q = min(p, seen // 3), min(q, seen // 3)
    seasons = period and min(seen // (2 * period), (MAX_STATE - d - max(p, q)) // period - D)
    if seasons <= 0:
        return p, q, 0, 0
    if period > 2:  # a lag belongs to one factor only
        p, q = min(p, period - 1) if P else p, min(q, period - 1) if Q else q
    return p, q, min(P, seasons), min(Q, seasons)


def _flaw(terms: Terms, found: Estimates) -> str:
    """A seasonal MA root on the circle is none: it says that the pattern does not change."""
    p, q, P, _, _ = terms
    values = found.values
    if not found.converged:
        return "did not converge"
    if p and not is_clear(values[:p], 1.0):
        return "an AR root is near the unit circle"
    if P and not is_clear(values[p : p + P], 1.0):
        return "a seasonal AR root is near the unit circle"
    if q and not is_clear(values[p + P : p + P + q], -1.0):
        return "an MA root is near the unit circle"
    return ""


def is_clear(coefficients: Sequence[float], sign: float) -> bool:
    """Whether all roots of ``1 - sign * (c1 z + c2 z**2 + ...)`` are beyond `NEAR_CIRCLE`.

    This is the Schur-Cohn test, on the polynomial in ``z / NEAR_CIRCLE``.
    """
    if len(coefficients) == 1:
        return abs(coefficients[0]) * NEAR_CIRCLE < 1
    a = [(sign := sign * NEAR_CIRCLE) * c for c in coefficients]
    if sum(map(abs, a)) < 1:
        return True
    while a:
        k = a.pop()
        if abs(k) >= 1:
            return False
        a = [(low + k * high) / (1 - k * k) for low, high in zip(a, a[::-1], strict=True)]
    return True


def _beaten(aicc: float, lowest: float) -> str:
    return "a higher AICc" if aicc > lowest + _TIE else "an AICc no lower"
