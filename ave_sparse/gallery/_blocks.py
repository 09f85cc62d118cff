"""Linear elasticity on blocks of equal cells, written straight into CSR arrays.

A node's rows depend only on which faces it lies on. They are copied from a block of two cells a
side, so a million unknowns take seconds, and no more memory than the matrix.
"""

from __future__ import annotations

import math
from itertools import combinations, permutations, product

import numpy as np
from scipy import sparse

from .._checks.arrays import Vector
from ._types import Mesh

#: Nodes whose rows are written at once: few enough to stay in cache.
_BATCH = 1024


def _lattice(side: int, dim: int) -> np.ndarray:
    return np.array(list(product(range(side), repeat=dim)))


def hooke(gradients: Vector, weight: float, modulus: float, poisson: float) -> Vector:
    """The stiffness at one quadrature point, indexed by node, component, node and component.

    `gradients` has a row for each shape function. In 2D, the strain is plane.
    """
    shear = modulus / (2 + 2 * poisson)
    lame = 2 * shear * poisson / (1 - 2 * poisson)
    outer = np.einsum("ai,bj->aibj", gradients, gradients)
    inner = np.einsum("ab,ij->aibj", gradients @ gradients.T, np.eye(gradients.shape[1]))
    return weight * (lame * outer + shear * (inner + outer.transpose(0, 3, 2, 1)))


def _box(sides: Vector) -> list[tuple[np.ndarray, Vector]]:
    """The corners, and their multilinear functions' gradients, at each Gauss point of a cell."""
    corners = _lattice(2, len(sides))
    rule = []
    for point in 0.5 + (corners - 0.5) / math.sqrt(3):
        factors = np.where(corners, point, 1 - point)
        gradients = factors.prod(axis=1, keepdims=True) / factors * (2 * corners - 1) / sides
        rule.append((corners, gradients))
    return rule


def _simplices(sides: Vector) -> list[tuple[np.ndarray, Vector]]:
    """The same for Kuhn's simplices, one for each path along edges to the opposite corner."""
    dim, rule = len(sides), []
    for steps in permutations(np.eye(dim, dtype=int)):
        corners = np.cumsum([np.zeros(dim, dtype=int), *steps], axis=0)
        affine = np.column_stack([np.ones(dim + 1), corners * sides])
        rule.append((corners, np.linalg.inv(affine)[1:].T))
    return rule


ELEMENTS = {"boxes": _box, "simplices": _simplices}


class Block:
    """An elastic block whose last axis is vertical. Mark `held` and `prescribed`, then assemble."""

    def __init__(
        self, axes: list[Vector], modulus: float, poisson: float = 0.3, cells: str = "boxes"
    ) -> None:
        self.axes, self.dim = axes, len(axes)
        self.shape = tuple(len(axis) for axis in axes)
        self.points = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, self.dim)
        #: Which displacements of each node are no unknowns, and their values.
        self.held = np.zeros(self.points.shape, dtype=bool)
        self.prescribed = np.zeros(self.points.shape)
        nodes = np.arange(len(self.points)).reshape(self.shape)
        self.bottom, self.top = nodes[..., 0].ravel(), nodes[..., -1].ravel()
        self._tabulate(modulus, poisson, cells)

    def _tabulate(self, modulus: float, poisson: float, cells: str) -> None:
        """The rows of each kind of node, by component, neighbour and neighbour's component."""
        dim, kinds = self.dim, 3**self.dim
        sides = np.array([axis[1] - axis[0] for axis in self.axes])
        rule, place = ELEMENTS[cells](sides), 3 ** np.arange(dim)[::-1]
        self._rows = np.zeros((kinds, dim, kinds, dim))
        self._linked = np.zeros((kinds, kinds), dtype=bool)
        for cell, (corners, gradients) in product(_lattice(2, dim), rule):
            local = hooke(gradients, sides.prod() / len(rule), modulus, poisson)
            kind = ((cell + corners) @ place)[:, None]
            neighbour = (corners - corners[:, None] + 1) @ place
            self._rows[kind, :, neighbour] += local.transpose(0, 2, 1, 3)
            self._linked[kind, neighbour] = True

    def rows(self, nodes: np.ndarray) -> tuple[Vector, np.ndarray, np.ndarray]:
        """These nodes' rows, their neighbours, and which of those share an element with them."""
        index = np.column_stack(np.unravel_index(nodes, self.shape))
        side = (index > 0).astype(int) + (index == np.array(self.shape) - 1)
        kind = np.ravel_multi_index(tuple(side.T), (3,) * self.dim)
        strides = [math.prod(self.shape[axis + 1 :]) for axis in range(self.dim)]
        linked = self._linked[kind]
        neighbours = nodes[:, None] + linked * ((_lattice(3, self.dim) - 1) @ strides)
        return self._rows[kind], neighbours, linked

    def triangles(self) -> np.ndarray:
        """Two a cell, in 2D."""
        height = self.shape[1]
        first = np.arange(len(self.points)).reshape(self.shape)[:-1, :-1].reshape(-1, 1)
        return (first + np.array([0, height, height + 1, 0, height + 1, 1])).reshape(-1, 3)


