"""Linear elasticity on blocks of equal cells, written straight into CSR arrays.

A node's rows depend only on which faces it lies on. They are copied from a block of two cells a
side, so a million unknowns take seconds, and no more memory than the matrix.
"""

from itertools import permutations, product

import numpy as np
from scipy import sparse

from .._checks.arrays import Vector
from ._elements import box_functions, lame_constants, rigid_modes
from ._meshes import boxes, lattice, node_numbers
from ._types import Mesh, require_among, require_size

#: Nodes whose rows are written at once: few enough to stay in cache.
_BATCH = 1024
#: Young's modulus, in pascals.
STEEL = 2e11


def _quadrature(sides: Vector, cells: str) -> list[tuple[np.ndarray, Vector]]:
    """List the corners and their functions' gradients, at points of one weight in a cell."""
    dim = len(sides)
    if cells == "boxes":
        return [(lattice(dim), slopes / sides) for slopes in box_functions(dim)[1]]
    # Kuhn's simplices: there is one for each path along edges to the opposite corner.
    rule = []
    for steps in permutations(np.eye(dim, dtype=int)):
        corners = np.cumsum([0 * steps[0], *steps], axis=0)
        affine = np.insert(corners * sides, 0, 1, axis=1)
        rule.append((corners, np.linalg.inv(affine)[1:].T))
    return rule


def _stencils(sides: Vector, cells: str, lame: float, shear: float) -> tuple[Vector, np.ndarray]:
    """Assemble a block of two cells a side, which has a node of every kind.

    Returns the rows, indexed by kind, component, neighbour and the neighbour's component; and which
    neighbours share an element with each kind.
    """
    dim = len(sides)
    rule = _quadrature(sides, cells)
    place = 3 ** np.arange(dim)[::-1]
    rows = np.zeros((3**dim, dim) * 2)
    linked = np.zeros((3**dim,) * 2, bool)
    for cell, (corners, gradients) in product(lattice(dim), rule):
        outer = np.einsum("ai,bj->abij", gradients, gradients)
        inner = np.multiply.outer(gradients @ gradients.T, np.eye(dim))
        stiffness = lame * outer + shear * (inner + outer.swapaxes(2, 3))
        kind = (cell + corners[:, None]) @ place
        neighbour = (corners - corners[:, None] + 1) @ place
        rows[kind, :, neighbour] += sides.prod() / len(rule) * stiffness
        linked[kind, neighbour] = True
    return rows, linked


class Block:
    """An elastic block whose last axis is vertical. Mark `held` and `prescribed`, then assemble."""

    def __init__(
        self,
        m: int,
        dim: int,
        modulus: float = STEEL,
        poisson: float = 0.3,
        cells: str = "boxes",
        half_width: float = 1.0,
        floor: float = 0.0,
    ) -> None:
        """It is 1 high, with `m` cells upwards and twice as many along each other axis."""
        require_size(m, "m")
        require_among(dim, "dim", (2, 3))
        require_among(cells, "cells", ("boxes", "simplices"))
        across = half_width * np.arange(-m, m + 1) / m
        self.axes = [across] * (dim - 1) + [floor + np.arange(m + 1) / m]
        self.points = boxes(self.axes)[0]
        #: Which displacements of each node are no unknowns, and their values.
        self.held = np.zeros(self.points.shape, bool)
        self.prescribed = np.zeros(self.points.shape)
        nodes = node_numbers(self.axes)
        self.bottom, self.top = nodes[..., 0].ravel(), nodes[..., -1].ravel()
        sides = np.array([axis[1] - axis[0] for axis in self.axes])
        self.rows, self.linked = _stencils(sides, cells, *lame_constants(modulus, poisson))
        #: Each node's kind: along each axis it is first, last, or between.
        places = [np.repeat([0, 1, 2], [1, size - 2, 1]) for size in nodes.shape]
        self.kinds = np.ravel_multi_index(np.ix_(*places), (3,) * dim).astype(np.int8).ravel()
        #: What to add to a node's number for that of each neighbour.
        self.offsets = (lattice(dim, 3) - 1) @ nodes.strides // nodes.itemsize


class Assembly:
    """Blocks in one system, numbered by block, then node, then component."""

    def __init__(self, *blocks: Block) -> None:
        self.blocks = blocks
        self.points = np.vstack([block.points for block in blocks])
        self.free = ~np.vstack([block.held for block in blocks])
        self.n = int(self.free.sum())
        #: The number of each block's first node.
        self.starts = np.cumsum([0] + [len(block.points) for block in blocks[:-1]])
        #: The unknown of each node and component, or -1.
        self.unknowns = np.full(self.free.shape, -1, np.int32)
        self.unknowns[self.free] = np.arange(self.n)

    def system(self) -> tuple[sparse.csr_array, Vector]:
        """Assemble K, and the q that the prescribed displacements give."""
        # Pages of the excess are never touched, so they cost nothing.
        data = np.empty(self.n * self.blocks[0].rows[0, 0].size)
        indices = np.empty(len(data), np.int32)
        lengths = np.zeros(self.free.shape, np.int64)
        forces = np.zeros(self.free.shape)
        end = 0
        for block, start in zip(self.blocks, self.starts, strict=True):
            moves = block.prescribed.any()
            for first in range(0, len(block.points), _BATCH):
                kinds = block.kinds[first : first + _BATCH]
                nodes = first + np.arange(len(kinds))
                values, linked = block.rows[kinds], block.linked[kinds]
                neighbours = nodes[:, None] + linked * block.offsets
                if moves:
                    moved = block.prescribed[neighbours]
                    forces[start + nodes] = np.einsum("aibj,abj->ai", values, moved)
                columns = self.unknowns[start + neighbours]
                present = (columns >= 0) & linked[:, :, None]
                kept = present[:, None] & self.free[start + nodes, :, None, None]
                lengths[start + nodes] = present.sum(axis=(1, 2))[:, None]
                span = slice(end, end + int(np.count_nonzero(kept)))
                data[span] = values[kept]
                indices[span] = np.broadcast_to(columns[:, None], kept.shape)[kept]
                end = span.stop
        indptr = np.append(0, lengths[self.free]).cumsum(dtype=sparse.get_index_dtype(maxval=end))
        K = sparse.csr_array((data[:end], indices[:end], indptr), (self.n, self.n))
        return K, forces[self.free]

    def modes(self) -> Vector:
        """Return the rigid-body modes, in a row for each unknown."""
        return rigid_modes(self.points)[self.free]

    def mesh(self) -> Mesh | None:
        """Cut each cell into two triangles for drawing, if the blocks are in the plane."""
        if self.points.shape[1] != 2:
            return None
        parts = zip(self.blocks, self.starts, strict=True)
        cells = np.vstack([start + boxes(block.axes)[1] for block, start in parts])
        triangles = cells[:, [0, 2, 3, 0, 3, 1]].reshape(-1, 3)
        prescribed = np.vstack([block.prescribed for block in self.blocks])
        return Mesh(self.points.copy(), triangles, self.unknowns, prescribed)
