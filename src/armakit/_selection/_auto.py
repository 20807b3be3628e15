"""The function that users call to have the orders chosen."""

import numpy as np
from numpy.typing import ArrayLike

from armakit._estimation._fit import Fit
from armakit._estimation._problem import maximize
from armakit._estimation._specification import Specification
from armakit._selection._evidence import kpss, seasonal_strength
from armakit._series import as_series


def auto(y: ArrayLike, *, period: int | None = None) -> Fit:
    """Choose the differences and the orders, and fit that model."""
    series, s = as_series(y).copy(), period or 0
    D = int(s > 1 and len(series) > 2 * s and seasonal_strength(series, s) > 0.64)
    z, d = series[s:] - series[:-s] if D else series, 0
    while d + D < 2 and np.nanvar(z) > 0 and kpss(z) > 0.463:
        z, d = np.diff(z), d + 1
    specs = [
        Specification((p, d, q, 0, D, D, s * D), d + D < 2) for p in range(2) for q in range(2)
    ]
    fits = [Fit(spec, maximize(spec, series, None, 1), series, None) for spec in specs]
    return min(fits, key=lambda fit: fit.aicc)
