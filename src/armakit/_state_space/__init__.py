"""Any linear Gaussian state-space model. Nothing here knows about ARIMA processes."""

from armakit._state_space._combine import combine
from armakit._state_space._fit import fit_state_space
from armakit._state_space._model import StateSpace
from armakit._state_space._similarity import similarity

__all__ = ["StateSpace", "combine", "fit_state_space", "similarity"]
