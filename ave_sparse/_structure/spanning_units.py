"""The natural units of `natural_units`, for a matrix whose rows are on several ranks.

The least-squares problem is the same, and so is the iteration, with its sums over all ranks.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import cast

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from .._checks.arrays import Vector
from .._operators import as_sparse
from .._parallel import Ranks
from .._problems import System, finding
from .natural_units import MOST_STEPS
from .spanning_sets import SpanningSets, SplitOperator

# The norm of the residual, in bits, at which the units are near enough.
ACCURACY = 0.1


def _conjugate_gradients(
    product: Callable[[Vector], Vector], r: Vector, diagonal: Vector, ranks: Ranks
) -> Vector:
    x, direction, previous = np.zeros(len(r)), np.zeros(len(r)), 1.0
    for _ in range(MOST_STEPS):
        if ranks.sum(float(r @ r)) < ACCURACY**2:
            break
        z = r / diagonal
        current = ranks.sum(float(r @ z))
        direction = z + current / previous * direction
        image = product(direction)
        step = current / ranks.sum(float(direction @ image))
        x, r, previous = x + step * direction, r - step * image, current
    return x


@finding
def spanning_units(system: System) -> tuple[Vector, SpanningSets]:
    """The base-2 logarithms of the factors for this rank's rows, and the connected parts."""
    A, n = cast(SplitOperator, system.A), system.A.n
    block = abs(as_sparse(system.local_entries[0]).matrix)
    if system.slopes is not None and n:
        block = block + sparse.diags_array(np.broadcast_to(abs(system.slopes[1]), n))
    logarithms = sparse.csr_array(sparse.hstack([block, A.remote]))
    logarithms.eliminate_zeros()
    graph = logarithms.sign()
    logarithms.data = np.log2(logarithms.data)

    def across(matrix: sparse.csr_array, factors: Vector) -> Vector:
        """[[0, matrix], [matrix', 0]] times the rows' factors and then the columns'."""
        rows, columns = factors[:n], factors[n:]
        sent = matrix.T @ rows
        for_rows = matrix @ np.r_[columns, A.ghosts.fetch(columns)]
        return np.r_[for_rows, A.ghosts.sum(sent[:n], sent[n:])]

    counts = np.maximum(across(graph, np.ones(2 * n)), 1.0)
    load = -across(logarithms, np.ones(2 * n))
    factors = _conjugate_gradients(
        lambda v: counts * v + across(graph, v), load, counts, system.A.ranks
    )
    own = graph[:, :n]
    part = connected_components(sparse.block_array([[None, own], [own.T, None]]), directed=False)[1]
    return factors[:n], SpanningSets(A, part[:n], np.ones(A.remote.nnz, bool), part[n:])