def rigid_modes(points: Vector) -> Vector:
    """Translations, then rotations, indexed by node, component and mode."""
    count, dim = points.shape
    modes = np.zeros((count, dim, dim * (dim + 1) // 2))
    modes[:, :, :dim] = np.eye(dim)
    for mode, (i, j) in enumerate(combinations(range(dim), 2), start=dim):
        modes[:, i, mode], modes[:, j, mode] = -points[:, j], points[:, i]
    return modes


class Assembly:
    """Blocks in one system, numbered by block, then node, then component."""

    def __init__(self, *blocks: Block) -> None:
        self.blocks = blocks
        self.points = np.vstack([block.points for block in blocks])
        self.free = ~np.vstack([block.held for block in blocks])
        self.n = int(self.free.sum())
        self.starts = np.cumsum([0] + [len(block.points) for block in blocks])[:-1]
        #: The unknown of each node and component, or -1.
        self.unknowns = np.full(self.free.shape, -1, dtype=np.int32)
        self.unknowns[self.free] = np.arange(self.n)

    def system(self) -> tuple[sparse.csr_array, Vector]:
        """K, and the q that the prescribed displacements give."""
        dim = self.points.shape[1]
        # Pages of the excess are never touched, so they cost nothing.
        most = self.n * dim * 3**dim
        data, indices = np.empty(most), np.empty(most, dtype=np.int32)
        lengths, forces = np.zeros(self.free.shape, dtype=np.int64), np.zeros(self.free.shape)
        end = 0
        for block, start in zip(self.blocks, self.starts, strict=True):
            moves = block.prescribed.any()
            for first in range(0, len(block.points), _BATCH):
                nodes = np.arange(first, min(first + _BATCH, len(block.points)))
                values, neighbours, linked = block.rows(nodes)
                if moves:
                    moved = block.prescribed[neighbours]
                    forces[start + nodes] = np.einsum("aibj,abj->ai", values, moved)
                columns = self.unknowns[start + neighbours]
                present = (columns >= 0) & linked[:, :, None]
                kept = present[:, None] & self.free[start + nodes][:, :, None, None]
                lengths[start + nodes] = present.sum(axis=(1, 2))[:, None]
                begin, end = end, end + int(np.count_nonzero(kept))
                data[begin:end] = values[kept]
                indices[begin:end] = np.broadcast_to(columns[:, None], kept.shape)[kept]
        indptr = np.append(0, np.cumsum(lengths[self.free]))
        if end < 2**31:
            indptr = indptr.astype(np.int32)
        K = sparse.csr_array((data[:end], indices[:end], indptr), shape=(self.n, self.n))
        return K, forces[self.free]

    def modes(self) -> Vector:
        return rigid_modes(self.points)[self.free]

    def mesh(self) -> Mesh | None:
        if self.points.shape[1] != 2:
            return None
        parts = zip(self.blocks, self.starts, strict=True)
        triangles = np.vstack([start + block.triangles() for block, start in parts])
        prescribed = np.vstack([block.prescribed for block in self.blocks])
        return Mesh(self.points.copy(), triangles, self.unknowns, prescribed)
