"""The times of a long table. The future expected is whatever pandas says comes next."""

import narwhals as nw
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import armakit as ak

N, H = 48, 5
Y = ak.ARIMA(ar=[0.5], D=1, period=12).simulate(N, rng=0)
GAPS = [7, 20, 21]
AR1 = dict(order=(1, 0, 0))


def dates(freq, start="2021-03-01", **options):
    return pd.Series(pd.date_range(start, periods=N + H, freq=freq, **options))


NUMBERS = pd.Series(np.arange(N + H))
EVERYWHERE = {
    "integers": NUMBERS - 10,
    "steps of 5": 5 * NUMBERS,
    "uint8": NUMBERS.astype("uint8"),
    "nullable": NUMBERS.astype("Int32"),
    "whole floats": NUMBERS.astype("float32"),
    "month ends": dates("ME"),
    "quarters in ms": dates("QS", unit="ms"),
    "business days in s": dates("B", unit="s"),
    "dates": dates("W").dt.date,
    "arrow dates": dates("MS").dt.date.astype("date32[pyarrow]"),
    "arrow date64": dates("D").dt.date.astype("date64[pyarrow]"),
    "arrow zone": dates("D", "2021-02-06", tz="CET").astype("timestamp[us, tz=CET][pyarrow]"),
    "days into summer time": dates("D", "2021-02-06", tz="Europe/Paris"),
    "hours out of summer time": dates("h", "2021-11-05", tz="America/New_York", unit="us"),
    "durations": pd.Series(pd.timedelta_range(0, periods=N + H, freq="15min")),
}
PANDAS_ONLY = {
    "periods": dates("MS").dt.to_period("M"),
    "fiscal quarters": dates("QS").dt.to_period("Q-MAR"),
    "weekly periods": dates("W").dt.to_period("W"),
    "hourly periods": dates("h").dt.to_period("h"),
    "offset": dates("MS", tz="+05:30"),
    "datetime objects": dates("6h").astype(object),
    "zoned objects": dates("D", tz="Europe/Paris").astype(object),
    "numpy objects": pd.Series(list(dates("6h").to_numpy()), dtype=object),
    "integer objects": NUMBERS.astype(object),
}
CASES = [(name, library) for name in EVERYWHERE for library in ("pandas", "polars", "pyarrow")]
CASES += [(name, "pandas") for name in PANDAS_ONLY]


def converted(table, library):
    if library == "pandas":
        return table
    arrow = pa.Table.from_pandas(table, preserve_index=False)
    return arrow if library == "pyarrow" else pl.from_arrow(arrow)


def table_of(times, key=0):
    return pd.DataFrame({"unique_id": key, "ds": times[:N], "y": Y[: len(times)]})


@pytest.mark.parametrize(("name", "library"), CASES)
def test_skipped_times_are_gaps_and_the_future_has_the_same_type(name, library):
    times = (EVERYWHERE | PANDAS_ONLY)[name]
    table = table_of(times).drop(GAPS).sample(frac=1, random_state=0)
    result = ak.forecast_many(converted(table, library), H, **AR1)
    assert result["ds"].equals(
        converted(times[N:].reset_index(drop=True).to_frame("ds"), library)["ds"]
    )
    column, given = (x["ds"] for x in (result, converted(table, library)))
    assert column.type == given.type if library == "pyarrow" else column.dtype == given.dtype
    y = np.where(np.isin(np.arange(N), GAPS), np.nan, Y)
    assert list(np.asarray(result["mean"])) == list(ak.fit(y, (1, 0, 0)).forecast(H).mean)
    empty = ak.forecast_many(converted(table, library)[:0], H, **AR1)["ds"]
    assert empty.type == given.type if library == "pyarrow" else empty.dtype == given.dtype


