"""Each peer's fit as a call with no arguments, or None where it has none to offer.

A call returns the ARMA coefficients in the order ar, ma, sar, sma. Loading the data into
gretl is done beforehand and not timed.
"""

import contextlib
import io
import shutil
import subprocess
import tempfile
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cases import Array

Call = Callable[[], Sequence[float]]

# Beyond this period, a start-up that is O(r**4) takes minutes for one fit.
LONGEST_SLOW_PERIOD = 24

R_SCRIPT = """
for (line in readLines(file("stdin"))) {
  x <- scan(text = line, quiet = TRUE)
  season <- list(order = x[4:6], period = max(x[7], 1))
  fit <- try(suppressWarnings(arima(x[-(1:8)], x[1:3], season, include.mean = x[8] > 0)), TRUE)
  if (is.list(fit)) cat(sprintf("%.17g", coef(fit)[seq_len(sum(x[c(1, 3, 4, 6)]))]))
  cat("\\n")
}
"""


@dataclass(frozen=True)
class Task:
    y: Array
    order: tuple[int, int, int]
    seasonal: tuple[int, int, int, int] = (0, 0, 0, 0)
    mean: bool = False

    @property
    def names(self) -> list[str]:
        counts = dict(
            ar=self.order[0], ma=self.order[2], sar=self.seasonal[0], sma=self.seasonal[2]
        )
        return [f"{name}{lag + 1}" for name, count in counts.items() for lag in range(count)]

    @property
    def has_gaps(self) -> bool:
        return bool(np.isnan(self.y).any())


def gretl(task: Task) -> Call | None:
    import gretl

    if task.has_gaps:
        return None
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
        path = Path(folder) / "y.csv"
        np.savetxt(path, task.y, header="y", comments="")
        data = gretl.get_data(str(path))
        period = task.seasonal[3]
        data.setobs(
            period or 1, "1:" + "1".zfill(len(str(period))) if period else "1", time_series=True
        )
    options = dict(seasonal=task.seasonal[:3]) if period else {}
    options |= {} if task.mean else dict(nc=True)
    p, q, P = task.order[0], task.order[2], task.seasonal[0]

    def call() -> Sequence[float]:
        c = list(np.ravel(gretl.arima(y="y", order=task.order, data=data, **options).fit().coeff))
        c = c[task.mean :]
        return c[:p] + c[p + P : p + P + q] + c[p : p + P] + c[p + P + q :]

    return call


def statsmodels(task: Task) -> Call | None:
    from statsmodels.tsa.arima.model import ARIMA

    warnings.simplefilter("ignore")  # again, since importing it turns them on
    if task.seasonal[3] > LONGEST_SLOW_PERIOD:
        return None

    def call() -> Sequence[float]:
        trend = "c" if task.mean else "n"
        model = ARIMA(task.y, None, task.order, task.seasonal, trend, concentrate_scale=True)
        return model.fit(return_params=True)[task.mean :]

    return call


def statsforecast(task: Task) -> Call | None:
    from statsforecast.arima import arima

    if task.seasonal[3] > LONGEST_SLOW_PERIOD:
        return None
    season = {"order": task.seasonal[:3], "period": task.seasonal[3] or 1}

    def call() -> Sequence[float]:
        found = arima(task.y, task.order, season, include_mean=task.mean, method="CSS-ML")
        return [found["coef"][name] for name in task.names]

    return call


def pmdarima_rs(task: Task) -> Call | None:
    from pmdarima_rs import ARIMA

    def call() -> Sequence[float]:
        model = ARIMA(task.order, task.seasonal, with_intercept=task.mean, suppress_warnings=True)
        return model.fit(task.y).params()[task.mean : -1]

    return call


def rustima(task: Task) -> Call | None:
    from rustima import sarimax_fit

    if task.has_gaps:
        return None
    options = dict(simple_differencing=True, concentrate_scale=True, trend="nc"[task.mean])
    return lambda: sarimax_fit(task.y, task.order, task.seasonal, **options)["params"][task.mean :]


FITTERS = {
    "gretl": gretl,
    "pmdarima-rs": pmdarima_rs,
    "rustima": rustima,
    "statsforecast": statsforecast,
    "statsmodels": statsmodels,
}


def r_estimates(tasks: Sequence[Task]) -> list[list[float]] | None:
    """Those of `stats::arima`, which are empty where it fails. None if R is not installed."""
    if not shutil.which("Rscript"):
        return None
    rows = ([*t.order, *t.seasonal, int(t.mean), *t.y.tolist()] for t in tasks)
    text = "".join(" ".join(map(repr, row)) + "\n" for row in rows)
    done = subprocess.run(
        ["Rscript", "-e", R_SCRIPT], input=text, capture_output=True, text=True, check=True
    )
    return [[float(x) for x in line.split()] for line in done.stdout.splitlines()]
