# A whole fit: the data prepared, the search, and the estimates in the data's own units.

cdef extern from *:
    """
    #define LOWEST_POWER -1.0
    #define HIGHEST_POWER 2.0
    """
    const double LOWEST_POWER  # the range in which a Box-Cox power is estimated
    const double HIGHEST_POWER

cdef struct Problem:
    Sample sample
    Data data
    Objective objective
    double* shares  # one for each column: see `orthogonalize`

cdef struct Estimate:
    double* values  # the ARMA coefficients, then those of the columns
    double sigma2
    double loglike
    double power
    bint converged


cdef Status refresh_data(Problem* problem) noexcept nogil:
    cdef Status status = load_data(&problem.data, &problem.sample)
    if status == OK and problem.data.nobs < problem.objective.shape.free + problem.data.count:
        return TOO_FEW
    return orthogonalize(&problem.data, problem.shares) if status == OK else status


cdef Status open_problem(Problem* problem, Arena* arena, Shape shape, Poll poll) noexcept nogil:
    """For the `sample` that has been set."""
    cdef Py_ssize_t size = shape_size(&shape, problem.sample.period)
    cdef Status status = open_data(&problem.data, arena, &problem.sample, size)
    if status != OK:
        return status
    problem.shares = take_zeros(arena, problem.data.count)
    return open_objective(&problem.objective, arena, &problem.data, shape, poll)


cdef inline double data_unit(const Data* data) noexcept nogil:
    return data.triangle[data.count * data.count - 1]


cdef double profile_at(
    Problem* problem, double* coefficients, double* betas, double* sigma2
) noexcept nogil:
    """The exact log-likelihood at the best regression coefficients and variance, and those."""
    cdef const Data* data = &problem.data
    cdef const vec* gram = problem.objective.gram
    cdef Py_ssize_t i, j, count = data.count, last = count - 1
    cdef double unit = data_unit(data), value = exact_value(&problem.objective, coefficients)
    if value == INFINITY:
        return -INFINITY
    for i in range(last - 1, -1, -1):
        betas[i] = lane(gram[last * count + i], 0)
        for j in range(i + 1, last):
            betas[i] -= lane(gram[j * count + i], 0) * betas[j]
    for i in range(last):
        betas[i] = betas[i] * unit + data.triangle[i * count + last]
    solve_triangle(data, betas, last)
    sigma2[0] = lane(gram[count * count - 1], 0) / data.nobs * unit * unit
    return -value - data.nobs * (1.41893853320467274178 + log(unit))  # (1 + log 2 pi) / 2


cdef void regression_root(const Problem* problem, double* out) noexcept nogil:
    """After `profile_at`: rows whose products are the regression's covariance, over sigma2."""
    cdef const vec* gram = problem.objective.gram
    cdef Py_ssize_t i, j, k, count = problem.data.count, last = count - 1
    cdef double* row
    for k in range(last):
        row = out + k * last
        for i in range(last - 1, -1, -1):
            row[i] = 1 / sqrt(lane(gram[k * count + k], 0)) if i == k else 0
            for j in range(i + 1, last):
                row[i] -= lane(gram[j * count + i], 0) * row[j]
        solve_triangle(&problem.data, row, last)


# The search for a Box-Cox power, over a series divided by its pivot.
cdef struct Powers:
    double* logs
    double* transformed
    double* x  # the best coordinates so far, their power and their value
    double power
    double value


cdef double set_power(Problem* problem, Powers* powers, double power) noexcept nogil:
    """Load the transformed series. Returns what to add to the objective to compare powers."""
    cdef Py_ssize_t t
    cdef double total = 0
    for t in range(problem.sample.n):
        total = powers.logs[t]
        powers.transformed[t] = expm1(power * total) / power if power != 0 else total
    cdef Status status = refresh_data(problem)
    if status != OK:
        problem.objective.status = status
        return INFINITY
    total = 0
    for t in range(problem.sample.n):
        if is_ordinary(&problem.data, t):
            total += powers.logs[t]
    return problem.data.nobs * log(data_unit(&problem.data)) - (power - 1) * total


cdef void keep_power(Powers* powers, const Search* s, double power, double value) noexcept nogil:
    if value < powers.value:
        powers.power, powers.value = power, value
        copy_values(powers.x, s.best, s.shape.free)


cdef double try_power(Problem* problem, Search* s, Powers* powers, double power) noexcept nogil:
    cdef double value = set_power(problem, powers, power)
    copy_values(s.best, powers.x, s.shape.free)
    polish(s)
    keep_power(powers, s, power, value + s.best_value)
    return value + s.best_value


