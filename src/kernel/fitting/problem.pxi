# A sample and a shape of model, ready to be evaluated, and results in the data's own units.

cdef struct Problem:
    Sample sample
    Data data
    Objective objective
    double* shares  # one for each column: see `orthogonalize`
    bint recentred  # by `regress`


cdef Status refresh_data(Problem* problem) noexcept nogil:
    cdef Status status = load_data(&problem.data, &problem.sample)
    if status == OK and problem.data.nobs < problem.objective.shape.free + problem.data.count:
        return TOO_FEW
    return orthogonalize(&problem.data, problem.shares) if status == OK else status


cdef Status open_problem(Problem* problem, Arena* arena, Shape shape, Poll poll) noexcept nogil:
    """For the `sample` that has been set."""
    cdef Py_ssize_t size = shape_size(&shape, problem.sample.period)
    cdef Status status = open_data(&problem.data, arena, &problem.sample, size)
    if status != OK:
        return status
    problem.recentred = False
    problem.shares = take_zeros(arena, problem.data.count)
    return open_objective(&problem.objective, arena, &problem.data, shape, poll)


cdef inline double data_unit(const Data* data) noexcept nogil:
    return data.triangle[data.count * data.count - 1]


cdef bint regress(Problem* problem, double* betas) noexcept nogil:
    """Solve for the columns' coefficients, after an exact evaluation.

    If they explain nearly all of the whitened series, what is left has lost digits. They
    are then taken off the series for good, and the result is True: evaluate it again.
    """
    cdef Data* data = &problem.data
    cdef const vec* gram = problem.objective.gram
    cdef Py_ssize_t i, j, count = data.count, last = count - 1
    cdef double explained = 0
    for i in range(last - 1, -1, -1):
        betas[i] = lane(gram[last * count + i], 0)
        explained += betas[i] ** 2 * lane(gram[i * count + i], 0)
        for j in range(i + 1, last):
            betas[i] -= lane(gram[j * count + i], 0) * betas[j]
    if explained < 100 * lane(gram[count * count - 1], 0):
        return False
    for i in range(last):
        combine_columns(data, last, 1, i, -betas[i])
        data.triangle[i * count + last] += betas[i] * data_unit(data)
        betas[i] = 0
    problem.recentred = True
    return True


cdef double profile_at(
    Problem* problem, double* coefficients, double* betas, double* sigma2
) noexcept nogil:
    """The exact log-likelihood at the best regression coefficients and variance, and those."""
    cdef const Data* data = &problem.data
    cdef const vec* gram = problem.objective.gram
    cdef Py_ssize_t _, i, count = data.count, last = count - 1
    cdef double unit = data_unit(data), value = INFINITY
    for _ in range(3):
        value = exact_value(&problem.objective, coefficients)
        if value == INFINITY:
            return -INFINITY
        if not regress(problem, betas):
            break
    for i in range(last):
        betas[i] = betas[i] * unit + data.triangle[i * count + last]
    solve_triangle(data, betas, last)
    sigma2[0] = lane(gram[count * count - 1], 0) / data.nobs * unit * unit
    return -value - data.nobs * (1.41893853320467274178 + log(unit))  # (1 + log 2 pi) / 2


cdef void regression_root(const Problem* problem, double* out) noexcept nogil:
    """After `profile_at`: rows whose products are the regression's covariance, over sigma2."""
    cdef const vec* gram = problem.objective.gram
    cdef Py_ssize_t i, j, k, count = problem.data.count, last = count - 1
    cdef double* row
    for k in range(last):
        row = out + k * last
        for i in range(last - 1, -1, -1):
            row[i] = 1 / sqrt(lane(gram[k * count + k], 0)) if i == k else 0
            for j in range(i + 1, last):
                row[i] -= lane(gram[j * count + i], 0) * row[j]
        solve_triangle(&problem.data, row, last)
