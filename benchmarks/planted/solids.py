"""Elastic blocks in the plane or in space, alone or coupled to another field.

The first axis points up. A block hangs from its top face, and its bottom face may touch.
"""

from __future__ import annotations

from functools import cache

import numpy as np
from scipy import sparse

from .elements import Space, integral, laplacian, volumes, without_dust
from .model import Model, side_by_side, with_field

# Lamé's first constant for a shear modulus of 1, at which Poisson's ratio is 0.3.
LAME = 1.5
# The weight, and a push to the side. They give displacements near 1.
BODY_FORCE = (-4.0, 0.5, 0.25)
# The permeability times a short time step, which leaves the pressures a small diagonal.
SEEPAGE = 1e-6


def _block(space: Space, lame: float) -> Model:
    """An isotropic block, whose unknowns are numbered node by node."""
    dim = len(space.cells)
    directions = np.eye(dim)
    M = sparse.kron(laplacian(space), directions, format="csr")
    for i, j in np.ndindex(dim, dim):
        coupling = lame * integral(space, space, i, j) + integral(space, space, j, i)
        M += sparse.kron(coupling, np.outer(directions[i], directions[j]), format="csr")
    points = space.points()
    bottom = np.flatnonzero(points[:, 0] == 0)
    n = dim * len(points)
    return Model(
        M=without_dust((M + M.T) / 2),
        load=np.kron(volumes(space), BODY_FORCE[:dim]),
        field=np.zeros(n, int),
        supported=(points[:, 0] == 1).repeat(dim),
        settlement=np.kron(-(points[:, 1] ** 2), directions[0]),
        rigid=np.tile(directions[0], len(points)),
        contacts=dim * bottom[:, None] + np.arange(dim),
        places=points[bottom, 1:],
        multiplier=np.zeros(n, bool),
    )


def _divergence(scalars: Space, displacements: Space) -> sparse.csr_array:
    """The integral of each scalar shape function times the change in volume."""
    directions = np.eye(len(scalars.cells))
    return sum(
        sparse.kron(integral(scalars, displacements, None, axis), direction[None], format="csr")
        for axis, direction in enumerate(directions)
    )


@cache
def solid(cells: tuple[int, ...]) -> Model:
    """A compressible block of multilinear elements."""
    return _block(Space(cells), LAME)


@cache
def incompressible(cells: tuple[int, ...]) -> Model:
    """A block of Taylor and Hood's elements, whose pressures have a zero diagonal."""
    B = _divergence(Space(cells), Space(cells, 2))
    return with_field(_block(Space(cells, 2), 0), -B.T, -B, None)


@cache
def consolidation(cells: tuple[int, ...]) -> Model:
    """A time step of Biot's wet soil, whose pressures have a small negative diagonal."""
    B = _divergence(Space(cells), Space(cells, 2))
    seepage = SEEPAGE * laplacian(Space(cells))
    return with_field(_block(Space(cells, 2), LAME), -B.T, -B, -seepage)._replace(convex=False)


@cache
def thermal(cells: tuple[int, ...]) -> Model:
    """A heated block. The temperature strains it, but does not depend on the strain."""
    space = Space(cells)
    block = solid(cells)
    model = with_field(block, -_divergence(space, space).T, None, laplacian(space))
    return model._replace(
        load=np.concatenate([block.load, volumes(space)]),
        supported=np.concatenate([block.supported, space.points()[:, 1] == 0]),
        symmetric=False,
        convex=False,
    )


@cache
def tied(cells: tuple[int, ...]) -> Model:
    """Two blocks, the lower of which hangs from the upper by multipliers alone."""
    block = solid(cells)
    upper = block._replace(contacts=block.contacts[:0], places=block.places[:0])
    lower = block._replace(supported=np.zeros_like(block.supported))
    identity = sparse.eye_array(len(block.load), format="csr")
    bottom = identity[block.contacts.ravel()]
    top = identity[np.flatnonzero(block.supported)]
    ties = sparse.hstack([bottom, -top])
    return with_field(side_by_side(upper, lower), ties.T, ties, None)
