# Threads that fit a batch together. They share two bytes: whether to stop, and whose turn it is.
#
# Signals reach only the main thread, so the first byte stands for Ctrl-C in the others.
#
# The second is set while one of them runs Python. Waiting for the GIL means a sleep and a
# waking, which take longer than a short fit, so a thread first watches that byte for a moment.
# It is only a hint. The GIL still guards everything, and a stale value costs only that moment.

from cpython.exc cimport PyErr_SetNone
from cpython.ref cimport PyObject

cdef extern from "Python.h":
    int check_signals "PyErr_CheckSignals"()
    PyObject* thread_dict "PyThreadState_GetDict"()

cdef extern from *:
    """
    static inline char look_again(const volatile char* flag) {
    #if defined(__GNUC__) && defined(__x86_64__)
        __builtin_ia32_pause();
    #elif defined(__GNUC__) && defined(__aarch64__)
        __asm__ volatile("isb");
    #endif
        return *flag;
    }
    """
    char look_again(const char* flag) nogil

cdef enum:
    STOP_BYTE = 0
    TURN_BYTE = 1
    LONGEST_WATCH = 10000  # looks: a few hundred microseconds


def join_team(bytearray flags):
    """Make this thread one of those that share `flags`, or of none. Returns its last team's."""
    if flags is not None and len(flags) != 2:
        raise ValueError("the flags have the wrong shape")
    former = team_flags()
    (<dict>thread_dict())["armakit.team"] = flags
    return former


cdef bytearray team_flags():
    return (<dict>thread_dict()).get("armakit.team")


cdef char* team_turn() except? NULL:
    cdef bytearray flags = team_flags()
    return NULL if flags is None else <char*>flags + <int>TURN_BYTE


cdef inline void end_turn(char* turn) noexcept nogil:
    if turn != NULL:
        turn[0] = False


cdef inline void await_turn(char* turn) noexcept nogil:
    cdef int _
    if turn != NULL:
        for _ in range(LONGEST_WATCH):
            if not look_again(turn):
                break
        turn[0] = True


cdef bint poll_signals() noexcept nogil:
    """Leaves the exception set, for `check` to raise."""
    with gil:
        if check_signals() < 0:
            return True
        flags = team_flags()
        if flags is None or not flags[STOP_BYTE]:
            return False
        PyErr_SetNone(KeyboardInterrupt)
        return True
