"""Elastic solids in frictionless contact. The last component of a displacement is the vertical.

Source: Taylor and Hood, Comput. Fluids 1 (1973), 73-100, for the mixed element.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import sparse

from ..._checks.arrays import Vector
from .. import _meshes as meshes
from .._contacts import face_weights, picking
from .._elements import (
    Space,
    assembled,
    elasticity,
    lame_constants,
    multilinear,
    on_simplices,
    rigid_modes,
)
from .model import LENGTH, PRESSURE, Gaps, Model

UP = np.array([0.0, 0.0, 1.0])


def _stiffness(rng: Generator, space: Space, modulus: float) -> sparse.csr_array:
    """Assemble a solid's matrix, with a Poisson's ratio that is drawn."""
    constants = lame_constants(modulus, rng.uniform(0.2, 0.4))
    return assembled(elasticity(space, *constants), space.cells, 3)


def _solid(K: sparse.csr_array, weight: Vector, held: np.ndarray, points: Vector) -> Model:
    """Make the model of a solid that carries this weight at each node."""
    modes = rigid_modes(points).reshape(-1, 6)
    return Model(K, np.kron(weight, UP), held.ravel(), [LENGTH] * 3, modes=modes)


class _Box(NamedTuple):
    corner: Vector
    sides: Vector
    #: The place in the list of the box that it rests on, or -1.
    rests_on: int


def _piled(rng: Generator) -> list[_Box]:
    """Draw a slab, with towers in a row on it. Each block is narrower than the one below it."""
    count = rng.integers(2, 4)
    pile = [_Box(np.zeros(3), np.array([count, 1, rng.uniform(0.2, 0.4)]), -1)]
    for tower in range(count):
        below = 0
        footprint = np.ones(2)
        for _ in range(rng.integers(2, 4)):
            footprint *= rng.uniform(0.8, 0.9, 2)
            centre = rng.uniform(-0.01, 0.01, 2) + np.array([tower + 0.5, 0.5])
            corner = np.append(centre - footprint / 2, pile[below].corner[2] + pile[below].sides[2])
            pile.append(_Box(corner, np.append(footprint, rng.uniform(0.25, 0.5)), below))
            below = len(pile) - 1
    return pile


class _Body(NamedTuple):
    axes: list[Vector]
    #: Its nodes' vertical unknowns in the whole model, indexed along the axes.
    lifts: np.ndarray


def _contact(upper: _Body, lower: _Body, rise: float, n: int, mortar: bool) -> Gaps:
    """Keep a body above another. Its rounded underside is clear by `rise` at its corners."""
    slave, master = face_weights(upper.axes, lower.axes, mortar)
    C = slave @ picking(upper.lifts[..., 0], n) - master @ picking(lower.lifts[..., -1], n)
    x, y = (np.interp(axis, axis[[0, -1]], [-1, 1]) for axis in upper.axes[:2])
    return Gaps(C, -slave @ (rise / 2 * np.add.outer(x**2, y**2)).ravel())


def towers(rng: Generator, n: int, mortar: bool = False) -> Model:
    pile = _piled(rng)
    modulus = meshes.log_uniform(rng, 1e9, 1e11)
    # The strain that a block's own weight gives. A rise of some times that leaves part in contact.
    strain = meshes.log_uniform(rng, 1e-5, 1e-3)
    rises = strain * rng.uniform(2, 8, len(pile))
    shares = [box.sides.prod() for box in pile] * rng.uniform(0.5, 2, len(pile))
    bodies = []
    parts = []
    size = 0
    for box, share in zip(pile, shares / shares.sum(), strict=True):
        axes = list(map(np.add, box.corner, meshes.uneven_axes(rng, box.sides, share * n / 3)))
        space = multilinear(*meshes.boxes(axes, rng))
        nodes = meshes.node_numbers(axes)
        held = np.zeros(space.points.shape, bool)
        if box.rests_on < 0:
            held[nodes[..., 0]] = True
        else:  # Guides keep it from sliding and spinning. It is free to rise and to tilt.
            held[nodes[0, 0, -1], :2] = held[nodes[-1, 0, -1], 1] = True
        K = _stiffness(rng, space, modulus * meshes.log_uniform(rng, 0.3, 3))
        parts.append((K, strain * modulus * space.integrals(), held, space.points))
        bodies.append(_Body(axes, size + 3 * nodes + 2))
        size += held.size
    matrices, *arrays = zip(*parts, strict=True)
    model = _solid(sparse.block_diag(matrices, "csr"), *map(np.concatenate, arrays))
    contacts = [
        _contact(bodies[k], bodies[pile[k].rests_on], rises[k], size, mortar)
        for k in range(1, len(pile))
    ]
    rows, limits, _ = zip(*contacts, strict=True)
    # A mortar constraint is the integral of a gap over an area.
    model.gaps = Gaps(sparse.vstack(rows, "csr"), np.concatenate(limits), 3 if mortar else 1)
    return model


def cantilever(rng: Generator, n: int) -> Model:
    length = rng.uniform(1, 5)
    modulus = meshes.log_uniform(rng, 1e10, 2e11)
    height = length / rng.uniform(15, 50)
    degree = int(rng.integers(1, 3))
    sides = np.array([length, height * rng.uniform(1, 3), height])
    mesh = meshes.irregular_simplices(rng, sides, n / (3 if degree == 1 else 18))
    space = on_simplices(*mesh, degree)
    sag = length * meshes.log_uniform(rng, 1e-3, 1e-2)  # That of its tip, were there no floor.
    weight = sag * modulus * height**2 / (1.5 * length**4) * space.integrals()
    x, _, z = space.points.T
    model = _solid(_stiffness(rng, space, modulus), weight, np.repeat(x == 0, 3), space.points)
    curve = (x / length) ** 2 * (1 + 0.02 * meshes.undulation(rng, sides)(space.points))
    floor = -sag * meshes.log_uniform(rng, 0.01, 0.1) * curve
    model.lb = np.where(np.outer(z == 0, UP), floor[:, None], -np.inf).ravel()
    return model


def mixed_matrices(space: Space, pressures: Space, lame: float, shear: float) -> Vector:
    """Return each cell's matrix, for its displacements and then its ``p = -lame * div(u)``."""
    hats = np.broadcast_to(pressures.values, (len(space.cells), *pressures.values.shape))
    B = -space.products(hats, space.gradients)
    K = elasticity(space, 0.0, shear).reshape(len(B), B.shape[2], -1)
    return np.block([[K, B.swapaxes(1, 2)], [B, -space.products(hats, hats) / lame]])


