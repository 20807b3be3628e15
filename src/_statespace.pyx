"""The compiled filter and smoother for any linear Gaussian model: what Python calls.

This source is compiled once for each instruction set. The routines in kernel/general/ run
without the GIL and return a status, which is raised here as a `KernelFailure` for the
Python API to explain. Nothing here checks more than memory safety needs.
"""

from armakit._errors import KernelFailure

include "kernel/vectors.pxi"
include "kernel/arena.pxi"
include "kernel/general/signals.pxi"
include "kernel/general/cholesky.pxi"


def factor(const double[:, :, ::1] covs, double floor, double[:, :, ::1] roots):
    """Fill `roots`, all zeros, with factors of `covs`. Gives the least and greatest rank."""
    cdef Py_ssize_t t = 0, rank = 0, n = covs.shape[1], least = n, most = 0
    cdef double work = 0
    if n == 0:
        return 0, 0
    cdef double* scratch = <double*>malloc(n * (n + 2) * sizeof(double))
    if scratch == NULL:
        raise MemoryError
    try:
        with nogil:
            for t in range(covs.shape[0]):
                rank = pivoted_cholesky(&covs[t, 0, 0], n, floor, &roots[t, 0, 0], scratch, &work)
                if rank < 0:
                    break
                least, most = min(least, rank), max(most, rank)
    finally:
        free(scratch)
    if rank < 0:
        faults = {NEGATIVE_VARIANCE: "negative", ASYMMETRIC: "asymmetric", INDEFINITE: "indefinite"}
        raise KernelFailure(faults[rank], t)
    return least, most
