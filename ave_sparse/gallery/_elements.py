"""Lagrange elements in any dimension, and the assembly of their matrices."""

import math
from itertools import combinations

import numpy as np
from scipy import sparse

from .._checks.arrays import Vector
from ._meshes import lattice


class Space:
    """Shape functions on each cell. Arrays are indexed by cell, quadrature point, node and axis."""

    def __init__(
        self, points: Vector, cells: np.ndarray, values: Vector, slopes: Vector, size: float
    ) -> None:
        """`values` and `slopes` are on a reference cell of this `size`, at points of one weight."""
        self.points, self.cells, self.values = points, cells, values
        jacobian = points[cells].transpose(0, 2, 1)[:, None] @ slopes
        #: Its rows are the gradients of the reference coordinates.
        self.inverse = np.linalg.inv(jacobian)
        self.gradients = slopes @ self.inverse
        self.weights = size / len(values) * abs(np.linalg.det(jacobian))
        self.centres = points[cells].mean(axis=1)

    def integrals(self) -> Vector:
        """Integrate each node's function."""
        return np.bincount(self.cells.ravel(), (self.weights @ self.values).ravel()).astype(float)

    def products(self, left: Vector, right: Vector) -> Vector:
        """On each cell, integrate each of the functions `left` times each of `right`."""
        shape = (*self.weights.shape, -1)
        return (self.weights[..., None] * left.reshape(shape)).swapaxes(1, 2) @ right.reshape(shape)

    def gradient_products(self) -> Vector:
        """Integrate the gradients' products, indexed by cell, node, axis, node and axis."""
        each = self.gradients.shape[2:]
        return self.products(self.gradients, self.gradients).reshape(-1, *each, *each)


def gauss_points(dim: int) -> Vector:
    """Return Gauss's points in the unit box, two along each axis."""
    return 0.5 + (lattice(dim) - 0.5) / math.sqrt(3)


def box_functions(dim: int) -> tuple[Vector, Vector]:
    """Return the values and slopes of the unit box's multilinear functions, at Gauss's points."""
    gauss = gauss_points(dim)[:, None]
    factors = np.where(lattice(dim), gauss, 1 - gauss)
    values = factors.prod(axis=2)
    return values, values[..., None] / factors * (2 * lattice(dim) - 1)


def multilinear(points: Vector, cells: np.ndarray) -> Space:
    """Make multilinear elements on quadrilaterals or hexahedra."""
    return Space(points, cells, *box_functions(points.shape[1]), 1.0)


def on_simplices(points: Vector, cells: np.ndarray, degree: int) -> Space:
    """Make linear or quadratic elements. The nodes on edges are numbered after the vertices."""
    dim = points.shape[1]
    # The barycentric coordinates of a rule that is exact for quadratics, and their slopes.
    far = (dim + 2 - math.sqrt(dim + 2)) / ((dim + 1) * (dim + 2))
    hats = far + (1 - (dim + 1) * far) * np.eye(dim + 1)
    slopes = np.vstack([-np.ones(dim), np.eye(dim)])
    size = 1 / math.factorial(dim)
    if degree == 1:
        return Space(points, cells, hats, np.tile(slopes, (dim + 1, 1, 1)), size)
    a, b = np.triu_indices(dim + 1, 1)
    count = len(points)
    low, high = np.sort([cells[:, a], cells[:, b]], axis=0)
    edges, edge = np.unique(low * count + high, return_inverse=True)
    values = np.hstack([hats * (2 * hats - 1), 4 * hats[:, a] * hats[:, b]])
    at_vertices = (4 * hats[..., None] - 1) * slopes
    at_edges = 4 * (hats[:, a, None] * slopes[b] + hats[:, b, None] * slopes[a])
    return Space(
        np.vstack([points, (points[edges // count] + points[edges % count]) / 2]),
        np.hstack([cells, count + edge.reshape(len(cells), -1)]),
        values,
        np.hstack([at_vertices, at_edges]),
        size,
    )


def lame_constants(modulus: float, poisson: float) -> tuple[float, float]:
    """Return Lame's first constant and the shear modulus. In 2D, the strain is plane."""
    shear = modulus / (2 + 2 * poisson)
    return 2 * shear * poisson / (1 - 2 * poisson), shear


def elasticity(space: Space, lame: float, shear: float) -> Vector:
    """Return each cell's stiffness, indexed by cell, node, component, node and component."""
    outer = space.gradient_products()
    inner = np.einsum("eakbk,ij->eaibj", outer, np.eye(outer.shape[2]))
    return lame * outer + shear * (inner + outer.swapaxes(2, 4))


def rigid_modes(points: Vector) -> Vector:
    """Return the translations and then the rotations, indexed by node, component and mode."""
    dim = points.shape[1]
    modes = np.tile(np.eye(dim, dim * (dim + 1) // 2), (len(points), 1, 1))
    for mode, (i, j) in enumerate(combinations(range(dim), 2), start=dim):
        modes[:, i, mode] = -points[:, j]
        modes[:, j, mode] = points[:, i]
    return modes


def assembled(local: Vector, cells: np.ndarray, components: int = 1) -> sparse.csr_array:
    """Add up the cells' matrices, where each node has this many unknowns in a row."""
    unknowns = components * cells[..., None] + np.arange(components)
    unknowns = unknowns.reshape(len(cells), -1).astype(np.int32)
    size = unknowns.shape[1]
    places = unknowns.repeat(size, axis=1).ravel(), np.tile(unknowns, size).ravel()
    return sparse.csr_array((local.ravel(), places))
