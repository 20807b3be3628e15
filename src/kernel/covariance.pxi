# The O(r**2) recursion on the state's covariance P, which gaps call for.
#
# With h = P[0, 1:], t = theta[1:] and F = 1 + P[0, 0], the gain is K = (h + t) / F and
#
#     P' = P[1:, 1:] - h K' - t (K - t)',    K - t = (h - P[0, 0] t) / F.
#
# Every term is of the order of P, so P decays to zero with no floor of rounding
# errors, and its trace is a test of the whole update.


cdef inline Planes cov_row(const Filter* f, Py_ssize_t i) noexcept nogil:
    return offset(f.cov, i * f.model.stride)


cdef inline double cov_trace(const Filter* f) noexcept nogil:
    cdef double total = 0
    cdef Py_ssize_t i
    for i in range(f.at.width):
        total += fabs(f.cov.hi[i * (f.model.stride + 1)])
    return total


cdef bint need_cov(Filter* f, bint is_wide) noexcept nogil:
    """Allocate the matrix, and its low plane if asked. False if memory ran out."""
    cdef Py_ssize_t room = (f.model.size + 1) * f.model.stride
    if f.cov.hi == NULL:
        f.cov.hi = take_zeros(f.arena, room)
    if f.cov.lo == NULL and is_wide:
        f.cov.lo = take_zeros(f.arena, room)
    return not f.arena.failed


cdef inline wide state_at(const Filter* f, Planes x, Py_ssize_t i) noexcept nogil:
    return get(x, i) if f.at.is_wide else widen(x.hi[i])


cdef void add_outer_product(Filter* f, wide weight, Planes c) noexcept nogil:
    """P += weight c c'."""
    cdef Py_ssize_t i, first, width = f.at.width, stride = f.model.stride
    cdef Planes row
    cdef double* plain
    if not f.at.is_wide:
        for i in range(width):
            first = i & -LANES
            plain = f.cov.hi + i * stride + first
            add_multiple(plain, plain, weight.hi * c.hi[i], c.hi + first, width - first)
        return
    for i in range(width):
        first = i & -LANES
        row = offset(cov_row(f, i), first)
        add_multiple_wide(row, row, times(weight, get(c, i)), offset(c, first), width - first)


cdef Status switch_to_covariance(Filter* f) noexcept nogil:
    """Write out the covariance that the generators and columns stand for.

    P[i, j] - P[i + 1, j + 1] is element (i + 1, j + 1) of theta theta' - (u u' - v v') / u[0].
    """
    cdef Py_ssize_t i, j, width = f.at.width
    cdef Planes row, column, theta = offset(f.model.ma.c, 1)
    cdef wide inverse
    if not need_cov(f, f.at.is_wide):
        return NO_MEMORY
    if f.at.mode == CHANDRASEKHAR:
        inverse = over(widen(1), get(f.u, 0))
        for i in range(width - 1, -1, -1):
            row = cov_row(f, i)
            accumulate(f, row, offset(cov_row(f, i + 1), 1), get(theta, i), theta, width)
            accumulate(
                f, row, row, negative(times(get(f.u, i + 1), inverse)), offset(f.u, 1), width
            )
            accumulate(f, row, row, times(get(f.v, i + 1), inverse), offset(f.v, 1), width)
    f.at.mode = COVARIANCE
    f.at.width = f.model.size
    column.lo = NULL
    for j in range(f.at.columns):
        column.hi = f.columns + j * f.model.stride
        add_outer_product(f, widen(1), column)
    f.at.columns = 0
    return OK


cdef inline bint settle_covariance(Filter* f) noexcept nogil:
    """Go to the steady state if nothing is left of P. Without one, just drop P."""
    cdef double floor = ROUNDING / f.model.ma_gain if can_settle(f.model) else NEGLIGIBLE
    if f.cov.hi[0] > floor or f.at.width > f.model.ma.degree or cov_trace(f) > floor:
        return False
    clear_values(f.cov.hi, f.at.width * f.model.stride)
    if f.at.is_wide:
        clear_values(f.cov.lo, f.at.width * f.model.stride)
    if can_settle(f.model):
        f.at.mode = STEADY
    return f.at.mode == STEADY


