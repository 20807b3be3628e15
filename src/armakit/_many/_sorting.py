"""The rows of a long table put in order: by series, and within each by time."""

import numpy as np
from numpy.typing import NDArray

from armakit._calendar._zones import Ints

Rows = NDArray[np.intp]

_ROOM = 2**63
_SLOTS_PER_ROW = 4


def arrange(numbers: Ints, ticks: Ints) -> tuple[Rows | slice, Ints, Rows, Rows]:
    """Put each series' rows together, by time. Rows that already are stay in place.

    Returns the order of the rows, the ticks in that order, and where each series starts and
    stops in it, by increasing number.
    """
    changes = numbers[1:] != numbers[:-1]
    if (changes | (ticks[1:] > ticks[:-1])).all():
        bounds = _bounds(changes)
        distinct, runs = np.unique(numbers[bounds[:-1]], return_index=True)
        if len(distinct) == len(bounds) - 1:
            return slice(None), ticks, bounds[runs], bounds[runs + 1]
    order, numbers, ticks = _sorted(numbers, ticks)
    bounds = _bounds(numbers[1:] != numbers[:-1])
    return order, ticks, bounds[:-1], bounds[1:]


def _bounds(changes: NDArray[np.bool_]) -> Rows:
    return np.concatenate([[0], np.flatnonzero(changes) + 1, [len(changes) + 1]])


def _sorted(numbers: Ints, ticks: Ints) -> tuple[Rows, Ints, Ints]:
    """The order, and the two in it. An indirect sort slows as a table outgrows the cache."""
    low, high = int(ticks.min()), int(ticks.max())
    if high - low < _ROOM:
        steps = ticks - low
        unit = max(int(np.gcd.reduce(steps)), 1)
        steps //= unit
        sizes = int(numbers.max()) + 1, (high - low) // unit + 1
        if found := _by_slots(numbers, steps, *sizes) or _by_packing(numbers, steps, *sizes):
            order, numbers, steps = found
            steps *= unit
            steps += low
            return order, numbers, steps
    order = np.lexsort((ticks, numbers))
    return order, numbers[order], ticks[order]


def _by_slots(numbers: Ints, steps: Ints, count: int, span: int) -> tuple[Rows, Ints, Ints] | None:
    """If the series mostly share their times, and repeat none, each row has a slot to go to."""
    if span > _SLOTS_PER_ROW * len(steps):
        return None
    used = np.zeros(span, bool)
    used[steps] = True
    distinct = np.flatnonzero(used)
    if count * len(distinct) > _SLOTS_PER_ROW * len(steps):
        return None
    key = (used.cumsum() - 1)[steps]
    key += numbers * len(distinct)
    slots = np.full((count, len(distinct)), -1, np.min_scalar_type(-len(key)))
    slots.ravel()[key] = np.arange(len(key), dtype=slots.dtype)
    filled = slots >= 0
    if np.count_nonzero(filled) < len(key):
        return None
    numbers = np.arange(count).repeat(filled.sum(axis=1))
    return slots[filled], numbers, np.broadcast_to(distinct, slots.shape)[filled]


def _by_packing(
    numbers: Ints, steps: Ints, count: int, span: int
) -> tuple[Rows, Ints, Ints] | None:
    """If the number, the time and the row fit in one integer, those are sorted directly."""
    step_bits, row_bits = (span - 1).bit_length(), len(steps).bit_length()
    if count << (step_bits + row_bits) > _ROOM:
        return None
    key = numbers << step_bits
    key |= steps
    key <<= row_bits
    key |= np.arange(len(key))
    key.sort()
    order = key & ((1 << row_bits) - 1)
    key >>= row_bits
    return order, key >> step_bits, key & ((1 << step_bits) - 1)
