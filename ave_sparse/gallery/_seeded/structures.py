"""Plates and frames, whose nodes have rotations as well as displacements.

Sources: Bathe and Dvorkin, Int. J. Numer. Methods Eng. 21 (1985), 367-383, for the MITC4 plate.
Przemieniecki, Theory of Matrix Structural Analysis (1968), for the beam.
"""

import numpy as np
from numpy.random import Generator

from ..._checks.arrays import Vector
from .. import _meshes as meshes
from .._contacts import picking
from .._elements import Space, assembled, elasticity, gauss_points, multilinear
from .model import ANGLE, LENGTH, Gaps, Model

#: Reissner's correction, for a shear stress that is parabolic through the thickness.
SHEAR_FACTOR = 5 / 6
#: For each axis of a quadrilateral, the nodes of the two edges along it.
EDGES = [[(0, 2), (1, 3)], [(0, 1), (2, 3)]]


def _shear_strains(space: Space) -> Vector:
    """Find ``grad(w) - slopes`` from its components along the edges, so that it cannot lock.

    They are taken at the edges' middles. The result is indexed by cell, quadrature point, axis,
    node and component.
    """
    places = space.points[space.cells]
    strains = np.zeros((*space.weights.shape, 2, 4, 3))
    for axis, edges in enumerate(EDGES):
        across = gauss_points(2)[:, 1 - axis, None]
        for (a, b), share in zip(edges, (1 - across, across), strict=True):
            along = np.zeros((len(places), 4, 3))
            along[:, [a, b], 0] = -1, 1
            along[:, a, 1:] = along[:, b, 1:] = (places[:, a] - places[:, b]) / 2
            strains += np.einsum("eqi,eac->eqiac", share * space.inverse[:, :, axis], along)
    return strains


def plate_matrices(space: Space, thickness: float, modulus: float, poisson: float) -> Vector:
    """Return each quadrilateral's matrix, for a deflection and two slopes at each node."""
    shear = modulus / (2 + 2 * poisson)
    strains = _shear_strains(space)
    local = sum(space.products(strains[:, :, k], strains[:, :, k]) for k in (0, 1))
    local = SHEAR_FACTOR * shear * thickness * np.reshape(local, (-1, 4, 3, 4, 3))
    plane_stress = elasticity(space, modulus * poisson / (1 - poisson**2), shear)
    local[:, :, 1:, :, 1:] += thickness**3 / 12 * plane_stress
    return local


def mindlin(rng: Generator, n: int) -> Model:
    sides = rng.uniform(1, 2, 2)
    modulus = meshes.log_uniform(rng, 1e10, 2e11)
    thickness = sides.min() / meshes.log_uniform(rng, 20, 300)
    poisson = rng.uniform(0.2, 0.35)
    depth = thickness * rng.uniform(0.1, 0.5)
    clamped = rng.random() < 0.5
    # A clamped strip sags by pressure * width**4 / (32 * modulus * thickness**3), or nearly.
    sag = meshes.log_uniform(rng, 20, 500) * depth
    pressure = sag * 32 * modulus * thickness**3 / sides.min() ** 4
    bumps = meshes.undulation(rng, sides)
    space = multilinear(*meshes.boxes(meshes.uneven_axes(rng, sides, n / 3), rng))
    K = assembled(plate_matrices(space, thickness, modulus, poisson), space.cells, 3)
    q = np.kron(pressure * space.integrals(), [1, 0, 0])
    held = np.kron(meshes.on_boundary(space.points), [True, clamped, clamped])
    lb = np.full(len(q), -np.inf)
    lb[::3] = depth * (0.3 * bumps(space.points) - 1)
    return Model(K, q, held, [LENGTH, ANGLE, ANGLE], lb)


def beam_matrices(spans: Vector, radius: float, modulus: float, poisson: float) -> Vector:
    """Return the matrices of round Euler-Bernoulli beams, with six unknowns at each end."""
    length = np.linalg.norm(spans, axis=1)[:, None, None]
    tangent = spans[:, None] / length
    along = tangent.swapaxes(1, 2) * tangent
    across = np.eye(3) - along
    zero = np.zeros_like(along)
    # The rotation of the chord, for a displacement of its far end.
    chord = np.cross(np.eye(3), tangent) / length
    stretch = np.block([-along, zero, along, zero])
    twist = np.block([zero, -along, zero, along])
    # How far each end is bent away from the chord.
    near = np.block([chord, across, -chord, zero])
    far = np.block([chord, zero, -chord, across])
    inertia = np.pi * radius**4 / 4
    rigidities_and_strains = [
        (np.pi * radius**2, stretch),
        (inertia / (1 + poisson), twist),
        (3 * inertia, near + far),
        (inertia, near - far),
    ]
    terms = [k * B.swapaxes(1, 2) @ B for k, B in rigidities_and_strains]
    return modulus / length * np.sum(terms, axis=0)


def frames(rng: Generator, n: int) -> Model:
    count = rng.integers(3, 6)
    bay = rng.uniform(2, 4)
    modulus = meshes.log_uniform(rng, 3e10, 2e11)
    radius = bay / rng.uniform(15, 60)
    sway = bay * meshes.log_uniform(rng, 1e-3, 1e-2)
    proportions = rng.uniform([1, 2, 2], [2, 4, 4])
    shape = np.maximum(proportions * (n / 6 / count / proportions.prod()) ** (1 / 3), 2)
    width, depth, floors = map(round, shape)
    points = bay * np.indices((count * width, depth, floors)).reshape(3, -1).T
    points += 0.1 * bay * meshes.offspring(rng).uniform(-1, 1, points.shape)
    nodes = np.arange(len(points)).reshape(count, width, depth, floors)
    lines = [np.moveaxis(nodes, axis, 0) for axis in (1, 2, 3)]
    members = np.vstack([np.column_stack([line[:-1].ravel(), line[1:].ravel()]) for line in lines])
    spans = points[members[:, 1]] - points[members[:, 0]]
    K = assembled(beam_matrices(spans, radius, modulus, 0.3), members, 6)
    held = np.repeat(nodes % floors == 0, 6)
    q = np.zeros(len(held))
    # Alone, the first frame would sway by about `sway`. A storey's column gives 4 E I / bay**3.
    q[6 * nodes[0]] = -2 * sway * modulus * np.pi * radius**4 / (bay**3 * (floors - 1) ** 2)
    # Above the ground, each frame's nodes face those of the next.
    C = picking(6 * nodes[1:, 0, :, 1:], len(q)) - picking(6 * nodes[:-1, -1, :, 1:], len(q))
    clearance = sway * rng.uniform(0.03, 0.04, C.shape[0])
    return Model(K, q, held, [LENGTH] * 3 + [ANGLE] * 3, gaps=Gaps(C, -clearance))
