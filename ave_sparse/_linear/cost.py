"""What a factorisation would cost, found out before it is started."""

from __future__ import annotations

import math
from functools import cached_property, reduce
from operator import add

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import spilu

from .._kernels.structure import cholesky_counts
from .._operators import SparseOperator, StoredOperator
from .._problems import System
from .factor import is_banded, is_dense
from .memory import available_memory

# Two triangles of values and indices, and SuperLU's room to grow them.
BYTES_PER_ENTRY = 40
# A few seconds of SuperLU.
CHEAP_FLOPS = 2e10


def _pattern(system: System) -> sparse.csr_array:
    """The symmetrised pattern, with values that make it diagonally dominant."""
    stored = [part for part in (system.A, system.B) if isinstance(part, StoredOperator)]
    pattern = reduce(add, (abs(part.matrix).sign() for part in stored))
    pattern = pattern + pattern.T
    pattern = sparse.csr_array(pattern + sparse.diags_array(100 * pattern.sum(axis=0) + 1))
    pattern.indices, pattern.indptr = sparse.safely_cast_index_arrays(pattern, np.int32)
    return pattern


class FactorCost:
    """Estimates, of which the dearer are made only if the cheaper cannot settle the question."""

    def __init__(self, system: System) -> None:
        self.system = system

    @cached_property
    def _band(self) -> tuple[float, float]:
        """(bytes, flops) of a band factorisation, which a sparse one seldom exceeds."""
        system, n = self.system, self.system.A.n
        if not system.stored:
            return math.inf, math.inf
        if is_dense(system):
            return 24.0 * n * n, 0.0  # No iteration beats LAPACK on a dense matrix.
        parts = [part.survey for part in (system.A, system.B) if isinstance(part, SparseOperator)]
        width = 1.0 + max(max(part.below, part.above) for part in parts)
        return BYTES_PER_ENTRY * n * width, 0.0 if is_banded(system) else 2 * n * width**2

    @cached_property
    def _can_analyse(self) -> bool:
        system = self.system
        if not system.stored or is_dense(system) or is_banded(system):
            return False
        nnz = sum(part.nnz for part in (system.A, system.B) if isinstance(part, SparseOperator))
        return 4 * BYTES_PER_ENTRY * nnz < available_memory() and nnz < 2**28

    @cached_property
    def _envelope(self) -> tuple[float, float]:
        """The same for the profile after reverse Cuthill-McKee ordering."""
        if not self._can_analyse:
            return math.inf, math.inf
        pattern = _pattern(self.system)
        place = np.argsort(reverse_cuthill_mckee(pattern, symmetric_mode=True))
        widths = 1.0 + place - np.minimum.reduceat(place[pattern.indices], pattern.indptr[:-1])
        return BYTES_PER_ENTRY * widths.sum(), 2 * (widths @ widths)

    @cached_property
    def _symbolic(self) -> tuple[float, float]:
        """The same by a symbolic factorisation, in SuperLU's default order."""
        if not self._can_analyse:
            return math.inf, math.inf
        try:
            pattern = _pattern(self.system)
            # SciPy offers the order only with a factorisation; one that drops everything is quick.
            order = np.argsort(spilu(pattern.T, 1.0, 1.0, drop_rule="basic").perm_c)
            pattern = pattern[order][:, order]
        except (MemoryError, RuntimeError):
            return math.inf, math.inf
        limit = min(available_memory() / BYTES_PER_ENTRY, 1e9)
        if (counts := cholesky_counts(pattern.indptr, pattern.indices, limit)) is None:
            return math.inf, math.inf
        return BYTES_PER_ENTRY * counts.sum(), 2 * float(counts @ counts)

    @staticmethod
    def _allows(cost: tuple[float, float], flops: float = math.inf) -> bool:
        return cost[1] <= flops and (cost[0] < 2**25 or cost[0] < available_memory())

    @property
    def fits(self) -> bool:
        """Whether there is memory for it."""
        allows = self._allows
        return allows(self._band) or allows(self._envelope) or allows(self._symbolic)

    @property
    def cheap(self) -> bool:
        """Whether it also takes only seconds, or is the best that can be done."""
        if self._allows(self._band, CHEAP_FLOPS) or self._allows(self._envelope, CHEAP_FLOPS):
            return True
        # A good order gains a factor of some tens on the envelope, but takes long to find.
        return self._envelope[1] < 100 * CHEAP_FLOPS and self._allows(self._symbolic, CHEAP_FLOPS)
