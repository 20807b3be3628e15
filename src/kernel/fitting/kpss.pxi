# Kwiatkowski, Phillips, Schmidt and Shin's statistic against a stationary level.


cdef double kpss_statistic(const double* z, Py_ssize_t n, double* sums) noexcept nogil:
    """For n >= 1 values with no gaps. `sums` has room for one more.

    The long-run variance has Bartlett weights on 3 sqrt(n) / 13 lags. That weighted sum of
    autocovariances is the sum of squares of moving totals.
    """
    cdef Py_ssize_t t, width = 1 + <Py_ssize_t>(3 * sqrt(n) / 13)
    cdef double size, mean = 0, spread = 0
    for t in range(n):
        sums[t + 1] = z[t] - z[0]
    size = largest_size(sums + 1, n)  # so that no square overflows or vanishes
    if size == 0:
        return 0
    for t in range(1, n + 1):
        sums[t] /= size
        mean += sums[t]
    mean /= n
    sums[0] = 0
    for t in range(1, n + 1):
        sums[t] = sums[t - 1] + (sums[t] - mean)
    for t in range(1, n + width):
        spread += (sums[min(t, n)] - sums[max(t - width, 0)]) ** 2
    return sum_of_squares(sums, n + 1) * width / (n * spread)
