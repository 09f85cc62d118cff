"""Beams, plates, membranes and a stopping problem, in which an obstacle bounds one field."""

from __future__ import annotations

from functools import cache

import numpy as np
from scipy import sparse

from .elements import Space, grid, integral, laplacian, volumes
from .model import Model, scalar_model, with_field

# These uniform loads give deflections near 1.
BENDING_LOAD = -200.0
CANTILEVER_LOAD = -8.0
MEMBRANE_LOAD = -10.0
# A cubic element of unit length, with a deflection and a slope at each end.
HERMITE_STIFFNESS = np.array([[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]])
HERMITE_LOAD = np.array([6, 1, 6, -1]) / 12
# Which of the deflection and the slope are prescribed, at the left end and then at the right.
ENDS = {
    "clamped": (True, True, True, True),
    "pinned": (True, False, True, False),
    "cantilever": (True, True, False, False),
}
# Drift outweighs diffusion in the stopping problem, so that it needs upwind differences.
DIFFUSION = 0.01


def _on_edge(points: np.ndarray) -> np.ndarray:
    return ((points == 0) | (points == 1)).any(axis=1)


@cache
def beam(elements: int, ends: str, stops: int | None) -> Model:
    """A beam of cubic elements over so many evenly spaced stops, or over an obstacle if None."""
    length = 1 / elements
    n = 2 * (elements + 1)
    scale = np.array([1, length, 1, length])
    stiffness = HERMITE_STIFFNESS * np.outer(scale, scale) / length**3
    unknowns = 2 * np.arange(elements)[:, None] + np.arange(4)
    rows = unknowns.repeat(4, axis=1).ravel()
    columns = np.tile(unknowns, 4).ravel()
    M = sparse.csr_array((np.tile(stiffness.ravel(), elements), (rows, columns)))
    M.eliminate_zeros()
    weight = CANTILEVER_LOAD if ends == "cantilever" else BENDING_LOAD
    element_load = weight * length * scale * HERMITE_LOAD
    supported = np.zeros(n, bool)
    supported[[0, 1, -2, -1]] = ENDS[ends]
    settlement = np.zeros(n)
    settlement[0] = -1
    nodes = np.arange(1, elements)
    if stops is not None:
        nodes = np.arange(1, stops + 1) * elements // (stops + 1)
    field = np.arange(n) % 2
    return Model(
        M=M,
        load=np.bincount(unknowns.ravel(), np.tile(element_load, elements)),
        field=field,
        supported=supported,
        settlement=settlement,
        rigid=1.0 * (field == 0),
        contacts=2 * nodes[:, None],
        places=length * nodes[:, None],
        multiplier=np.zeros(n, bool),
    )


@cache
def membrane(cells: int) -> Model:
    """A square membrane of bilinear elements, held along its edge."""
    space = Space((cells, cells))
    points = space.points()
    return scalar_model(laplacian(space), MEMBRANE_LOAD * volumes(space), points, _on_edge(points))


@cache
def plate(cells: int) -> Model:
    """A simply supported plate, whose inner rows are the 13-point biharmonic stencil."""
    identity = np.eye(cells + 1)
    slope = np.diff(identity, axis=0)
    curvature = np.diff(identity, 2, axis=0)
    along = sparse.kron(sparse.csr_array(curvature), identity, format="csr")
    across = sparse.kron(identity, sparse.csr_array(curvature), format="csr")
    twist = sparse.kron(sparse.csr_array(slope), slope, format="csr")
    M = cells**2 * (along.T @ along + across.T @ across + 2 * twist.T @ twist)
    points = grid([cells + 1, cells + 1])
    load = np.full(len(points), BENDING_LOAD / cells**2)
    return scalar_model(M, load, points, _on_edge(points))


@cache
def mixed_plate(cells: int) -> Model:
    """A clamped plate in deflections and moments. The deflections' diagonal is zero."""
    space = Space((cells, cells))
    points = space.points()
    L = laplacian(space)
    deflections = scalar_model(
        sparse.csr_array(L.shape), BENDING_LOAD * volumes(space), points, _on_edge(points)
    )
    return with_field(deflections, L, L, -integral(space, space))._replace(convex=False)


@cache
def stopping(states: int, decades: int) -> Model:
    """When to stop a process that drifts to the left, and never leaves the left half.

    The running reward grows by so many `decades` from left to right. The left half's values do not
    depend on the right half's, so each half is a field, to be judged by its own size.
    """
    points = grid([states])
    half = states // 2
    leftwards = np.full(states - 1, states + DIFFUSION * states**2)
    rightwards = np.full(states - 1, DIFFUSION * states**2)
    rightwards[half - 1] = 0
    rates = sparse.diags_array([leftwards, rightwards], offsets=[-1, 1], format="csr")
    # The discount rate is 1.
    M = sparse.diags_array(1 + rates.sum(axis=1)) - rates
    reward = 10.0 ** (decades * (points[:, 0] - 0.5))
    return scalar_model(M, reward, points, np.arange(states) == 0)._replace(
        field=1 * (np.arange(states) >= half),
        settlement=reward,
        rigid=np.zeros(states),
        symmetric=False,
        convex=False,
    )
