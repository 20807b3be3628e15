# The order in which starts are tried. On a long series the non-seasonal ones are tried on
# a sketch of the likelihood (spectral.pxi), and only its best minima on the real one.

cdef enum:
    STARTS_WITH_FIXED = 24

cdef struct Sketch:
    Spectrum spectrum
    Objective objective
    Search search
    double* innovations


cdef inline bint suits_sketch(Search* s) noexcept nogil:
    cdef const Py_ssize_t* counts = s.shape.counts
    cdef bint cheap = s.objective.in_lanes and counts[SEASONAL_AR] + counts[SEASONAL_MA] == 0
    return (
        s.shape.fixed == NULL
        and min(counts[AR], counts[MA]) > 0
        and s.objective.data.nobs > (1000 if cheap else 400)
    )


cdef Status open_sketch(Sketch* sketch, const Search* s, Arena* arena) noexcept nogil:
    cdef const Data* data = s.objective.data
    cdef Py_ssize_t[4] counts = [s.shape.counts[AR], 0, s.shape.counts[MA], 0]
    cdef Shape plain = shape_of(counts, NULL)
    sketch.objective = s.objective[0]
    sketch.objective.spectrum = &sketch.spectrum
    set_shape(&sketch.objective, &plain)
    open_spectrum(&sketch.spectrum, arena, data.nobs, counts[AR], counts[MA])
    sketch.innovations = take_zeros(arena, ACOV_BLOCK + 4 * padded(data.length))
    return open_search(&sketch.search, &sketch.objective, arena)


cdef bint draw_sketch(Sketch* sketch, Search* s, double* around, Arena* arena) noexcept nogil:
    """Draw it round these coefficients, and descend from them. False if it cannot be drawn."""
    cdef Objective* o = s.objective
    cdef Py_ssize_t i, p = s.shape.counts[AR], n = o.data.length
    cdef double* e = sketch.innovations + ACOV_BLOCK
    cdef const double* y = data_column(o.data, o.data.count - 1)
    cdef Model model
    cdef Sums sums
    if prepare_candidate(o, &model, arena, around) != OK:
        return False
    if whiten_column(&model, y, n, e, e + padded(n), &sums) != OK:
        return False
    for i in range(s.shape.total):
        o.coefficients[i] = splat(around[i])
    set_spectrum(&sketch.spectrum, &s.shape, o.coefficients, e, sums.nobs)
    copy_values(sketch.search.start, around, p)
    copy_values(sketch.search.start + p, around + s.shape.first[MA], s.shape.counts[MA])
    sketch.search.best_value = INFINITY
    sketch.search.descent.known = 0
    try_start(&sketch.search)
    return sketch.search.best_value < INFINITY


cdef void embed(Search* s, const double* plain) noexcept nogil:
    """Stand the descent at the best point, with these coordinates for its non-seasonal ones."""
    cdef Py_ssize_t p = s.shape.counts[AR]
    copy_values(s.descent.x, s.best, s.shape.total)
    copy_values(s.descent.x, plain, p)
    copy_values(s.descent.x + s.shape.first[MA], plain + p, s.shape.counts[MA])


cdef void try_sketched(Search* s, const Descent* found, Py_ssize_t first) noexcept nogil:
    """Descend from those of the sketch's minima that are about as good in fact, best first."""
    cdef double[MOST_KNOWN] values
    cdef Py_ssize_t i, best
    for i in range(first, found.known):
        embed(s, found.minima + i * (found.k + 1))
        submit(s.objective, s.descent.x, values + i)
    flush(s.objective)
    while True:
        best = -1
        for i in range(first, found.known):
            if values[i] < (s.best_value + 1 if best < 0 else values[best]):
                best = i
        if best < 0:
            return
        values[best] = INFINITY
        embed(s, found.minima + best * (found.k + 1))
        try_point(s)


cdef void explore_by_sketch(Search* s, bint thorough) noexcept nogil:
    """From `start`. A sketch is drawn again if it led far from the model it was drawn round."""
    cdef char[16384] buffer
    cdef Arena arena
    cdef Sketch sketch
    cdef double before
    cdef Py_ssize_t first
    cdef int _
    arena_open(&arena, buffer, sizeof(buffer))
    if open_sketch(&sketch, s, &arena) != OK:
        s.objective.status = NO_MEMORY
        arena_close(&arena)
        return
    to_coordinates(&s.shape, s.start, s.descent.x)
    if sketch.search.shape.total == s.shape.total and draw_sketch(&sketch, s, s.start, &arena):
        embed(s, sketch.search.best)
    try_point(s)
    for _ in range(3 if thorough else 0):
        before = s.best_value
        coefficients_at(s.objective, s.best, s.start)
        if s.objective.status != OK or not draw_sketch(&sketch, s, s.start, &arena):
            break
        first = sketch.search.descent.known
        try_pairs(&sketch.search, AR)
        try_moving_roots(&sketch.search)
        try_sketched(s, &sketch.search.descent, first)
        if s.best_value > before - 10:
            break
    arena_close(&arena)


cdef void explore(Search* s, Py_ssize_t starts) noexcept nogil:
    """Make one descent if `starts` is 1. Otherwise add random starts to the placed ones."""
    cdef bint placed = starts != 1 and s.shape.fixed == NULL
    s.descent.known = s.descents = 0
    moment_start(&s.shape, s.objective.data, s.start, s.work)
    impose_fixed(&s.shape, s.start, &s.descent, &s.random, MAX_CAUSAL_TRIALS)
    if suits_sketch(s):
        explore_by_sketch(s, placed)
    else:
        try_start(s)
        if placed:
            try_pairs(s, AR)
    if s.best_value == INFINITY and s.shape.fixed == NULL:  # it began too near the circle
        clear_values(s.start, s.shape.total)
        try_start(s)
    if placed:
        try_pairs(s, SEASONAL_AR)
    elif starts == 0 and s.shape.free > 0:
        starts = STARTS_WITH_FIXED
    try_random(s, starts - max(1, s.descents))
    if placed and s.best_value < INFINITY:
        try_moving_roots(s)
