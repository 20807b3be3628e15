# The filter in covariance form: several times quicker than the square-root form, and used
# only where it is as good.
#
# It needs noise in every observation, none shared with the transition, and nothing
# diffuse. Its subtractions lose digits as the state's variance outweighs that noise, so it
# watches their sizes and gives up, as DOUBTFUL, before the loss can matter.

cdef enum:
    CHECK_EVERY = 16  # steps

cdef double MOST_CANCELLATION = 1e5
cdef double UNCHANGED = 2e-15  # in a covariance, as a share of its standard deviations

cdef struct Moments:
    Py_ssize_t first  # the time at which this form took over
    double* mean
    double* spare_mean
    double* predicted
    double* filtered
    double* previous  # `predicted` at the last check
    double* Q
    double* c
    double* scratch  # two matrices
    double* gains  # a row for each series, conditioned on in turn
    double* variances  # of their innovations
    double* history  # for the smoother: each observation's gain, 1 / variance and error / variance
    Observations observations


cdef inline bint suits_covariance_form(const Run* run) noexcept nogil:
    return run.noisy and not is_correlated(run) and run.m > 0 and run.out.covariances == NULL


cdef int open_moments(Moments* f, Run* run) noexcept nogil:
    cdef Py_ssize_t stride = stride_for(run.m), area = stride * stride
    cdef Arena* arena = run.arena
    f.mean, f.spare_mean = take_zeros(arena, stride), take_zeros(arena, stride)
    f.predicted, f.filtered = take_zeros(arena, area), take_zeros(arena, area)
    f.previous, f.Q = take_zeros(arena, area), take_zeros(arena, area)
    f.c, f.scratch = take_zeros(arena, stride), take_zeros(arena, 2 * area)
    f.gains, f.variances = take_zeros(arena, run.p * stride), take_zeros(arena, run.p)
    open_observations(&f.observations, run)
    return NO_MEMORY if arena.failed else OK


cdef inline double cancellation(const Moments* f, Py_ssize_t m) noexcept nogil:
    """Roughly how many times its result the terms of this time's update will be."""
    cdef double total = 0
    cdef Py_ssize_t i
    for i in range(m):
        total = madd1(f.observations.sharpness[i], f.predicted[i * (stride_for(m) + 1)], total)
    return total


cdef int take_over(Moments* f, Roots* s, Run* run) except -1 nogil:
    """Copy the square-root filter's state. Gives whether to go on from it."""
    cdef Py_ssize_t m = run.m
    square_factor(f.predicted, s.L.values, s.L.stride, m, s.L.width, s.scratch)
    mirror(f.predicted, m)
    copy_values(f.mean, s.mean, m)
    f.first = s.time
    load_observations(&f.observations, run, s.time, m)
    return cancellation(f, m) <= MOST_CANCELLATION / 4


cdef bint prediction_is_sound(Moments* f, const Run* run) noexcept nogil:
    """Whether the last transition left most of the digits of each variance."""
    cdef Py_ssize_t i, j, b, m = run.m, stride = stride_for(m)
    cdef double* terms = f.spare_mean
    cdef vec column, variance
    clear_row(terms, m)
    for j in range(m):
        variance = splat(f.filtered[j * (stride + 1)])
        for b in range(vectors_for(m)):
            column = load(run.transition.columns + j * stride + b * LANES)
            store(terms + b * LANES, madd(column * variance, column, load(terms + b * LANES)))
    for i in range(m):
        if not terms[i] <= MOST_CANCELLATION * f.predicted[i * (stride + 1)] < INFINITY:
            return False
    return True


cdef bint has_settled(Moments* f, Py_ssize_t m) noexcept nogil:
    """Whether the whole covariance repeats, to rounding. The gain alone may only be pausing."""
    cdef Py_ssize_t i, j, stride = stride_for(m)
    cdef double* sd = f.spare_mean
    for i in range(m):
        sd[i] = sqrt(f.predicted[i * (stride + 1)])
        for j in range(i + 1):
            if not fabs(f.predicted[i * stride + j] - f.previous[i * stride + j]) <= (
                UNCHANGED * sd[i] * sd[j]
            ):
                return False
    return True


cdef inline double downdate(
    double* out, const double* P, const double* z, double noise, double* gain, double* reach,
    Py_ssize_t m,
) noexcept nogil:
    """Condition the covariance P on one value. Gives the innovation's variance."""
    cdef Py_ssize_t i, b, stride = stride_for(m)
    cdef double variance
    cdef vec part
    times_vector(reach, P, z, m)
    variance = dot(reach, z, m) + noise
    for b in range(vectors_for(m)):
        store(gain + b * LANES, load(reach + b * LANES) * splat(1 / variance))
    for b in range(vectors_for(m)):
        part = -load(gain + b * LANES)
        for i in range(m):
            store(
                out + i * stride + b * LANES,
                madd(splat(reach[i]), part, load(P + i * stride + b * LANES)),
            )
    return variance


cdef void save_moments(Moments* f, Run* run, Py_ssize_t t) noexcept nogil:
    """The predictions for time t."""
    cdef Py_ssize_t i, m = run.m, p = run.p
    cdef const double* z
    copy_exactly(run.out.predicted_mean + t * m, f.mean, m)
    save_symmetric(run.out.predicted_cov + t * m * m, f.predicted, m)
    for i in range(p):
        z = f.observations.Z + i * stride_for(m)
        times_vector(f.spare_mean, f.predicted, z, m)
        run.out.fitted[t * p + i] = dot(z, f.mean, m) + at(run.d, t)[i]
        run.out.variances[t * p + i] = dot(z, f.spare_mean, m) + at(run.H, t)[i * (p + 1)]


