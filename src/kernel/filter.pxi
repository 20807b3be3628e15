# The filter's life: open it, and feed it the series in as many pieces as you like.

cdef enum:
    BLOCK_BUFFER = 32768  # bytes of stack, enough for most blocks

# Where to put one value for each of y's. All four are NULL, or none.
cdef struct Outputs:
    double* fitted
    double* residuals
    double* variances
    double* std_residuals


cdef Status allocate_filter(Filter* f, const Model* model, Arena* arena) noexcept nogil:
    memset(f, 0, sizeof(Filter))
    f.model = model
    f.arena = arena
    f.recent = take_zeros(arena, model.lost)
    f.differences = take_planes(arena, model.ar.degree)
    f.mean = take_planes(arena, model.stride)
    f.u = take_planes(arena, model.stride)
    f.v = take_planes(arena, model.stride)
    f.full_ar.degree = -1
    return NO_MEMORY if arena.failed else OK


cdef Status open_filter(Filter* f, const Model* model, Arena* arena, double length) noexcept nogil:
    """Start a filter that will be given at most `length` values."""
    cdef char[2048] buffer
    cdef Arena scratch
    cdef Status status = allocate_filter(f, model, arena)
    if status != OK:
        return status
    f.at.sums.product = 1
    f.at.gain = ma_gain_within(model, length)
    if model.zero_past:
        start_from_zero(f)
        return OK
    arena_open(&scratch, buffer, sizeof(buffer))
    status = start_stationary(f, &scratch)
    arena_close(&scratch)
    if model.lost == 0:
        end_gathering(f)
    return status


cdef inline void end_gathering(Filter* f) noexcept nogil:
    f.at.mode = CHANDRASEKHAR if f.at.width > 0 else STEADY


cdef inline void write_step(
    Outputs* out, Py_ssize_t t, double fitted, double residual, double variance, double scaled
) noexcept nogil:
    out.fitted[t] = fitted
    out.residuals[t] = residual
    out.variances[t] = variance
    out.std_residuals[t] = scaled


cdef Status skip_start(
    Filter* f, const double* y, Py_ssize_t n, Outputs* out, Py_ssize_t* taken
) noexcept nogil:
    """Pass over leading gaps, which change nothing, and gather the starting values."""
    cdef const Model* model = f.model
    cdef Py_ssize_t i, t = 0
    cdef double fitted = NAN, variance = NAN
    cdef Status status = OK
    if f.at.gathered == 0:
        while t < n and isnan(y[t]):
            t += 1
    if model.lost == 0:
        fitted = model.mean
        variance = (f.u.hi[0] / model.scale) / model.scale
    else:
        while t < n and f.at.gathered < model.lost:
            if isinf(y[t]):
                return INFINITE
            f.recent[f.at.gathered] = y[t]
            f.at.gathered += 1
            t += 1
        if f.at.gathered == model.lost:
            end_gathering(f)
            status = open_unknowns(f)
    if out.fitted != NULL:
        for i in range(t):
            write_step(out, i, fitted, NAN, variance, NAN)
    taken[0] = t
    return status


cdef Status open_block(Block* block, const Filter* f, Arena* arena, Py_ssize_t n) noexcept nogil:
    cdef const Model* model = f.model
    cdef Py_ssize_t room = padded(n), k = padded(model.lost), p = padded(model.ar.degree)
    cdef int i
    memset(block, 0, sizeof(Block))
    block.arena = arena
    block.room = n
    block.y = take_values(arena, k + room)
    block.w.hi = take_values(arena, p + room)
    block.z.hi = take_values(arena, room)
    block.variances = take_values(arena, room)
    block.spare = take_values(arena, k + room)
    block.gaps = <Py_ssize_t*>take(arena, (n + 1) * sizeof(Py_ssize_t), False)
    for i in range(3):
        block.work[i].hi = take_values(arena, model.stride)
    if arena.failed or (f.at.is_wide and not need_wide_work(model, block)):
        return NO_MEMORY
    block.y += k
    block.w.hi += p
    return OK


