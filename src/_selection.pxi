# The entry points for automatic orders. `armakit._selection` has checked their arguments.

from cpython.bytes cimport PyBytes_FromStringAndSize

# A trial as Python keeps it. Most are never looked at, so they stay packed.
cdef packed struct Record:
    unsigned char p, q, P, Q, mean, flaw
    double aicc, score

AICC_TIE = TIE
MOST_DIFFERENCES = MOST_CHOSEN


def kpss(const double[::1] z):
    cdef double[::1] sums = memoryview(bytearray((z.shape[0] + 1) * sizeof(double))).cast("d")
    return kpss_statistic(&z[0], z.shape[0], &sums[0]) if z.shape[0] > 0 else 0.0


def seasonal_strength(const double[::1] z, Py_ssize_t period):
    cdef char[CACHE_LINE] buffer
    cdef Arena arena
    cdef double strength = 0
    arena_open(&arena, buffer, sizeof(buffer))
    cdef Status status = find_strength(&z[0], z.shape[0], period, &arena, poll_signals, &strength)
    arena_close(&arena)
    check(status)
    return strength


def differences(y, exog, tuple orders):
    """d and D. In `orders`, d is its limit, and D is negative if it is to be chosen."""
    cdef char[FITTING_BUFFER] buffer
    cdef Py_buffer[3] views
    cdef Arena arena
    cdef Sample sample
    cdef Status status
    cdef char* turn
    memset(views, 0, sizeof(views))
    arena_open(&arena, buffer, sizeof(buffer))
    try:
        read_sample(&sample, views, y, exog, orders)
        if is_brief(&sample):
            status = choose_differences(&sample, &arena, poll_signals)
        else:
            turn = team_turn()
            with nogil:
                end_turn(turn)
                status = choose_differences(&sample, &arena, poll_signals)
                await_turn(turn)
        check(status)
        return sample.d, sample.D
    finally:
        release(&arena, views)


cdef Terms read_trial(tuple given) except *:
    cdef Terms terms
    terms.p, terms.q, terms.P, terms.Q, terms.mean = given
    return terms


def select(
    y, exog, tuple orders, bint has_mean, Py_ssize_t max_order, bint may_switch, list visits,
    bint thorough,
):
    """Search up to these orders: stepwise, or else the terms (p, q, P, Q, mean) in `visits`.

    Gives the winner's terms, the first five values that `maximize` gives for it, and a
    `Record` of each trial.
    """
    cdef char[16384] buffer
    cdef Py_buffer[3] views
    cdef Arena arena
    cdef Selection s
    cdef Py_ssize_t i, count = 0 if visits is None else len(visits)
    cdef bint stepwise = visits is None
    cdef Terms* listed
    cdef char* turn
    memset(views, 0, sizeof(views))
    arena_open(&arena, buffer, sizeof(buffer))
    try:
        s.most = read_sample(&s.sample, views, y, exog, orders)
        s.most.mean, s.max_order, s.may_switch = has_mean, max_order, may_switch
        listed = <Terms*>take(&arena, count * sizeof(Terms), False)
        check(NO_MEMORY if arena.failed else OK)
        for i in range(count):
            listed[i] = read_trial(visits[i])
        turn = team_turn()
        with nogil:
            end_turn(turn)
            open_selection(&s, &arena, poll_signals)
            if stepwise:
                walk(&s)
            for i in range(count):
                visit(&s, listed[i], THOROUGH if thorough else QUICK)
            if not thorough:
                conclude(&s)
            await_turn(turn)
        check(s.status)
        return selection_result(&s)
    finally:
        release(&arena, views)


cdef tuple selection_result(const Selection* s):
    cdef bytes packed = PyBytes_FromStringAndSize(NULL, s.count * sizeof(Record))
    cdef Record* records = <Record*><char*>packed
    cdef const Trial* trial
    cdef Terms t
    cdef Py_ssize_t i
    for i in range(s.count):
        trial = s.trials + i
        t = trial.terms
        records[i] = Record(t.p, t.q, t.P, t.Q, t.mean, trial.flaw, trial.aicc, trial.score)
    trial = s.trials + s.best
    t = trial.terms
    found = job_result(&trial.job, order_of(t) + t.mean + s.sample.regressors)
    return (t.p, t.q, t.P, t.Q, t.mean), found, packed
