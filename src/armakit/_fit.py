"""Estimation by exact maximum likelihood."""

import reprlib
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from armakit._arima import ARIMA
from armakit._checks import whole_number
from armakit._coefficients import Coefficients, check_orders
from armakit._errors import ConvergenceWarning, DataError, KernelFailure, ModelError
from armakit._failures import explain, refuse_infinities, refuse_no_data
from armakit._kalman import MAX_STATE
from armakit._profile import profile
from armakit._results import Forecast, Record
from armakit._search import maximize
from armakit._series import Array, as_series

MAX_ESTIMATED = 200  # ARMA coefficients


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Record):
    """An estimated model, with the data it was estimated from. `fit` returns one.

    Attributes
    ----------
    model : ARIMA
        The process at the estimates.
    loglike : float
        Its exact log-likelihood.
    nobs : int
        The number of ordinary terms in the likelihood.
    converged : bool
        Whether the search ended at a maximum.
    """

    __module__ = "armakit"

    model: ARIMA
    loglike: float
    nobs: int
    converged: bool
    _y: Array
    _include_mean: bool

    @property
    def order(self) -> tuple[int, int, int]:
        """``(p, d, q)``."""
        return len(self.model.ar), self.model.d, len(self.model.ma)

    @property
    def seasonal_order(self) -> tuple[int, int, int, int]:
        """``(P, D, Q, period)``: all zero if none was given."""
        return len(self.model.sar), self.model.D, len(self.model.sma), self.model.period

    @property
    def params(self) -> dict[str, float]:
        """The estimates, keyed ``ar1``, ``ma1``, ``sar1``, ``sma1`` and so on, then ``mean``."""
        params = {
            f"{name}{lag}": value
            for name in ("ar", "ma", "sar", "sma")
            for lag, value in enumerate(getattr(self.model, name), start=1)
        }
        return params | {"mean": self.model.mean} if self._include_mean else params

    @property
    def sigma2(self) -> float:
        """The maximum-likelihood variance of the shocks."""
        return self.model.sigma2

    @property
    def aic(self) -> float:
        """Akaike's criterion, counting `params` and `sigma2`."""
        return 2 * (len(self.params) + 1) - 2 * self.loglike

    def forecast(self, h: int) -> Forecast:
        """Forecast the `h` values that follow the data."""
        return self.model.forecast(self._y, h)

    def __repr__(self) -> str:
        title = "ARIMA({},{},{})".format(*self.order)
        if any(self.seasonal_order[:3]):
            title += "({},{},{})[{}]".format(*self.seasonal_order)
        rows = self.params | {"sigma2": self.sigma2, "loglike": self.loglike, "aic": self.aic}
        lines = [
            f"{title} on {self.nobs} observations" + ("" if self.converged else ", not converged")
        ]
        return "\n".join(lines + [f"  {name:<8}{value: .7g}" for name, value in rows.items()])


def fit(
    y: ArrayLike,
    order: Sequence[int],
    seasonal_order: Sequence[int] | None = None,
    *,
    include_mean: bool | None = None,
) -> Fit:
    """Estimate a seasonal ARIMA model by exact maximum likelihood.

    The search is local: it starts from a regression estimate and from white noise, and
    keeps the better end. The estimates are causal, and no MA root is inside the circle.

    Parameters
    ----------
    y : array_like
        The series, with NaN at its gaps.
    order : (p, d, q)
        The numbers of AR terms, differences and MA terms.
    seasonal_order : (P, D, Q, period), optional
        The same for the season, and its length.
    include_mean : bool, optional
        Whether to estimate the mean of the differenced series. By default one is
        estimated only if nothing is differenced.

    Returns
    -------
    Fit

    Warns
    -----
    ConvergenceWarning
        If the search stopped short of a maximum.
    """
    p, d, q = _orders(order, "order", ("p", "d", "q"))
    P, D, Q, period = _orders(
        (0, 0, 0, 0) if seasonal_order is None else seasonal_order,
        "seasonal_order",
        ("P", "D", "Q", "period"),
    )
    check_orders((p, d, q), (P, D, Q, period))
    terms = whole_number(
        p + q + P + Q, "the number of ARMA coefficients to fit", most=MAX_ESTIMATED
    )
    if include_mean is None:
        include_mean = d + D == 0
    elif not isinstance(include_mean, bool | np.bool_):
        raise ModelError(f"include_mean must be True, False or None, not {include_mean!r}")
    include_mean = bool(include_mean)
    series = as_series(y).copy()
    refuse_no_data(series)
    refuse_infinities(series, "y")

    noise = Coefficients(d=d, D=D, period=period)
    try:
        noise = _fit_noise(noise, series, include_mean, terms + include_mean + 1)
        differenced = ARIMA(**noise._asdict()).filter(series).std_residuals
        shape = noise._replace(ar=(0.0,) * p, ma=(0.0,) * q, sar=(0.0,) * P, sma=(0.0,) * Q)
        first = np.isfinite(differenced).argmax()
        best, converged = maximize(shape, series, include_mean, np.nan_to_num(differenced[first:]))
    except KernelFailure as failure:
        raise explain(failure, noise, series) from None
    if not converged:
        warnings.warn(
            "the search stopped before it reached a maximum of the likelihood; the model may "
            "have too many terms, or need more differencing",
            ConvergenceWarning,
            stacklevel=2,
        )
    model = ARIMA(**best._asdict())
    filtered = model.filter(series)
    return Fit(model, filtered.loglike, filtered.nobs, converged, series, include_mean)


def _orders(given: Any, name: str, parts: tuple[str, ...]) -> list[int]:
    ordered = isinstance(given, Sequence) or (isinstance(given, np.ndarray) and given.ndim == 1)
    if not ordered or len(given) != len(parts):
        raise ModelError(f"{name} must be ({', '.join(parts)}), not {reprlib.repr(given)}")
    return [
        whole_number(value, f"{part} in {name}", most=MAX_STATE)
        for value, part in zip(given, parts, strict=True)
    ]


def _fit_noise(noise: Coefficients, y: Array, include_mean: bool, unknowns: int) -> Coefficients:
    """The model with no ARMA terms, whose mean and variance give the search its units."""
    size = float(np.nanmax(np.abs(y)))
    if size > 0 and not 1e-140 < size < 1e140:
        raise DataError(
            f"y reaches {size:g} in size, so no float can hold its variance; rescale it"
        )
    noise = noise._replace(sigma2=size**2 or 1.0)
    nobs = ARIMA(**noise._asdict()).filter(y).nobs
    if nobs < unknowns:
        raise DataError(
            f"too few values: {nobs} are left after differencing and gaps, to estimate "
            f"{unknowns} parameters (sigma2 among them); use lower orders or more data"
        )
    for _ in range(2):  # the second pass is free of the level's rounding errors
        noise = profile(noise, y, include_mean)[1]
        if noise.sigma2 <= (2 ** (noise.d + noise.D) * np.finfo(float).eps * size) ** 2 / 4:
            what = "y" if noise.lost == 0 else "the differenced series"
            raise DataError(
                f"{what} is constant to within rounding, so there is no variation to fit "
                "and the likelihood has no maximum"
            )
    return noise
