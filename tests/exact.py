"""The derived forms, run through the symbolic Kalman step on numbers.

The numbers are fractions, so nothing is rounded. Where a series is too long for those, they
are decimals of `oracles.DIGITS` digits, and where the state is too, long doubles.
"""

import math
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from armakit import verify
from armakit.verify._gaussian import Belief, System, diffuse_step, step
from oracles import Answer, precise

FORMS = ["hamilton", "harvey", "akaike", "canonical"]


def orders(model):
    """The arguments that `armakit.verify` takes for a dict of `ak.ARIMA`'s."""
    return dict(
        order=(len(model["ar"]), model["d"], len(model["ma"])),
        seasonal_order=(len(model["sar"]), model["D"], len(model["sma"]), model["period"]),
        **{name: list(map(Fraction, model[name])) for name in ("ar", "ma", "sar", "sma")},
    )


def floats(matrix):
    return np.array(matrix, dtype=float).reshape(matrix.shape)


def converted(values, number):
    """An array of floats, or a sympy matrix of rationals, with that kind of entry."""

    def convert(x):
        top, bottom = (x.p, x.q) if hasattr(x, "q") else x.as_integer_ratio()
        return (
            number(str(Decimal(top) / bottom)) if number is np.longdouble else number(top) / bottom
        )

    entries = [convert(x) for row in values.tolist() for x in row]
    return np.array(entries, number if number is np.longdouble else object).reshape(values.shape)


def log(x):
    return (
        math.log(x.numerator) - math.log(x.denominator) if isinstance(x, Fraction) else math.log(x)
    )


class Run(NamedTuple):
    """The answer, and each step of the series less its mean. A diffuse step is None."""

    answer: Answer
    steps: list


@precise
def arima(model, y, h=0, *, init="exact", form="akaike", number=Fraction):
    derived = verify.form(name=form, **orders(model))
    T, R, Z, D, cov, diffuse = (converted(x, number) for x in derived.results.values())
    sigma2, mean = converted(np.array([[model["sigma2"], model["mean"]]]), number)[0]
    system = System(T, Z, sigma2 * R @ R.T, sigma2 * D @ D.T, sigma2 * R @ D.T)
    state = Belief(0 * R, sigma2 * cov)
    if init == "zero":
        state, diffuse = Belief(0 * R, system.Q * int(form != "canonical")), 0 * diffuse

    path = np.full(len(y) + h, mean)
    for lag in [1] * model["d"] + [model["period"]] * model["D"]:
        for season in range(lag):
            path[season::lag] = np.cumsum(path[season::lag])
    fitted, variances = np.full((2, len(path)), np.nan)
    logs, nobs, steps, determined = [], 0, [], False
    for t, value in enumerate([*y, *[np.nan] * h]):
        seen = None if np.isnan(value) else converted(np.array([[value]]), number) - path[t]
        large, unknown = 0, diffuse.any()
        if unknown:
            taken, part = diffuse_step(system, state, diffuse, seen)
            large, diffuse = part.variance[0, 0], part.predicted.cov
            if number is not Fraction:  # in the akaike form, it holds ratios of small integers
                diffuse[abs(diffuse) < 1e-9] = 0 * sigma2
        else:
            taken = step(system, state, seen)
        state = Belief(taken.predicted.mean, (taken.predicted.cov + taken.predicted.cov.T) / 2)
        steps.append(None if unknown else taken)
        if t < len(y):
            determined = not diffuse.any()
        if large != 0:
            logs += [log(large)] * (seen is not None)
            continue
        fitted[t], variances[t] = taken.fitted[0, 0] + path[t], taken.variance[0, 0]
        if seen is not None:
            square = taken.innovation[0, 0] ** 2 / taken.variance[0, 0]
            logs += [math.log(2 * math.pi * variances[t]), float(square)]
            nobs += 1
    n, loglike = len(y), -0.5 * math.fsum(logs)
    ahead = fitted[n:], np.sqrt(variances[n:])
    return Run(Answer(fitted[:n], variances[:n], loglike, nobs, *ahead, determined), steps)
