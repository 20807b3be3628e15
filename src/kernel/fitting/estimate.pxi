# A whole fit: the search, and the verdict on where it ended.

cdef enum:
    FITTING_BUFFER = 65536  # bytes of stack

cdef struct Estimate:
    double* values  # the ARMA coefficients, then those of the columns
    double sigma2
    double loglike
    double power
    bint converged

# One of many fits that are made together. Its `values` have been allocated.
cdef struct Job:
    Estimate found
    Py_ssize_t nobs
    Status status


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


cdef bint is_near_limit(Objective* o, double* coefficients) noexcept nogil:
    """Whether a filter with two digits fewer would refuse the model."""
    o.limit = SEARCH_CONDITION / 100
    cdef bint refused = exact_value(o, coefficients) == INFINITY
    o.limit = SEARCH_CONDITION
    return refused


cdef bint is_cut_off(Search* s, double* coefficients, double variance) noexcept nogil:
    """Whether the likelihood was still rising where the AR roots could go no nearer the circle.

    That is so at the limit on an AR factor's variance, and where the shocks' share of the
    `variance` is down to rounding errors. If that share has collapsed on the way, it is also so
    at the limits on a partial autocorrelation and on the filter's precision.
    """
    cdef bint collapsed = variance < 1e-5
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
        for i in range(degree if collapsed and s.shape.fixed == NULL else 0):
            if 1 - fabs(s.best[s.shape.first[which] + i]) < 2e-5:
                return True
    return log(variance) < 2 * PREDICTED_EXACTLY or (
        collapsed and is_near_limit(s.objective, coefficients)
    )


cdef void finish(Problem* problem, Search* s, Estimate* out) noexcept nogil:
    cdef int retreat
    out.converged = polish(s)
    for retreat in range(12):  # only a model at the very limit of precision needs any
        coefficients_at(s.objective, s.best, out.values)
        mirror_with_fixed(s, out.values)
        out.loglike = profile_at(problem, out.values, out.values + s.shape.total, &out.sigma2)
        if isfinite(out.loglike):
            return
        out.converged = False
        scale_values(s.best, 1 - pow(10, retreat - 12), s.shape.free)


cdef Status estimate(
    Problem* problem, Arena* arena, Py_ssize_t starts, bint with_power, Estimate* out
) noexcept nogil:
    """If `with_power`, the estimates are for the Box-Cox transformation of the series."""
    cdef Objective* o = &problem.objective
    cdef Search s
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
        return INFEASIBLE if o.shape.fixed != NULL else ILL_CONDITIONED
    if o.status == OK:
        finish(problem, &s, out)
    if o.status == OK and problem.recentred:  # the objective has just become more precise
        finish(problem, &s, out)
    if o.status != OK:
        return o.status
    if not isfinite(out.loglike):
        return ILL_CONDITIONED
    if is_cut_off(&s, out.values, out.sigma2 / data_unit(&problem.data) ** 2):
        out.converged = False
    return o.status


cdef void run_job(
    Job* job, const Sample* sample, Shape shape, Py_ssize_t starts, Poll poll, double* work
) noexcept nogil:
    """`work` carries over, so that many short fits poll as often as one long one."""
    cdef char[FITTING_BUFFER] buffer
    cdef Arena arena
    cdef Problem problem
    cdef double* values = job.found.values
    arena_open(&arena, buffer, sizeof(buffer))
    problem.sample = sample[0]
    job.status = open_problem(&problem, &arena, shape, poll)
    if job.status == OK:
        problem.objective.work = work[0]
        job.status = estimate(&problem, &arena, starts, False, &job.found)
        work[0] = problem.objective.work
    if job.status == OK:
        copy_values(values, job.found.values, shape.total + problem.data.count - 1)
        job.nobs = problem.data.nobs
    job.found.values = values
    arena_close(&arena)
