"""Exact, fast ARIMA models in state-space form."""

from armakit._arima import ARIMA
from armakit._correlations import acf, pacf
from armakit._errors import ConvergenceWarning, DataError, ModelError
from armakit._estimation import Fit, fit
from armakit._files import load, save
from armakit._many import fit_many, forecast_many
from armakit._regressors import fourier
from armakit._results import Forecast
from armakit._selection import auto, backtest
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
    "acf",
    "auto",
    "backtest",
    "combine",
    "fit",
    "fit_many",
    "fit_state_space",
    "forecast_many",
    "fourier",
    "load",
    "pacf",
    "save",
    "similarity",
]
