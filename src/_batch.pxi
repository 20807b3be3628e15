# Many fits of one model in one release of the GIL, which a short fit is not worth alone.
#
# Only plain cases are finished here. The rest are marked, for the caller to put through
# the entry points for one series, which get further or say why not.


cdef bint forecast_job(
    const Job* job, const Sample* sample, Shape shape, Py_ssize_t h, double* out
) noexcept nogil:
    """The steps of `ARIMA.forecast` at the estimates. Returns whether they were enough."""
    cdef char[LIKELIHOOD_BUFFER] buffer
    cdef Outputs none = Outputs(NULL, NULL, NULL, NULL)
    cdef Arena arena
    cdef Coefficients given
    cdef Model model
    cdef Filter f
    cdef int which
    for which in range(4):
        given.values[which] = job.found.values + shape.first[which]
        given.counts[which] = shape.counts[which]
    given.d, given.D, given.period = sample.d, sample.D, sample.period
    given.sigma2 = job.found.sigma2
    given.mean = job.found.values[shape.total] if isnan(sample.mean) else sample.mean
    arena_open(&arena, buffer, sizeof(buffer))
    cdef bint done = (
        0 < given.sigma2 < INFINITY
        and prepare_model(&model, &arena, &given, False, False) == OK
        and sample.n <= slice_length(&model)
        and open_filter(&f, &model, &arena, sample.n) == OK
        and advance(&f, sample.y, sample.n, &none) == OK
        and need_differencing(&f)
        and forecast(&f, &arena, h, out, out + h) == OK
    )
    arena_close(&arena)
    return done


def maximize_each(
    list series, tuple orders, double mean, Py_ssize_t starts, double[:, :, ::1] forecasts=None
):
    """For each series, the first five values that `maximize` gives, or None if it raises.

    `forecasts[i]` receives the means and standard errors of a series' next values, or
    starts with NaN if they were not found.
    """
    cdef char[4096] buffer
    cdef Py_ssize_t[4] counts
    cdef Arena arena
    cdef Sample sample
    cdef Py_ssize_t i, j, p, q, P, Q, h = 0, count = len(series)
    cdef bint interrupted = False
    cdef double work = 0
    cdef double* out = NULL
    p, sample.d, q, P, sample.D, Q, sample.period = orders
    counts[:] = [p, P, q, Q]
    sample.exog, sample.regressors, sample.mean = NULL, 0, mean
    cdef Shape shape = shape_of(counts, NULL)
    cdef Py_ssize_t width = shape.total + (isnan(mean) != 0)
    if forecasts is not None and count > 0:
        if forecasts.shape[0] != count or forecasts.shape[1] != 2 or forecasts.shape[2] == 0:
            raise ValueError("the output has the wrong shape")
        h, out = forecasts.shape[2], &forecasts[0, 0, 0]
    arena_open(&arena, buffer, sizeof(buffer))
    cdef Job* jobs = <Job*>take(&arena, count * sizeof(Job), True)
    cdef Py_buffer* views = <Py_buffer*>take(&arena, count * sizeof(Py_buffer), True)
    cdef double* values = take_values(&arena, count * width)
    if arena.failed:
        arena_close(&arena)
        raise MemoryError
    try:
        for i in range(count):
            view_series(series[i], views + i)
            jobs[i].found.values = values + i * width
        with nogil:
            for i in range(count):
                sample.y, sample.n = <const double*>views[i].buf, views[i].shape[0]
                run_job(jobs + i, &sample, shape, starts, poll_signals, &work)
                interrupted = jobs[i].status == INTERRUPTED
                if interrupted:
                    break
                if h > 0 and not (
                    jobs[i].status == OK
                    and forecast_job(jobs + i, &sample, shape, h, out + 2 * h * i)
                ):
                    out[2 * h * i] = NAN
        check(INTERRUPTED if interrupted else OK)
        return [job_result(jobs + j, width) for j in range(count)]
    finally:
        for i in range(count):
            PyBuffer_Release(views + i)
        arena_close(&arena)


cdef object job_result(const Job* job, Py_ssize_t width):
    if job.status != OK:
        return None
    values = tuple([job.found.values[i] for i in range(width)])
    return values, job.found.sigma2, job.found.loglike, job.nobs, job.found.converged
