"""Users' regressors, as named rows of floats, and seasonal ones to hand."""

import reprlib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from armakit import _checks
from armakit._errors import DataError, ModelError
from armakit._series import Array, as_floats, as_series

MAX_REGRESSORS = 1000


def read_regressors(exog: Any, y: Array) -> tuple[tuple[str, ...], Array]:
    """The names, which are x1, x2, ... if there are none, and a new row for each."""
    names, rows = _read(exog, len(y), f"y has {len(y)} values")
    names = names or tuple(f"x{i + 1}" for i in range(len(rows)))
    _refuse_holes(names, rows, ~np.isnan(y))
    return names, rows


def match_regressors(
    exog: Any, names: tuple[str, ...], needed: "np.ndarray[Any, np.dtype[np.bool_]]", why: str
) -> Array | None:
    """Further values of a model's regressors, in its order: one for each of `needed`.

    They may be missing only where that is false. `why` says where its length comes from.
    """
    if not names:
        if exog is not None:
            raise DataError("exog was given, but the model was fitted without regressors")
        return None
    if exog is None:
        raise DataError(
            f"the model has regressors ({', '.join(names)}), so exog must give their values: {why}"
        )
    given, rows = _read(exog, len(needed), why, len(names))
    if given is not None:
        if lacking := [name for name in names if name not in given]:
            raise DataError(
                f"exog has no column {lacking[0]!r}; the model's regressors are "
                f"{', '.join(names)}, and exog has {', '.join(given)}"
            )
        rows = rows[[given.index(name) for name in names]]
    elif len(rows) != len(names):
        raise DataError(
            f"exog has {len(rows)} columns, but the model has {len(names)} regressors "
            f"({', '.join(names)})"
        )
    _refuse_holes(names, rows, needed)
    return rows


def _read(exog: Any, n: int, why: str, width: int = 1) -> tuple[tuple[str, ...] | None, Array]:
    names = None
    if hasattr(exog, "columns") and not isinstance(exog, Mapping):
        labels = list(exog.columns)
        _refuse_repeats([str(label) for label in labels])
        exog = {label: exog[label] for label in labels}
    if isinstance(exog, Mapping):
        names = tuple(str(label) for label in exog)
        _refuse_repeats(names)
        columns: Any = [
            as_series([x] if n == 1 and np.isscalar(x) else x, f"exog[{name!r}]")
            for name, x in zip(names, exog.values(), strict=True)
        ]
    else:
        table = as_floats(exog, "exog", DataError)
        if table.ndim > 2:
            raise DataError(f"exog must have a row for each time, but its shape is {table.shape}")
        if table.ndim < 2:  # one regressor, or one time
            table = table.reshape((1, -1) if n == 1 and width > 1 else (-1, 1))
        columns = table.T
    for i, column in enumerate(columns):
        if len(column) != n:
            place = f"exog[{names[i]!r}]" if names else "exog"
            raise DataError(f"{place} has {len(column)} rows, but {why}")
    if len(columns) > MAX_REGRESSORS:
        raise DataError(f"exog has {len(columns):,} columns, and the limit is {MAX_REGRESSORS:,}")
    return names, np.array(columns, dtype=float, order="C").reshape(len(columns), n)


def _refuse_repeats(names: Sequence[str]) -> None:
    if len(set(names)) < len(names):
        repeated = next(name for name in names if names.count(name) > 1)
        raise DataError(f"exog has two columns called {reprlib.repr(repeated)}; rename one")


def _refuse_holes(names: tuple[str, ...], rows: Array, needed: Any) -> None:
    if np.isfinite(rows).all():
        return
    for i, t in np.argwhere(np.isinf(rows) | (np.isnan(rows) & needed)):
        what = "infinite" if np.isinf(rows[i, t]) else "missing"
        raise DataError(
            f"the regressor {names[i]!r} is {what} in row {t}; a regressor needs a value "
            "wherever y is observed or forecast"
        )


def fourier(n: int, period: float, harmonics: int, *, start: int = 0) -> Array:
    """Sines and cosines, as regressors for a second season or one of fractional length.

    Parameters
    ----------
    n : int
        The number of rows.
    period : float
        The length of the season, such as 365.25.
    harmonics : int
        How many multiples of its frequency to use: at most half the period.
    start : int
        The time of the first row. To forecast, pass the length of the data.

    Returns
    -------
    ndarray
        With the columns sin 1, cos 1, sin 2, cos 2 and so on. At half the period the sine
        is always zero, and is left out.
    """
    period = _checks.real_number(period, "period")
    harmonics = _checks.whole_number(harmonics, "harmonics", least=1, most=MAX_REGRESSORS // 2)
    n = _checks.whole_number(n, "n", most=_checks.MAX_SIMULATED // (2 * harmonics))
    start = _checks.whole_number(start, "start", least=-(2**52), most=2**52)
    if 2 * harmonics > period:
        raise ModelError(
            f"harmonics must be at most half the period, but it is {harmonics} and the period "
            f"is {period:g}; higher ones only repeat the lower"
        )
    phases = np.arange(start, start + n) % period
    angles = np.outer(phases, np.arange(1, harmonics + 1)) % period * (2 * np.pi / period)
    columns = np.stack([np.sin(angles), np.cos(angles)], axis=2).reshape(n, 2 * harmonics)
    return np.delete(columns, -2, axis=1) if 2 * harmonics == period else columns
