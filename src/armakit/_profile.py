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
    if include_mean:
        # Residuals are linear in the mean: regress them on those of one sigma of it.
        residuals = _std_residuals(model, y)
        regressor = _std_residuals(model._replace(mean=-1.0, sigma2=1.0), y * 0)
        shift = float(residuals @ regressor / (regressor @ regressor))
        model = model._replace(mean=model.mean + shift * math.sqrt(model.sigma2))
    nobs, log_determinant, squares = model.prepare(roots_checked=True).sums(y)
    value = math.log(squares / nobs) + log_determinant / nobs if squares > 0 else -math.inf
    return value, model._replace(sigma2=model.sigma2 * squares / nobs)


def _std_residuals(model: Coefficients, y: Array) -> Array:
    out = np.empty((4, len(y)))
    model.prepare(roots_checked=True).start(len(y)).advance(y, out)
    return np.compress(~np.isnan(out[3]), out[3])
