# Minus the profile log-likelihood, up to a constant, at points in the search's coordinates.
#
# Points are submitted one by one and their values are there after `flush`. Short states
# on complete data go through the lanes; the rest, and any lane that double precision
# cannot serve, go through the exact filter. A point with no likelihood gets infinity.

cdef extern from *:
    """
    #define LARGEST_AR_VARIANCE 1e13
    #define SEARCH_CONDITION 1e20
    """
    # Short of where rounding the coefficients could put a root on the circle.
    const double LARGEST_AR_VARIANCE
    # Short of the filter's own limit, so that estimates which press against it can still be used.
    const double SEARCH_CONDITION

cdef enum:
    LONGEST_LANE_STATE = 64
    WORK_BETWEEN_POLLS = 1 << 24  # in values filtered, times the state's size

ctypedef bint (*Poll)() noexcept nogil  # whether to give up

cdef struct Objective:
    Data* data
    Shape shape
    Spectrum* spectrum  # if there is one, it stands in for the likelihood
    bint in_lanes
    double lane_condition  # the most that a lane's may be
    double limit  # the same for the exact filter
    Lanes lanes
    vec* points
    double* targets[MAX_LANES]  # where the values of the waiting points go
    int waiting
    vec* coefficients
    double* single  # one lane of them
    vec* gram  # the exact filter's, in every lane
    double* innovations  # a row for each column, then spare room for three
    Poll poll
    double work
    Status status  # once it is not OK, every value is infinite


cdef inline Py_ssize_t shape_size(const Shape* shape, Py_ssize_t period) noexcept nogil:
    return max(
        shape.counts[AR] + period * shape.counts[SEASONAL_AR],
        shape.counts[MA] + period * shape.counts[SEASONAL_MA],
    )


cdef inline void set_care(Objective* o, bint final) noexcept nogil:
    """How far a lane may amplify rounding errors: at the end, or while starts are compared.

    They act as a change of the coefficients, so their effect grows with the slope, which
    grows with the length.
    """
    cdef double n = max(o.data.length, 100)
    o.lane_condition = max(DOUBLE_CONDITION, 1e9 / n if final else 1e14 / (n * n))


cdef void set_shape(Objective* o, const Shape* shape) noexcept nogil:
    """The one that the objective was opened with, or any with fewer terms."""
    cdef Py_ssize_t size = shape_size(shape, o.data.noise.period)
    cdef bint by_seasons = (
        max(shape.counts[SEASONAL_AR], shape.counts[SEASONAL_MA]) == 1 and o.data.count <= 2
    )
    o.shape = shape[0]
    o.in_lanes = o.spectrum != NULL or (
        not o.data.has_gaps and size <= LONGEST_LANE_STATE // (2 if by_seasons else 1)
    )


cdef Status open_objective(
    Objective* o, Arena* arena, Data* data, Shape shape, Poll poll
) noexcept nogil:
    cdef Py_ssize_t size = shape_size(&shape, data.noise.period)
    memset(o, 0, sizeof(Objective))
    o.data = data
    o.poll = poll
    o.limit = SEARCH_CONDITION
    set_care(o, False)
    set_shape(o, &shape)
    open_lanes(&o.lanes, arena, min(size, LONGEST_LANE_STATE), data.count)
    o.points = <vec*>take_zeros(arena, shape.total * LANES)
    o.coefficients = take_vectors(arena, shape.total)
    o.single = take_values(arena, shape.total + 1)
    o.gram = take_vectors(arena, data.count * data.count)
    if data.count > 1:
        o.innovations = take_zeros(arena, (data.count + 3) * padded(data.length))
    return NO_MEMORY if arena.failed else OK


cdef inline vec eliminate_regressors(vec* gram, Py_ssize_t count) noexcept nogil:
    """Factor the Gram matrix as L D L', in place. Returns the residual sum of squares."""
    cdef Py_ssize_t i, j, k
    cdef vec inverse, ratio
    for k in range(count - 1):
        inverse = splat(1) / gram[k * count + k]
        for i in range(count - 1, k, -1):
            ratio = gram[i * count + k] * inverse
            for j in range(k + 1, i + 1):
                gram[i * count + j] = madd(-ratio, gram[j * count + k], gram[i * count + j])
            gram[i * count + k] = ratio
    return gram[count * count - 1]


cdef inline double profile_value(const Data* data, double squares, double logs) noexcept nogil:
    cdef double value = 0.5 * (data.nobs * log(squares / data.nobs) + logs)
    return value if isfinite(value) else INFINITY


cdef Status gram_by_sums(Objective* o, const Model* model, Sums* sums) noexcept nogil:
    """From sums of squares alone, where those cost far less than the innovations."""
    cdef const Data* data = o.data
    cdef Py_ssize_t i, j, count = data.count
    cdef double own, other, weight
    cdef Status status = OK
    for i in range(count):
        status = series_sums(model, data_column(data, i), data.length, sums)
        own = sums.squares
        o.gram[i * count + i] = splat(own)
        for j in range(i):
            if status != OK:
                break
            other = lane(o.gram[j * count + j], 0)
            weight = sqrt(own / other)
            add_multiple(
                o.innovations, data_column(data, i), weight, data_column(data, j), data.length
            )
            status = series_sums(model, o.innovations, data.length, sums)
            o.gram[i * count + j] = splat((0.5 * sums.squares - own) / weight)
        if status != OK:
            break
    return status


