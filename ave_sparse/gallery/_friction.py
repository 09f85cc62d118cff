"""Contact with Coulomb's friction, in metres, newtons and seconds. The last axis points up."""

from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds

from .._checks.arrays import Vector, nonnegative_number
from ._blocks import Assembly, Block
from ._contacts import block_rows, picking, sphere_contacts
from ._types import require_between, require_size

_GRAVITY = 9.81
_STEEL_DENSITY = 7850.0


@dataclass(frozen=True, eq=False)
class Contact:
    """``K v = H'r + f``, where r and ``u = H v + w`` obey Signorini's and Coulomb's law."""

    K: Any
    f: Vector
    H: Any
    w: Vector
    mu: float
    dim: int
    #: Where each contact is, of shape (contacts, dim).
    points: Vector
    #: Equal bounds fix the supports.
    bounds: Bounds | None = None
    #: The rigid-body modes of a solid.
    near_nullspace: Vector | None = None

    @property
    def arguments(self) -> dict[str, Any]:
        """The problem, as the keywords of `~ave_sparse.solve_contact`."""
        return {name: getattr(self, name) for name in ("K", "f", "H", "w", "mu", "dim", "bounds")}

    def local(self) -> dict[str, Any]:
        """The keywords of `~ave_sparse.solve_friction`, for rigid bodies, whose K is diagonal."""
        if self.K.nnz != self.K.shape[0] or self.bounds is not None:
            raise ValueError(
                "only a problem with a diagonal K and no bounds has a sparse local form"
            )
        pushes = self.H @ sparse.diags_array(1 / self.K.diagonal())
        M = sparse.csr_array(pushes @ self.H.T)
        return {"M": M, "q": pushes @ self.f + self.w, "mu": self.mu, "dim": self.dim}


def _underside(solid: Assembly, nodes: np.ndarray) -> sparse.csr_array:
    """Return the rows that give the motion of these nodes, with the vertical first."""
    return picking(np.roll(solid.unknowns[nodes], 1, axis=1), solid.n)


def _normal_gaps(gaps: Vector, dim: int) -> Vector:
    """Make w from the contacts' gaps, with nothing along their tangents."""
    return np.kron(gaps, np.eye(dim)[0])


def _supports(solid: Assembly, nodes: np.ndarray, motion: Vector) -> Bounds:
    """Make the bounds that move these nodes so, and leave the others free."""
    ub = np.full(solid.n, np.inf)
    lb = -ub
    lb[solid.unknowns[nodes]] = ub[solid.unknowns[nodes]] = motion
    return Bounds(lb, ub)


def sheared_block(
    m: int, dim: int = 2, mu: float = 0.5, shear: float = 0.9, poisson: float = 0.3
) -> Contact:
    """A steel block, `m` cells high, whose top is moved down on a rounded rigid floor, and along.

    The top goes down by 0.1 mm, and along by `shear` times `mu` times that. In 3D it twists too.
    """
    require_between(shear, "shear")
    require_between(poisson, "poisson", -1, 0.5)
    mu = nonnegative_number(mu, "mu")
    block = Block(m, dim, poisson=poisson)
    solid = Assembly(block)
    points = block.points[block.bottom]
    motion = np.tile(shear * mu * np.eye(dim)[0] - np.eye(dim)[-1], (len(points), 1))
    if dim == 3:
        motion[:, :2] += shear * mu * points[:, 1::-1] * [-0.5, 0.5]
    depth = 1e-4
    H = _underside(solid, block.bottom)
    w = _normal_gaps(depth * (points**2).sum(axis=1), dim)
    supports = _supports(solid, block.top, depth * motion)
    return Contact(*solid.system(), H, w, mu, dim, points, supports, solid.modes())


def ramp(m: int, dim: int = 2, mu: float = 0.5, slope: float = 0.9) -> Contact:
    """A steel block, `m` cells high, that only friction holds on a ramp. K is singular.

    The ramp's tangent is `slope` times `mu`. With a `slope` above 1 there is no solution.
    """
    require_between(slope, "slope")
    mu = nonnegative_number(mu, "mu")
    block = Block(m, dim)
    solid = Assembly(block)
    angle = np.arctan(slope * mu)
    shares = [np.convolve(np.diff(axis), [0.5, 0.5]) for axis in block.axes]
    weights = _STEEL_DENSITY * _GRAVITY * reduce(np.kron, shares)
    f = np.kron(weights, np.sin(angle) * np.eye(dim)[0] - np.cos(angle) * np.eye(dim)[-1])
    H = _underside(solid, block.bottom)
    points = block.points[block.bottom]
    w = np.zeros(points.size)
    return Contact(solid.system()[0], f, H, w, mu, dim, points, None, solid.modes())


