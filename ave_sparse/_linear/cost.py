"""What a factorisation would cost, found out before it is started."""

from __future__ import annotations

import math
import os
import re
import sys
from contextlib import suppress
from functools import cached_property
from pathlib import Path

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spilu

from .._kernels.structure import cholesky_counts
from .._operators import SparseOperator, StoredOperator
from .._problems import System
from .factor import is_banded, is_dense

# Two triangles of values and indices, and SuperLU's room to grow them.
BYTES_PER_ENTRY = 40
# A few seconds of SuperLU.
CHEAP_FLOPS = 2e10


def available_memory() -> float:
    """The bytes that this process could still take."""
    limits = []
    with suppress(OSError, ValueError, AttributeError):
        limits.append(0.75 * os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with suppress(OSError):
        found = re.findall(r"MemAvailable:\s*(\d+) kB", Path("/proc/meminfo").read_text())
        limits += [1024 * int(size) for size in found]
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        with suppress(OSError, ValueError):
            limits.append(0.75 * int(Path("/sys/fs/cgroup", name).read_text()))
    if sys.platform == "linux":
        import resource

        if (limit := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
            with suppress(OSError):
                pages = int(Path("/proc/self/statm").read_text().split()[0])
                limits.append(limit - pages * resource.getpagesize())
    return min(limits, default=4e9)


def _ordered_pattern(system: System) -> sparse.csr_array:
    """The symmetrised pattern, in SuperLU's column order."""
    stored = [part for part in (system.A, system.B) if isinstance(part, StoredOperator)]
    pattern = sum(abs(part.matrix).sign() for part in stored)
    pattern = sparse.csc_array(pattern + pattern.T)
    pattern = sparse.csc_array(pattern + sparse.diags_array(100 * pattern.sum(axis=0) + 1))
    pattern.indices, pattern.indptr = sparse.safely_cast_index_arrays(pattern, np.int32)
    # SciPy offers the ordering only with a factorisation; one that drops everything is quick.
    order = np.argsort(spilu(pattern, drop_tol=1.0, fill_factor=1.0, drop_rule="basic").perm_c)
    return sparse.csr_array(pattern[order][:, order])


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
    def _symbolic(self) -> tuple[float, float]:
        system = self.system
        if not system.stored or is_dense(system) or is_banded(system):
            return self._band
        memory = available_memory()
        nnz = sum(part.nnz for part in (system.A, system.B) if isinstance(part, SparseOperator))
        if 4 * BYTES_PER_ENTRY * nnz > memory or nnz >= 2**28:
            return math.inf, math.inf
        try:
            pattern = _ordered_pattern(system)
        except (MemoryError, RuntimeError):
            return math.inf, math.inf
        counts = cholesky_counts(
            pattern.indptr, pattern.indices, min(memory / BYTES_PER_ENTRY, 1e9)
        )
        if counts is None:
            return math.inf, math.inf
        return BYTES_PER_ENTRY * counts.sum(), 2 * (counts @ counts)

    def _within(self, flops: float) -> bool:
        def allows(cost: tuple[float, float]) -> bool:
            return cost[1] <= flops and (cost[0] < 2**25 or cost[0] < available_memory())

        return allows(self._band) or allows(self._symbolic)

    @property
    def fits(self) -> bool:
        """Whether there is memory for it."""
        return self._within(sys.float_info.max)

    @property
    def cheap(self) -> bool:
        """Whether it also takes only seconds, or is the best that can be done."""
        return self._within(CHEAP_FLOPS)
