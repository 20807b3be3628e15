"""Which rows of a long table belong to each series."""

from typing import Any

import narwhals as nw
import numpy as np

from armakit._calendar._zones import Ints
from armakit._errors import DataError
from armakit._many._sorting import Rows

_SAMPLE = 5000
_ODD = 0x3779B97F


def number_series(ids: "list[nw.Series[Any]]") -> Ints:
    """A number for each row that is shared within a series, and rises with the ids."""
    numbers = _rank(ids[0])
    for column in ids[1:]:
        ranks = _rank(column)
        width = int(ranks.max()) + 1
        if (int(numbers.max()) + 1) * width >= 2**63:
            numbers = np.unique(numbers, return_inverse=True)[1]
        numbers = numbers * width + ranks
    return numbers


def distinct_values(column: "nw.Series[Any]") -> tuple[Ints, list[Any]]:
    """The position of each row's value in a list that has each value once."""
    if len(column) == 0:
        return np.empty(0, np.int64), []
    ranks = _rank(column)
    return ranks, take(column, _a_row_of_each(ranks, int(ranks.max()) + 1)).to_list()


def take(column: "nw.Series[Any]", rows: Rows) -> "nw.Series[Any]":
    if not column.implementation.is_pyarrow():
        return column[rows]
    native = column.to_native()
    if "view" in str(native.type):  # which pyarrow cannot take from
        taken = _plain_arrow(native).take(rows).cast(native.type)
    else:
        taken = native.take(rows)
    wrapped: nw.Series[Any] = nw.from_native(taken, series_only=True)
    return wrapped.alias(column.name)


def _rank(column: "nw.Series[Any]") -> Ints:
    """From 0, with nulls last. Narwhals could only sort or join, where each library can hash."""
    native, library = column.to_native(), column.implementation
    try:
        if library.is_pandas_like():
            ranks = _pandas_ranks(native)
        elif library.is_polars() and column.dtype != nw.Object:
            ranks = _polars_ranks(native)
        elif library.is_pyarrow() and not column.dtype.is_nested():
            ranks = _arrow_ranks(native)
        else:
            ranks = _object_ranks(column.to_list())
    except TypeError as error:
        raise DataError(
            f"the values of {column.name!r} cannot serve as ids ({error}); "
            "convert them to text or numbers"
        ) from None
    ranks = np.asarray(ranks, dtype=np.int64)
    return np.where(ranks < 0, ranks.max() + 1, ranks) if ranks.min() < 0 else ranks


def _pandas_ranks(column: Any) -> Any:
    """Rows mostly share their ids' objects. Then addresses are far quicker to compare."""
    import pandas as pd

    if column.dtype == object and len(column) > _SAMPLE:
        addresses = np.frombuffer(column.to_numpy().tobytes(), np.intp)
        if len(np.unique(addresses[:_SAMPLE])) < min(_SAMPLE, 2 * column.iloc[:_SAMPLE].nunique()):
            scattered = addresses * _ODD  # one to one. Their low bits are alike, and hash badly.
            codes, distinct = pd.factorize(scattered, size_hint=_SAMPLE)
            return _factorized(column.iloc[_a_row_of_each(codes, len(distinct))])[codes]
    return _factorized(column)


def _a_row_of_each(codes: Ints, count: int) -> Rows:
    rows = np.empty(count, np.intp)
    rows[codes] = np.arange(len(codes))
    return rows


def _factorized(column: Any) -> Any:
    try:
        return column.factorize(sort=True)[0]
    except TypeError:
        codes, distinct = column.factorize()
        return np.append(_object_ranks(list(distinct)), -1)[codes]


def _polars_ranks(column: Any) -> Any:
    import polars as pl

    rows = column.to_frame("id").with_row_index("row")
    firsts = rows.select(pl.col("row").min().over("id")).to_series().to_numpy()
    heads = rows[np.flatnonzero(firsts == np.arange(len(firsts)))].sort("id", nulls_last=True)
    ranks = np.empty(len(firsts), np.int64)
    ranks[heads["row"].to_numpy()] = np.arange(len(heads))
    return ranks[firsts]


def _arrow_ranks(column: Any) -> Any:
    import pyarrow.compute as pc

    column = _plain_arrow(column)
    distinct = pc.unique(column).drop_null().sort()
    return pc.index_in(column, value_set=distinct).fill_null(-1).to_numpy()


def _plain_arrow(column: Any) -> Any:
    """In a type that pyarrow can hash, sort and take from."""
    import pyarrow as pa

    kind = getattr(column.type, "storage_type", column.type)
    if pa.types.is_dictionary(kind):
        kind = kind.value_type
    viewed = {pa.string_view(): pa.large_string(), pa.binary_view(): pa.large_binary()}
    kind = viewed.get(kind, kind)
    if pa.types.is_dictionary(column.type):
        column = column.cast(pa.dictionary(column.type.index_type, kind))
    return column.cast(kind)


def _object_ranks(items: list[Any]) -> Ints:
    items = [tuple(item.items()) if isinstance(item, dict) else item for item in items]
    distinct = set(items) - {None}
    try:
        ordered = sorted(distinct)
    except TypeError:
        ordered = sorted(distinct, key=repr)
    ranks = {item: rank for rank, item in enumerate(ordered)}
    return np.array([ranks.get(item, -1) for item in items], np.int64)