cdef void golden_section(Problem* problem, Search* s, Powers* powers) noexcept nogil:
    cdef double ratio = 0.6180339887498949, near = LOWEST_POWER, far = HIGHEST_POWER, probe
    cdef double inner = near + ratio * (far - near), value, lowest
    lowest = try_power(problem, s, powers, inner)
    while fabs(far - near) > 1e-5:
        probe = far + ratio * (near - far)
        value = try_power(problem, s, powers, probe)
        if value < lowest:
            far, inner, lowest = inner, probe, value
        else:
            near, far = far, probe


cdef double search_power(
    Problem* problem, Search* s, Arena* arena, Py_ssize_t starts
) noexcept nogil:
    """Alternate the search for the coefficients with that for the power, and return the power.

    The problem is left with the series transformed by it.
    """
    cdef Py_ssize_t t, n = problem.sample.n
    cdef Powers powers = Powers(
        take_values(arena, n), take_values(arena, n), take_zeros(arena, s.shape.free), 0.5, INFINITY
    )
    cdef double value
    cdef int _
    if arena.failed:
        problem.objective.status = NO_MEMORY
        return NAN
    for t in range(n):
        powers.logs[t] = log(problem.sample.y[t])
    problem.sample.y = powers.transformed
    for _ in range(4):
        value = set_power(problem, &powers, powers.power)
        s.best_value = INFINITY
        explore(s, starts)
        if not value + s.best_value < powers.value - 10 * NEXT_TO_NOTHING:
            break
        keep_power(&powers, s, powers.power, value + s.best_value)
        golden_section(problem, s, &powers)
    try_power(problem, s, &powers, powers.power)
    return powers.power


cdef void mirror_with_fixed(Search* s, double* coefficients) noexcept nogil:
    """Make an MA factor with fixed coefficients invertible, if that leaves them as they are."""
    cdef Py_ssize_t i, first, degree
    cdef double moved
    cdef int which
    for which in range(MA, SEASONAL_MA + 1):
        first, degree, moved = s.shape.first[which], s.shape.counts[which], 0
        if s.shape.whole[which] or is_within(coefficients + first, degree, 1, s.descent.point):
            continue
        copy_values(s.start, coefficients, s.shape.total)
        mirror_roots(s.start + first, degree, s.descent.roots)
        for i in range(first, first + degree):
            if not is_free(&s.shape, i):
                moved += fabs(s.start[i] - coefficients[i])
                s.start[i] = coefficients[i]
        if moved < 1e-10:
            copy_values(coefficients, s.start, s.shape.total)


cdef bint is_cut_off(Search* s, const double* coefficients, double variance) noexcept nogil:
    """Whether the likelihood was still rising where the AR roots could go no nearer the circle.

    That is so at the limit on an AR factor's variance, and at the limit on a partial
    autocorrelation if the shocks' share of the `variance` has collapsed on the way.
    """
    cdef double* a = s.descent.point
    cdef Py_ssize_t i, degree
    cdef int which
    for which in range(MA):
        degree = s.shape.counts[which]
        a[0] = 1
        for i in range(degree):
            a[i + 1] = -coefficients[s.shape.first[which] + i]
        if not 0 < stability(a, degree).variance < 0.1 * LARGEST_AR_VARIANCE:
            return True
        for i in range(degree if variance < 1e-5 and s.shape.fixed == NULL else 0):
            if 1 - fabs(s.best[s.shape.first[which] + i]) < 2e-5:
                return True
    return False


cdef Status estimate(
    Problem* problem, Arena* arena, Py_ssize_t starts, bint with_power, Estimate* out
) noexcept nogil:
    """If `with_power`, the estimates are for the Box-Cox transformation of the series."""
    cdef Objective* o = &problem.objective
    cdef Search s
    cdef int retreat
    cdef Status status = OK if with_power else refresh_data(problem)
    out.values = take_values(arena, o.shape.total + problem.data.count)
    if status == OK:
        status = open_search(&s, o, arena)
    if status != OK:
        return status
    if with_power:
        out.power = search_power(problem, &s, arena, starts)
    else:
        explore(&s, starts)
    if o.status == OK and s.best_value == INFINITY:
        return INFEASIBLE
    if o.status == OK:
        out.converged = polish(&s)
    if o.status != OK:
        return o.status
    for retreat in range(12):  # only a model at the very limit of precision needs any
        coefficients_at(o, s.best, out.values)
        mirror_with_fixed(&s, out.values)
        out.loglike = profile_at(problem, out.values, out.values + o.shape.total, &out.sigma2)
        if isfinite(out.loglike):
            break
        out.converged = False
        scale_values(s.best, 1 - pow(10, retreat - 12), o.shape.free)
    if not isfinite(out.loglike):
        return ILL_CONDITIONED if o.status == OK else o.status
    if is_cut_off(&s, out.values, out.sigma2 / data_unit(&problem.data) ** 2):
        out.converged = False
    return OK
