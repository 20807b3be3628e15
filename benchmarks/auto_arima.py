"""Measure R's `forecast::auto.arima` for the table in `automatic`.

Arguments, such as `yearly`, choose kinds.
"""

import shutil
import subprocess
import sys
from collections.abc import Callable

import numpy as np

from automatic import PERIODS, Case, Limits, measured_in_r, score

SCRIPT = """
for (line in readLines(file("stdin"))) {
  x <- scan(text = line, quiet = TRUE)
  y <- ts(x[-(1:2)], frequency = x[1])
  f <- try(suppressWarnings(forecast::forecast(forecast::auto.arima(y), x[2], level = 95)), TRUE)
  if (is.list(f)) cat(sprintf("%.17g", c(f$mean, f$lower, f$upper)))
  cat("\\n")
}
"""


def forecasts(cases: list[Case]) -> Callable[[Case], Limits]:
    """Run R once on all the cases. The result gives their forecasts, one a call, in order."""
    rows = ([case.period, len(case.future), *case.past.tolist()] for case in cases)
    text = "".join(" ".join(map(repr, row)) + "\n" for row in rows)
    done = subprocess.run(
        ["Rscript", "-e", SCRIPT], input=text, capture_output=True, text=True, check=True
    )
    lines = iter(done.stdout.splitlines())
    return lambda case: tuple(np.array(next(lines).split(), float).reshape(3, len(case.future)))


def main(kinds: list[str]) -> int:
    if unknown := set(kinds) - set(PERIODS):
        sys.exit(f"no series are {unknown.pop()}; there are {', '.join(PERIODS)}")
    if not shutil.which("Rscript"):
        sys.exit("this needs R and its forecast package")
    for collection in ("M3", "M1", "Tourism"):
        for kind in kinds:
            name, cases = measured_in_r(collection, kind)
            found = score(forecasts(cases), cases)
            figures = f"MASE {found.mase:.3f}, {found.coverage:.1%} inside, {found.failures} failed"
            print(f"{name}, {len(cases)} series: {figures}", flush=True)
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:] or list(PERIODS)))
