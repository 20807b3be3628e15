# Lag polynomials: products, stability, and spectral factorisation.
#
# Coefficients are those of the polynomial itself, from the leading 1, so AR
# coefficients appear with their signs turned.

cdef enum:
    MAX_NEWTON_STEPS = 200

# One factor of a model, in B or in B**period.
cdef struct Factor:
    Py_ssize_t degree
    wide* c

# A product of factors, written out with zeros past its degree.
cdef struct Polynomial:
    Py_ssize_t degree
    Planes c
    Py_ssize_t terms  # how many coefficients after the first are not zero
    Py_ssize_t* lags  # where they are, in rising order

cdef struct Stability:
    bint stable  # every root is outside the unit circle
    double gain  # a bound on 1 / |a(z)| on the circle, stable or not
    double variance  # if stable, that of white noise divided by a(B)


cdef inline Factor new_factor(Arena* arena, Py_ssize_t degree) noexcept nogil:
    cdef Factor out
    cdef Py_ssize_t i
    out.degree = degree
    out.c = <wide*>take(arena, (degree + 1) * sizeof(wide), False)
    if not arena.failed:
        for i in range(degree + 1):
            out.c[i] = widen(i == 0)
    return out


cdef Factor differenced(Arena* arena, Factor a, Py_ssize_t order) noexcept nogil:
    """a(z) (1 - z)**order."""
    cdef Factor out = new_factor(arena, a.degree + order)
    cdef Py_ssize_t i, done
    if arena.failed:
        return out
    memcpy(out.c, a.c, (a.degree + 1) * sizeof(wide))
    for done in range(order):
        for i in range(a.degree + done + 1, 0, -1):
            out.c[i] = minus(out.c[i], out.c[i - 1])
    return out


cdef Polynomial expand(
    Arena* arena, Factor a, Factor seasonal, Py_ssize_t period, Py_ssize_t room
) noexcept nogil:
    """a(z) seasonal(z**period), in arrays of length `room`."""
    cdef Polynomial out
    cdef Py_ssize_t i, j, lag = 1
    cdef Py_ssize_t most = (a.degree + 1) * (seasonal.degree + 1)
    out.degree = a.degree + period * seasonal.degree
    out.terms = 0
    out.c = take_planes(arena, room)
    out.lags = <Py_ssize_t*>take(arena, min(most, out.degree) * sizeof(Py_ssize_t), False)
    if arena.failed:
        return out
    for i in range(a.degree + 1):
        put(out.c, i, a.c[i])
    for j in range(1, seasonal.degree + 1):
        for i in range(a.degree + 1):
            put(
                out.c,
                j * period + i,
                plus_product(get(out.c, j * period + i), a.c[i], seasonal.c[j]),
            )
    for j in range(seasonal.degree + 1):
        lag = max(lag, j * period)
        while lag <= j * period + a.degree:
            if out.c.hi[lag] != 0:
                out.lags[out.terms] = lag
                out.terms += 1
            lag += 1
    return out


cdef void divide_series(wide* x, Py_ssize_t n, const Polynomial* a) noexcept nogil:
    """Replace x by x / a(B), with zeros before its start."""
    cdef Py_ssize_t t, i
    cdef wide total
    for t in range(n):
        total = x[t]
        for i in range(a.terms):
            if a.lags[i] > t:
                break
            total = minus_product(total, get(a.c, a.lags[i]), x[t - a.lags[i]])
        x[t] = widen(0) if fabs(total.hi) < UNDERFLOWING else total


cdef inline void subtract_reversed(real* a, Py_ssize_t degree, real k) noexcept nogil:
    """a(z) -= k z**degree a(1/z): one step of Levinson's recursion, up or down."""
    cdef Py_ssize_t low = 0, high = degree
    cdef real first, last
    if rounded(k) == 0:
        return
    while low <= high:
        first = a[low]
        last = a[high]
        a[low] = minus_product(first, k, last)
        a[high] = minus_product(last, k, first)
        low += 1
        high -= 1


cdef inline real step_down(real* a, Py_ssize_t degree) noexcept nogil:
    """Lower the degree by one, and return the reflection coefficient that does so."""
    cdef real k = over(a[degree], a[0])
    if fabs(rounded(k)) < NEGLIGIBLE:
        assign(&k, widen(0))
    subtract_reversed(a, degree, k)
    return k


