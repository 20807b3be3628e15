"""Recursions on long sequences, in double-double arithmetic.

Arrays have the record type `armakit._arma._wide.WIDE`. A polynomial is given by its
terms after the leading 1 that are not zero: their `lags`, in rising order, and `weights`.
"""

include "kernel/vectors.pxi"
include "kernel/arena.pxi"
include "kernel/wide.pxi"
include "kernel/general/signals.pxi"

# A decaying sequence is cut off here. Rounding would keep it subnormal, and slow, for ever.
cdef double VANISHING = 1e-305


cdef inline wide flushed(wide x) noexcept nogil:
    return widen(0) if fabs(x.hi) < VANISHING else x


cdef inline wide lagged_sum(
    const wide* x, Py_ssize_t t, const Py_ssize_t[::1] lags, const wide[::1] weights
) noexcept nogil:
    cdef wide total = widen(0)
    cdef Py_ssize_t i
    for i in range(lags.shape[0]):
        if lags[i] > t:
            break
        total = plus_product(total, weights[i], x[t - lags[i]])
    return total


def multiply(wide[:, ::1] x, const Py_ssize_t[::1] lags, const wide[::1] weights):
    """Apply the polynomial to each row in place, with zeros before its start."""
    cdef Py_ssize_t row, t
    cdef double work = 0
    with nogil:
        for row in range(x.shape[0]):
            for t in range(x.shape[1] - 1, -1, -1):
                x[row, t] = plus(x[row, t], lagged_sum(&x[row, 0], t, lags, weights))
                spend(&work, 20 * lags.shape[0])


def divide(wide[:, ::1] x, const Py_ssize_t[::1] lags, const wide[::1] weights, size_t start):
    """Undo `multiply`, taking the values before `start` as already solved for."""
    cdef Py_ssize_t row, t
    cdef double work = 0
    with nogil:
        for row in range(x.shape[0]):
            for t in range(<Py_ssize_t>start, x.shape[1]):
                x[row, t] = flushed(minus(x[row, t], lagged_sum(&x[row, 0], t, lags, weights)))
                spend(&work, 20 * lags.shape[0])


def schur(wide[::1] u, wide[::1] v, double[::1] reflections):
    """Take a step of Schur's algorithm for each of `reflections`, which receive its coefficient.

    u and v are as in kernel/startup.pxi. A step conditions on one more value.
    """
    cdef Py_ssize_t step, i, last = u.shape[0] - 1
    cdef wide k, shifted
    cdef double work = 0
    if v.shape[0] != u.shape[0] or last < 1:
        raise ValueError("the generators have the wrong lengths")
    with nogil:
        for step in range(reflections.shape[0]):
            k = over(v[1], u[0])
            reflections[step] = k.hi
            for i in range(last + 1):
                shifted = v[i + 1] if i < last else widen(0)
                v[i] = flushed(minus_product(shifted, k, u[i]))
                u[i] = minus_product(u[i], k, shifted)
            spend(&work, 40 * last)


def moduli(const double[::1] a, const double[::1] x, const double[::1] y, double[::1] out):
    """|a(x + iy)| at each point, for a whole polynomial with its constant term first."""
    cdef Py_ssize_t point, i
    cdef wide re, im, turned, across, up
    cdef double work = 0
    if not x.shape[0] == y.shape[0] == out.shape[0]:
        raise ValueError("the points have the wrong lengths")
    with nogil:
        for point in range(x.shape[0]):
            across, up = widen(x[point]), widen(y[point])
            re = im = widen(0)
            for i in range(a.shape[0] - 1, -1, -1):
                turned = minus_product(times(re, across), im, up)
                im = plus_product(times(re, up), im, across)
                re = plus(turned, widen(a[i]))
            out[point] = sqrt(re.hi * re.hi + im.hi * im.hi)
            spend(&work, 80 * a.shape[0])
