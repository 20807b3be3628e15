"""How the likelihood's time and memory grow from a million values to ten million."""

import subprocess
import sys
from pathlib import Path

import numpy as np

import armakit as ak
from cases import Array
from timing import best_times, duration, print_table

LENGTHS = (10**6, 10**7)
MODELS = {
    "(1,0,1)": (ak.ARIMA(ar=[0.7], ma=[0.4]), 0.0),
    "(0,1,1)(0,1,1)[12]": (ak.ARIMA(d=1, ma=[-0.4], D=1, sma=[-0.6], period=12), 0.0),
    "(1,1,1), 5% gaps": (ak.ARIMA(ar=[0.5], d=1, ma=[0.3]), 0.05),
}
# Both lengths are timed on this many values in all, so that neither is served from the cache.
VALUES = 2 * max(LENGTHS)


def series(name: str, n: int) -> Array:
    model, missing = MODELS[name]
    y = model.simulate(n, rng=1)
    y[np.random.default_rng(2).integers(n, size=int(missing * n))] = np.nan
    return y


def status_bytes(field: str) -> int:
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(int(line.split()[1]) * 1024 for line in lines if line.startswith(field))


def extra_memory(name: str, n: int) -> int:
    """By how much one call raises the process's peak resident memory (Linux only)."""
    y = series(name, n)
    Path("/proc/self/clear_refs").write_text("5")  # forget the peak so far
    before = status_bytes("VmRSS")
    MODELS[name][0].loglike(y)
    return status_bytes("VmHWM") - before


def main() -> int:
    rows = [["model", "time at 10⁶", "at 10⁷", "ratio", "memory at 10⁶", "at 10⁷", "ratio"]]
    for name, (model, _) in MODELS.items():
        calls, memory = {}, []
        for n in LENGTHS:
            copies = np.tile(series(name, n), (VALUES // n, 1))
            calls[str(n)] = lambda copies=copies, model=model: [model.loglike(y) for y in copies]
            probe = [sys.executable, __file__, name, str(n)]
            memory.append((8 * n, int(subprocess.check_output(probe))))
        times = [seconds * int(n) / VALUES for n, seconds in best_times(calls).items()]
        rows.append(
            [name, *map(duration, times), f"{times[1] / times[0]:.1f}"]
            + [f"{data / 1e6:.0f} + {extra / 1e6:.2f} MB" for data, extra in memory]
            + [f"{sum(memory[1]) / sum(memory[0]):.1f}"]
        )
    print("Memory is the series itself, plus what the call adds to the peak.\n")
    print_table(rows)
    return 0


if __name__ == "__main__":
    print(extra_memory(sys.argv[1], int(sys.argv[2])))
