"""How often to difference. Likelihoods cannot say, as each choice makes them of other data."""

import math

import numpy as np

from armakit._kalman import MAX_STATE, kpss
from armakit._selection._options import Options
from armakit._selection._strength import seasonal_strength
from armakit._series import Array

STRONG_SEASON = 0.64
# The KPSS statistic's 5% and 1% points. A second difference makes forecasts follow the latest
# slope for ever, which is the costlier mistake, so it takes the stronger evidence.
CRITICAL_VALUES = (0.463, 0.739)
FEWEST_TO_TEST = 5  # with fewer values, even a straight line is under the 5% point
MOST_DIFFERENCES = 2  # of both kinds together


def choose_differences(z: Array, x: Array | None, options: Options, period: int) -> tuple[int, int]:
    """d and D, for a series that varies.

    Each test is of what the regression leaves, estimated afresh after each difference: one
    made on levels that wander is not consistent.
    """
    table = z[None] if x is None else np.vstack([z, x])
    d, D = options.d, options.D
    if D is None:
        room = (d or 0) < MOST_DIFFERENCES and may_difference_seasons(z, options, period)
        D = int(room and _is_seasonal(_residuals(table), period))
    if d is not None:
        return d, D
    for _ in range(D):
        table = table[:, period:] - table[:, :-period]
    times = np.flatnonzero(~np.isnan(table[0]))
    table = table[:, times]
    d = 0
    while d < min(options.max_d, MOST_DIFFERENCES - D):
        if len(times) < FEWEST_TO_TEST:  # the last value is then a safer forecast than the mean
            return int(d > 0 or D == 0), D
        if kpss(_residuals(table)) <= CRITICAL_VALUES[d]:
            break
        table, times = (table[:, 1:] - table[:, :-1]) / (times[1:] - times[:-1]), times[1:]
        d += 1
    return d, D


def may_difference_seasons(z: Array, options: Options, period: int) -> bool:
    fits = 0 < period <= MAX_STATE - MOST_DIFFERENCES
    return fits and options.max_D > 0 and 2 * period <= int(np.count_nonzero(z == z))


def _is_seasonal(z: Array, period: int) -> bool:
    """Noise alone looks strongly seasonal over two or three cycles, so it must also beat that.

    The bar is the 5% point of an F ratio, by Fisher's approximation.
    """
    seen = np.count_nonzero(z == z)
    used, left = period - 1, max(seen - period - seen / period, 1)
    ratio = math.exp(1.645 * math.sqrt(2 / used + 2 / left) + 1 / left - 1 / used)
    by_chance = used * ratio / (used * ratio + left)
    return seasonal_strength(z, period) > max(STRONG_SEASON, by_chance)


def _residuals(table: Array) -> Array:
    """The first row less its least-squares fit on a constant and the others."""
    z: Array = table[0]
    if len(table) == 1:
        return z
    seen = ~np.isnan(z)
    rows = table[:, seen]
    sizes = np.abs(rows).max(axis=1, keepdims=True)
    rows = rows / np.where(sizes > 0, sizes, 1)
    rows -= rows.mean(axis=1, keepdims=True)
    out = np.full(len(z), np.nan)
    out[seen] = rows[0] - np.linalg.lstsq(rows[1:].T, rows[0], rcond=1e-10)[0] @ rows[1:]
    return out
