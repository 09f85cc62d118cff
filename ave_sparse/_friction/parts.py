"""The parts of a problem that do not act on each other, so that each is judged by itself."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from .._checks.arrays import Mask, Vector
from .setup import Supported


class Parts:
    """The groups of bodies that `closed` contacts join.

    A part with no `imbalance` and no `overlap` at the origin has the solution zero. That has no
    size of its own, so such a part takes the size of the whole problem.
    """

    def __init__(
        self, supported: Supported, closed: Mask, imbalance: Vector, overlap: Vector
    ) -> None:
        G, dim = supported.G, supported.law.dim
        # The graph has a node for each contact, and then one for each body.
        body = len(closed) + supported.body
        nodes = body.max(initial=len(closed)) + 1
        starts = np.pad(G.indptr[::dim], (0, nodes - len(closed)), mode="edge")
        joins = 1.0 * closed.repeat(np.diff(G.indptr[::dim]))
        graph = sparse.csr_array((joins, body[G.indices], starts), (nodes, nodes))
        graph.eliminate_zeros()
        count, part = connected_components(graph, directed=False)
        self._unknowns = part[body]
        self._rows = part[: len(closed)].repeat(dim)
        self._unloaded = np.ones(count, bool)
        self._unloaded[self._unknowns[imbalance != 0]] = False
        self._unloaded[self._rows[np.flatnonzero(overlap)]] = False

    def of_unknowns(self, values: Vector) -> tuple[Vector, Vector]:
        """Return the largest value in the part of each unknown, and in that of each row of G."""
        return self._largest(self._unknowns, values)

    def of_contacts(self, values: Vector) -> tuple[Vector, Vector]:
        """Do likewise, given a value for each row of G."""
        return self._largest(self._rows, values)

    def _largest(self, part: np.ndarray, values: Vector) -> tuple[Vector, Vector]:
        sizes = np.zeros(len(self._unloaded))
        np.maximum.at(sizes, part, abs(values))
        sizes[self._unloaded] = sizes.max()
        return sizes[self._unknowns], sizes[self._rows]
