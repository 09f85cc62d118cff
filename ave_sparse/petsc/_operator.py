"""A distributed AIJ matrix, as each rank's own rows."""

from __future__ import annotations

from abc import abstractmethod
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .._checks.arrays import Vector
from .._operators import Operator, SparseOperator
from .._operators.base import Exponents
from ._matrices import Product, local_rows, scale
from ._session import ScatterLookup, Session

# Assembly in double precision leaves less asymmetry than this.
SYMMETRIC = 1e-9
# As in `_kernels/sizes.pyx`, an entry below this share of its row's scale passes on less.
WEAK = 1e-2


def _square_rows(mat: Any, name: str) -> sparse.csr_array:
    rows = local_rows(mat, name)
    if mat.getSize()[0] != rows.shape[1]:
        raise ValueError(f"{name} must be a square matrix, but its shape is {mat.getSize()}")
    if rows.shape[0] != mat.getLocalSize()[1]:
        raise ValueError(f"{name} must give each rank the same rows as columns")
    return rows


class Parts(NamedTuple):
    """A rank's rows of a square matrix."""

    #: The nonzeros that couple its own variables.
    block: sparse.csr_array
    #: The others, without empty columns, and the numbers of their columns.
    outside: sparse.coo_array
    columns: np.ndarray


def separated(rows: sparse.csr_array, start: int, stop: int) -> Parts:
    """For a rank that owns these columns. It takes over the arrays of `rows`."""
    n, beyond = stop - start, np.flatnonzero((rows.indices < start) | (rows.indices >= stop))
    at = beyond[rows.data[beyond] != 0]
    columns, column = np.unique(rows.indices[at], return_inverse=True)
    row = np.searchsorted(rows.indptr, at, side="right") - 1
    outside = sparse.coo_array((rows.data[at], (row, column)), shape=(n, len(columns)))
    rows.data[beyond] = 0
    rows.eliminate_zeros()
    rows.indices -= start
    block = sparse.csr_array((rows.data, rows.indices, rows.indptr), shape=(n, n))
    return Parts(block, outside, columns)


class SplitRows(Operator):
    """Every rank must ask for a product, `symmetric` or `ghosts` together."""

    diagonal: Vector

    def __init__(self, parts: Parts, start: int, name: str, session: Session) -> None:
        self.ranks, self.session, self.start = session, session, start
        block, self.outside, self.ghost_columns = parts
        #: The square block that couples this rank's own variables. `outside` has the other entries.
        self.block = SparseOperator.checked(block, name)
        super().__init__(self.block.n, name, self.block.diagonal)
        self.remote = remote = self.outside.copy()
        np.abs(remote.data, out=remote.data)
        self._sizes = self.block.row_sizes().copy()
        np.maximum.at(self._sizes, remote.row, remote.data)
        #: For each row, the summed sizes of its entries in other ranks' columns.
        self.across = np.bincount(remote.row, remote.data, self.n)
        sums = self.block.absolute_product(np.ones(self.n)) + self.across
        #: Variables whose equation involves no other.
        self.pinned = sums <= (1 + 1e-14) * abs(self.diagonal)
        self._magnitude = session.max(self._sizes.max(initial=0.0))
        self._spread = super().row_spread if session.any(self.n > 0) else 1.0

    @abstractmethod
    def assembled(self) -> Any:
        """The matrix as a Mat, which must not be changed."""

    @property
    def magnitude(self) -> float:
        return self._magnitude

    @property
    def row_spread(self) -> float:
        return self._spread

    def row_sizes(self) -> Vector:
        return self._sizes

    def absolute_product(self, size: Vector) -> Vector:
        return self.block.absolute_product(size) + self.remote_product(abs(size))

    def remote_product(self, size: Vector) -> Vector:
        """The part of |A| size that comes from other ranks' variables."""
        # With one row, SciPy's product is a scalar.
        return np.reshape(self.remote @ self.ghosts.fetch(size), self.n)

    @property
    def local_block(self) -> SparseOperator:
        return self.block

    @cached_property
    def ghosts(self) -> ScatterLookup:
        return self.session.lookup(self.n, self.ghost_columns)

    def peaks(self, rows: Vector, columns: Vector, diagonal: bool = True) -> Vector:
        peaks, remote = super().peaks(rows, columns, diagonal), self.remote
        theirs = np.zeros(remote.shape[1])
        np.maximum.at(peaks[0], remote.row, self.ghosts.fetch(columns)[remote.col] * remote.data)
        np.maximum.at(theirs, remote.col, rows[remote.row] * remote.data)
        peaks[1] = self.ghosts.max(peaks[1], theirs)
        return peaks

    def remote_maxima(self, sizes: Vector, scale: Vector) -> Vector:
        remote, maxima = self.remote, np.zeros(self.n)
        theirs = self.ghosts.fetch(sizes)[remote.col]
        np.maximum.at(
            maxima, remote.row, theirs * np.minimum(remote.data / (WEAK * scale[remote.row]), 1)
        )
        return maxima


class DistributedOperator(SplitRows):
    """The rows of a Mat."""

    def __init__(self, mat: Any, name: str, session: Session) -> None:
        with session.together():
            rows = _square_rows(mat, name)
        start, stop = mat.getOwnershipRange()
        super().__init__(separated(rows, start, stop), start, name, session)
        self.mat, self.product = mat, Product(mat, session)

    def assembled(self) -> Any:
        return self.mat

    def multiply(self, x: Vector) -> Vector:
        return self.product(x)

    def asymmetry(self, among: Any = True) -> float:
        """On a unit diagonal, by comparing A u with A'u in these variables."""
        unit = among * self.weight**-0.5
        u = unit * np.random.default_rng(self.start).standard_normal(self.n)
        return self.ranks.largest(unit * (self.product(u) - self.product.transposed(u)))

    @cached_property
    def symmetric(self) -> bool:
        """Whether it is, apart from pinned variables."""
        return self.asymmetry(~self.pinned) <= SYMMETRIC

    def rescaled(self, rows: Exponents, columns: Exponents) -> DistributedOperator:
        mat = self.session.own(self.mat.duplicate(copy=True))
        scale(mat, np.ldexp(1.0, rows), np.ldexp(1.0, columns))
        return DistributedOperator(mat, self.name, self.session)
