"""The likelihood of ARMA coefficients, at the best mean and variance for them."""

import math

import numpy as np

from armakit._coefficients import Coefficients
from armakit._series import Array


def profile(model: Coefficients, y: Array, include_mean: bool) -> tuple[float, Coefficients]:
    """Minus twice the profile log-likelihood per observation, up to a constant, and its model.

    The model's own mean and variance only set the origin and the units, so that
    nothing cancels or overflows. Its AR roots must be off the circle.
    """
    process = model.prepare(roots_checked=True)
    state = process.start(len(y))
    mean = model.mean
    if include_mean:
        # Residuals are linear in the mean: regress them on those of one sigma of it.
        sigma = math.sqrt(model.sigma2)
        of_data, of_mean = np.empty((2, 4, len(y)))
        state.advance(y, of_data)
        unit = model._replace(mean=-1.0, sigma2=1.0).prepare(roots_checked=True)
        unit.start(len(y)).advance(y * 0, of_mean)
        ordinary = ~np.isnan(of_data[3])
        residuals, regressor = of_data[3, ordinary], of_mean[3, ordinary]
        shift = float(residuals @ regressor / (regressor @ regressor))
        squares = float(np.sum((residuals - shift * regressor) ** 2))
        mean += shift * sigma
    else:
        state.advance(y)
        squares = state.squares
    ratio = squares / state.nobs
    value = math.log(ratio) + state.log_determinant / state.nobs if ratio > 0 else -math.inf
    return value, model._replace(mean=mean, sigma2=model.sigma2 * ratio)