cdef void save_gain(
    Moments* f, const Series* series, Run* run, Py_ssize_t t, double* rows
) noexcept nogil:
    """The gain of all time t's values at once, as the filtered covariance times Z' / H."""
    cdef Py_ssize_t i, j, m = run.m, p = run.p, stride = stride_for(m)
    cdef double* out = run.out.gain + t * m * p
    cdef double* row
    for i in range(p - 1, -1, -1):
        row = rows + i * stride
        clear_row(row, m)
        if p == 1 and not isnan(run.y[t]):
            copy_row(row, f.gains, m)
        elif not isnan(run.y[t * p + i]):
            times_vector(f.spare_mean, f.filtered, series.rows + i * stride, m)
            add_multiple(row, row, 1 / series.variances[i], f.spare_mean, m)
            for j in range(i + 1, p if series.regressions != NULL else 0):
                add_multiple(
                    row, row, -series.regressions[i * stride_for(p) + j], rows + j * stride, m
                )
        for j in range(m):
            out[j * p + i] = row[j]


cdef inline int filter_sized(
    Moments* f, Run* run, double* gain_rows, Py_ssize_t m
) except -1 nogil:
    cdef Py_ssize_t t, i, seen, p = run.p, stride = stride_for(m)
    cdef bint constant = run.T.step == run.Z.step == run.Q.step == run.H.step == 0
    cdef bint settled = False, checking
    cdef double cost = 50 + m * (2 * cost_per_column(&run.transition, m) + 2.0 * m * p)
    cdef double* mean = f.mean
    cdef double* means = run.out.smoothed_mean if f.history != NULL else run.out.filtered_mean
    cdef double* covs = run.out.smoothed_cov if f.history != NULL else run.out.filtered_cov
    cdef double* kept
    cdef const double* source
    cdef const double* y
    cdef const Series* series
    cdef double error, inverse
    cdef Sums sums = run.sums
    for t in range(f.first, run.n):
        y = run.y + t * p
        series = load_observations(&f.observations, run, t, m)
        seen = 0
        for i in range(p):
            seen += not isnan(y[i])
        settled = settled and seen == p
        if not settled and not cancellation(f, m) <= MOST_CANCELLATION:
            return DOUBTFUL
        if run.out.fitted != NULL:
            save_moments(f, run, t)

        source = f.predicted
        for i in range(p):
            if isnan(y[i]):
                continue
            if not settled:
                f.variances[i] = downdate(
                    f.filtered, source, series.rows + i * stride, series.variances[i],
                    f.gains + i * stride, f.spare_mean, m,
                )
                source = f.filtered
            error = f.observations.values[i] - dot(series.rows + i * stride, mean, m)
            inverse = 1 / f.variances[i]
            add_multiple(mean, mean, error, f.gains + i * stride, m)
            add_term(&sums, f.variances[i], error * inverse * error)
            if f.history != NULL:
                kept = f.history + ((t - f.first) * p + i) * (m + 2)
                copy_exactly(kept, f.gains + i * stride, m)
                kept[m], kept[m + 1] = inverse, error * inverse
        if seen == 0:
            for i in range(m):
                copy_row(f.filtered + i * stride, f.predicted + i * stride, m)
        if means != NULL:
            copy_exactly(means + t * m, mean, m)
            save_symmetric(covs + t * m * m, f.filtered, m)
        if run.out.gain != NULL:
            save_gain(f, series, run, t, gain_rows)

        load_transition(run, t, m)
        if run.c.step != 0 or t == f.first:
            copy_exactly(f.c, at(run.c, t), m)
        apply_to_vector(&run.transition, f.spare_mean, mean, m)
        add_multiple(mean, f.c, 1, f.spare_mean, m)
        spend(&run.work, cost)
        if settled:
            continue
        if run.Q.step != 0 or t == f.first:
            pad_rows(f.Q, at(run.Q, t), m, m)
        checking = t - f.first < CHECK_EVERY or t % CHECK_EVERY == 0 or not constant
        if checking and constant:
            copy_values(f.previous, f.predicted, m * stride)
        sandwich(&run.transition, f.predicted, f.Q, f.filtered, f.scratch, m)
        if checking:
            if not prediction_is_sound(f, run):
                return DOUBTFUL
            settled = constant and seen == p and has_settled(f, m)
    run.sums = sums
    for i in range(m):
        if not isfinite(mean[i]) or not isfinite(f.predicted[i * (stride + 1)]):
            return DOUBTFUL
    return OK if isfinite(log_likelihood(&sums)) else DOUBTFUL


cdef int filter_moments(Moments* f, Run* run) except -1 nogil:
    """To the end of the data, leaving the prediction for the time after."""
    cdef double* gain_rows = NULL
    if run.out.gain != NULL:
        gain_rows = take_zeros(run.arena, run.p * stride_for(run.m))
    if is_smoothing(run):
        f.history = take_values(run.arena, (run.n - f.first) * run.p * (run.m + 2))
    if run.arena.failed:
        return NO_MEMORY
    if run.m == 1:
        return filter_sized(f, run, gain_rows, 1)
    if run.m == 2:
        return filter_sized(f, run, gain_rows, 2)
    if run.m == 3:
        return filter_sized(f, run, gain_rows, 3)
    if run.m == 4:
        return filter_sized(f, run, gain_rows, 4)
    return filter_sized(f, run, gain_rows, max(run.m, SMALL + 1))
