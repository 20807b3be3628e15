# LANES models at once, one to a lane, on complete data and in double precision: their
# polynomials, and the stationary start of startup.pxi.

cdef enum:
    LANE_BLOCK = 32  # steps between tests of convergence and of overflow
    MAX_LANE_WIDTH = 6  # of a state that stays in registers

cdef struct Lanes:
    Py_ssize_t p  # the degrees of the polynomials as multiplied out
    Py_ssize_t q
    Py_ssize_t terms  # of the AR polynomial, after the first
    Py_ssize_t* lags
    vec* ar
    vec* ma
    vec* spent  # room for the start's work
    vec* u
    vec* v
    vec* means  # a row of `stride` for each column
    Py_ssize_t stride
    vec* z  # a row of LANE_BLOCK for each column; the recursion leaves the innovations there
    vec* inverses  # of the block's variances
    vec* gram  # the columns' whitened products: the lower triangle, in rows of `count`
    vec* condition  # how far the start may have amplified rounding errors
    double* log_determinants


cdef inline vec* take_vectors(Arena* arena, Py_ssize_t n) noexcept nogil:
    return <vec*>take_values(arena, n * LANES)


cdef void open_lanes(Lanes* w, Arena* arena, Py_ssize_t size, Py_ssize_t count) noexcept nogil:
    """Room for polynomials up to degree `size`, and `count` columns."""
    w.stride = size + 3
    w.lags = <Py_ssize_t*>take(arena, w.stride * sizeof(Py_ssize_t), False)
    w.ar = take_vectors(arena, w.stride)
    w.ma = take_vectors(arena, w.stride)
    w.spent = take_vectors(arena, 2 * w.stride)
    w.u = take_vectors(arena, w.stride)
    w.v = take_vectors(arena, w.stride)
    w.means = take_vectors(arena, count * w.stride)
    w.z = take_vectors(arena, count * LANE_BLOCK)
    w.inverses = take_vectors(arena, LANE_BLOCK)
    w.gram = take_vectors(arena, count * count)
    w.condition = take_vectors(arena, 1)
    w.log_determinants = take_values(arena, LANES)


cdef inline void expand_lanes(
    vec* out, Py_ssize_t room, const Shape* shape, const vec* coefficients, int which,
    Py_ssize_t period,
) noexcept nogil:
    """The product of a factor and its seasonal partner, followed by zeros."""
    cdef const vec* plain = coefficients + shape.first[which]
    cdef const vec* seasonal = coefficients + shape.first[which + 1]
    cdef vec factor, sign = splat(-1 if which == AR else 1)
    cdef Py_ssize_t i, j
    for i in range(room):
        out[i] = splat(0)
    for j in range(shape.counts[which + 1] + 1):
        factor = splat(1)
        if j > 0:
            factor = sign * seasonal[j - 1]
        out[j * period] += factor
        factor *= sign
        for i in range(shape.counts[which]):
            out[j * period + i + 1] = madd(factor, plain[i], out[j * period + i + 1])


cdef inline void subtract_reversed_lanes(vec* a, Py_ssize_t degree, vec k) noexcept nogil:
    cdef Py_ssize_t i
    cdef vec low, high
    for i in range(degree // 2 + 1):
        low = a[i]
        high = a[degree - i]
        a[i] = madd(-k, high, low)
        a[degree - i] = madd(-k, low, high)


cdef void start_lanes(
    Lanes* w, const Shape* shape, const vec* coefficients, Py_ssize_t period
) noexcept nogil:
    cdef Py_ssize_t i, j, lag = 1
    cdef Py_ssize_t p = shape.counts[AR] + period * shape.counts[SEASONAL_AR]
    cdef Py_ssize_t q = shape.counts[MA] + period * shape.counts[SEASONAL_MA], width = max(p, q)
    cdef vec* a = w.spent
    cdef vec* reflections = w.spent + w.stride
    cdef vec* c = w.u
    cdef vec total, inverse = splat(1), squares = splat(1)
    w.p = p
    w.q = q
    w.terms = 0
    expand_lanes(w.ar, width + 1, shape, coefficients, AR, period)
    expand_lanes(w.ma, q + 1, shape, coefficients, MA, period)
    for j in range(shape.counts[SEASONAL_AR] + 1):
        lag = max(lag, j * period)
        while lag <= j * period + shape.counts[AR]:
            w.lags[w.terms] = lag
            w.terms += 1
            squares = madd(w.ar[lag], w.ar[lag], squares)
            lag += 1
    for j in range(width + 1):
        total = splat(0)
        for i in range(q + 1 - j):
            total = madd(w.ma[i], w.ma[i + j], total)
        c[j] = total
        a[j] = w.ar[j]
    for j in range(width, 0, -1):
        if j <= p:
            reflections[j] = a[j] * inverse
            subtract_reversed_lanes(a, j, reflections[j])
            inverse = splat(1) / a[0]
        total = c[j] * inverse
        c[j] = total
        for i in range(1, min(p, j - 1) + 1):
            c[j - i] = madd(-total, a[i], c[j - i])
    c[0] *= inverse * splat(0.5)
    for j in range(1, p + 1):
        subtract_reversed_lanes(c, j, reflections[j])
    total = c[0]
    for j in range(width + 1):
        w.v[j] = madd(-total, w.ar[j], c[j])
        w.u[j] = madd(total, w.ar[j], c[j])
    w.v[width + 1] = w.u[width + 1] = w.v[width + 2] = w.u[width + 2] = splat(0)
    w.condition[0] = inverse * squares
