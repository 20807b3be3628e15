"""An estimated model."""

import math
import warnings
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from armakit import _checks
from armakit._alignment import Slots
from armakit._arima import ARIMA
from armakit._arma._smooth import Smoothed
from armakit._correlations import LjungBox, ljung_box
from armakit._errors import ConvergenceWarning
from armakit._estimation._candidate import Candidate
from armakit._estimation._information import Covariance, covariance
from armakit._estimation._problem import Estimates
from armakit._estimation._specification import Specification
from armakit._failures import refuse_infinities
from armakit._labels import Labels
from armakit._link import Link
from armakit._regressors import match_regressors, refuse_holes
from armakit._results import Filtered, Forecast
from armakit._series import Array, as_series
from armakit._stream import Stream


class Fit:
    """An estimated model, with its data. `fit` returns one.

    It holds the data and the estimates. Everything else is computed on first use, and is
    left out of a pickle.
    """

    __module__ = "armakit"

    def __init__(
        self,
        spec: Specification,
        found: Estimates,
        y: Array,
        x: Array | None,
        origin: "Fit | None" = None,
        candidates: tuple[Candidate, ...] = (),
        labels: Labels | None = None,
    ) -> None:
        self._spec = spec
        self._found = found
        self._y = y
        self._x = x
        self._origin = origin  # the fit that made the estimates, if these are other data
        self._candidates = candidates
        self._labels = labels

    @property
    def model(self) -> ARIMA:
        """The process at the estimates: that of the transformed series less the regression."""
        boxcox, errors = self._found.boxcox, self._errors_model
        if boxcox is None or not self._spec.has_mean or errors._coefficients.lost:
            return errors
        return ARIMA(**errors._coefficients._replace(mean=errors.mean + boxcox.shift)._asdict())

    @property
    def order(self) -> tuple[int, int, int]:
        """``(p, d, q)``."""
        return self._spec.orders[:3]

    @property
    def seasonal_order(self) -> tuple[int, int, int, int]:
        """``(P, D, Q, period)``: all zero if none was given."""
        return self._spec.orders[3:]

    @property
    def boxcox(self) -> float | None:
        """The Box-Cox power, given or estimated, or None."""
        return None if self._found.boxcox is None else self._found.boxcox.power

    @property
    def converged(self) -> bool:
        """Whether the search ended at a maximum."""
        return self._found.converged

    @property
    def candidates(self) -> tuple[Candidate, ...]:
        """The models that `auto` tried, with why each was set aside. Empty after `fit`."""
        return self._candidates

    @property
    def nobs(self) -> int:
        """The number of ordinary terms in the likelihood: observed, and not diffuse."""
        return self._found.nobs

    @property
    def loglike(self) -> float:
        """The exact log-likelihood of y, so with the Jacobian of any transformation."""
        return self._found.loglike + (self._log_jacobian if self._found.boxcox else 0.0)

    @property
    def sigma2(self) -> float:
        """The maximum-likelihood variance of the shocks."""
        return self._found.sigma2

    @property
    def aic(self) -> float:
        """Akaike's criterion, counting `sigma2` and all else that was estimated."""
        return 2 * self._spec.unknowns - 2 * self.loglike

    @property
    def aicc(self) -> float:
        """`aic` corrected for a small sample. It is infinite if that is too small for the model."""
        k = self._spec.unknowns
        return self.aic + 2 * k * (k + 1) / (self.nobs - k - 1) if self.nobs > k + 1 else math.inf

    @property
    def bic(self) -> float:
        """Schwarz's criterion, for `nobs` observations."""
        return self._spec.unknowns * math.log(self.nobs) - 2 * self.loglike

    @property
    def params(self) -> dict[str, float]:
        """The coefficients: ``ar1``, ``ma1``, ``sar1``, ``sma1``, ``mean``, then the regressors'.

        Fixed ones are included, and `sigma2` is not.
        """
        spec = self._spec
        values = dict(zip(spec.arma_names + spec.linear_names, self._found.values, strict=True))
        if spec.has_mean:
            values["mean"] = self.model.mean
        return {name: values[name] for name in spec.names}

    @property
    def cov(self) -> Array:
        """The covariance of `params`: the inverse of the observed information.

        A fixed coefficient has a variance of 0. One for which none exists has an infinite
        one, and a `ConvergenceWarning` says why.
        """
        return self._covariance_or_warn()

    @property
    def se(self) -> dict[str, float]:
        """The standard errors of `params`, from `cov`."""
        deviations = np.sqrt(self._covariance_or_warn().diagonal()).tolist()
        return dict(zip(self._spec.names, deviations, strict=True))

    def conf_int(self, level: float = 0.95) -> dict[str, tuple[float, float]]:
        """Normal confidence intervals for `params`, as ``(lower, upper)``.

        Parameters
        ----------
        level : float
            The probability that each covers, as a fraction.
        """
        reaches = _checks.normal_reach(level) * np.sqrt(self._covariance_or_warn().diagonal())
        return {
            name: (value - reach, value + reach)
            for (name, value), reach in zip(self.params.items(), reaches.tolist(), strict=True)
        }

    @property
    def fitted(self) -> Array:
        """The mean of each value given those before it. NaN during the diffuse start."""
        return self._filtered.fitted

    @property
    def residuals(self) -> Array:
        """``y - fitted``."""
        return self._filtered.residuals

    @property
    def variances(self) -> Array:
        """The variances of `residuals`."""
        return self._filtered.variances

    @property
    def std_residuals(self) -> Array:
        """Innovations that the model says are standard normal, so on the transformed scale."""
        return self._filtered.std_residuals

    def forecast(self, h: int, *, exog: Any = None) -> Forecast:
        """Forecast the `h` values that follow the data.

        Parameters
        ----------
        h : int
            The horizon.
        exog : array_like, mapping or data frame, optional
            The regressors' `h` future rows. Named columns are matched by name.
        """
        x = self._link.future(exog, _checks.horizon(h))
        return self._link.forecast(self._errors_model.forecast(self._errors(), h), x)

    def smooth(self) -> Smoothed:
        """Fill the gaps in the data, as `ARIMA.smooth` does."""
        errors = self._errors_model.smooth(self._errors())
        gaps = np.isnan(self._y)
        if (x := self._x) is not None:
            refuse_holes(self._link.names, x, Slots(gaps, "", self._labels))
        mean, se = self._y.copy(), np.zeros(len(gaps))
        mean[gaps], se[gaps] = self._link.moments(
            errors.mean[gaps], errors.se[gaps], None if x is None else x[:, gaps]
        )
        return Smoothed(mean, se)

    def stream(self) -> Stream:
        """A running filter that has taken in the data, and is ready for what follows them."""
        stream = Stream(self._errors_model._coefficients, self._link)
        stream._take(self._y, self._x)
        return stream

    def apply(self, y: ArrayLike, *, exog: Any = None) -> "Fit":
        """A fit of other data with these coefficients, this `sigma2` and these standard errors.

        Parameters
        ----------
        y : array_like
            The whole of the other series.
        exog : array_like, mapping or data frame, optional
            The regressors for it.
        """
        series = as_series(y).copy()
        refuse_infinities(series, "y")
        why = f"y has {len(series)} values"
        x = match_regressors(exog, self._link.names, Slots(~np.isnan(series), why))
        filtered = self._errors_model.filter(self._link.errors(series, x))
        found = self._found._replace(loglike=filtered.loglike, nobs=filtered.nobs)
        return Fit(self._spec, found, series, x, self._origin or self)

    def ljung_box(self, lags: int) -> LjungBox:
        """Test that `std_residuals` are uncorrelated up to `lags`.

        Returns
        -------
        LjungBox
            With ``statistic``, ``pvalue`` and ``df``.
        """
        estimated = len(self._spec.free(self._spec.arma_names))
        return ljung_box(self._innovations.std_residuals, lags, estimated)

    def summary(self) -> str:
        """The fitted equation, the estimates with their standard errors, and the criteria."""
        from armakit._summary import summarize

        return summarize(self)

    def __repr__(self) -> str:
        shown = self.params | {"sigma2": self.sigma2, "loglike": self.loglike}
        values = ", ".join(f"{name}={value:.6g}" for name, value in shown.items())
        return f"<Fit: {self._spec.title}, {values}{'' if self.converged else ', not converged'}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (
            self._spec,
            self._found,
            self._y,
            self._x,
            self._origin,
            self.candidates,
            self._labels,
        )

    @cached_property
    def _errors_model(self) -> ARIMA:
        spec, values = self._spec, self._found.values
        mean = values[-1 - len(spec.regressors)] if spec.has_mean else 0.0
        return ARIMA(**spec.coefficients(values, self.sigma2, mean)._asdict())

    @cached_property
    def _link(self) -> Link:
        names, values = self._spec.regressors, self._found.values
        return Link(names, values[len(values) - len(names) :], self._found.boxcox)

    def _errors(self) -> Array:
        return self._link.errors(self._y, self._x)

    @cached_property
    def _innovations(self) -> Filtered:
        return self._errors_model.filter(self._errors())

    @cached_property
    def _filtered(self) -> Filtered:
        inner = self._innovations
        if self._link == Link():
            return inner
        fitted, deviations = self._link.moments(inner.fitted, np.sqrt(inner.variances), self._x)
        residuals, variances = inner.residuals, inner.variances
        if self._found.boxcox:
            residuals, variances = self._y - fitted, deviations**2
        return Filtered(fitted, residuals, variances, inner.std_residuals, self.loglike, self.nobs)

    @cached_property
    def _log_jacobian(self) -> float:
        return self._link.log_jacobian(self._y, self._innovations.std_residuals)

    @cached_property
    def _covariance(self) -> Covariance:
        if self._origin is not None:
            return self._origin._covariance
        return covariance(self._spec, self._y, self._x, self._found)

    def _covariance_or_warn(self) -> Array:
        if self._covariance.notes:
            warnings.warn(" ".join(self._covariance.notes), ConvergenceWarning, stacklevel=3)
        return self._covariance.matrix