cdef Status gram_by_innovations(Objective* o, const Model* model, Sums* sums) noexcept nogil:
    cdef const Data* data = o.data
    cdef Py_ssize_t i, j, count = data.count, room = padded(data.length)
    cdef double* e = o.innovations
    cdef Status status
    for i in range(count):
        status = whiten_column(
            model, data_column(data, i), data.length, e + i * room, e + count * room, sums
        )
        if status != OK:
            return status
        for j in range(i + 1):
            o.gram[i * count + j] = splat(dot_vectors(e + i * room, e + j * room, data.nobs))
    return OK


cdef bint is_safely_causal(const double* ar, Py_ssize_t degree, Arena* arena) noexcept nogil:
    cdef Factor factor = read_factor(arena, ar, degree, -1)
    if arena.failed:
        return False
    cdef Stability found = stability(factor.c, factor.degree)
    return found.stable and found.variance <= LARGEST_AR_VARIANCE


cdef Status prepare_candidate(
    const Objective* o, Model* model, Arena* arena, double* coefficients
) noexcept nogil:
    cdef Coefficients given = o.data.noise
    cdef int which
    for which in range(4):
        given.values[which] = coefficients + o.shape.first[which]
        given.counts[which] = o.shape.counts[which]
    cdef Status status = prepare_model(model, arena, &given, False, False)
    if status == DOUBTFUL and (
        is_safely_causal(given.values[AR], given.counts[AR], arena)
        and is_safely_causal(given.values[SEASONAL_AR], given.counts[SEASONAL_AR], arena)
    ):
        status = prepare_model(model, arena, &given, False, True)
    model.limit = o.limit
    return status


cdef double exact_value(Objective* o, double* coefficients) noexcept nogil:
    """By the exact filter, which leaves the factored Gram matrix in `o.gram`."""
    cdef char[4096] buffer
    cdef const Data* data = o.data
    cdef Arena arena
    cdef Model model
    cdef Sums sums
    arena_open(&arena, buffer, sizeof(buffer))
    cdef Status status = prepare_candidate(o, &model, &arena, coefficients)
    if status == OK and (data.count == 1 or (
        not data.has_gaps and suits_seasons(&model, data.length) and 4 * data.count < model.period
    )):
        status = gram_by_sums(o, &model, &sums)
    elif status == OK:
        status = gram_by_innovations(o, &model, &sums)
    if status == NO_MEMORY or arena.failed:
        o.status = NO_MEMORY
    arena_close(&arena)
    if status != OK:
        return INFINITY
    cdef double logs = log_determinant(&sums) - 2 * sums.nobs * log(model.scale)
    return profile_value(data, lane(eliminate_regressors(o.gram, data.count), 0), logs)


cdef inline void read_lane(const vec* x, int i, double* out, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t j
    for j in range(n):
        out[j] = (<const double*>x)[j * LANES + i]


cdef inline bint is_causal_lane(Objective* o, int i) noexcept nogil:
    """Only a factor with a fixed coefficient can fail to be."""
    cdef Py_ssize_t degree
    cdef int which
    for which in range(MA):
        if not o.shape.whole[which]:
            degree = o.shape.counts[which]
            read_lane(o.coefficients + o.shape.first[which], i, o.single + 1, degree)
            o.single[0] = 1
            scale_values(o.single + 1, -1, degree)
            if not stability(o.single, degree).stable:
                return False
    return True


cdef void flush(Objective* o) noexcept nogil:
    """Evaluate the waiting points."""
    cdef double[LANES] squares, conditions
    cdef double value
    cdef Py_ssize_t j
    cdef int i, waiting = o.waiting
    if waiting == 0:
        return
    o.waiting = 0
    if o.spectrum != NULL:
        to_coefficients(&o.shape, o.points, o.coefficients)
        spectral_sums(o.spectrum, &o.shape, o.coefficients, o.data.nobs, squares, conditions)
        for i in range(waiting):
            o.targets[i][0] = profile_value(o.data, squares[i], conditions[i])
        return
    o.work += o.data.length * o.data.count * (8.0 + shape_size(&o.shape, o.data.noise.period))
    if o.work > WORK_BETWEEN_POLLS and o.status == OK:
        o.work = 0
        o.status = INTERRUPTED if o.poll() else OK
    to_coefficients(&o.shape, o.points, o.coefficients)
    if o.in_lanes and o.status == OK:
        start_lanes(&o.lanes, &o.shape, o.coefficients, o.data.noise.period)
        run_lanes(&o.lanes, o.data)
        store(squares, eliminate_regressors(o.lanes.gram, o.data.count))
        store(conditions, o.lanes.condition[0])
    for i in range(waiting):
        value = INFINITY
        if o.status == OK:
            if o.in_lanes and 0 < conditions[i] < o.lane_condition and is_causal_lane(o, i):
                value = profile_value(o.data, squares[i], o.lanes.log_determinants[i])
            if value == INFINITY:
                read_lane(o.coefficients, i, o.single, o.shape.total)
                value = exact_value(o, o.single)
        o.targets[i][0] = value


cdef inline void submit(Objective* o, const double* x, double* target) noexcept nogil:
    """The first point fills every lane, so that idle ones settle when it does."""
    cdef Py_ssize_t j
    for j in range(o.shape.free):
        if o.waiting == 0:
            o.points[j] = splat(x[j])
        else:
            (<double*>o.points)[j * LANES + o.waiting] = x[j]
    o.targets[o.waiting] = target
    o.waiting += 1
    if o.waiting == LANES or not o.in_lanes:
        flush(o)


cdef void coefficients_at(Objective* o, const double* x, double* out) noexcept nogil:
    cdef Py_ssize_t j
    for j in range(o.shape.free):
        o.points[j] = splat(x[j])
    to_coefficients(&o.shape, o.points, o.coefficients)
    read_lane(o.coefficients, 0, out, o.shape.total)
