# Hearing Ctrl-C from loops that run without the GIL.

from cpython.exc cimport PyErr_CheckSignals

cdef enum:
    WORK_BETWEEN_SIGNALS = 1 << 28  # in multiplications, roughly


cdef int hear_signals() except -1 with gil:
    return PyErr_CheckSignals()


cdef inline int spend(double* work, double amount) except -1 nogil:
    """Count work done, and now and then let a pending signal raise its exception."""
    work[0] += amount
    if work[0] < WORK_BETWEEN_SIGNALS:
        return 0
    work[0] = 0
    return hear_signals()
