"""Flows with a free boundary, as absolute value equations."""

import numpy as np
from scipy import sparse

from .._checks.arrays import Vector
from ._types import AVE, require_between, require_size


def _diffusion(across: Vector, along: Vector) -> sparse.csr_array:
    """Assemble five-point diffusion on an m by k grid, for a field that is zero outside.

    The faces' conductances have the shapes (m + 1, k) and (m, k + 1).
    """
    centre = (across[:-1] + across[1:] + along[:, :-1] + along[:, 1:]).ravel()
    beside = np.pad(along[:, 1:-1], [(0, 0), (0, 1)]).ravel()[:-1]
    upper = sparse.diags_array(beside, offsets=1, format="csr")
    upper += sparse.diags_array(across[1:-1].ravel(), offsets=across.shape[1])
    return sparse.diags_array(centre, format="csr") - upper - upper.T


def _on_faces(values: Vector) -> tuple[Vector, Vector]:
    """Take the mean of the cells on either side of each face. An outer face has only one."""
    rim = np.pad(values, 1, mode="edge")
    return (rim[:-1, 1:-1] + rim[1:, 1:-1]) / 2, (rim[1:-1, :-1] + rim[1:-1, 1:]) / 2


def bearing(m: int, eccentricity: float = 0.7, dimples: float = 0.3) -> AVE:
    """A dimpled journal bearing, with Elrod and Adams's cavitation, which conserves the oil.

    The grid has `m` cells around and ``m // 2`` along. The pressure is ``max(x, 0)``, and the
    empty fraction of the gap is ``max(-x, 0)``. `B` is sparse. Oil is fed at the widest gap.
    """
    require_size(m, "m", 2)
    require_between(eccentricity, "eccentricity", -1, 1)
    require_between(dimples, "dimples", abs(eccentricity) - 1)
    k = m // 2
    around = 2 * np.pi / m
    along = 2 / (k + 1)
    angle = around * np.arange(m)[:, None]
    y = along * np.arange(1, k + 1)
    gap = 1 + eccentricity * np.cos(angle) + dimples * (np.sin(12 * angle) * np.sin(9 * y) > 0.6)
    gap_around, gap_along = _on_faces(gap)
    squeeze = _diffusion(gap_around**3 / around**2, gap_along**3 / along**2)
    # The shaft drags each cell's oil into the next cell.
    carried = gap.ravel() / around
    drag = sparse.diags_array([carried, -carried[:-k]], offsets=[0, -k], format="csr")
    b = np.append(np.full(k, (1 + eccentricity) / around), carried[:-k]) - carried
    return AVE((squeeze + drag) / 2, b, B=(squeeze - drag) / 2)


def aquifer(m: int) -> AVE:
    """Pumping from a bowl of ground water that dries at its rim, after Brugnano and Casulli.

    The depth x solves ``max(x, 0) + T x = b`` on an `m` by `m` grid, where T is singular.
    """
    require_size(m, "m", 2)
    x = np.linspace(-1, 1, m + 2)[1:-1, None]
    bed = 10 * (x**2 + x.T**2) - 8
    water = np.maximum(-bed, 0)
    across, along = _on_faces(0.02 * m * m * (water + 1e-3))
    across[[0, -1]] = along[:, [0, -1]] = 0
    T = _diffusion(across, along)
    well = np.exp(-100 * ((x - 0.2) ** 2 + x.T**2))
    b = (water - 0.3 * water.sum() * well / well.sum()).ravel() - T @ bed.ravel()
    return AVE(T + sparse.eye_array(m * m) / 2, b, B=0.5)
