"""How strong a series' season is. NaN marks a gap."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from armakit._series import Array

_CYCLES_REACH = 6  # a seasonal value is averaged with those fewer than this many cycles away
_LONG_KERNEL = 1000  # beyond this, a Fourier transform convolves faster


def seasonal_strength(z: Array, period: int) -> float:
    """The share of the variance around the trend that a slowly changing season explains.

    As in STL, the season and the trend are smoothed in turn, each from what the other leaves.
    """
    seen = np.flatnonzero(z == z)
    first, n = seen[0], seen[-1] + 1 - seen[0]
    values, present = np.zeros((2, n))
    values[seen - first], present[seen - first] = _standardized(z[seen]), 1
    trend_of = _trend(n, period, None if len(seen) == n else present)
    counts = np.maximum(_across_cycles(present, period), 1e-300)
    trend = trend_of(values)
    for _ in range(2):
        season = _across_cycles(values - trend, period) / counts
        # A curve leaves an offset from the local lines, which must not pass for a season.
        season = (season - _cycle_means(season, period)) * present
        trend = trend_of(values - season)
    around = values - trend
    remainder = around - season
    total = float(around @ around)
    return max(0.0, 1 - float(remainder @ remainder) / total) if total > 0 else 0.0


def _standardized(values: Array) -> Array:
    """Centred, and of a size whose squares neither overflow nor vanish."""
    out: Array = values - values[0]
    out /= np.abs(out).max() or 1.0
    out -= out.sum() / len(out)
    return out


def _across_cycles(values: Array, period: int) -> Array:
    """Weighted totals of the values at the same season in nearby cycles."""
    n = len(values)
    cycles = -(-n // period)
    table = np.zeros(cycles * period)
    table[:n] = values
    neighbours, weights = _cycle_weights(cycles)
    totals: Array = weights @ table.reshape(cycles, period)[neighbours]
    return totals.ravel()[:n]


def _cycle_means(values: Array, period: int) -> Array:
    """The mean of the whole cycle that is most nearly centred on each time."""
    n = len(values)
    sums = np.zeros(n + 1)
    values.cumsum(out=sums[1:])
    starts = np.arange(-(period // 2), n - period // 2)
    means: Array = (sums[period:] - sums[:-period]).take(starts, mode="clip") / period
    return means


@lru_cache(maxsize=32)
def _cycle_weights(cycles: int) -> tuple[NDArray[np.intp], Array]:
    """Each cycle's nearest ones and their weights. The window keeps its width at the ends."""
    width = min(2 * _CYCLES_REACH - 1, cycles)
    own = np.arange(cycles)[:, None]
    neighbours = np.clip(own - width // 2, 0, cycles - width) + np.arange(width)
    reach = np.maximum(_CYCLES_REACH, 2 * _CYCLES_REACH - 1 - np.minimum(own, cycles - 1 - own))
    return neighbours, _tricube((neighbours - own) / reach)[:, None, :]


def _tricube(distances: Array) -> Array:
    weights: Array = (1 - np.abs(distances) ** 3) ** 3
    return weights


class _LocalLine:
    """A line fitted around each time, with weights that vanish at `reach`. Gaps hold zeros."""

    def __init__(self, present: Array, reach: int) -> None:
        offsets = np.arange(1.0 - reach, reach)
        self.flat = _tricube(offsets / reach)
        self.sloped = self.flat * offsets
        s0, s1, s2 = (_moving(present, k) for k in (self.flat, self.sloped, self.sloped * offsets))
        determinant = s0 * s2 - s1 * s1
        lone = determinant <= 1e-6 * s0 * s0  # no neighbour to give a slope
        determinant[lone] = 1
        self.level = present * np.where(lone, 1 / np.maximum(s0, 1), s2 / determinant)
        self.slope = present * np.where(lone, 0.0, s1 / determinant)

    def __call__(self, values: Array) -> Array:
        return self.level * _moving(values, self.flat) - self.slope * _moving(values, self.sloped)


def _trend(n: int, reach: int, present: Array | None) -> _LocalLine:
    if present is None and n <= _LONG_KERNEL:
        return _without_gaps(n, reach)
    return _LocalLine(np.ones(n) if present is None else present, reach)


@lru_cache(maxsize=256)
def _without_gaps(n: int, reach: int) -> _LocalLine:
    return _LocalLine(np.ones(n), reach)


def _moving(values: Array, kernel: Array) -> Array:
    n, half = len(values), len(kernel) // 2
    if len(kernel) <= _LONG_KERNEL:
        return np.convolve(values, kernel)[half : half + n]
    size = 1 << (n + 2 * half).bit_length()
    whole = np.fft.irfft(np.fft.rfft(values, size) * np.fft.rfft(kernel, size), size)
    return whole[half : half + n]
