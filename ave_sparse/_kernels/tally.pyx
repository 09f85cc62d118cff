# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False, auto_pickle=False
"""A count that a thread can watch without the GIL, and without going to sleep.

To wake a sleeping thread takes about 0.1 ms, which is a tenth of a pass over a million rows. The
count is only a hint of when a queue will not block: the queue still does the synchronising.
"""

# Looks at the count, each about a nanosecond long, after which it is better to sleep.
cdef Py_ssize_t PATIENCE = 250_000
# The looks in which the thread that counted will have let go of the GIL.
cdef Py_ssize_t COURTESY = 3_000


cdef class Tally:
    cdef public Py_ssize_t count

    def watch(self, Py_ssize_t target):
        """Return once the count reaches `target`, or after a short while."""
        cdef volatile Py_ssize_t* count = &self.count
        cdef Py_ssize_t left = PATIENCE
        if count[0] < target:
            with nogil:
                while left:
                    left = left - 1 if count[0] < target else min(left - 1, COURTESY)
