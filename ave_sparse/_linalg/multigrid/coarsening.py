"""What a hierarchy leaves to the next matrix that has the same pattern."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from ..._checks.arrays import Places
from ..._operators import SparseOperator
from ..._operators.sparse_rows import narrowed
from ..._thresholds import SAMPLE
from .hierarchy import operator_of
from .level import Level, longest_usual_row

# A numbering is scattered if neighbours are this share of the rows apart. A shuffle gives a third.
SCATTERED = 1 / 16
# A coarsening is renewed once a cycle gains less than this share of the digits that it first did.
DEGRADED = 0.6
# Fewer cycles than this tell nothing. Without a record, a cycle is expected to gain `USUAL` digits.
FEW_CYCLES, USUAL = 6, 0.5


def better_order(A: SparseOperator) -> Places | None:
    """Return Cuthill and McKee's order if A's own is scattered. Nearly full rows go last.

    SciPy sorts a row's neighbours by insertion, which would cost n**2 in a nearly full row, and a
    search through such a row reaches everything at once, in no useful order.
    """
    if A.n < 10_000:  # It fits in the cache.
        return None
    full = np.diff(A.indptr) > longest_usual_row(A)
    sample = np.arange(0, A.nnz, A.nnz // SAMPLE + 1, dtype=A.indptr.dtype)
    rows = np.searchsorted(A.indptr, sample, side="right") - 1
    columns = A.indices[sample]
    distances = abs(rows - columns) * ~(full[rows] | full[columns])
    if distances.mean() < SCATTERED * A.n:
        return None
    rest = np.flatnonzero(~full)
    graph = A.matrix[rest][:, rest] if full.any() else A.matrix
    return np.append(rest[reverse_cuthill_mckee(graph, symmetric_mode=True)], np.flatnonzero(full))


class Coarsening:
    """The numbering for a pattern, and the levels that were last built on it."""

    def __init__(self, A: SparseOperator) -> None:
        self.pattern = A.indptr, A.indices
        self.order = better_order(A)
        self.levels: list[Level] = []
        #: The digits that a cycle gained on the matrix that the levels were built for.
        self.gain = USUAL
        if self.order is None:
            return
        self.place = np.empty(A.n, np.int32)
        self.place[self.order] = np.arange(A.n)
        rows = sparse.csr_array((np.arange(A.nnz), A.indices, A.indptr), (A.n, A.n))[self.order]
        #: Each entry of the renumbered matrix has the place that it comes from.
        self.sources = narrowed(
            sparse.csr_array((rows.data, self.place[rows.indices], rows.indptr), rows.shape)
        )
        self.sources.sort_indices()

    def serves(self, A: SparseOperator) -> bool:
        return A.has_pattern(*self.pattern)

    def renumbered(self, A: SparseOperator) -> SparseOperator:
        """Return A in this numbering, with 32-bit indices."""
        if self.order is None:
            return A if A.indices.dtype == np.int32 else operator_of(A.matrix)
        sources = self.sources
        data = A.data.take(sources.data, mode="clip")
        return operator_of((data, sources.indices, sources.indptr))

    def has_degraded(self, cycles: int, digits: float) -> bool:
        """Return whether cycles that gained these digits call for new levels."""
        return cycles >= FEW_CYCLES and digits < DEGRADED * self.gain * cycles
