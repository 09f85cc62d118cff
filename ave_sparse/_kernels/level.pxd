# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False, auto_pickle=False
from libc.stdint cimport int32_t

# Row i has its entries left of the diagonal before position centre[i], and the others after it.
# The entry at centre[i] is not read: `diagonal` replaces it. A variable with inverse[i] = 0 is cut
# out, as if its row and column were not there.
cdef struct Split:
    Py_ssize_t n
    bint long_rows
    const int32_t* indptr
    const int32_t* indices
    const int32_t* centre
    const double* data
    double* diagonal
    double* inverse


cdef class LevelMatrix:
    cdef Split matrix
    cdef object arrays
