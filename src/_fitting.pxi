# The entry points for estimation. `armakit._problem` has checked their arguments.


cdef Terms read_sample(Sample* sample, Py_buffer* views, y, exog, tuple orders) except *:
    """All but the mean. `views` borrow y and the regressors' rows end to end."""
    cdef Terms terms = Terms(0, 0, 0, 0, False)
    terms.p, sample.d, terms.q, terms.P, sample.D, terms.Q, sample.period = orders
    view_series(y, views)
    if exog is not None:
        view_series(exog, views + 1)
    sample.y = <const double*>views[0].buf
    sample.n = views[0].shape[0]
    sample.exog = <const double*>views[1].buf
    sample.regressors = 0 if exog is None else views[1].shape[0] // max(sample.n, 1)
    return terms


cdef inline bint is_brief(const Sample* sample) noexcept:
    """Whether a few passes over it take less time than handing the GIL to and fro."""
    return sample.n * (1.0 + sample.regressors) ** 2 * (1 + sample.period // 16) < 1000


cdef int open_from_python(
    Problem* problem, Arena* arena, Py_buffer* views, y, exog, tuple orders, double mean, fixed
) except -1:
    """The third of the `views` borrows the fixed coefficients."""
    cdef Shape shape = shape_for(read_sample(&problem.sample, views, y, exog, orders))
    problem.sample.mean = mean
    if fixed is not None:
        view_series(fixed, views + 2)
        if views[2].shape[0] != shape.total:
            raise ValueError("the fixed coefficients have the wrong shape")
        shape = shape_of(shape.counts, <double*>views[2].buf)
    return check(open_problem(problem, arena, shape, poll_signals))


cdef int check_problem(const Problem* problem, Status status) except -1:
    cdef const Data* data = &problem.data
    if status == DEPENDENT:
        shares = [problem.shares[j] for j in range(data.culprit + 1)]
        raise KernelFailure("dependent", shares)
    if status == OVERFLOW:
        raise KernelFailure("out of range", data.culprit)
    if status == TOO_FEW:
        raise KernelFailure("too few", data.nobs)
    return check(status)


cdef void release_views(Py_buffer* views) noexcept:
    cdef int i
    for i in range(3):
        PyBuffer_Release(views + i)


cdef void release(Arena* arena, Py_buffer* views) noexcept:
    arena_close(arena)
    release_views(views)


def maximize(y, exog, tuple orders, double mean, fixed, Py_ssize_t starts, bint with_power):
    """The estimates, sigma2, the log-likelihood, nobs, whether it converged, and the power."""
    cdef char[FITTING_BUFFER] buffer
    cdef Py_buffer[3] views
    cdef Arena arena
    cdef Problem problem
    cdef Estimate out
    cdef char* turn
    cdef Status status
    memset(views, 0, sizeof(views))
    arena_open(&arena, buffer, sizeof(buffer))
    out.power = NAN
    try:
        open_from_python(&problem, &arena, views, y, exog, orders, mean, fixed)
        if problem.objective.shape.total == 0 and not with_power and is_brief(&problem.sample):
            status = estimate(&problem, &arena, starts, False, &out)
        else:
            turn = team_turn()
            with nogil:
                end_turn(turn)
                status = estimate(&problem, &arena, starts, with_power, &out)
                await_turn(turn)
        check_problem(&problem, status)
        count = problem.objective.shape.total + problem.data.count - 1
        values = tuple([out.values[i] for i in range(count)])
        return values, out.sigma2, out.loglike, problem.data.nobs, out.converged, out.power
    finally:
        release(&arena, views)


def profile(y, exog, tuple orders, double mean, double[:, ::1] points, double[:, ::1] root):
    """Complete each row of `points`, which starts with ARMA coefficients.

    After them go the best regression coefficients, sigma2 and the log-likelihood, which
    is minus infinity if there is none. `root` receives `regression_root` for the last row.
    """
    cdef char[FITTING_BUFFER] buffer
    cdef Py_buffer[3] views
    cdef Arena arena
    cdef Problem problem
    cdef Py_ssize_t i, k, m
    cdef double* row
    memset(views, 0, sizeof(views))
    arena_open(&arena, buffer, sizeof(buffer))
    try:
        open_from_python(&problem, &arena, views, y, exog, orders, mean, None)
        k, m = problem.objective.shape.total, problem.data.count - 1
        if points.shape[1] != k + m + 2 or root.shape[0] != m or root.shape[1] != m:
            raise ValueError("the output has the wrong shape")
        problem.objective.shape.free = 0  # nothing is searched, so few values are enough
        check_problem(&problem, refresh_data(&problem))
        for i in range(points.shape[0]):
            row = &points[i, 0]
            with nogil:
                row[k + m + 1] = profile_at(&problem, row, row + k, row + k + m)
            check(problem.objective.status)
            PyErr_CheckSignals()
        if m > 0 and points.shape[0] > 0 and isfinite(row[k + m + 1]):
            regression_root(&problem, &root[0, 0])
    finally:
        release(&arena, views)
