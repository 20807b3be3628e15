# Forecasts from a filter's state, without stepping the filter through the horizon.
#
# The future of y is the future of z divided by a(B) = phi(B) delta(B), so its mean and
# its variance come from dividing short vectors by a sparse polynomial.


cdef void continue_series(
    wide* x, Py_ssize_t h, const Polynomial* a, const double* past_hi, const double* past_lo
) noexcept nogil:
    """Replace x by x / a(B), given the `degree` values before it."""
    cdef Py_ssize_t i, t, lag
    cdef wide past
    for i in range(a.terms):
        lag = a.lags[i]
        for t in range(min(h, lag)):
            past.hi = past_hi[a.degree + t - lag]
            past.lo = 0 if past_lo == NULL else past_lo[a.degree + t - lag]
            x[t] = minus_product(x[t], get(a.c, lag), past)
    divide_series(x, h, a)


cdef void load_series(wide* x, Py_ssize_t h, Planes head, Py_ssize_t n) noexcept nogil:
    """x = the n values of `head`, then zeros."""
    cdef Py_ssize_t t
    memset(x, 0, h * sizeof(wide))
    for t in range(min(n, h)):
        x[t].hi = head.hi[t]
        x[t].lo = 0 if head.lo == NULL else head.lo[t]


cdef void add_squared_response(
    const Filter* f, wide* variances, wide* x, Py_ssize_t h, Planes head, Py_ssize_t n, wide weight
) noexcept nogil:
    cdef Py_ssize_t t
    load_series(x, h, head, n)
    divide_series(x, h, &f.full_ar)
    for t in range(h):
        variances[t] = plus_product(variances[t], weight, times(x[t], x[t]))


cdef void add_cov_response(
    const Filter* f, wide* variances, wide* x, wide* weights, Py_ssize_t h
) noexcept nogil:
    """Add the diagonal of A P A', where A divides by a(B): a row of P at a time."""
    cdef Py_ssize_t i, j, t, width = min(f.at.width, h)
    weights[0] = widen(1)
    divide_series(weights, h, &f.full_ar)
    for i in range(width):
        memset(x, 0, h * sizeof(wide))
        # The part from the diagonal on, with the rest of the row counted twice.
        for j in range(i, width):
            x[j - i] = times(widen(1 + (j > i)), state_at(f, cov_row(f, i), j))
        divide_series(x, h - i, &f.full_ar)
        for t in range(h - i):
            variances[i + t] = plus_product(variances[i + t], weights[t], x[t])


cdef Status forecast(
    Filter* f, Arena* scratch, Py_ssize_t h, double* mean, double* se
) noexcept nogil:
    cdef const Model* model = f.model
    if not is_determined(f):
        return UNDETERMINED
    cdef wide* x = take_wides(scratch, h)
    cdef wide* variances = take_wides(scratch, h)
    cdef wide* weights = take_wides(scratch, h if f.at.mode == COVARIANCE else 0)
    cdef wide inverse
    cdef Planes column
    cdef Py_ssize_t t
    if scratch.failed:
        return NO_MEMORY

    load_series(x, h, f.mean, model.size)
    continue_series(x, h, &model.ar, f.differences.hi, f.differences.lo)
    for t in range(h):
        x[t] = plus(over(x[t], widen(model.scale)), widen(model.mean))
    continue_series(x, h, &f.delta, f.recent, NULL)
    for t in range(h):
        mean[t] = x[t].hi

    if f.at.mode == CHANDRASEKHAR:
        inverse = over(widen(1), get(f.u, 0))
        add_squared_response(f, variances, x, h, f.u, f.at.width + 1, inverse)
        add_squared_response(f, variances, x, h, f.v, f.at.width + 1, negative(inverse))
    else:
        add_squared_response(f, variances, x, h, model.ma.c, model.ma.degree + 1, widen(1))
    for t in range(1, h):
        variances[t] = plus(variances[t], variances[t - 1])
    column.lo = NULL
    for t in range(f.at.columns):
        column.hi = column_at(f, t)
        add_squared_response(f, variances, x, h, column, model.size, widen(1))
    if f.at.mode == COVARIANCE:
        add_cov_response(f, variances, x, weights, h)
    for t in range(h):
        se[t] = sqrt(variances[t].hi) / model.scale
        if not (isfinite(se[t]) and isfinite(mean[t])):
            return OVERFLOW
    return OK
