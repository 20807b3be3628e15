# A filter as plain memory, for copies and pickles. The layout is every variant's.

cdef enum:
    SPANS = 14

cdef struct Span:
    void* start
    size_t size


cdef inline Span values_span(double* start, Py_ssize_t n) noexcept nogil:
    return Span(start, n * sizeof(double))


cdef void list_spans(const Filter* f, Span* spans) noexcept nogil:
    """The SPANS arrays that, with `f.at`, are the filter's whole state."""
    cdef const Model* model = f.model
    cdef Py_ssize_t cells = f.at.width * model.stride if f.at.mode == COVARIANCE else 0
    spans[0] = values_span(f.recent, model.lost)
    spans[1] = values_span(f.differences.hi, model.ar.degree)
    spans[2] = values_span(f.differences.lo, model.ar.degree)
    spans[3] = values_span(f.mean.hi, model.size)
    spans[4] = values_span(f.mean.lo, model.size)
    spans[5] = values_span(f.u.hi, model.size + 1)
    spans[6] = values_span(f.u.lo, model.size + 1)
    spans[7] = values_span(f.v.hi, model.size + 1)
    spans[8] = values_span(f.v.lo, model.size + 1)
    spans[9] = values_span(f.cov.hi, cells)
    spans[10] = values_span(f.cov.lo, cells if f.at.is_wide else 0)
    spans[11] = values_span(f.columns, f.at.columns * model.stride)
    spans[12] = Span(f.diffuse, f.at.unknowns * model.size * sizeof(wide))
    spans[13] = Span(f.residues, f.at.unknowns * model.lost * sizeof(uint32_t))


cdef bint is_possible(const Model* model, const Progress* at) noexcept nogil:
    """Whether a filter of this model could be here, as far as array bounds depend on it."""
    return (
        GATHERING <= at.mode <= COVARIANCE
        and 0 <= at.gathered <= model.lost
        and 0 <= at.steps
        and model.ma.degree <= at.width <= model.size
        and 0 <= at.unknowns <= at.gathered
        and 0 <= at.columns <= most_columns(model)
    )


cdef Status resume_filter(
    Filter* f, const Model* model, Arena* arena, const Progress* at
) noexcept nogil:
    """Allocate a filter that has come as far as `at`. Its spans are still to be filled."""
    if allocate_filter(f, model, arena) != OK:
        return NO_MEMORY
    f.at = at[0]
    if at.mode == COVARIANCE:
        need_cov(f, at.is_wide)
    if at.unknowns > 0:
        need_unknowns(f, at.unknowns)
    need_columns(f, at.columns)
    return NO_MEMORY if arena.failed else OK


cdef Status copy_filter(Filter* out, const Filter* f, Arena* arena) noexcept nogil:
    cdef Span[SPANS] source, target
    cdef int i
    if resume_filter(out, f.model, arena, &f.at) != OK:
        return NO_MEMORY
    list_spans(f, source)
    list_spans(out, target)
    for i in range(SPANS):
        if source[i].size > 0:
            memcpy(target[i].start, source[i].start, source[i].size)
    return OK
