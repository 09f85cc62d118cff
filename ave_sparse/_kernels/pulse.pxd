# cython: language_level=3
# How a long kernel heeds Ctrl-C and a deadline: it counts its work, and now and then calls back.
from cpython.exc cimport PyErr_CheckSignals
from cpython.ref cimport PyObject

cdef struct Pulse:
    double nanoseconds  # of estimated work since the last call
    PyObject* check  # raises to stop the kernel


cdef inline int spend(Pulse* pulse, double nanoseconds) except -1 nogil:
    pulse.nanoseconds += nanoseconds
    if pulse.nanoseconds > 2e7:
        pulse.nanoseconds = 0
        with gil:
            PyErr_CheckSignals()
            (<object>pulse.check)()
    return 0
