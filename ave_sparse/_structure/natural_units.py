"""The units that a matrix has of itself, whatever units it came in (Curtis and Reid).

They are the row and column factors that bring the logarithms of all entries nearest to zero, by
least squares. Unlike an equilibration by largest entries, that has one answer for every rescaling
of the matrix, up to a factor for each part that shares no row or column with the rest.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import cg

from .._checks.arrays import Vector
from .._operators import as_sparse
from .._problems import System, finding

# Each step carries a change of units one entry further. Only orders of magnitude are wanted.
MOST_STEPS = 200


class NaturalUnits(NamedTuple):
    #: The base-2 logarithms of the factors for the rows, and for the columns.
    rows: Vector
    columns: Vector
    #: The connected part to which each row belongs.
    part: NDArray[np.int32]


@finding
def natural_units(system: System) -> NaturalUnits:
    """For this process's block of a system whose entries are at hand."""
    first, *others = (abs(as_sparse(part).matrix) for part in system.local_entries)
    if system.slopes is not None:
        others.append(sparse.diags_array(np.broadcast_to(abs(system.slopes[1]), system.A.n)))
    sizes = sparse.csr_array(sum(others, first), copy=True)
    sizes.eliminate_zeros()
    logarithms = sparse.block_array([[None, sizes], [sizes.T, None]], format="csr")
    graph = logarithms.sign()
    logarithms.data = np.log2(logarithms.data)
    counts = np.maximum(np.diff(graph.indptr), 1.0)
    normal, inverse = graph + sparse.diags_array(counts), sparse.diags_array(1 / counts)
    factors = cg(normal, -logarithms.sum(axis=1), rtol=0, atol=0.1, maxiter=MOST_STEPS, M=inverse)
    rows, columns = np.split(factors[0], 2)
    return NaturalUnits(rows, columns, connected_components(graph, directed=False)[1][: len(rows)])
