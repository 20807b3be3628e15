# Loops over short arrays that, unlike those of vectors.pxi, touch exactly n values.

from libc.math cimport cos, expm1, pow, sin

cdef extern from *:
    """
    #define PI 3.14159265358979323846
    """
    const double PI


cdef inline void add_scaled(
    double* out, const double* base, double c, const double* x, Py_ssize_t n
) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        out[i] = madd1(c, x[i], base[i])


cdef inline void scale_values(double* x, double c, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        x[i] *= c


cdef inline double largest_size(const double* x, Py_ssize_t n) noexcept nogil:
    """NaNs are passed over."""
    cdef double size = 0
    cdef Py_ssize_t i
    for i in range(n):
        size = fabs(x[i]) if fabs(x[i]) > size else size
    return size