def mixed(rng: Generator, n: int) -> Model:
    sides = rng.uniform(0.02, 0.1) * np.array([rng.uniform(1, 3), 1])
    modulus = meshes.log_uniform(rng, 1e6, 1e7)
    constants = lame_constants(modulus, 0.5 - meshes.log_uniform(rng, 1e-6, 1e-3))
    mesh = meshes.irregular_simplices(rng, sides, n / 9)
    space = on_simplices(*mesh, degree=2)
    pressures = on_simplices(*mesh, degree=1)
    # Every node has two displacements, and a vertex has a pressure too.
    present = np.ones((len(space.points), 3), bool)
    present[len(pressures.points) :, 2] = False
    node, component = np.nonzero(present)
    number = present.cumsum().reshape(-1, 3) - 1
    displacements = number[space.cells, :2].reshape(len(space.cells), -1)
    unknowns = np.hstack([displacements, number[pressures.cells, 2]])
    K = assembled(mixed_matrices(space, pressures, *constants), unknowns)
    x, y = (space.points[node] / sides).T
    parabola = ((x - rng.uniform(0.3, 0.7)) / rng.uniform(0.15, 0.4)) ** 2 - 1
    punch = sides[1] * rng.uniform(0.01, 0.05) * parabola
    ub = np.where((y == 1) & (component == 1), punch, np.inf)
    held = (y == 0) & (component < 2)
    powers = [LENGTH, LENGTH, PRESSURE]
    return Model(K, np.zeros(len(node)), held, powers, ub=ub, component=component)
