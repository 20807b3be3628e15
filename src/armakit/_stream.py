"""A filter that is fed as the data arrive."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from armakit import _checks
from armakit._alignment import Slots
from armakit._coefficients import Coefficients
from armakit._errors import KernelFailure
from armakit._failures import explain, refuse_infinities
from armakit._link import Link
from armakit._paths import forecast_from
from armakit._regressors import match_regressors
from armakit._results import Forecast
from armakit._series import Array, as_series

_NO_LINK = Link()


class Stream:
    """A running filter, from `ARIMA.stream` or `Fit.stream`.

    It keeps no history, so neither its size nor the cost of an update grows. Fed a
    series in any pieces, it gives what the model gives for the whole.
    """

    __module__ = "armakit"
    __slots__ = ("_link", "_log_jacobian", "_model", "_state")

    def __init__(self, model: Coefficients, link: Link = _NO_LINK) -> None:
        self._model = model
        self._link = link
        self._log_jacobian = 0.0
        try:
            self._state = model.ready().start(math.inf)
        except KernelFailure as failure:
            raise explain(failure, model) from None

    def update(self, values: ArrayLike | None, *, exog: Any = None) -> None:
        """Take in the next value or values. If that fails, the stream is as it was.

        Parameters
        ----------
        values : float or array_like
            In time order, with NaN for a period that has no value.
        exog : array_like, mapping or data frame, optional
            The regressors at those times, if the model has any.
        """
        given: Any = values
        if given is None or np.isscalar(given) or getattr(given, "ndim", None) == 0:
            given = np.reshape(given, 1) if isinstance(given, np.ndarray) else [given]
        series, x = as_series(given, "values"), None
        if self._link.names or exog is not None:
            why = f"there are {len(series)} values"
            x = match_regressors(exog, self._link.names, Slots(~np.isnan(series), why))
        self._take(series, x)

    def forecast(self, h: int, *, exog: Any = None) -> Forecast:
        """Forecast the `h` values that follow those taken in so far.

        `exog` has the regressors' `h` future rows, if the model has any.
        """
        h = _checks.horizon(h)
        x = self._link.future(exog, h)
        try:
            return self._link.forecast(forecast_from(self._state, h), x)
        except KernelFailure as failure:
            raise explain(failure, self._model) from None

    def _take(self, y: Array, x: Array | None) -> None:
        """A state is never advanced in place, since forecasts keep it."""
        state, out = self._state.copy(), None
        if self._link.boxcox is not None:
            refuse_infinities(y, "values")
            out = np.empty((4, len(y)))
        try:
            state.advance(self._link.errors(y, x, "values"), out)
            state.loglike()  # raises if it has overflowed
        except KernelFailure as failure:
            refuse_infinities(y, "values")
            raise explain(failure, self._model) from None
        self._state = state
        if out is not None:
            self._log_jacobian += self._link.log_jacobian(y, out[3])

    @property
    def loglike(self) -> float:
        """The exact log-likelihood of the values so far: 0 before there are any."""
        if self.nobs > 0 and not self._state.determined:
            raise explain(KernelFailure("undetermined"), self._model)
        return self._state.loglike() + self._log_jacobian

    @property
    def nobs(self) -> int:
        """The number of ordinary terms in the likelihood so far."""
        return self._state.nobs

    def __repr__(self) -> str:
        loglike = f"loglike={self.loglike:.8g}" if self._state.determined else "still starting"
        return f"<Stream: nobs={self.nobs}, {loglike}>"

    def __getstate__(self) -> tuple[Any, ...]:
        return tuple(self._model), self._link, self._log_jacobian, *self._state.snapshot()

    def __setstate__(self, saved: tuple[Any, ...]) -> None:
        model, self._link, self._log_jacobian, *snapshot = saved
        self._model = Coefficients(*model)
        self._state = self._model.ready().resume(*snapshot)