cdef Stability stability(real* a, Py_ssize_t degree) noexcept nogil:
    """The Schur-Cohn test, which overwrites `a`.

    A step down with coefficient k changes |a(z) / a(0)| on the circle by a factor
    between |1 - |k|| and 1 + |k|, which gives the bound on the gain.
    """
    cdef Stability out
    cdef double lead = rounded(a[0]), least = 1
    cdef Py_ssize_t j
    out.stable = True
    for j in range(degree, 0, -1):
        least *= fabs(1 - fabs(rounded(step_down(a, j))))
        if not 0 < rounded(a[0]) < INFINITY:
            out.stable = False
    out.gain = 1 / least if least > 0 else INFINITY
    out.variance = lead / rounded(a[0])
    return out


cdef double solve_symmetric(
    real* a, Py_ssize_t p, real* b, Py_ssize_t m, real* reflections
) noexcept nogil:
    """Solve a(z) c(1/z) + a(1/z) c(z) = b(z) for c, in O(m p) (Wilson, 1979).

    `a` has degree p <= m and is overwritten. `b` holds the coefficients 0..m of a
    symmetric b(z), and receives c. Returns the variance of white noise divided by
    a(B), or infinity if `a` is not stable.
    """
    cdef double lead = rounded(a[0])
    cdef Py_ssize_t i, j
    cdef real top
    for j in range(m, 0, -1):
        if j <= p:
            reflections[j] = step_down(a, j)
            if not rounded(a[0]) > 0:
                return INFINITY
        if fabs(rounded(b[j])) < NEGLIGIBLE:
            assign(&b[j], widen(0))
            continue
        top = b[j] if j > p and lead == 1 else over(b[j], a[0])
        b[j] = top
        for i in range(1, min(p, j - 1) + 1):
            b[j - i] = minus_product(b[j - i], top, a[i])
    b[0] = half(over(b[0], a[0]))
    for j in range(1, p + 1):
        subtract_reversed(b, j, reflections[j])
    return lead / rounded(a[0])


cdef double reflect(Arena* arena, Factor a) noexcept nogil:
    """Move the roots inside the circle to their mirror images, in place.

    Returns |old a(z) / new a(z)| on the circle, or NaN on failure. This is Newton's
    method on x(z) x(1/z) = a(z) a(1/z) (Wilson, 1969), which needs no roots and so
    is not upset by repeated ones. From a stable start every iterate is stable, and
    x(0) falls until it has converged.
    """
    cdef Py_ssize_t i, j, settled = 0, n = a.degree + 1
    cdef wide* target = take_wides(arena, 5 * n)
    if arena.failed:
        return NAN
    cdef wide* x = target + n
    cdef wide* spent = x + n
    cdef wide* step = spent + n
    cdef double fall, last = a.c[a.degree].hi
    for i in range(n):
        x[i] = spent[i] = over(a.c[a.degree - i], a.c[a.degree])
    if stability(spent, a.degree).stable:  # all are inside, so reversing is enough
        memcpy(a.c, x, n * sizeof(wide))
        return fabs(last)
    memset(x, 0, n * sizeof(wide))
    for j in range(n):
        for i in range(n - j):
            target[j] = plus_product(target[j], a.c[i], a.c[i + j])
    # Solve for the factor of unit norm, so that no size depends on the coefficients'.
    cdef wide norm = target[0]
    for j in range(n):
        target[j] = over(target[j], norm)
    x[0] = widen(1)
    for j in range(MAX_NEWTON_STEPS):
        memcpy(spent, x, n * sizeof(wide))
        memcpy(step, target, n * sizeof(wide))
        if solve_symmetric(spent, a.degree, step, a.degree, step + n) > REFLECTION_CONDITION:
            return NAN
        fall = rounded(minus(half(x[0]), step[0])) / x[0].hi
        for i in range(n):
            x[i] = plus(half(x[i]), step[i])
        # Rounding can hide a slow root's share of the fall, so go on a little after it.
        settled += j > 0 and fall < 1e-28
        if settled == 3:
            for i in range(n):
                a.c[i] = over(x[i], x[0])
            return x[0].hi * sqrt(norm.hi)
    return NAN
