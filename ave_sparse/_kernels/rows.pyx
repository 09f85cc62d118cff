# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False, auto_pickle=False
"""One handle on the rows of a matrix, however it is stored."""


cdef class Rows:
    """Pointers into a matrix's arrays, which it keeps alive."""

    @staticmethod
    def of_csr(indptr, indices, const double[::1] data):
        cdef Rows rows = Rows()
        cdef const int32_t[::1] indptr32, indices32
        cdef const int64_t[::1] indptr64, indices64
        rows.arrays = (indptr, indices, data)
        if indices.itemsize == 4:
            indptr32, indices32 = indptr, indices
            rows.kind = CSR32
            rows.csr32 = Csr32(&indptr32[0], &indices32[0], &data[0])
        else:
            indptr64, indices64 = indptr, indices
            rows.kind = CSR64
            rows.csr64 = Csr64(&indptr64[0], &indices64[0], &data[0])
        return rows

    @staticmethod
    def of_dense(const double[:, ::1] matrix):
        cdef Rows rows = Rows()
        rows.arrays = matrix
        rows.kind = DENSE
        rows.dense = Dense(&matrix[0, 0], matrix.shape[1])
        return rows

    @staticmethod
    def of_product(const double[::1] values):
        cdef Rows rows = Rows()
        rows.arrays = values
        rows.kind = PRODUCT
        rows.product = Product(&values[0])
        return rows


cdef void _multiply(
    Py_ssize_t start, Py_ssize_t stop, rows_t A, const double* x, double* out
) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(start, stop):
        if rows_t is Csr32 or rows_t is Csr64:
            if A.indptr[i + 1] - A.indptr[i] >= LONG:
                out[i] = quick_dot(A, i, 1, x)
                continue
        look_ahead(A, i, 1)
        out[i] = row_dot(A, i, x)


def multiply(Py_ssize_t start, Py_ssize_t stop, Rows A, const double[::1] x, double[::1] out):
    """Fill `out` with A x, for a CSR matrix."""
    with nogil:
        if A.kind == CSR32:
            _multiply(start, stop, A.csr32, &x[0], &out[0])
        else:
            _multiply(start, stop, A.csr64, &x[0], &out[0])