def cylinders(m: int, mu: float = 0.5, shear: float = 0.0) -> Contact:
    """Two like steel cylinders of radius 100 m, as blocks `m` cells high with a rounded gap.

    Their far sides are moved together by 0.5 mm, and past each other by `shear` times `mu` times
    that. The contact is a fifth as wide as the blocks, so the theory of half-planes nearly holds.
    """
    require_between(shear, "shear")
    mu = nonnegative_number(mu, "mu")
    block = Block(m, 2)
    solid = Assembly(block, block)
    points = block.points[block.bottom]
    # The lower body is the upper's mirror image, whose vertical points down.
    mirror = sparse.diags_array(np.tile([1.0, -1.0], len(points)))
    H = _underside(solid, block.bottom) + mirror @ _underside(solid, solid.starts[1] + block.bottom)
    motions = 2.5e-4 * np.array([[[shear * mu, -1]], [[-shear * mu, -1]]])
    supports = _supports(solid, solid.starts[:, None] + block.top, motions)
    w = _normal_gaps(points[:, 0] ** 2 / 100, 2)
    return Contact(*solid.system(), H, w, mu, 2, points, supports)


def stack(count: int, mu: float = 0.5, step: float = 1e-3) -> Contact:
    """One step in time of `count` rigid blocks of 1 kg, each 1 m by 0.1 m, at rest on each other.

    v has the two velocities and the spin of each, from the lowest up, and r has impulses. Each
    block touches what is below it at its two corners. For a later step, add ``K @ v`` to f.
    """
    require_size(count, "count")
    require_between(step, "step", 0)
    height = 0.1
    # The normal and the tangential velocity of each lower corner, and of each upper one.
    lower = np.array([[0, 1, -0.5], [1, 0, height / 2], [0, 1, 0.5], [1, 0, height / 2]])
    upper = lower.copy()
    upper[1::2, 2] *= -1
    below = sparse.kron(sparse.eye_array(count, k=-1), upper)
    H = sparse.csr_array(sparse.kron(sparse.eye_array(count), lower) - below)
    K = sparse.diags_array(np.tile([1, 1, (1 + height**2) / 12], count), format="csr")
    points = np.column_stack([np.tile([-0.5, 0.5], count), height * np.arange(count).repeat(2)])
    f = np.tile([0, -_GRAVITY * step, 0], count)
    return Contact(K, f, H, np.zeros(4 * count), nonnegative_number(mu, "mu"), 2, points)


def _frames(normals: Vector) -> Vector:
    """For each unit normal, find the rows of a reflection that begin with it."""
    signs = np.where(normals[:, :1] < 0, -1.0, 1.0)
    mirror = normals + signs * np.eye(3)[0]
    outer = mirror[:, :, None] * mirror[:, None] / (mirror**2).sum(axis=1)[:, None, None]
    return signs[:, :, None] * (2 * outer - np.eye(3))


def beads(m: int, mu: float = 0.3, seed: int = 0) -> Contact:
    """A step of 1 ms of ``m**3`` spinning beads of 1 cm and 1 g, close-packed in an open box.

    Half of the contacts touch, and the rest nearly do. There are more forces than freedoms.
    """
    require_size(m, "m", 2)
    rng = np.random.default_rng(seed)
    radius = 0.005
    count = m**3
    x, y, z = np.indices((m, m, m)).reshape(3, -1)
    sites = np.column_stack([2 * x + (y + z) % 2, y, z])
    centres = np.sqrt(2) * radius * (sites + rng.normal(0, 0.015, sites.shape))
    walls = np.vstack([np.eye(3), -np.eye(2, 3)])
    owners, partners, normals = sphere_contacts(sites, centres, 2.3 * radius, walls)
    frames = _frames(normals)
    turning = np.cross(frames, radius * normals[:, None])
    H = block_rows(np.dstack([frames, turning]), owners, count)
    H += block_rows(np.dstack([-frames, turning]), partners, count)
    inertia = np.tile(np.repeat([1e-3, 0.4e-3 * radius**2], 3), count)
    velocity = rng.normal(0, np.repeat([2e-3, 2e-3 / radius], 3), (count, 6))
    velocity[:, 2] -= 1e-3 * _GRAVITY
    w = _normal_gaps(np.maximum(rng.normal(0, 2.5e-3, len(owners)), 0), 3)
    K = sparse.diags_array(inertia, format="csr")
    points = centres[owners] - radius * normals
    return Contact(K, K @ velocity.ravel(), H.tocsr(), w, nonnegative_number(mu, "mu"), 3, points)
