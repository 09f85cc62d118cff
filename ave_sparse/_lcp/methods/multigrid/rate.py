"""How fast classical multigrid is on a matrix, measured on a patch of its unknowns."""

import numpy as np

from ...._kernels.extension import Wave
from ...._linalg.multigrid.hierarchy import build_hierarchy, operator_of
from ...._linalg.multigrid.level import Level
from ...._operators import SparseOperator
from ...._operators.sparse_rows import narrowed
from ...._system.parallel import ONE_THREAD
from ... import costs
from ...problem import AVEProblem, System, finding
from ...structure.sample import sample
from .grid import SerialGrid

# The first cycles remove rough errors from any matrix, so the rate is taken over five digits.
REDUCTION = 1e-5


@finding
def digits_a_cycle(system: System) -> float:
    """Measure the rate for a sparse matrix with a definite diagonal, on a clamped patch."""
    A = system.A
    assert isinstance(A, SparseOperator)
    matrix = narrowed(A.matrix)
    # A row of the median length is likely to lie inside the mesh.
    rows = sample(system).rows
    spot = rows[np.argsort(np.diff(A.indptr)[rows])[len(rows) // 2]]
    wave = Wave(matrix.indptr, matrix.indices, A.data, A.diagonal)
    at = np.sort(wave.around(spot, 2 * costs.PATCH))
    patch = operator_of(np.sign(A.diagonal[spot]) * matrix[at][:, at])
    grid = SerialGrid(build_hierarchy(Level(patch, patch.diagonal), None, []))
    r = np.sqrt(patch.diagonal) * np.random.default_rng(0).random(patch.n)
    problem = AVEProblem(System(patch), r, ONE_THREAD)  # With no B, it is a linear system.
    grid.linearise(problem, np.zeros(patch.n, np.int8))
    grid.correction(problem, r, REDUCTION)
    return grid.digits / max(grid.cycles, 1)
