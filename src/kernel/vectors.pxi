# Vectors of LANES doubles, and the small array loops built on them.
#
# The loops here round their length up to whole vectors, so every array that the
# kernel allocates ends in slack (see `padded`). Users' arrays have none.
#
# The build forces `cdef inline` functions inline. One that is called with a literal
# size is thereby compiled for that size, and its local arrays live in registers.

from libc.math cimport INFINITY, NAN, exp, fabs, isfinite, isinf, isnan, log, sqrt
from libc.stdint cimport uint32_t, uint64_t, uintptr_t
from libc.stdlib cimport calloc, free, malloc
from libc.string cimport memcpy, memmove, memset

cdef extern from "kernel/simd.h" nogil:
    ctypedef double vec  # to Cython a double, so that arithmetic reads as usual
    enum:
        LANES
        HAS_FMA
        CHECKED_BUILD
    vec load(const double* p)
    void store(double* p, vec x)
    vec splat(double x)
    double lane(vec x, int i)
    vec slide(vec x, vec following)  # lanes 1.. of x, then lane 0 of `following`
    vec drop_below(vec x, double floor)  # zero in the lanes where |x| < floor
    void transpose(vec* rows)  # LANES of them
    bint all_finite(vec x)
    vec madd(vec a, vec b, vec c)  # a * b + c, fused if the processor can
    double madd1(double a, double b, double c)
    bint cpu_has_avx2()
    bint cpu_has_avx512()

cdef enum:
    MAX_LANES = 8

cdef extern from *:
    """
    static const double ONES_THEN_ZEROS[16] = {1, 1, 1, 1, 1, 1, 1, 1};
    """
    const double* ONES_THEN_ZEROS


cdef inline Py_ssize_t padded(Py_ssize_t n) noexcept nogil:
    """Room for n values and a vector past them; the same in every variant."""
    return (n + 2 * MAX_LANES - 1) & -MAX_LANES


cdef inline Py_ssize_t vectors_for(Py_ssize_t n) noexcept nogil:
    return <size_t>(n + LANES - 1) // LANES


cdef inline vec first_lanes(Py_ssize_t n) noexcept nogil:
    """1 in the lanes before n, and 0 in the rest."""
    return load(ONES_THEN_ZEROS + MAX_LANES - max(0, min(n, LANES)))


cdef inline double lane_sum(vec x) noexcept nogil:
    cdef double even = 0, odd = 0
    cdef int i
    if LANES == 1:
        return lane(x, 0)
    for i in range(LANES // 2):
        even += lane(x, 2 * i)
        odd += lane(x, 2 * i + 1)
    return even + odd


cdef inline void copy_values(double* out, const double* x, Py_ssize_t n) noexcept nogil:
    memmove(out, x, n * sizeof(double))


cdef inline void clear_values(double* x, Py_ssize_t n) noexcept nogil:
    memset(x, 0, n * sizeof(double))


cdef inline void fill_values(double* x, double value, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        x[i] = value


cdef inline void drop_small(double* x, double floor, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t b
    for b in range(vectors_for(n)):
        store(x + b * LANES, drop_below(load(x + b * LANES), floor))


cdef inline double dot_vectors(const double* x, const double* y, Py_ssize_t n) noexcept nogil:
    cdef vec total = splat(0)
    cdef Py_ssize_t b
    for b in range(vectors_for(n)):
        total = madd(load(x + b * LANES), load(y + b * LANES), total)
    return lane_sum(total)


cdef inline double sum_of_squares(const double* x, Py_ssize_t n) noexcept nogil:
    """Reads exactly n values."""
    cdef vec first = splat(0), second = splat(0)
    cdef double rest = 0
    cdef Py_ssize_t i = 0
    while i + 2 * LANES <= n:
        first = madd(load(x + i), load(x + i), first)
        second = madd(load(x + i + LANES), load(x + i + LANES), second)
        i += 2 * LANES
    while i < n:
        rest = madd1(x[i], x[i], rest)
        i += 1
    if n < 2 * LANES:
        return rest
    return lane_sum(first + second) + rest
