"""The variables that an entry joins to another rank's, and those entries."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import sparse

from .._checks.arrays import Vector
from .._operators import Operator, SparseOperator
from ._matrices import as_mat
from ._operator import DistributedOperator
from ._session import ScatterLookup, Session


@dataclass(frozen=True)
class Interface:
    """The interface on one level. It has a slot for each of its variables on the finest level."""

    #: From this rank's slots to those of others, which `ghosts` fetches.
    entries: sparse.csr_array
    ghosts: ScatterLookup
    #: The slots that this level still has, and their variables on it.
    slots: np.ndarray
    rows: np.ndarray

    @classmethod
    def of(cls, A: DistributedOperator) -> Self:
        """Find the interface of the finest level, on all ranks together."""
        joined = A.ghosts.max(np.zeros(A.n), np.ones(len(A.ghost_columns))) > 0
        joined[A.outside.row] = True
        rows = np.flatnonzero(joined)
        count = len(rows)
        numbers = A.session.offset(count) + np.cumsum(joined, dtype=float) - 1
        ghosts = ScatterLookup(A.session, count, A.ghosts.fetch(numbers))
        where = np.searchsorted(rows, A.outside.row), A.outside.col
        entries = sparse.csr_array((A.outside.data, where), (count, len(A.ghost_columns)))
        return cls(entries, ghosts, np.arange(count), rows)

    def on(self, kept: np.ndarray) -> Self:
        """Return the interface of the level that keeps these variables of the present one."""
        stays = np.isin(self.rows, kept)
        return replace(self, slots=self.slots[stays], rows=np.searchsorted(kept, self.rows[stays]))

    def spread(self, values: np.ndarray) -> Vector:
        """Put values for `rows` in their slots, and zeros in the others."""
        out = np.zeros(self.entries.shape[0])
        out[self.slots] = values
        return out

    def product(self, x: Vector, free: Vector | float = 1.0) -> Vector:
        """Return what other ranks' parts of x add to `rows`, but for slots where `free` is 0."""
        ghosts = self.ghosts.fetch(free * self.spread(x[self.rows]))
        return (free * (self.entries @ ghosts))[self.slots]


class BlockOperator(Operator):
    """The matrix of a coarse level: each rank's own block, and the interface's entries.

    The block alone gives the sizes, which need only be estimates.
    """

    def __init__(
        self, block: SparseOperator, interface: Interface, like: DistributedOperator
    ) -> None:
        super().__init__(block.n, like.name, block.diagonal)
        self.block, self.interface, self.like, self.ranks = block, interface, like, like.ranks

    def multiply(self, x: Vector) -> Vector:
        out = self.block.multiply(x)
        out[self.interface.rows] += self.interface.product(x)
        return out

    @property
    def magnitude(self) -> float:
        return self.like.magnitude

    @property
    def symmetric(self) -> bool:
        return self.like.symmetric

    def row_sizes(self) -> Vector:
        return self.block.row_sizes()

    def absolute_product(self, size: Vector) -> Vector:
        return self.block.absolute_product(size)


class AssembledLevel:
    """A level's blocks and the interface's entries as one Mat, whose values can change."""

    def __init__(self, block: SparseOperator, interface: Interface, session: Session) -> None:
        self.interface = interface
        start = session.offset(block.n)
        own = block.matrix.tocoo()
        across = interface.entries.tocoo()
        # Each slot's number in the Mat, or -1 if this level no longer has it.
        numbers = interface.spread(start + interface.rows + 1) - 1
        rows = numbers[across.row].astype(np.int64)
        columns = interface.ghosts.fetch(numbers).astype(np.int64)[across.col]
        present = (rows >= 0) & (columns >= 0)
        self.across = across.data[present], across.row[present], across.col[present]
        rows = np.append(own.row, rows[present] - start)
        columns = np.append(own.col + np.int64(start), columns[present])
        values = np.append(own.data, across.data[present])
        shape = block.n, int(session.sum(block.n))
        self.mat = as_mat(sparse.csr_array((values, (rows, columns)), shape), block.n, session)
        #: Where the Mat has entries, and which of the values goes in each.
        self.pattern = self.mat.getValuesCSR()[:2]
        self.order = np.lexsort((columns, rows))

    def set(self, data: Vector, free: Vector) -> None:
        """Give the block these values, and cut out the slots in which `free` is 0."""
        values, mine, theirs = self.across
        values = values * free[mine] * self.interface.ghosts.fetch(free)[theirs]
        self.mat.setValuesCSR(*self.pattern, np.append(data, values)[self.order])
        self.mat.assemble()
