# A few gaps in a long state: the covariance is that of complete data, plus W W'.
#
# Each gap adds a column to W, so a step costs O(r) a column instead of O(r**2).
# With F0 and K0 the variance and gain for complete data, and w the first row of W,
#
#     F = F0 + w'w,    K = (F0 K0 + W[1:] w) / F,
#     W' = W[1:] - (sqrt(F) K + sqrt(F0) K0) w' / (sqrt(F) + sqrt(F0)),
#
# which is Potter's square-root update. A column is dropped once it has decayed.

cdef enum:
    SHORTEST_FOR_COLUMNS = 32  # a shorter state is quicker as a matrix


cdef inline Py_ssize_t most_columns(const Model* model) noexcept nogil:
    """How many columns cost less than the matrix."""
    return model.size // 4 if model.size >= SHORTEST_FOR_COLUMNS else 0


cdef inline double* column_at(const Filter* f, Py_ssize_t j) noexcept nogil:
    return f.columns + j * f.model.stride


cdef bint need_columns(Filter* f, Py_ssize_t count) noexcept nogil:
    """Make room for `count` columns. False if memory ran out."""
    cdef double* old = f.columns
    if count > f.column_room:
        f.columns = take_values(f.arena, 2 * count * f.model.stride)
        if f.arena.failed:
            return False
        if old != NULL:
            copy_values(f.columns, old, f.column_room * f.model.stride)
        f.column_room = 2 * count
    return True


cdef Status add_column(Filter* f, double weight, const double* c) noexcept nogil:
    """Add weight c c' to the covariance."""
    if not need_columns(f, f.at.columns + 1):
        return NO_MEMORY
    cdef double* column = column_at(f, f.at.columns)
    clear_values(column, f.model.stride)
    add_multiple(column, column, sqrt(weight), c, f.model.size)
    f.at.columns += 1
    return OK


cdef void tidy_columns(Filter* f) noexcept nogil:
    cdef Py_ssize_t j, size = f.model.size
    drop_small(f.mean.hi, UNDERFLOWING, size)
    for j in range(f.at.columns - 1, -1, -1):
        drop_small(column_at(f, j), NEGLIGIBLE, size)
        if sum_of_squares(column_at(f, j), size) <= settled_below(f.model) * ROUNDING:
            f.at.columns -= 1
            copy_values(column_at(f, j), column_at(f, f.at.columns), size)
    if f.at.mode == CHANDRASEKHAR:
        tidy_generators(f)


cdef Status column_step(Filter* f, Block* block, Py_ssize_t t) noexcept nogil:
    cdef bint moving = f.at.mode == CHANDRASEKHAR
    cdef const double* base = (f.u.hi if moving else f.model.ma.c.hi) + 1  # F0 K0
    cdef double* gain = block.work[1].hi
    cdef double* turn = block.work[2].hi
    cdef double* column
    cdef double base_variance = f.u.hi[0] if moving else 1, variance = base_variance
    cdef double innovation = block.z.hi[t] - f.mean.hi[0]
    cdef Py_ssize_t b, j, size = f.model.size
    copy_values(gain, base, LANES * vectors_for(size))
    for j in range(f.at.columns):
        column = column_at(f, j)
        if column[0] != 0:
            variance += column[0] * column[0]
            add_multiple(gain, gain, column[0], column + 1, size)
    cdef double root = sqrt(variance), base_root = sqrt(base_variance)
    cdef vec of_gain = splat(1 / (root * (root + base_root)))
    cdef vec of_base = splat(1 / (base_root * (root + base_root)))
    for b in range(vectors_for(size)):
        j = b * LANES
        store(turn + j, madd(of_gain, load(gain + j), of_base * load(base + j)))
        store(gain + j, load(gain + j) * splat(1 / variance))
    for j in range(f.at.columns):
        column = column_at(f, j)
        add_multiple(column, column + 1, -column[0], turn, size)
    add_multiple(f.mean.hi, f.mean.hi + 1, innovation, gain, size)
    if moving:
        step_generators(f, block)
    return record_step(f, block, t, widen(innovation), variance)