cdef Status filter_block(Filter* f, Block* block, Py_ssize_t n) noexcept nogil:
    """Run a prefiltered block. A step with no prediction gets a variance of NaN."""
    cdef const Py_ssize_t* gap = block.gaps
    cdef Py_ssize_t t = 0, taken, pivot
    cdef Status status = OK
    while t < n and status == OK:
        pivot = find_pivot(f) if f.at.unknowns > 0 else -1
        taken = 1
        if t == gap[0]:
            status = forced_step(f, block, t, -1)
            gap += 1
        elif pivot >= 0:
            status = forced_step(f, block, t, pivot)
        else:
            if f.at.unknowns == 0:
                taken = gap[0] - t
            status = ordinary_steps(f, block, t, &taken)
        if pivot >= 0:
            block.variances[t] = block.z.hi[t] = NAN
        t += taken
    return status


cdef Status write_block(
    const Model* model, const Block* block, Py_ssize_t n, Outputs* out, Py_ssize_t first
) noexcept nogil:
    cdef const Py_ssize_t* gap = block.gaps
    cdef double sigma = 1 / model.scale, e, variance
    cdef Py_ssize_t t
    cdef int overflowed = 0
    for t in range(n):
        out.residuals[first + t] = block.z.hi[t] * sigma
    for t in range(n):
        out.fitted[first + t] = block.y[t] - out.residuals[first + t]
    for t in range(n):
        out.variances[first + t] = block.variances[t] * sigma * sigma
    for t in range(n):
        out.std_residuals[first + t] = block.z.hi[t] / sqrt(block.variances[t])
    for t in range(n):
        e = out.fitted[first + t]
        variance = out.variances[first + t]
        overflowed |= (variance == variance) & (e * 0 + variance * 0 != 0)
    while gap[0] < n:
        out.residuals[first + gap[0]] = out.std_residuals[first + gap[0]] = NAN
        gap += 1
    return OVERFLOW if overflowed else OK


cdef inline bint is_plainly_steady(const Filter* f, const Block* block) noexcept nogil:
    return f.at.mode == STEADY and f.at.columns + f.at.unknowns == 0 and not block.is_wide


cdef Status advance(Filter* f, const double* y, Py_ssize_t n, Outputs* out) noexcept nogil:
    """Filter n more values. After a failure the filter is of no further use."""
    cdef char[BLOCK_BUFFER] buffer
    cdef Arena arena
    cdef Block block
    cdef Py_ssize_t t = 0, count, warm_up = 0, next_stretch = n
    cdef Status status = OK
    if f.at.steps == 0 and not f.model.zero_past and (f.at.mode == GATHERING or f.model.lost == 0):
        status = skip_start(f, y, n, out, &t)
    if status != OK or t == n:
        return status
    arena_open(&arena, buffer, sizeof(buffer))
    status = open_block(&block, f, &arena, min(n - t, BLOCK))
    block.wants_output = out.fitted != NULL
    if n > 2 * BLOCK and not block.wants_output and suits_stretches(f.model):
        warm_up = warm_up_length(f.model)
        if warm_up <= MAX_WARM_UP:
            next_stretch = t + warm_up + f.model.lost
    while t < n and status == OK:
        if t >= next_stretch and is_plainly_steady(f, &block):
            count = stretch_steps(f, y + t, n - t, warm_up)
            if count > 0:
                t += count
                continue
            next_stretch = t - 4 * count  # where gaps are common, waste little on trying
        count = min(n - t, BLOCK)
        if t < next_stretch < t + count - LANES:  # stop there, at a whole vector of y
            count = next_stretch - t + (-(<uintptr_t>(y + next_stretch) // 8) & (LANES - 1))
        status = prefilter(f, &block, y + t, count)
        if status == OK:
            status = filter_block(f, &block, count)
        if status == OK and block.wants_output:
            status = write_block(f.model, &block, count, out, t)
        t += count
    arena_close(&arena)
    return status


cdef inline bint is_determined(const Filter* f) noexcept nogil:
    return f.at.mode != GATHERING and f.at.unknowns == 0


cdef inline bint has_likelihood(const Filter* f) noexcept nogil:
    return is_determined(f) and f.at.sums.nobs > 0
