"""Statistics that say whether a series needs differencing. NaN marks a gap."""

import math
from functools import lru_cache

import numpy as np

from armakit._series import Array

_CYCLES = 11  # over which a seasonal pattern is averaged
_LONG_WINDOW = 200  # beyond which a transform is quicker than a direct convolution


def kpss(z: Array) -> float:
    """Kwiatkowski, Phillips, Schmidt and Shin's statistic against a stationary level.

    Gaps are closed up. The long-run variance has Bartlett weights on 3 sqrt(n) / 13 lags.
    """
    e = z[~np.isnan(z)]
    n = len(e)
    e = _standardized(e)
    lags = int(3 * math.sqrt(n) / 13)
    # Bartlett's weighted sum of autocovariances is the sum of squares of moving totals.
    totals = np.convolve(e, np.ones(lags + 1))
    sums = e.cumsum()
    spread = float(totals @ totals)
    return float(sums @ sums) * (lags + 1) / (n * spread) if spread > 0 else 0.0


def _standardized(values: Array) -> Array:
    """Centred, and of a size whose squares neither overflow nor vanish."""
    out: Array = values - values[0]
    out /= np.abs(out).max() or 1.0
    return out - float(out.sum()) / len(out)


def seasonal_strength(z: Array, period: int) -> float:
    """The share of the variance around the trend that a slowly changing season explains."""
    season, remainder = decompose(z, period)
    seen = ~np.isnan(z)
    total = float((season + remainder)[seen].var())
    return max(0.0, 1 - float(remainder[seen].var()) / total) if total > 0 else 0.0


def decompose(z: Array, period: int) -> tuple[Array, Array]:
    """The season and the remainder, by turns of smoothing within seasons and along time."""
    n = len(z)
    seen = ~np.isnan(z)
    cycles = -(-n // period)
    trend_of = _LocalLine(seen, int(0.87 * period) + 1)
    table, present = np.zeros((2, cycles * period))
    present[:n] = seen
    weights = np.maximum(_across_cycles(present.reshape(cycles, period)), 1e-300)
    values = np.where(seen, z, 0.0)
    trend = _LocalLine(seen, 2 * period)(values)
    for _ in range(2):
        table[:n] = (values - trend) * seen
        season = (_across_cycles(table.reshape(cycles, period)) / weights).ravel()[:n]
        trend = trend_of((values - season) * seen)
    return season, z - trend - season


def _across_cycles(table: Array) -> Array:
    if len(table) <= _LONG_WINDOW:
        return _cycle_weights(len(table)) @ table
    half = _CYCLES // 2
    padded = np.pad(table, ((half, half), (0, 0)))
    kernel = _tricube(half + 1)
    out: Array = sum(w * padded[i : i + len(table)] for i, w in enumerate(kernel))
    return out


@lru_cache(maxsize=64)
def _cycle_weights(cycles: int) -> Array:
    distance = np.abs(np.subtract.outer(np.arange(cycles), np.arange(cycles)))
    half = _CYCLES // 2 + 1
    reach = np.maximum(half, np.minimum(_CYCLES, _CYCLES - distance[0].clip(max=distance[-1])))
    out: Array = np.maximum(1 - (distance / reach[:, None]) ** 3, 0) ** 3
    return out


@lru_cache(maxsize=64)
def _tricube(reach: int) -> Array:
    out: Array = (1 - np.abs(np.arange(1 - reach, reach) / reach) ** 3) ** 3
    return out


class _LocalLine:
    """A straight line fitted around each time, with tricube weights that vanish at `reach`."""

    def __init__(self, seen: Array, reach: int) -> None:
        self.kernel = _tricube(reach)
        offsets = np.arange(1 - reach, reach)
        self.sloped = self.kernel * offsets
        present = seen.astype(float)
        s0, s1, s2 = (
            _moving(present, k) for k in (self.kernel, self.sloped, self.sloped * offsets)
        )
        determinant = s0 * s2 - s1 * s1
        lone = determinant < 1e-9
        determinant[lone] = 1
        self.level = np.where(lone, 1.0, s2 / determinant)
        self.slope = np.where(lone, 0.0, s1 / determinant)

    def __call__(self, values: Array) -> Array:
        return self.level * _moving(values, self.kernel) - self.slope * _moving(values, self.sloped)


def _moving(values: Array, kernel: Array) -> Array:
    half = len(kernel) // 2
    return np.convolve(values, kernel)[half : half + len(values)]
