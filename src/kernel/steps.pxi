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
        if sum_of_squares(f.mean.hi, f.at.width) > DOUBLE_VALUE * DOUBLE_VALUE:
            return
        clear_values(f.cov.lo, f.at.width * stride)
    clear_values(f.mean.lo, stride)
    clear_values(f.u.lo, stride)
    clear_values(f.v.lo, stride)
    f.at.is_wide = False


cdef inline Status chandrasekhar_run(
    Filter* f, Block* block, Py_ssize_t t, Py_ssize_t* n
) noexcept nogil:
    cdef Py_ssize_t before = f.at.steps, early = f.model.ar.degree - before
    if early > 0 and (f.at.is_wide or f.at.width > f.model.ma.degree + LANES):
        n[0] = min(n[0], early)
    if f.model.ma.degree == 0:
        n[0] = min(n[0], early)
    if not f.at.is_wide:
        n[0] = chandrasekhar_steps(f, block, t, n[0])
        return OK
    n[0] = min(n[0], CHECK_EVERY)
    if chandrasekhar_steps_wide(f, block, t, n[0]) != OK:
        return ILL_CONDITIONED
    if (before ^ (before + n[0])) > before >= 64 + f.model.size and not f.model.zero_past:
        if f.at.mode == CHANDRASEKHAR:  # and the count of steps has passed a power of two
            return check_wide_gain(f, block)
    return OK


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
        if block.variances[t] > WIDE_CONDITION:
            status = ILL_CONDITIONED
    elif f.at.width == 1 and f.model.ma.degree == 1:
        scalar_steps(f, block, t, n[0])
    else:
        if f.model.ma.degree <= 1:
            n[0] = min(n[0], max(1, f.at.width - f.model.ma.degree))
        n[0] = covariance_steps(f, block, t, n[0])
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
    if fabs(block.z.hi[t] - f.mean.hi[0]) > DOUBLE_VALUE and not f.at.is_wide:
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
