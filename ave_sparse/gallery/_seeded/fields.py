"""Obstacle problems for a scalar field: ``-div(A grad u) >= f`` and ``u >= floor``."""

import numpy as np
from numpy.random import Generator

from ..._checks.arrays import Vector
from .._elements import Space, assembled, on_simplices
from .._meshes import graded_triangles, irregular_simplices, log_uniform, on_boundary, undulation
from .model import LENGTH, Model


def diffusion(space: Space, A: Vector) -> Vector:
    """Return each cell's matrix, for one tensor A or for one on each cell."""
    return np.einsum("...aibj,...ij->...ab", space.gradient_products(), A)


def _above(rng: Generator, space: Space, A: Vector, floor: Vector, stiffness: float = 1.0) -> Model:
    """Load a field of this stiffness, zero on the boundary, so that it sags onto `floor`."""
    width = np.ptp(space.points, axis=0).min()
    height = width * log_uniform(rng, 1e-3, 3e-2)
    tension = log_uniform(rng, 1e2, 1e5)
    # A strip of this width sags by load * width**2 / (8 * stiffness).
    load = rng.uniform(2, 6) * 8 * stiffness * height / width**2
    K = assembled(tension * diffusion(space, A), space.cells)
    q = tension * load * space.integrals()
    return Model(K, q, on_boundary(space.points), [LENGTH], lb=height * floor)


def _bumps(rng: Generator, space: Space) -> Vector:
    """Draw an uneven floor, whose depth is of order 1."""
    return 0.5 * undulation(rng, np.ptp(space.points, axis=0))(space.points) - 0.7


def _rectangle(rng: Generator, n: int) -> Space:
    return on_simplices(*irregular_simplices(rng, rng.uniform(1, 2, 2), n), degree=1)


def quadratic(rng: Generator, n: int) -> Model:
    space = on_simplices(*irregular_simplices(rng, rng.uniform(1, 2, 3), n / 7), degree=2)
    return _above(rng, space, np.eye(3), _bumps(rng, space))


def graded(rng: Generator, n: int) -> Model:
    points, cells = graded_triangles(max(round(n**0.5 / 2), 2), rng.uniform(1.5, 3))
    space = on_simplices(points * rng.uniform(0.5, 1, 2), cells, degree=1)
    cone = 0.5 - rng.uniform(4, 10) * np.linalg.norm(points, axis=1)
    return _above(rng, space, np.eye(2), np.maximum(cone, _bumps(rng, space)))


def anisotropic(rng: Generator, n: int) -> Model:
    space = _rectangle(rng, n)
    ratio = log_uniform(rng, 1e2, 1e4)
    angle = rng.uniform(0, np.pi) + rng.random() * undulation(rng, np.full(2, 4))(space.centres)
    fibre = np.column_stack([np.cos(angle), np.sin(angle)])
    A = np.eye(2) + (ratio - 1) * fibre[:, :, None] * fibre[:, None]
    return _above(rng, space, A, _bumps(rng, space), stiffness=ratio)


def jumping(rng: Generator, n: int) -> Model:
    space = _rectangle(rng, n)
    sides = space.points.max(axis=0)
    stiffness = np.ones(len(space.cells))
    for _ in range(rng.integers(5, 20)):
        distance = np.linalg.norm(space.centres - sides * rng.uniform(0.1, 0.9, 2), axis=1)
        stiffness[distance < rng.uniform(0.03, 0.12)] = log_uniform(rng, 1e2, 1e6)
    return _above(rng, space, stiffness[:, None, None] * np.eye(2), _bumps(rng, space))
