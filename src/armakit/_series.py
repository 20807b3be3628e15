"""Users' data, as a float64 array with NaN at the gaps."""

import numbers
import reprlib
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from armakit._errors import DataError

Array = NDArray[np.float64]

_FLOAT = np.dtype(np.float64)


def as_series(y: Any, name: str = "y") -> Array:
    """`y` as one dimension of floats. It may be `y` itself, so never write to it.

    Infinities pass: the kernel finds them as it reads the values.
    """
    if type(y) is np.ndarray and y.dtype is _FLOAT and y.ndim == 1:
        return y
    values = as_floats(y, name, DataError)
    if values.ndim == 0:
        raise DataError(f"{name} must be a sequence of numbers, but it is one number, {y!r}")
    if values.ndim > 1:
        raise DataError(
            f"{name} must be one-dimensional, but its shape is {values.shape}; "
            f"pass one column, such as {name}[:, 0]"
        )
    return values


def as_floats(x: Any, name: str, error: type[ValueError]) -> Array:
    """`x` as floats of any shape, with NaN for `None` and for masked values."""
    if hasattr(x, "mask") and isinstance(x, np.ma.MaskedArray):
        hidden = np.ma.getmaskarray(x)
        if x.dtype.kind in "fiub":
            return np.where(hidden, np.nan, as_floats(x.data, name, error))
        x = np.where(hidden, np.array(None), x.data.astype(object))
    try:
        array = np.asarray(x)
    except (ValueError, TypeError):
        raise error(
            f"{name} has no regular shape, or is no array: {reprlib.repr(x)}; "
            "pass a flat sequence of numbers"
        ) from None
    if array.dtype.kind in "fiub":
        with np.errstate(over="ignore"):
            return array.astype(np.float64, copy=False)
    if array.dtype.kind in "mMV":
        raise error(f"{name} must hold real numbers, but its type is {array.dtype}")
    # Convert afresh: numpy has turned every item into text, or complex, if one was.
    items = np.asarray(x, dtype=object)
    out = np.empty(items.shape)
    for index, item in np.ndenumerate(items):
        out[index] = _as_float(item, name + (str(list(index)) if index else ""), error)
    return out


def _as_float(item: Any, place: str, error: type[ValueError]) -> float:
    if item is None:
        return np.nan
    shown = reprlib.repr(item)
    if isinstance(item, str | bytes):
        raise error(f"{place} is text, {shown}; convert it to a number first")
    if isinstance(item, numbers.Real | Decimal | np.bool_):
        try:
            return float(item)
        except (OverflowError, ValueError):
            raise error(f"{place} is {shown}, which no float can hold") from None
    if isinstance(item, numbers.Complex):
        raise error(f"{place} is complex, {shown}; only real numbers can be used")
    raise error(f"{place} must hold real numbers, but it is a {type(item).__name__}, {shown}")
