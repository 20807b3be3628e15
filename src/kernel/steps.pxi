# Which recursion takes the next steps, and in which precision.
#
# A step at a gap, or one that solves for a diffuse unknown, is an ordinary step with
# the gain K forced to some other value K*. Its result is the ordinary one with
# (K - K*) innovation taken from the mean and F (K - K*)(K - K*)' added to the
# covariance, so each recursion needs to know only the ordinary step.


cdef inline bint fits_double(const Filter* f, double trace) noexcept nogil:
    """Whether a covariance this large can be updated in double precision."""
    return trace * f.at.gain <= DOUBLE_CONDITION and ma_condition(f) <= DOUBLE_CONDITION


cdef Status widen_state(Filter* f, Block* block) noexcept nogil:
    if f.at.mode != COVARIANCE and switch_to_covariance(f) != OK:
        return NO_MEMORY
    if not (need_cov(f, True) and need_wide_work(f.model, block)):
        return NO_MEMORY
    f.at.is_wide = True
    return OK


cdef void narrow_state_if_safe(Filter* f) noexcept nogil:
    cdef Py_ssize_t stride = f.model.stride
    if f.at.mode == CHANDRASEKHAR:
        if f.at.steps < f.model.ar.degree or not fits_double(f, 1):
            return
    elif f.at.mode == COVARIANCE:
        if not fits_double(f, 4 * cov_trace(f)):  # the margin keeps it from switching to and fro
            return
        if cancels_in_double(f, sum_of_squares(f.mean.hi, f.at.width)):
            return
        clear_values(f.cov.lo, f.at.width * stride)
    clear_values(f.mean.lo, stride)
    clear_values(f.u.lo, stride)
    clear_values(f.v.lo, stride)
    f.at.is_wide = False


cdef bint gain_exhausts_precision(
    const Filter* f, const Block* block, Py_ssize_t steps, double fading, wide* gain
) noexcept nogil:
    """Whether dividing by the gain's polynomial, with its inverse roots times `fading`, does."""
    cdef Py_ssize_t i, q = f.model.ma.degree
    cdef wide power = widen(1)
    gain[0] = widen(1) if f.at.mode == COVARIANCE else get(f.u, 0)
    for i in range(q):
        power = times(power, widen(fading))
        gain[i + 1] = get(block.work[1], i) if f.at.mode == COVARIANCE else get(f.u, i + 1)
        gain[i + 1] = times(gain[i + 1], power)
    cdef Stability found = stability(gain, q)
    cdef double growth = found.variance * f.model.ma_variance * sqrt(steps)
    return found.stable and f.at.largest * growth > f.model.limit


cdef Status check_wide_precision(Filter* f, Block* block, Py_ssize_t taken) noexcept nogil:
    """Refuse to go on once roots on or near the circle have used up wide precision.

    Rounding errors are in proportion to the largest variance so far. The gain's
    polynomial has its roots as near the circle as the data so far can tell, so dividing
    by it shows how much they have grown. This is looked at each time that the count of
    steps has grown by about a quarter.

    Early on, or after a gap, a root can be on the circle itself. Errors have had only so
    many steps to grow in, so a response that fades over a few times that many must agree.
    """
    cdef Py_ssize_t q = f.model.ma.degree, steps = f.at.steps + taken
    if f.at.largest > f.model.limit:
        return ILL_CONDITIONED
    if (
        f.at.largest * ma_condition(f) <= f.model.limit
        or f.model.zero_past
        or f.at.width > q
        or 8 * (steps ^ f.at.steps) <= steps
    ):
        return OK
    cdef wide* work = take_wides(block.arena, q + 1)
    if block.arena.failed:
        return NO_MEMORY
    if (
        gain_exhausts_precision(f, block, steps, 1, work)
        and gain_exhausts_precision(f, block, steps, exp(-0.25 / steps), work)
    ):
        return ILL_CONDITIONED
    return OK


cdef inline Status chandrasekhar_run(
    Filter* f, Block* block, Py_ssize_t t, Py_ssize_t* n
) noexcept nogil:
    """Stops where the AR part's share ends, if what follows is cheaper."""
    cdef Py_ssize_t q = f.model.ma.degree, early = f.model.ar.degree - f.at.steps
    if early > 0 and not f.model.zero_past and (f.at.is_wide or q == 0 or f.at.width > q + LANES):
        n[0] = min(n[0], early)
    if not f.at.is_wide:
        n[0] = chandrasekhar_steps(f, block, t, n[0])
        return OK
    n[0] = min(n[0], CHECK_EVERY)
    return chandrasekhar_steps_wide(f, block, t, n[0])


