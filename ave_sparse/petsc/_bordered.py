"""A program's optimality conditions ``[[K, -G'], [G, 0]]``, over several ranks.

Each rank owns its unknowns, and then the multipliers of its rows of G.
"""

from functools import cached_property

import numpy as np
from petsc4py import PETSc
from scipy import sparse

from .._checks.arrays import Vector
from .._operators.base import Exponents
from ._matrices import Product, as_mat, local_rows, scale
from ._operator import DistributedOperator, Parts, SplitRows, separated
from ._session import ScatterLookup


def _parts(K: DistributedOperator, G: PETSc.Mat, transposed: PETSc.Mat, start: int) -> Parts:
    """Form this rank's rows of the conditions, the first of which has the number `start`."""
    m, n = G.getLocalSize()
    total = sum(G.size)
    unknowns, multipliers = np.split(start + np.arange(n + m, dtype=float), [n])

    def renumbered(mat: PETSc.Mat, numbers: Vector) -> sparse.csr_array:
        """Return the local rows of `mat`, with each column where its owner's `numbers` put it."""
        rows = local_rows(mat, K.name)
        used, column = np.unique(rows.indices, return_inverse=True)
        indices = ScatterLookup(K.session, len(numbers), used).fetch(numbers).astype(np.int64)
        return sparse.csr_array((rows.data, indices[column], rows.indptr), (rows.shape[0], total))

    theirs = K.ghosts.fetch(unknowns).astype(np.int64)[K.outside.col]
    forces = sparse.csr_array((K.outside.data, (K.outside.row, theirs)), (n, total))
    forces -= renumbered(transposed, multipliers)
    border = separated(sparse.vstack([forces, renumbered(G, unknowns)], "csr"), start)
    # K's own block is most of the entries, so it joins only now, and is copied once.
    starts = np.pad(K.block.indptr, (0, m), mode="edge")
    padded = sparse.csr_array((K.block.data, K.block.indices, starts), border.block.shape)
    return border._replace(block=padded + sparse.csr_array(border.block.tocoo()))


class BorderedOperator(SplitRows):
    """The conditions, for a Mat G whose columns are laid out like K's. Products use K and G."""

    symmetric = False

    def __init__(self, K: DistributedOperator, G: PETSc.Mat) -> None:
        self.K = K
        self.G = Product(G, K.session)
        self.G_transposed = K.session.own(G.transpose(PETSc.Mat()))
        start = K.start + G.getOwnershipRange()[0]
        super().__init__(_parts(K, G, self.G_transposed, start), start, K.name, K.session)

    def multiply(self, x: Vector) -> Vector:
        u, v = np.split(x, [self.K.n])
        return np.append(self.K.multiply(u) - self.G.transposed(v), self.G(u))

    def rescaled(self, rows: Exponents, columns: Exponents) -> "BorderedOperator":
        # A program's units keep it symmetric, so both copies of G get the same factors.
        n = self.K.n
        G = scale(self.G.mat.copy(), np.ldexp(1.0, rows[n:]), np.ldexp(1.0, columns[:n]))
        return BorderedOperator(self.K.rescaled(rows[:n], columns[:n]), self.session.own(G))

    @cached_property
    def mat(self) -> PETSc.Mat:
        """One Mat of the whole, which only a direct solver needs."""
        shape = self.n, sum(self.G.mat.size)
        own = self.block.data, self.block.indices + np.int64(self.start), self.block.indptr
        others = self.outside.data, (self.outside.row, self.ghost_columns[self.outside.col])
        rows = sparse.csr_array(own, shape) + sparse.csr_array(others, shape)
        return as_mat(rows, self.n, self.session)
