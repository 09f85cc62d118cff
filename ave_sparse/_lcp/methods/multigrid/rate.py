"""How fast classical multigrid is on a matrix, measured on a patch of its unknowns."""

from __future__ import annotations

import numpy as np

from ...._kernels.extension import Wave
from ...._linalg.multigrid.hierarchy import build_hierarchy, narrowed, operator_of
from ...._linalg.multigrid.level import Level
from ...._operators import SparseOperator
from ...._system.parallel import ONE_THREAD
from ... import costs
from ...problem import AVEProblem, System, finding
from ...structure.sample import sample
from .grid import SerialGrid

# The first cycles remove rough errors from any matrix, so the rate is that of the later ones.
ROUGH_PART, SMOOTH_PART = 1e-2, 1e-3


@finding
def digits_a_cycle(system: System) -> float:
    """For a sparse matrix with a definite diagonal. The patch is held still at its edge."""
    A, rows = system.A, sample(system)
    assert isinstance(A, SparseOperator)
    matrix = narrowed(A.matrix)
    spot = rows.rows[np.argsort(np.diff(A.indptr)[rows.rows])[len(rows.rows) // 2]]
    at = np.sort(
        Wave(matrix.indptr, matrix.indices, A.data, A.diagonal).around(spot, 2 * costs.PATCH)
    )
    patch = operator_of(np.sign(A.diagonal[spot]) * matrix[at][:, at])
    grid = SerialGrid(build_hierarchy(Level(patch, patch.diagonal), None, []))
    r, zero = np.sqrt(patch.diagonal) * np.random.default_rng(0).random(patch.n), np.zeros(1)
    problem = AVEProblem(System(patch, (zero, zero)), r, ONE_THREAD)
    grid.linearise(problem, np.zeros(patch.n, np.int8))
    grid.correction(problem, r, ROUGH_PART * SMOOTH_PART)
    return grid.digits / max(grid.cycles, 1)
