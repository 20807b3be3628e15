# The mean in about 32 digits, for data whose level is far above their noise.
#
# An innovation is then the small difference of two large numbers, and in double precision
# the prediction's rounding would be a noticeable part of it.

cdef double HIGH_LEVEL = 1e5  # in standard deviations of an innovation


cdef inline wide add_product(wide total, double weight, double high, double low) noexcept nogil:
    cdef double product = weight * high
    return plus(total, wide(product, product_error(weight, high, product) + weight * low))


cdef double precise_error(const Roots* s, double value, double intercept) noexcept nogil:
    """`value`, less `intercept` and the linear function of the mean."""
    cdef wide total = minus(widen(value), widen(intercept))
    cdef Py_ssize_t e
    for e in range(s.terms):
        total = add_product(total, -s.weights[e], s.mean[s.places[e]], s.low[s.places[e]])
    return total.hi


cdef void move_precisely(Roots* s, double error) noexcept nogil:
    cdef Py_ssize_t j
    cdef wide total
    for j in range(s.rows):
        total = add_product(wide(s.mean[j], s.low[j]), s.direction[j], error, 0)
        s.mean[j], s.low[j] = total.hi, total.lo


cdef void predict_precisely(Roots* s, const Run* run) noexcept nogil:
    cdef const Operator* T = &run.transition
    cdef Py_ssize_t i, j, e, m = s.m
    cdef wide total
    for i in range(m):
        total = widen(at(run.c, s.time)[i])
        if is_correlated(run):
            total = plus(total, wide(s.mean[m + run.p + i], s.low[m + run.p + i]))
        if T.starts == NULL:
            for j in range(m):
                total = add_product(total, T.rows[i * stride_for(m) + j], s.mean[j], s.low[j])
        else:
            for e in range(T.starts[i], T.starts[i + 1]):
                total = add_product(total, T.weights[e], s.mean[T.places[e]], s.low[T.places[e]])
        s.spare_mean[i], s.spare_low[i] = total.hi, total.lo
    copy_values(s.mean, s.spare_mean, m)
    copy_values(s.low, s.spare_low, m)
