"""The compiled ARIMA filter: the entry points that Python calls.

This source is compiled once for each instruction set. The routines in kernel/ run
without the GIL and return a status, which is raised here as a `KernelFailure` for the
Python API to explain. Nothing here checks more than memory safety needs.
"""

cimport cython
from cpython.buffer cimport PyBUF_FORMAT, PyBUF_STRIDES, PyBuffer_Release, PyObject_GetBuffer
from cpython.exc cimport PyErr_CheckSignals

from numpy import ndarray

from armakit._errors import KernelFailure

include "kernel/vectors.pxi"
include "kernel/arena.pxi"
include "kernel/wide.pxi"
include "kernel/precision.pxi"
include "kernel/polynomials.pxi"
include "kernel/model.pxi"
include "kernel/state.pxi"
include "kernel/startup.pxi"
include "kernel/prefilter.pxi"
include "kernel/chandrasekhar.pxi"
include "kernel/steady.pxi"
include "kernel/covariance.pxi"
include "kernel/columns.pxi"
include "kernel/diffuse.pxi"
include "kernel/steps.pxi"
include "kernel/filter.pxi"
include "kernel/forecast.pxi"
include "kernel/simulate.pxi"
include "kernel/snapshot.pxi"

cdef enum:
    STATE_LIMIT = 20000
    DIFFERENCES_LIMIT = 16
    WORK_BETWEEN_SIGNALS = 1 << 30  # in multiplications, at worst

cdef double COEFFICIENT_LIMIT = 1e30
cdef object ARRAY = ndarray

MAX_STATE = STATE_LIMIT
MAX_DIFFERENCES = DIFFERENCES_LIMIT
MAX_COEFFICIENT = COEFFICIENT_LIMIT
VECTOR_LANES = LANES
CHECKED = CHECKED_BUILD != 0


def processor_variants():
    """The instruction sets that this processor can run, slowest first."""
    return ["baseline"] + ["avx2"] * cpu_has_avx2() + ["avx512"] * cpu_has_avx512()


cdef int check(Status status) except -1:
    if status == OK:
        return 0
    if status == NO_MEMORY:
        raise MemoryError("the filter could not allocate its state")
    raise KernelFailure(
        {
            INFINITE: "infinite",
            OVERFLOW: "overflow",
            ILL_CONDITIONED: "ill-conditioned",
            DOUBTFUL: "doubtful",
            UNDETERMINED: "undetermined",
        }[status]
    )


cdef int view_series(object y, Py_buffer* view) except -1:
    """Borrow a one-dimensional float64 array, copying it if it is strided or unaligned."""
    PyObject_GetBuffer(y, view, PyBUF_STRIDES)
    if view.ndim != 1 or view.itemsize != sizeof(double):
        PyBuffer_Release(view)
        raise TypeError("expected a one-dimensional float64 array")
    if view.strides[0] != sizeof(double) or <uintptr_t>view.buf % sizeof(double) != 0:
        PyBuffer_Release(view)
        PyObject_GetBuffer(y.copy(), view, PyBUF_STRIDES)
    return 0


