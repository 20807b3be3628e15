"""What filtering and forecasting return."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from armakit import _checks
from armakit._series import Array
from armakit._tables import aligned

_ROWS_AT_EACH_END = 12


@dataclass(frozen=True, eq=False, repr=False)
class Record:
    """A result whose arrays are read-only, also after unpickling."""

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.setflags(write=False)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), tuple(getattr(self, field.name) for field in fields(self))


@dataclass(frozen=True, eq=False, repr=False)
class Filtered(Record):
    """One-step predictions of a series, and their errors.

    Each array has a value for each of y's, which is NaN where it is undefined: all
    four during the diffuse start, and the residuals at gaps.

    Attributes
    ----------
    fitted : ndarray
        The prediction of each value from those before it.
    residuals : ndarray
        ``y - fitted``: the innovations.
    variances : ndarray
        The variances of the innovations.
    std_residuals : ndarray
        The innovations divided by their standard deviations.
    loglike : float
        The exact Gaussian log-likelihood.
    nobs : int
        The number of ordinary terms in the likelihood: observed, and not diffuse.
    """

    fitted: Array
    residuals: Array
    variances: Array
    std_residuals: Array
    loglike: float
    nobs: int

    def __repr__(self) -> str:
        return (
            f"<Filtered: {len(self.fitted)} values, nobs={self.nobs}, loglike={self.loglike:.8g}>"
        )


@dataclass(frozen=True, eq=False, repr=False)
class Forecast(Record):
    """The distribution of the next values of a series.

    Attributes
    ----------
    mean : ndarray
        The forecasts, from one step ahead.
    se : ndarray
        Their standard errors, taking the coefficients as known.
    """

    __module__ = "armakit"

    mean: Array
    se: Array

    def interval(self, level: float = 0.95) -> tuple[Array, Array]:
        """Central prediction intervals.

        Parameters
        ----------
        level : float
            The probability inside each interval, as a fraction.

        Returns
        -------
        lower, upper : ndarray
        """
        reach = _checks.normal_reach(level)
        return self._at(-reach), self._at(reach)

    def quantile(self, q: float) -> Array:
        """The value that each future value falls below with probability `q`."""
        return self._at(_checks.normal_quantile(_checks.fraction(q, "q")))

    def sample(self, paths: int, *, rng: "int | np.random.Generator | None" = None) -> Array:
        """Draw whole future paths from their joint distribution, one to a row.

        Parameters
        ----------
        paths : int
            How many to draw.
        rng : int or numpy.random.Generator, optional
            A seed or a source of random numbers.
        """
        most = _checks.MAX_SIMULATED // self.mean.size
        return self._draw(_checks.whole_number(paths, "paths", most=most), _checks.generator(rng))

    def _at(self, deviations: float) -> Array:
        """The quantile that lies this far out in a standard normal distribution."""
        return self.mean + deviations * self.se

    def _draw(self, paths: int, rng: "np.random.Generator") -> Array:
        """Each kind of model has a subclass that knows how its errors are correlated."""
        raise NotImplementedError

    def __repr__(self) -> str:
        columns = (self.mean, self.se, *self.interval())
        h = len(self.mean)
        steps: list[int] = list(range(h)) if h <= 2 * _ROWS_AT_EACH_END else []
        steps = steps or [*range(_ROWS_AT_EACH_END // 2), -1, *range(h - _ROWS_AT_EACH_END // 2, h)]
        # Enough decimals to show four digits of the smallest standard error.
        decimals = 3 - int(np.floor(np.log10(max(self.se.min(), 1e-300))))
        plain = decimals <= 10 and max(np.abs(column).max() for column in columns) < 1e15
        style = f".{max(decimals, 0)}f" if plain else ".6e"
        rows = [["step", "mean", "se", "lower 95%", "upper 95%"]]
        for i in steps:
            rows.append(
                ["..."] * 5 if i < 0 else [str(i + 1), *(format(c[i], style) for c in columns)]
            )
        return "\n".join(aligned(rows))