cdef inline void covariance_step(
    Filter* f, Block* block, Py_ssize_t t, double* gain, double* excess, double* h,
    Py_ssize_t count,
) noexcept nogil:
    """One step in double precision, on rows of `count` vectors."""
    cdef const double* theta = f.model.ma.c.hi + 1
    cdef double* row = f.cov.hi
    cdef double* mean = f.mean.hi
    cdef Py_ssize_t b, i, j, first, width = f.at.width, stride = f.model.stride
    cdef double known = row[0], variance = 1 + known, inverse = 1 / variance
    cdef double innovation = block.z.hi[t] - mean[0]
    cdef vec zero = splat(0), here, after, shifted, by_gain, by_excess
    block.z.hi[t] = innovation
    block.variances[t] = variance
    f.at.sums.squares += innovation * innovation * inverse
    add_variance(&f.at.sums, variance)
    for b in range(count):
        j = b * LANES
        shifted = slide(load(row + j), load(row + j + LANES) if b + 1 < count else zero)
        store(h + j, shifted)
        here = (shifted + load(theta + j)) * splat(inverse)
        store(gain + j, here)
        store(excess + j, madd(splat(-known), load(theta + j), shifted) * splat(inverse))
        shifted = slide(load(mean + j), load(mean + j + LANES) if b + 1 < count else zero)
        store(mean + j, madd(here, splat(innovation), shifted))
    for first in range(count):
        for i in range(first * LANES, min(width, (first + 1) * LANES)):
            by_gain = splat(-h[i])
            by_excess = splat(-theta[i])
            after = load(row + stride + first * LANES)
            for b in range(first, count):
                j = b * LANES
                here = after
                after = load(row + stride + j + LANES) if b + 1 < count else zero
                shifted = madd(by_excess, load(excess + j), slide(here, after))
                store(row + j, madd(by_gain, load(gain + j), shifted))
            row += stride
    f.at.width = max(width - 1, f.model.ma.degree)


cdef inline Py_ssize_t covariance_run(
    Filter* f, Block* block, Py_ssize_t first, Py_ssize_t n, int count
) noexcept nogil:
    """Steps on short rows, whose gain then stays in registers."""
    cdef double[2 * LANES] gain, excess, h
    cdef Py_ssize_t t
    cdef int b
    for t in range(first, first + n):
        covariance_step(f, block, t, gain, excess, h, count)
        for b in range(count):
            store(block.work[1].hi + b * LANES, load(gain + b * LANES))
    return n


cdef Py_ssize_t scalar_steps(Filter* f, Block* block, Py_ssize_t t, Py_ssize_t n) noexcept nogil:
    """With one MA term, P is a number. Held as a ratio it needs no division to advance."""
    cdef double* z = block.z.hi + t
    cdef double* variances = block.variances + t
    cdef double theta = f.model.ma.c.hi[1], decay = theta * theta
    cdef double top = f.cov.hi[0], bottom = 1, mean = f.mean.hi[0]
    cdef double squares = 0, inverse, innovation, gain = 0
    cdef Py_ssize_t i
    for i in range(n):
        inverse = bottom / (bottom + top)
        if block.wants_output:
            variances[i] = (bottom + top) / bottom
        bottom += top
        top = top * decay if top > NEGLIGIBLE else 0
        gain = theta * inverse
        innovation = z[i] - mean
        mean = madd1(-gain, mean, gain * z[i])
        z[i] = innovation
        squares = madd1(innovation * inverse, innovation, squares)
    f.cov.hi[0] = top / bottom
    f.mean.hi[0] = mean
    f.at.sums.squares += squares
    add_variance(&f.at.sums, bottom)
    return n


cdef Py_ssize_t covariance_steps(
    Filter* f, Block* block, Py_ssize_t first, Py_ssize_t n
) noexcept nogil:
    """Run up to n steps in double precision, and return how many."""
    cdef Py_ssize_t t, count = vectors_for(f.at.width)
    n = min(n, CHECK_EVERY)
    if count == 1:
        return covariance_run(f, block, first, n, 1)
    if count == 2:
        return covariance_run(f, block, first, n, 2)
    for t in range(first, first + n):
        covariance_step(
            f, block, t, block.work[1].hi, block.work[2].hi, block.work[0].hi, count
        )
    return n


cdef Status covariance_step_wide(Filter* f, Block* block, Py_ssize_t t) noexcept nogil:
    cdef Planes theta = offset(f.model.ma.c, 1), row
    cdef Planes h = block.work[0], gain = block.work[1], excess = block.work[2]
    cdef Py_ssize_t i, first, width = f.at.width
    cdef wide variance = plus(widen(1), get(f.cov, 0))
    cdef wide innovation = minus(input_at(block, t), get(f.mean, 0))
    copy_state(f, h, offset(f.cov, 1), width)
    add_multiple_wide(excess, h, widen(1), theta, width)
    clear_planes(gain, f.model.stride)
    add_multiple_wide(gain, gain, over(widen(1), variance), excess, width)
    add_multiple_wide(excess, gain, widen(-1), theta, width)
    add_multiple_wide(f.mean, offset(f.mean, 1), innovation, gain, width)
    for i in range(width):
        first = i & -LANES
        row = offset(cov_row(f, i), first)
        add_multiple_wide(
            row,
            offset(cov_row(f, i + 1), first + 1),
            negative(get(h, i)),
            offset(gain, first),
            width - first,
        )
        if theta.hi[i] != 0:
            add_multiple_wide(
                row, row, negative(get(theta, i)), offset(excess, first), width - first
            )
    f.at.width = max(width - 1, f.model.ma.degree)
    return record_step(f, block, t, innovation, variance.hi)