cdef int feed(Filter* f, const double* y, Py_ssize_t n, Outputs out) except -1:
    """`advance` without the GIL, in slices between which Ctrl-C is heard."""
    cdef Py_ssize_t count, most = max(1, WORK_BETWEEN_SIGNALS // (f.model.stride * f.model.stride))
    cdef Status status
    while n > 0:
        count = min(n, most)
        with nogil:
            status = advance(f, y, count, &out)
        check(status)
        y += count
        n -= count
        if n > 0:
            PyErr_CheckSignals()
        if out.fitted != NULL:
            out = Outputs(
                out.fitted + count,
                out.residuals + count,
                out.variances + count,
                out.std_residuals + count,
            )
    return 0


cdef double finished_loglike(const Filter* f) except? -1:
    cdef double value = log_likelihood(f.model, &f.at.sums)
    if not is_determined(f) or f.at.sums.nobs == 0:
        check(UNDETERMINED)
    if not isfinite(value):
        check(OVERFLOW)
    return value


cdef inline bint read_number(object x, double* out) noexcept:
    """Read a float or a small int, if it is finite."""
    cdef Py_ssize_t whole
    if isinstance(x, float):
        out[0] = <double>x
        return isfinite(out[0])
    if type(x) is int and x.bit_length() < 53:
        whole = x
        out[0] = whole
        return True
    return False


cdef inline bint read_order(object x, Py_ssize_t* out) noexcept:
    cdef int overflowed
    if type(x) is not int:
        return False
    out[0] = PyLong_AsLongAndOverflow(x, &overflowed)
    return 0 <= out[0] <= STATE_LIMIT


cdef extern from "Python.h":
    long PyLong_AsLongAndOverflow(object x, int* overflowed) noexcept
    Py_ssize_t PySequence_Fast_GET_SIZE(object x)
    void** PySequence_Fast_ITEMS(object x)


@cython.final
@cython.no_gc
@cython.auto_pickle(False)
cdef class Process:
    """An ARIMA model's coefficients, made ready for filtering. `prepare` builds one."""

    cdef Coefficients given
    cdef Model model
    cdef Status status
    cdef Arena arena
    cdef char[2048] buffer

    def __cinit__(self):
        arena_open(&self.arena, self.buffer, sizeof(self.buffer))
        self.status = DOUBTFUL

    def __dealloc__(self):
        arena_close(&self.arena)

    cdef int read_coefficients(self, int which, object source) except -1:
        """Read a list or tuple of numbers, or a float64 array. False for anything else."""
        cdef Py_buffer view
        cdef Py_ssize_t i, n
        cdef double* values
        if type(source) is ARRAY:
            if source.ndim != 1 or source.size > STATE_LIMIT:
                return False
            source = source.tolist()
        elif type(source) is not tuple and type(source) is not list:
            return False
        n = PySequence_Fast_GET_SIZE(source)
        if n == 0 or n > STATE_LIMIT:
            return n == 0
        values = take_values(&self.arena, n)
        if self.arena.failed:
            check(NO_MEMORY)
        for i in range(n):
            if not read_number(<object>PySequence_Fast_ITEMS(source)[i], values + i):
                return False
            if fabs(values[i]) > COEFFICIENT_LIMIT:
                return False
        self.given.values[which] = values
        self.given.counts[which] = n
        return True

    cdef tuple coefficients(self, int which):
        return tuple([self.given.values[which][i] for i in range(self.given.counts[which])])

    def fields(self):
        """The first nine arguments of `prepare`, as plain tuples and numbers."""
        return (
            self.coefficients(AR),
            self.given.d,
            self.coefficients(MA),
            self.coefficients(SEASONAL_AR),
            self.given.D,
            self.coefficients(SEASONAL_MA),
            self.given.period,
            self.given.sigma2,
            self.given.mean,
        )

    @property
    def ready(self):
        """False if the AR roots must be checked first, or cannot be reflected."""
        return self.status == OK

    @property
    def ma_degree(self):
        return self.model.ma.degree

    def loglike(self, y):
        cdef char[4096] buffer
        cdef Py_buffer view
        cdef Arena arena
        cdef Filter f
        cdef Status status
        check(self.status)
        view_series(y, &view)
        arena_open(&arena, buffer, sizeof(buffer))
        cdef const double* values = <const double*>view.buf
        cdef Py_ssize_t n = view.shape[0]
        cdef Outputs none = Outputs(NULL, NULL, NULL, NULL)
        try:
            while n > 0 and isnan(values[n - 1]):  # gaps at the end add nothing
                n -= 1
            if n * self.model.stride * self.model.stride < WORK_BETWEEN_SIGNALS:
                with nogil:
                    status = open_filter(&f, &self.model, &arena, n)
                    if status == OK:
                        status = advance(&f, values, n, &none)
                check(status)
            else:
                with nogil:
                    status = open_filter(&f, &self.model, &arena, n)
                check(status)
                feed(&f, values, n, none)
            return finished_loglike(&f)
        finally:
            arena_close(&arena)
            PyBuffer_Release(&view)

    def start(self, double length):
        """A filter that has seen nothing, and will be given at most `length` values."""
        check(self.status)
        cdef State state = State.__new__(State, self)
        cdef Status status
        with nogil:
            status = open_filter(&state.filter, &self.model, &state.arena, length)
        check(status)
        return state

    def resume(self, Progress at, spans):
        """The filter whose `snapshot` this is."""
        check(self.status)
        cdef State state = State.__new__(State, self)
        cdef Span[SPANS] target
        cdef bytes span
        if not is_possible(&self.model, &at) or len(spans) != SPANS:
            raise ValueError("the saved filter does not belong to this model")
        check(resume_filter(&state.filter, &self.model, &state.arena, &at))
        list_spans(&state.filter, target)
        for i in range(SPANS):
            span = spans[i]
            if <size_t>len(span) != target[i].size:
                raise ValueError("the saved filter does not belong to this model")
            if len(span) > 0:
                memcpy(target[i].start, <const char*>span, target[i].size)
        return state

    def simulate(self, double[:, ::1] noise, double[:, ::1] out):
        """Fill `out` from standard normal `noise` with `ma_degree` more columns."""
        cdef char[1024] buffer
        cdef Arena arena
        cdef Status status
        cdef Py_ssize_t paths = out.shape[0], n = out.shape[1]
        check(self.status)
        if noise.shape[0] != paths or noise.shape[1] != n + self.model.ma.degree:
            raise ValueError("the noise has the wrong shape")
        if paths == 0 or n == 0:
            return
        cdef double* source = &noise[0, 0]
        cdef double* target = &out[0, 0]
        with nogil:
            arena_open(&arena, buffer, sizeof(buffer))
            status = simulate(&self.model, &arena, source, target, paths, n)
            arena_close(&arena)
        check(status)


def prepare(ar, d, ma, sar, D, sma, period, sigma2, mean, bint zero_past, bint roots_checked):
    """A `Process`, or None unless every argument is of a plain type and valid."""
    cdef Process process = Process.__new__(Process)
    cdef Coefficients* given = &process.given
    if not (
        process.read_coefficients(AR, ar)
        and process.read_coefficients(MA, ma)
        and process.read_coefficients(SEASONAL_AR, sar)
        and process.read_coefficients(SEASONAL_MA, sma)
        and read_order(d, &given.d)
        and read_order(D, &given.D)
        and read_order(period, &given.period)
        and read_number(sigma2, &given.sigma2)
        and read_number(mean, &given.mean)
        and given.sigma2 > 0
        and given.d + given.D <= DIFFERENCES_LIMIT
        and (given.period > 1 or given.D + given.counts[SEASONAL_AR] + given.counts[SEASONAL_MA] == 0)
        and state_size(given) <= STATE_LIMIT
    ):
        return None
    if given.counts[AR] + given.counts[MA] + given.counts[SEASONAL_AR] + given.counts[SEASONAL_MA] < 64:
        process.status = prepare_model(&process.model, &process.arena, given, zero_past, roots_checked)
    else:
        with nogil:
            process.status = prepare_model(&process.model, &process.arena, given, zero_past, roots_checked)
    if process.status == NO_MEMORY:
        check(NO_MEMORY)
    return process


@cython.final
@cython.no_gc
@cython.auto_pickle(False)
cdef class State:
    """A filter part-way through a series. Only `advance` changes it."""

    cdef Process process  # owns the model that the filter points to
    cdef Filter filter
    cdef Arena arena
    cdef char[2048] buffer

    def __cinit__(self, Process process not None):
        self.process = process
        arena_open(&self.arena, self.buffer, sizeof(self.buffer))

    def __init__(self, process):
        raise TypeError("use Process.start")

    def __dealloc__(self):
        arena_close(&self.arena)

    def advance(self, y, double[:, ::1] out=None):
        """Filter y. The rows of `out` receive the fields of `Outputs`, in order."""
        cdef Outputs outputs = Outputs(NULL, NULL, NULL, NULL)
        cdef Py_buffer view
        view_series(y, &view)
        try:
            if out is not None and view.shape[0] > 0:
                if out.shape[0] != 4 or out.shape[1] != view.shape[0]:
                    raise ValueError("the output has the wrong shape")
                outputs = Outputs(&out[0, 0], &out[1, 0], &out[2, 0], &out[3, 0])
            feed(&self.filter, <const double*>view.buf, view.shape[0], outputs)
        finally:
            PyBuffer_Release(&view)

    def forecast(self, double[:, ::1] out):
        """Write the means and standard errors of the next values to the rows of `out`."""
        cdef char[4096] buffer
        cdef Arena arena
        cdef Status status
        cdef Py_ssize_t h = out.shape[1]
        if out.shape[0] != 2 or h == 0:
            raise ValueError("the output has the wrong shape")
        if not need_differencing(&self.filter):
            check(NO_MEMORY)
        cdef double* mean = &out[0, 0]
        with nogil:
            arena_open(&arena, buffer, sizeof(buffer))
            status = forecast(&self.filter, &arena, h, mean, mean + h)
            arena_close(&arena)
        check(status)

    def copy(self):
        cdef State state = State.__new__(State, self.process)
        check(copy_filter(&state.filter, &self.filter, &state.arena))
        return state

    def snapshot(self):
        """The arguments of `Process.resume`, as a dict and a list of bytes."""
        cdef Span[SPANS] spans
        list_spans(&self.filter, spans)
        return self.filter.at, [
            (<char*>spans[i].start)[:spans[i].size] if spans[i].size else b"" for i in range(SPANS)
        ]

    def finished_loglike(self):
        """The log-likelihood, if the data so far define one."""
        return finished_loglike(&self.filter)

    @property
    def loglike(self):
        """The sum of the likelihood's terms so far."""
        return log_likelihood(self.filter.model, &self.filter.at.sums)

    @property
    def nobs(self):
        return self.filter.at.sums.nobs

    @property
    def squares(self):
        """The sum of the squared standardised residuals."""
        return self.filter.at.sums.squares

    @property
    def log_determinant(self):
        """The sum of the log variances in units of sigma2, diffuse steps' included."""
        cdef double reflection = self.filter.model.scale * sqrt(self.process.given.sigma2)
        return log_determinant(&self.filter.at.sums) - 2 * self.nobs * log(reflection)

    @property
    def determined(self):
        """Whether the data so far pin down the diffuse start."""
        return is_determined(&self.filter)
