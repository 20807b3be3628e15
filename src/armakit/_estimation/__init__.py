"""Estimation of ARIMA models by exact maximum likelihood."""

from armakit._estimation._entry import fit
from armakit._estimation._fit import Fit

__all__ = ["Fit", "fit"]
