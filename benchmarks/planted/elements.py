"""Lagrange elements on the unit interval, whose Kronecker products mesh a square or a cube."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache, reduce
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre, polynomial
from scipy import sparse

# Gauss's rule with this many points is exact for the product of two quadratics.
GAUSS_POINTS = 3
# An integral below this share of the largest is one that should have cancelled.
CANCELLED = 1e-13


class Space(NamedTuple):
    """Continuous piecewise polynomials on equal boxes. The last axis is numbered fastest."""

    cells: tuple[int, ...]
    degree: int = 1

    def points(self) -> np.ndarray:
        """The coordinates of the nodes, in a row for each."""
        return grid([count * self.degree + 1 for count in self.cells])


def grid(counts: Sequence[int]) -> np.ndarray:
    """The coordinates of evenly spaced points, with so many along each axis."""
    axes = [np.linspace(0, 1, count) for count in counts]
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(counts))


def without_dust(matrix: sparse.sparray) -> sparse.csr_array:
    """A copy with true zeros where terms cancel, so that dust is a style's choice."""
    clean = sparse.csr_array(matrix, copy=True)
    clean.data[abs(clean.data) < CANCELLED * abs(clean.data).max()] = 0
    clean.eliminate_zeros()
    return clean


@cache
def _sampled(cells: int, degree: int, derivative: bool) -> np.ndarray:
    """Each shape function or its slope at each Gauss point, times the root of the weight."""
    places, weights = legendre.leggauss(GAUSS_POINTS)
    nodes = np.linspace(-1, 1, degree + 1)
    coefficients = np.linalg.inv(polynomial.polyvander(nodes, degree))
    if derivative:
        coefficients = polynomial.polyder(coefficients, scl=2 * cells)
    local = (polynomial.polyval(places, coefficients) * np.sqrt(weights / (2 * cells))).T
    samples = np.zeros((cells, GAUSS_POINTS, cells * degree + 1))
    for cell in range(cells):
        samples[cell, :, cell * degree : (cell + 1) * degree + 1] = local
    return samples.reshape(cells * GAUSS_POINTS, -1)


def integral(
    test: Space, trial: Space, test_axis: int | None = None, trial_axis: int | None = None
) -> sparse.csr_array:
    """The integrals of products of shape functions, each differentiated along its axis if any."""
    factors = []
    for axis, cells in enumerate(test.cells):
        left = _sampled(cells, test.degree, axis == test_axis)
        right = _sampled(cells, trial.degree, axis == trial_axis)
        factors.append(without_dust(left.T @ right))
    return sparse.csr_array(reduce(sparse.kron, factors))


def laplacian(space: Space) -> sparse.csr_array:
    """The stiffness of a membrane with no supports."""
    axes = range(len(space.cells))
    return without_dust(sum(integral(space, space, axis, axis) for axis in axes))


def volumes(space: Space) -> np.ndarray:
    """The integral of each shape function, which is its share of a uniform load."""
    return integral(space, space).sum(axis=1)
