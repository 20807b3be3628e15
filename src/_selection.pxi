# The entry points for automatic orders. `armakit._selection` has checked their arguments.

from cpython.bytes cimport PyBytes_FromStringAndSize

# A trial as Python keeps it. Most are never looked at, so they stay packed.
cdef packed struct Record:
    unsigned char p, q, P, Q, mean, flaw
    double aicc, score

# One series' search, as Python asks for it.
cdef struct Inquiry:
    Selection selection
    Py_buffer[3] views
    Terms* visits  # or NULL, for a stepwise search
    Py_ssize_t count
    bint thorough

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


cdef int read_inquiry(Inquiry* inquiry, Arena* arena, tuple given) except -1:
    cdef Selection* s = &inquiry.selection
    cdef Py_ssize_t i
    y, exog, orders, has_mean, s.max_order, s.may_switch, visits, inquiry.thorough = given
    s.most = read_sample(&s.sample, inquiry.views, y, exog, orders)
    s.most.mean = has_mean
    if visits is not None:
        inquiry.count = len(visits)
        inquiry.visits = <Terms*>take(arena, inquiry.count * sizeof(Terms), False)
        check(NO_MEMORY if arena.failed else OK)
        for i in range(inquiry.count):
            inquiry.visits[i] = read_trial(visits[i])
    return 0


cdef Status answer(Inquiry* inquiry, Arena* arena, double* work) noexcept nogil:
    """`work` carries over, so that many short searches poll as often as one long one."""
    cdef Selection* s = &inquiry.selection
    cdef Py_ssize_t i
    s.work = work[0]
    open_selection(s, arena, poll_signals)
    if inquiry.visits == NULL:
        walk(s)
    for i in range(inquiry.count):
        visit(s, inquiry.visits[i], THOROUGH if inquiry.thorough else QUICK)
    if not inquiry.thorough:
        conclude(s)
    work[0] = s.work
    return s.status


def select_each(list given):
    """Make these searches, all in one release of the GIL.

    Each is (y, exog, orders, has_mean, max_order, may_switch, visits, thorough). It goes up to
    those orders: stepwise, or else through the terms (p, q, P, Q, mean) in `visits`. It gives the
    winner's terms, the first five values of `maximize` for it, and a `Record` of each trial.
    """
    cdef char[16384] buffer
    cdef Arena arena
    cdef Py_ssize_t i, j, count = len(given)
    cdef Status status = OK
    cdef double work = 0
    cdef char* turn = team_turn()
    arena_open(&arena, buffer, sizeof(buffer))
    cdef Inquiry* inquiries = <Inquiry*>take(&arena, count * sizeof(Inquiry), True)
    check(NO_MEMORY if arena.failed else OK)
    try:
        for i in range(count):
            read_inquiry(inquiries + i, &arena, given[i])
        with nogil:
            end_turn(turn)
            for i in range(count):
                status = answer(inquiries + i, &arena, &work)
                if status != OK:
                    break
            await_turn(turn)
        check(status)
        return [selection_result(&inquiries[j].selection) for j in range(count)]
    finally:
        for i in range(count):
            release_views(inquiries[i].views)
        arena_close(&arena)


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
