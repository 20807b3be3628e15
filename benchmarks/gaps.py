"""How long `ARIMA.smooth` takes, from short states to long seasons."""

import sys
from functools import partial

import numpy as np

import armakit as ak
from timing import best_times, duration, machine, print_table

AIRLINE = dict(d=1, ma=[-0.4], D=1, sma=[-0.6])
SEASONAL = dict(ar=[0.9], ma=[0.2], D=1, sma=[-0.6])
# The model's name and arguments, the series' length, and the share that is missing.
CASES = [
    ("(0,1,1)(0,1,1) period 12", dict(AIRLINE, period=12), 144, 0.1),
    ("(1,1,1)", dict(ar=[0.5], d=1, ma=[0.3]), 1_000_000, 0.1),
    ("(0,1,1)(0,1,1) period 12", dict(AIRLINE, period=12), 1_000_000, 0.1),
    ("(1,0,1)(0,1,1) period 336", dict(SEASONAL, period=336), 4032, 0.005),
    ("(1,0,1)(0,1,1) period 336", dict(SEASONAL, period=336), 4032, 0.05),
    ("(0,1,1)(0,1,1) period 365", dict(AIRLINE, period=365), 7300, 0.1),
    ("the same with MA roots at 1", dict(AIRLINE, ma=[-1], sma=[-1], period=365), 7300, 0.1),
]


def main() -> int:
    print(f"Filling gaps. {machine()}\n")
    rows = [["model", "values", "gaps", "time"]]
    for name, fields, n, share in CASES:
        model, rng = ak.ARIMA(**fields), np.random.default_rng(0)
        y = np.where(rng.random(n) < share, np.nan, model.simulate(n, rng=rng))
        seconds = best_times({name: partial(model.smooth, y)})[name]
        rows.append([name, f"{n:,}", f"{np.isnan(y).sum():,}", duration(seconds)])
    print_table(rows)
    return 0


if __name__ == "__main__":
    sys.exit(main())
