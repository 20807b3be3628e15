# The coordinates in which the ARMA coefficients are searched.
#
# An AR factor is given by its partial autocorrelations k = 2 x / (1 + x**2), so it is
# causal for every x. Near k = 1 this makes 1 - k a square, which straightens the ridge
# along which an AR root and an MA root reach the circle together.
#
# MA coefficients are their own coordinates: the profile likelihood is smooth across the
# circle, so a maximum on it is an ordinary one. So are those of a factor with a fixed one.

cdef extern from *:
    """
    #define LARGEST_PARTIAL (1 - 1e-9)
    """
    const double LARGEST_PARTIAL

# Arrays of coefficients hold the factors in the order AR, SEASONAL_AR, MA, SEASONAL_MA.
cdef struct Shape:
    Py_ssize_t counts[4]
    Py_ssize_t first[4]  # where each factor starts
    bint whole[4]  # none of the factor's coefficients is fixed
    Py_ssize_t total
    Py_ssize_t free
    const double* fixed  # NaN where a coefficient is free; NULL if all are


cdef inline bint is_free(const Shape* shape, Py_ssize_t i) noexcept nogil:
    return shape.fixed == NULL or isnan(shape.fixed[i])


cdef Shape shape_of(const Py_ssize_t* counts, const double* fixed) noexcept nogil:
    cdef Shape shape
    cdef Py_ssize_t i
    cdef int which
    shape.fixed = fixed
    shape.total = shape.free = 0
    for which in range(4):
        shape.counts[which] = counts[which]
        shape.first[which] = shape.total
        shape.whole[which] = True
        for i in range(shape.total, shape.total + counts[which]):
            shape.free += is_free(&shape, i)
            shape.whole[which] &= is_free(&shape, i)
        shape.total += counts[which]
    return shape


cdef inline void to_coefficients(const Shape* shape, const vec* x, vec* out) noexcept nogil:
    """One point to a lane."""
    cdef Py_ssize_t i, j
    cdef vec k, low, high
    cdef vec* a
    cdef int which
    for i in range(shape.total):
        if is_free(shape, i):
            out[i] = x[0]
            x += 1
        else:
            out[i] = splat(shape.fixed[i])
    for which in range(MA):
        a = out + shape.first[which]
        for j in range(shape.counts[which] if shape.whole[which] else 0):
            k = splat(2 * LARGEST_PARTIAL) * a[j] / madd(a[j], a[j], splat(1))
            a[j] = k
            for i in range((j + 1) // 2):
                low = a[i]
                high = a[j - 1 - i]
                a[i] = madd(-k, high, low)
                a[j - 1 - i] = madd(-k, low, high)


cdef inline double partial_coordinate(double k) noexcept nogil:
    k = max(-1.0, min(1.0, k / LARGEST_PARTIAL))
    return k / (1 + sqrt((1 - k) * (1 + k)))


cdef void to_coordinates(const Shape* shape, const double* coefficients, double* x) noexcept nogil:
    """The inverse, for causal AR factors. Any other gets partial autocorrelations cut to size."""
    cdef Py_ssize_t i, j, count
    cdef double k, low, high
    cdef int which
    for which in range(4):
        count = 0
        for i in range(shape.first[which], shape.first[which] + shape.counts[which]):
            if is_free(shape, i):
                x[count] = coefficients[i]
                count += 1
        for j in range(count - 1 if which < MA and shape.whole[which] else -1, -1, -1):
            k = x[j] if fabs(x[j]) < LARGEST_PARTIAL else (0.99 if x[j] > 0 else -0.99)
            x[j] = partial_coordinate(k)
            for i in range((j + 1) // 2):
                low = x[i]
                high = x[j - 1 - i]
                x[i] = (low + k * high) / ((1 - k) * (1 + k))
                x[j - 1 - i] = (high + k * low) / ((1 - k) * (1 + k))
        x += count
