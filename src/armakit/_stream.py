"""A filter that is fed as the data arrive."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from armakit import _checks
from armakit._coefficients import Coefficients
from armakit._errors import KernelFailure
from armakit._failures import explain, refuse_infinities
from armakit._results import Forecast, forecast_from
from armakit._series import as_series


class Stream:
    """A running filter, from `ARIMA.stream`.

    It keeps no history, so neither its size nor the cost of an update grows. Fed a
    series in any pieces, it gives what the model gives for the whole.
    """

    __module__ = "armakit"
    __slots__ = ("_model", "_state")

    def __init__(self, model: Coefficients) -> None:
        self._model = model
        try:
            self._state = model.ready().start(math.inf)
        except KernelFailure as failure:
            raise explain(failure, model) from None

    def update(self, values: ArrayLike | None) -> None:
        """Take in the next value or values. If that fails, the stream is as it was.

        Parameters
        ----------
        values : float or array_like
            In time order, with NaN for a period that has no value.
        """
        single = values is None or np.isscalar(values) or getattr(values, "ndim", None) == 0
        if single:
            values = np.reshape(values, 1) if isinstance(values, np.ndarray) else [values]  # type: ignore[assignment]
        series = as_series(values, "values")
        state = self._state.copy()
        try:
            state.advance(series)
            state.loglike()  # raises if it has overflowed
        except KernelFailure as failure:
            refuse_infinities(series, "values")
            raise explain(failure, self._model) from None
        self._state = state

    def forecast(self, h: int) -> Forecast:
        """Forecast the `h` values that follow those taken in so far."""
        try:
            return forecast_from(self._state, _checks.horizon(h))
        except KernelFailure as failure:
            raise explain(failure, self._model) from None

    @property
    def loglike(self) -> float:
        """The exact log-likelihood of the values so far: 0 before there are any."""
        if self.nobs > 0 and not self._state.determined:
            raise explain(KernelFailure("undetermined"), self._model)
        return self._state.loglike()

    @property
    def nobs(self) -> int:
        """The number of ordinary terms in the likelihood so far."""
        return self._state.nobs

    def __repr__(self) -> str:
        loglike = f"loglike={self.loglike:.8g}" if self._state.determined else "still starting"
        return f"<Stream: nobs={self.nobs}, {loglike}>"

    def __getstate__(self) -> tuple[Any, ...]:
        return tuple(self._model), *self._state.snapshot()

    def __setstate__(self, saved: tuple[Any, ...]) -> None:
        model, *snapshot = saved
        self._model = Coefficients(*model)
        self._state = self._model.ready().resume(*snapshot)