cdef inline void finish_steps(Filter* f, Py_ssize_t n) noexcept nogil:
    """Count n steps, and fall back on a cheaper form or precision if one now serves."""
    cdef Py_ssize_t j, width = f.at.width
    f.at.steps += n
    if f.at.mode == COVARIANCE:
        settle_covariance(f)
    elif f.at.columns > 0 and f.at.steps % CHECK_EVERY == 0:
        tidy_columns(f)
        width = f.model.size
    if f.at.mode != COVARIANCE:
        shorten_generators(f)
        if f.at.width == 0:
            f.at.mode = STEADY
        if f.at.columns == 0:
            for j in range(f.at.width, width):
                put(f.mean, j, widen(0))
    if f.at.is_wide:
        narrow_state_if_safe(f)


cdef Status ordinary_steps(Filter* f, Block* block, Py_ssize_t t, Py_ssize_t* n) noexcept nogil:
    """Take up to n observed steps from position t, and set n to how many were taken."""
    cdef Status status = OK
    if f.at.columns > 0:
        n[0] = 1
        status = column_step(f, block, t)
    elif f.at.mode == STEADY:
        status = steady_steps(f, block, t, n[0])
    elif f.at.mode == CHANDRASEKHAR:
        status = chandrasekhar_run(f, block, t, n)
    elif f.at.is_wide:
        n[0] = 1
        status = covariance_step_wide(f, block, t)
        f.at.largest = max(f.at.largest, block.variances[t])
    elif f.at.width == 1 and f.model.ma.degree == 1:
        scalar_steps(f, block, t, n[0])
    else:
        if f.model.ma.degree <= 1:
            n[0] = min(n[0], max(1, f.at.width - f.model.ma.degree))
        n[0] = covariance_steps(f, block, t, n[0])
    if f.at.is_wide and status == OK:
        status = check_wide_precision(f, block, n[0])
    if f.at.unknowns > 0:
        carry_unknowns(f)
    f.at.sums.nobs += n[0]
    finish_steps(f, n[0])
    return status


cdef Status forced_step(Filter* f, Block* block, Py_ssize_t t, Py_ssize_t pivot) noexcept nogil:
    """Take a gap (if `pivot` is negative), or an observation that fixes that unknown."""
    cdef const Model* model = f.model
    cdef Sums sums = f.at.sums
    cdef Status status = OK
    cdef Py_ssize_t size = model.size
    if not need_differencing(f):
        return NO_MEMORY
    if cancels_in_double(f, (block.z.hi[t] - f.mean.hi[0]) ** 2) and not f.at.is_wide:
        status = widen_state(f, block)
    elif f.at.mode != COVARIANCE and (f.at.is_wide or f.at.columns >= most_columns(model)):
        status = switch_to_covariance(f)
    if status != OK:
        return status

    if f.at.mode != COVARIANCE:
        status = column_step(f, block, t)
    else:
        f.at.width = size
        if f.at.is_wide:
            block.variance = plus(widen(1), get(f.cov, 0))
            status = covariance_step_wide(f, block, t)
        else:
            covariance_steps(f, block, t, 1)
        f.at.width = size
    f.at.sums = sums
    if not f.at.is_wide:
        block.innovation = widen(block.z.hi[t])
        block.variance = widen(block.variances[t])

    cdef Planes change = block.work[1]  # K - K*
    if pivot < 0:
        accumulate(f, change, change, widen(-1), offset(f.full_ar.c, 1), size)
    else:
        eliminate_unknown(f, pivot, change)
    if f.at.unknowns > 0:
        carry_unknowns(f)
    accumulate(f, f.mean, f.mean, negative(block.innovation), change, size)
    if status == OK and not f.at.is_wide:
        if not fits_double(f, block.variance.hi * sum_of_squares(change.hi, size)):
            status = widen_state(f, block)
            change = block.work[1]  # now with its low plane
            if status == OK:
                clear_values(change.lo, model.stride)
    if status != OK:
        return status
    if f.at.mode == COVARIANCE:
        add_outer_product(f, block.variance, change)
    else:
        status = add_column(f, block.variance.hi, change.hi)
    finish_steps(f, 1)
    return status
