# The stationary start, from autocovariances, in O(r**2).
#
# Let g(z) be the generating function of the autocovariances from lag 0. With zeros
# for the values before the start, z has covariance (U U' - V V') / u[0], where U and
# V are the lower-triangular Toeplitz matrices of u = phi g and v = u - u[0] phi. Both
# are polynomials of degree max(p, q), and c = (u + v) / 2 solves
#
#     phi(z) c(1/z) + phi(1/z) c(z) = theta(z) theta(1/z).


cdef double solve_generators(Filter* f, real* work) noexcept nogil:
    """Set u and v, and return the variance of the pure AR process."""
    cdef const Polynomial* ar = &f.model.ar
    cdef const Polynomial* ma = &f.model.ma
    cdef Py_ssize_t i, j, lag, width = f.at.width
    cdef real* c = work
    cdef real* a = c + width + 1
    cdef real first, second
    for i in range(width + 1):
        assign(&c[i], get(ma.c, i))
    for j in range(ma.terms):
        assign(&second, get(ma.c, ma.lags[j]))
        for i in range(j + 1):
            assign(&first, get(ma.c, ma.lags[i]))
            lag = ma.lags[j] - ma.lags[i]
            c[lag] = plus_product(c[lag], first, second)
    for i in range(ar.degree + 1):
        assign(&a[i], get(ar.c, i))
    cdef double variance = solve_symmetric(a, ar.degree, c, width, a + ar.degree + 1)
    for i in range(width + 1):
        assign(&first, get(ar.c, i))
        put(f.u, i, as_wide(plus_product(c[i], c[0], first)))
        put(f.v, i, as_wide(minus_product(c[i], c[0], first)))
    return variance


cdef Status start_stationary(Filter* f, Arena* scratch) noexcept nogil:
    """Start in double precision, and again in wide precision if that lost too much."""
    cdef Py_ssize_t p = f.model.ar.degree
    f.at.width = max(p, f.model.ma.degree)
    cdef void* work = take(scratch, (f.at.width + 2 * p + 3) * sizeof(wide), False)
    if scratch.failed:
        return NO_MEMORY
    f.at.largest = solve_generators(f, <double*>work)
    # Errors in phi's part grow with the sizes of its coefficients too.
    ar_squares = sum_of_squares(f.model.ar.c.hi, p + 1)
    if f.at.largest * ar_squares ** 2 * ma_condition(f) <= DOUBLE_CONDITION:
        return OK
    f.at.largest = solve_generators(f, <wide*>work)
    f.at.is_wide = True
    f.at.wide_input = sqrt(f.at.largest) * f.at.gain > DOUBLE_GAIN
    # Where the MA part is tame, the filter may be back in double precision before any check.
    cdef double growth = ma_condition(f) if ma_condition(f) <= DOUBLE_CONDITION else 1
    return OK if f.at.largest * ar_squares * growth <= f.model.limit else ILL_CONDITIONED


cdef void start_from_zero(Filter* f) noexcept nogil:
    """With a past of zeros the state is known, so u is theta and v is zero."""
    cdef const Model* model = f.model
    f.at.width = model.ma.degree
    f.at.gathered = model.lost
    f.at.is_wide = not can_settle(model)
    f.at.mode = CHANDRASEKHAR if f.at.is_wide else STEADY
    f.at.wide_input = model.gains[AR] * model.gains[SEASONAL_AR] * f.at.gain > DOUBLE_GAIN
    copy_planes(f.u, model.ma.c, f.at.width + 1)
