# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False, auto_pickle=False
# One core waits on memory for half of a pass over a large matrix, unless it asks for entries early.

cdef extern from *:
    """
    #if defined(__GNUC__)
    #define ave_fetch(array, k) __builtin_prefetch((void*)((size_t)(array) + (k) * sizeof(*(array))))
    #else
    #define ave_fetch(array, k)
    #endif
    """
    # Start to bring array[k] into the cache. It need not exist.
    void fetch "ave_fetch" (const void* array, Py_ssize_t k) noexcept nogil

# Left to itself a compiler may call a row's inline function, which doubles a pass's time.
cdef extern from *:
    """
    #if defined(__GNUC__)
    #undef CYTHON_INLINE
    #define CYTHON_INLINE inline __attribute__((always_inline))
    #endif
    """

cdef enum:
    AHEAD = 512
