"""Any linear Gaussian state-space model. Nothing here knows about ARIMA processes."""

from armakit._state_space._model import StateSpace

__all__ = ["StateSpace"]
