"""Frictionless contact of elastic solids. The last component of a displacement is the vertical."""

import numpy as np

from .._checks.arrays import Vector
from ._blocks import STEEL, Assembly, Block
from ._contacts import face_weights, picking
from ._types import LCP, QP, bounded, require_between


def _rounding(points: Vector) -> Vector:
    """Return how far a ball of radius 5 about the vertical axis recedes from its tangent plane."""
    return (points[:, :-1] ** 2).sum(axis=1) / 10


def punch(m: int, dim: int = 3, poisson: float = 0.3, cells: str = "boxes") -> LCP:
    """A steel block, clamped below, into whose top a rigid ball sinks by 0.02.

    The block is `m` cells high and ``2m`` wide. `cells` is ``'boxes'`` or ``'simplices'``. There
    are ``dim * m * (2m + 1)**(dim - 1)`` unknowns, numbered node by node.
    """
    require_between(poisson, "poisson", -1, 0.5)
    block = Block(m, dim, STEEL, poisson, cells)
    block.held[block.bottom] = True
    solid = Assembly(block)
    problem = bounded(*solid.system(), -np.inf, near_nullspace=solid.modes(), mesh=solid.mesh())
    problem.ub[solid.unknowns[block.top, -1]] = _rounding(block.points[block.top]) - 0.02
    return problem


def resting(m: int) -> LCP:
    """A loaded block of ``2m`` by `m` squares that only a round support holds up: M is singular.

    Equal bounds keep the middle of its top from moving sideways.
    """
    block = Block(m, 2, 1000.0)
    solid = Assembly(block)
    problem = bounded(*solid.system(), -np.inf, near_nullspace=solid.modes(), mesh=solid.mesh())
    problem.q[solid.unknowns[block.top, 1]] = 10 / m
    problem.lb[solid.unknowns[block.bottom, 1]] = -_rounding(block.points[block.bottom])
    guided = solid.unknowns[block.top[m], 0]
    problem.lb[guided] = problem.ub[guided] = 0
    return problem


def two_bodies(m: int, dim: int = 2, clamped: bool = True, mortar: bool = False) -> QP:
    """A rounded block pressed on a flat one of steel, three times as stiff. The meshes differ.

    The lower block is `m` cells high. If `clamped`, the top of the upper is moved down by 0.02.
    Otherwise it carries a load of 3e8, and only contact holds it up, so that K is singular.

    Each node of the upper face has a constraint. It keeps the node above the lower face, and its
    multiplier is a force. With `mortar`, it holds in the mean over the node's hat function, and
    its multiplier is a pressure.
    """
    lower = Block(m, dim, floor=-1)
    upper = Block(3 * m // 4 + 1, dim, STEEL / 3, half_width=0.7)
    lower.held[lower.bottom] = upper.held[upper.top, :-1] = True
    if clamped:
        upper.held[upper.top, -1] = True
        upper.prescribed[upper.top, -1] = -0.02
    solid = Assembly(lower, upper)
    K, q = solid.system()
    lower_lifts, upper_lifts = np.split(solid.unknowns[:, -1], solid.starts[1:])
    if not clamped:
        q[upper_lifts[upper.top]] = 3e8 / len(upper.top)
    slave, master = face_weights(upper.axes, lower.axes, mortar)
    C = slave @ picking(upper_lifts[upper.bottom], solid.n)
    C -= master @ picking(lower_lifts[lower.top], solid.n)
    gap = slave @ _rounding(upper.points[upper.bottom])
    mesh = solid.mesh()
    if mesh is not None:
        # K is that of a flat block, and only the gap knows the rounding. A drawing should show it.
        heights = mesh.points[solid.starts[1] :, 1]
        heights += _rounding(upper.points) * (1 - heights)
    return QP(K, q, C.tocsr().sorted_indices(), -gap, solid.modes(), mesh)
