"""Plates and frames, whose nodes have rotations as well as displacements.

Sources: Bathe and Dvorkin, Int. J. Numer. Methods Eng. 21 (1985), 367-383, for the MITC4 plate.
Przemieniecki, Theory of Matrix Structural Analysis (1968), for the beam.
"""

from __future__ import annotations

import numpy as np
from numpy.random import Generator
from scipy import sparse

from ..._checks.arrays import Vector
from . import meshes
from .elements import Space, assembled, elasticity, gauss_points, multilinear, unknowns_of
from .meshes import log_uniform, offspring, undulation
from .model import ANGLE, LENGTH, Gaps, Model

#: Reissner's correction, for a shear stress that is parabolic through the thickness.
SHEAR_FACTOR = 5 / 6
#: For each axis of a quadrilateral, the nodes of the two edges along it.
EDGES = [[(0, 2), (1, 3)], [(0, 1), (2, 3)]]


def _shear_strains(space: Space) -> Vector:
    """``grad(w) - slopes``, from its components along the edges at their middles, lest it lock.

    Indexed by cell, quadrature point, axis, node and component.
    """
    places, gauss = space.points[space.cells], gauss_points(2)
    strains = np.zeros((*space.weights.shape, 2, 4, 3))
    for axis, edges in enumerate(EDGES):
        across = gauss[:, 1 - axis, None]
        for (a, b), share in zip(edges, (1 - across, across), strict=True):
            along = np.zeros((len(places), 4, 3))
            along[:, a, 0], along[:, b, 0] = -1, 1
            along[:, a, 1:] = along[:, b, 1:] = (places[:, a] - places[:, b]) / 2
            strains += np.einsum("eqi,eac->eqiac", share * space.inverse[:, :, axis], along)
    return strains


def plate_matrices(space: Space, thickness: float, modulus: float, poisson: float) -> Vector:
    """Each quadrilateral's, for a deflection and two slopes at each node."""
    shear, strains = modulus / (2 + 2 * poisson), _shear_strains(space)
    local = sum(space.products(strains[:, :, k], strains[:, :, k]) for k in (0, 1))
    local = SHEAR_FACTOR * shear * thickness * np.reshape(local, (-1, 4, 3, 4, 3))
    plane_stress = elasticity(space, modulus * poisson / (1 - poisson**2), shear)
    local[:, :, 1:, :, 1:] += thickness**3 / 12 * plane_stress
    return local


def mindlin(rng: Generator, n: int) -> Model:
    sides, modulus = rng.uniform(1, 2, 2), log_uniform(rng, 1e10, 2e11)
    thickness, poisson = sides.min() / log_uniform(rng, 20, 300), rng.uniform(0.2, 0.35)
    depth, clamped = thickness * rng.uniform(0.1, 0.5), rng.random() < 0.5
    # A clamped strip sags by pressure * width**4 / (32 * modulus * thickness**3), or nearly.
    pressure = log_uniform(rng, 20, 500) * depth * 32 * modulus * thickness**3 / sides.min() ** 4
    bumps = undulation(rng, sides)
    space = multilinear(*meshes.boxes(meshes.uneven_axes(rng, sides, n / 3), rng))
    K = assembled(plate_matrices(space, thickness, modulus, poisson), unknowns_of(space.cells, 3))
    component, deflection = np.arange(K.shape[0]) % 3, np.array([True, False, False])
    q = np.outer(pressure * space.integrals(), deflection).ravel()
    held = np.outer(meshes.on_boundary(space.points), deflection | clamped).ravel()
    lb = np.where(component == 0, depth * (0.3 * bumps(space.points) - 1).repeat(3), -np.inf)
    return Model(K, q, held, component, [LENGTH, ANGLE, ANGLE], lb=lb)


def beam_matrices(spans: Vector, radius: float, modulus: float, poisson: float) -> Vector:
    """Euler-Bernoulli beams of round section, for three displacements and rotations at each end."""
    length = np.linalg.norm(spans, axis=1)[:, None, None]
    tangent = spans[:, None] / length
    along, zero = tangent.swapaxes(1, 2) * tangent, np.zeros((len(spans), 3, 3))
    # The rotation of the chord, for a displacement of its far end.
    across, chord = np.eye(3) - along, np.cross(np.eye(3), tangent) / length
    stretch, twist = np.block([-along, zero, along, zero]), np.block([zero, -along, zero, along])
    near, far = np.block([chord, across, -chord, zero]), np.block([chord, zero, -chord, across])
    area, inertia = np.pi * radius**2, np.pi * radius**4 / 4
    strains = [stretch, twist, near + far, near - far]
    rigidities = [area, inertia / (1 + poisson), 3 * inertia, inertia]
    terms = [k * B.swapaxes(1, 2) @ B for k, B in zip(rigidities, strains, strict=True)]
    return modulus / length * np.sum(terms, axis=0)


def frames(rng: Generator, n: int) -> Model:
    count, bay, modulus = rng.integers(3, 6), rng.uniform(2, 4), log_uniform(rng, 3e10, 2e11)
    radius, sway = bay / rng.uniform(15, 60), bay * log_uniform(rng, 1e-3, 1e-2)
    proportions = rng.uniform([1, 2, 2], [2, 4, 4])
    shape = np.maximum(proportions * (n / 6 / count / proportions.prod()) ** (1 / 3), 2)
    nodes = np.arange(int(count * shape.round().prod())).reshape(count, *map(round, shape))
    storeys, width = nodes.shape[3] - 1, nodes.shape[1]
    points = bay * np.indices((count * width, *nodes.shape[2:])).reshape(3, -1).T
    points += 0.1 * bay * offspring(rng).uniform(-1, 1, points.shape)
    lines = [np.moveaxis(nodes, axis, 0) for axis in (1, 2, 3)]
    members = np.vstack([np.column_stack([line[:-1].ravel(), line[1:].ravel()]) for line in lines])
    local = beam_matrices(points[members[:, 1]] - points[members[:, 0]], radius, modulus, 0.3)
    K = assembled(local, unknowns_of(members, 6))
    q, held = np.zeros((nodes.size, 6)), np.zeros((nodes.size, 6), bool)
    held[nodes[..., 0]] = True
    # Alone, the first frame would sway by about `sway`. A storey's column gives 4 E I / bay**3.
    q[nodes[0], 0] = -2 * sway * modulus * np.pi * radius**4 / (bay**3 * storeys**2)
    left, right = (6 * face[..., 1:].ravel() for face in (nodes[:-1, -1], nodes[1:, 0]))
    rows = np.arange(len(left)).repeat(2)
    entries = np.tile([-1.0, 1.0], len(left)), (rows, np.column_stack([left, right]).ravel())
    clearance = sway * rng.uniform(0.03, 0.04, len(left))
    gaps = Gaps(sparse.csr_array(entries, shape=(len(left), q.size)), -clearance)
    powers = [LENGTH] * 3 + [ANGLE] * 3
    return Model(K, q.ravel(), held.ravel(), np.arange(q.size) % 6, powers, gaps=gaps)
