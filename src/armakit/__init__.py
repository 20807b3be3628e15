"""Exact, fast ARIMA models in state-space form."""

from armakit._arima import ARIMA
from armakit._errors import ConvergenceWarning, DataError, ModelError
from armakit._fit import Fit, fit
from armakit._results import Forecast
from armakit._state_space import StateSpace, combine, fit_state_space, similarity
from armakit._stream import Stream

__version__ = "0.1.0"

__all__ = [
    "ARIMA",
    "ConvergenceWarning",
    "DataError",
    "Fit",
    "Forecast",
    "ModelError",
    "StateSpace",
    "Stream",
    "combine",
    "fit",
    "fit_state_space",
    "similarity",
]