@pytest.mark.parametrize(
    ("name", "library"), [x for x in CASES if x[0] not in list(EVERYWHERE)[:3]]
)
def test_a_null_time_fails_its_series(name, library):
    times = (EVERYWHERE | PANDAS_ONLY)[name]
    parts = [table_of(times), table_of(times, 1), table_of(times, 2)[:1]]
    table = pd.concat(parts, ignore_index=True)
    table["ds"] = table.ds.mask(table.index.isin([N + 3, 2 * N]))
    with pytest.warns(ak.ConvergenceWarning, match="(?s)2 of 3 series.* 1: a row has no time"):
        result = nw.from_native(ak.forecast_many(converted(table, library), H, **AR1))
    assert result["ds"].is_null().to_list() == [False] * (H + 1) + [True]
    assert result["mean"].is_null().to_list() == [False] * H + [True] * 2


@pytest.mark.parametrize("library", ["pandas", "polars", "pyarrow"])
@pytest.mark.parametrize("kind", [str, "category"])
def test_iso_text_is_read_as_dates(library, kind):
    times = dates("MS")
    table = pd.concat([table_of(times.astype(str), key) for key in (0, 1)], ignore_index=True)
    table.loc[N + 1, "ds"] = "unknown"
    with pytest.warns(ak.ConvergenceWarning, match="1: a row has 'unknown' in the column 'ds'"):
        result = ak.forecast_many(converted(table.astype({"ds": kind}), library), H, **AR1)
    assert np.array_equal(np.asarray(result["ds"])[:H], times[N:])


def test_a_number_among_dates_fails_only_its_series():
    times = dates("D").dt.date
    table = pd.concat([table_of(times), table_of(times.replace(times[3], 44259), 1)])
    with pytest.warns(ak.ConvergenceWarning, match="(?s)1 of 2 series.* a row has 44259"):
        assert list(ak.forecast_many(table, H, **AR1).ds[:H]) == list(times[N:])


def test_other_text_is_refused():
    with pytest.raises(ak.DataError, match="no ISO date, such as '01/01/2022'"):
        ak.forecast_many(table_of(dates("MS").dt.strftime("%d/%m/%Y")), H)


MONTHS = dates("MS")[:N]
NOON = pd.Timestamp("2021-06-13 12:00")


@pytest.mark.parametrize(
    ("times", "message"),
    [
        (MONTHS.replace(MONTHS[4], MONTHS[3]), "the time 2021-06-01 more than once; keep"),
        (MONTHS.replace(MONTHS[3], NOON), r"irregular time, 2021-06-13 12:00 \(after.*row numbers"),
        (MONTHS[:1], "only one time, 2021-03-01"),
        (pd.Series(pd.date_range(end="2262", periods=N, freq="MS", unit="ns")), "cannot hold"),
        ((NUMBERS[:N] + 78).astype("int8"), "go on to 130, which the type .* cannot hold"),
        (NUMBERS[:N].replace(47, 10**15), "leap from 46 to 1000000000000000"),
        (NUMBERS[:N].astype(float).replace(3, 3.5), "a row has 3.5"),
        (MONTHS.dt.strftime("%Y%m").astype(int), "dates written as numbers, such as 202103"),
    ],
)
def test_bad_times_leave_one_row_that_shows_them(times, message):
    good = (MONTHS if times.dtype.kind == "M" else NUMBERS).astype(times.dtype)
    table = pd.concat([table_of(times, "bad"), table_of(good, "good")])
    with pytest.warns(ak.ConvergenceWarning, match="1 of 2 series failed"):
        result = ak.forecast_many(table, H, **AR1)
    assert list(result.unique_id) == ["bad"] + ["good"] * H
    assert result.ds.dtype == times.dtype
    assert result.ds[0] == times.max()
    assert result.error.str.contains(message)[0]
    assert result.error[1:].isna().all()


def test_each_series_has_its_own_frequency_and_season():
    table = pd.concat([table_of(dates(freq), freq) for freq in ("MS", "QS", "YS")])
    result = ak.forecast_many(table, H).set_index("unique_id")
    for freq, period in {"MS": 12, "QS": 4, "YS": 1}.items():
        assert list(result.ds[freq]) == list(dates(freq)[N:])
        assert list(result["mean"][freq]) == list(ak.auto(Y, period=period).forecast(H).mean)
    assert "[12]" in result.model["MS"].iloc[0]
    unseasonal = ak.forecast_many(table_of(dates("MS")), H, period=1)
    assert list(unseasonal["mean"]) == list(result["mean"]["YS"])
