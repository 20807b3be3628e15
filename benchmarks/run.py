"""Run the benchmarks named on the command line, or all. Exits 1 if a target is missed."""

import sys

import likelihood
import scaling

BENCHMARKS = {"likelihood": likelihood.main, "scaling": scaling.main}

if __name__ == "__main__":
    names = sys.argv[1:] or list(BENCHMARKS)
    if unknown := set(names) - set(BENCHMARKS):
        sys.exit(f"no benchmark called {unknown.pop()}; there are {', '.join(BENCHMARKS)}")
    sys.exit(max(BENCHMARKS[name]() for name in names))
