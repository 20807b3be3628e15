# Double-double ("wide") arithmetic: a number is hi + lo, good to about 32 digits.
#
# Errors are small relative to the operands, not to a result that has cancelled,
# which is all that the recursions need. Routines that take `real` are compiled for
# both precisions.

cdef struct wide:
    double hi
    double lo

# An array of wide numbers in two planes. Code in double precision uses `hi` alone.
cdef struct Planes:
    double* hi
    double* lo

ctypedef fused real:
    double
    wide

cdef enum:
    SPLITTER = 134217729  # 2**27 + 1, which cuts a double into halves


cdef inline wide widen(double x) noexcept nogil:
    cdef wide out
    out.hi = x
    out.lo = 0
    return out


cdef inline wide renormalize(double large, double small) noexcept nogil:
    cdef wide out
    out.hi = large + small
    out.lo = small - (out.hi - large)
    return out


cdef inline vec product_errors(vec a, vec b, vec product) noexcept nogil:
    """a * b - product exactly, where product is the rounded a * b."""
    cdef vec a_top, b_top
    if HAS_FMA:
        return madd(a, b, -product)
    a_top = splat(SPLITTER) * a
    b_top = splat(SPLITTER) * b
    a_top -= a_top - a
    b_top -= b_top - b
    a -= a_top
    b -= b_top
    return (a_top * b_top - product) + a_top * b + a * b_top + a * b


cdef inline double product_error(double a, double b, double product) noexcept nogil:
    if HAS_FMA:
        return madd1(a, b, -product)
    return lane(product_errors(splat(a), splat(b), splat(product)), 0)


cdef inline double rounded(real a) noexcept nogil:
    if real is double:
        return a
    else:
        return a.hi


cdef inline wide as_wide(real a) noexcept nogil:
    if real is double:
        return widen(a)
    else:
        return a


cdef inline void assign(real* target, wide a) noexcept nogil:
    if real is double:
        target[0] = a.hi
    else:
        target[0] = a


cdef inline real negative(real a) noexcept nogil:
    if real is double:
        return -a
    else:
        a.hi = -a.hi
        a.lo = -a.lo
        return a


cdef inline real half(real a) noexcept nogil:
    if real is double:
        return 0.5 * a
    else:
        a.hi *= 0.5
        a.lo *= 0.5
        return a


cdef inline real plus(real a, real b) noexcept nogil:
    cdef double total, part
    if real is double:
        return a + b
    else:
        total = a.hi + b.hi
        part = total - a.hi
        return renormalize(total, (a.hi - (total - part)) + (b.hi - part) + (a.lo + b.lo))


cdef inline real minus(real a, real b) noexcept nogil:
    return plus(a, negative(b))


cdef inline real times(real a, real b) noexcept nogil:
    cdef double product
    if real is double:
        return a * b
    else:
        product = a.hi * b.hi
        return renormalize(
            product, product_error(a.hi, b.hi, product) + madd1(a.hi, b.lo, a.lo * b.hi)
        )


cdef inline real plus_product(real a, real b, real c) noexcept nogil:
    if real is double:
        return madd1(b, c, a)
    else:
        return plus(a, times(b, c))


cdef inline real minus_product(real a, real b, real c) noexcept nogil:
    return plus_product(a, negative(b), c)


cdef inline real over(real a, real b) noexcept nogil:
    cdef double first
    if real is double:
        return a / b
    else:
        first = a.hi / b.hi
        return renormalize(first, rounded(minus_product(a, widen(first), b)) / b.hi)


cdef inline wide get(Planes x, Py_ssize_t i) noexcept nogil:
    cdef wide out
    out.hi = x.hi[i]
    out.lo = x.lo[i]
    return out


cdef inline void put(Planes x, Py_ssize_t i, wide value) noexcept nogil:
    x.hi[i] = value.hi
    x.lo[i] = value.lo


cdef inline Planes offset(Planes x, Py_ssize_t i) noexcept nogil:
    x.hi += i
    if x.lo != NULL:
        x.lo += i
    return x


cdef inline Planes take_planes(Arena* arena, Py_ssize_t n) noexcept nogil:
    cdef Planes out
    out.hi = take_zeros(arena, n)
    out.lo = take_zeros(arena, n)
    return out


cdef inline wide* take_wides(Arena* arena, Py_ssize_t n) noexcept nogil:
    return <wide*>take(arena, n * sizeof(wide), True)


cdef inline void clear_planes(Planes x, Py_ssize_t n) noexcept nogil:
    clear_values(x.hi, n)
    clear_values(x.lo, n)


cdef inline void copy_planes(Planes out, Planes x, Py_ssize_t n) noexcept nogil:
    copy_values(out.hi, x.hi, n)
    copy_values(out.lo, x.lo, n)


cdef inline void drop_small_wide(Planes x, double floor, Py_ssize_t n) noexcept nogil:
    drop_small(x.hi, floor, n)
    drop_small(x.lo, floor, n)


cdef inline void add_multiple(
    double* out, const double* base, double c, const double* x, Py_ssize_t n
) noexcept nogil:
    """out = base + c x, over whole vectors. `out` may be `base`, or lie before it."""
    cdef vec factor = splat(c)
    cdef Py_ssize_t b
    for b in range(vectors_for(n)):
        store(out + b * LANES, madd(factor, load(x + b * LANES), load(base + b * LANES)))


cdef void add_multiple_wide(
    Planes out, Planes base, wide c, Planes x, Py_ssize_t n
) noexcept nogil:
    """`add_multiple` in wide precision: `plus_product`, a vector at a time."""
    cdef vec c_hi = splat(c.hi), c_lo = splat(c.lo)
    cdef vec a, x_hi, product, total, part, error
    cdef Py_ssize_t b, i
    for b in range(vectors_for(n)):
        i = b * LANES
        a = load(base.hi + i)
        x_hi = load(x.hi + i)
        product = c_hi * x_hi
        error = madd(c_hi, load(x.lo + i), madd(c_lo, x_hi, product_errors(c_hi, x_hi, product)))
        total = a + product
        part = total - a
        error = (a - (total - part)) + (product - part) + (error + load(base.lo + i))
        a = total + error
        store(out.hi + i, a)
        store(out.lo + i, error - (a - total))
