"""Ruge and Stueben's coarsening for scalar problems, made aggressive where it would be slow."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ..._kernels import interpolation
from ..._kernels.coarsen import deepen, mark_strong, split_points, thin_points
from ..._parallel import Team
from .stacking import Writer, stacked
from .tier import Tier

# Only negative entries count as strong: quadratic elements have large positive ones that mislead.
THETA = 0.25
# A five- or seven-point stencil keeps half its points, and the level so made costs as much as the
# first but saves few cycles. So above this share they are thinned, if that leaves under `THINNED`.
CROWDED, THINNED = 0.4, 0.3

Flags = NDArray[np.int8]


def _thinned(tier: Tier, strong: Flags, dense: Flags, team: Team) -> Flags | None:
    rows = tier.A.rows
    if tier.n - np.count_nonzero(dense) < CROWDED * tier.n:
        return None
    depth = thin_points(rows, strong, dense)
    if tier.n - np.count_nonzero(depth) > THINNED * tier.n:
        return None
    for found in range(3):
        if not team.sum(deepen, tier.ranges, rows, strong, found, depth):
            break
    return depth


def coarsen(tier: Tier, team: Team) -> tuple[sparse.csr_array, NDArray[np.intp]] | None:
    """The prolongation, and the coarse points."""
    n, A, strong = tier.n, tier.A, np.empty(tier.A.nnz, np.int8)
    team.map(mark_strong, tier.ranges, A.rows, tier.anchored, THETA, strong)
    dense = split_points(A.rows, strong, n)
    thinned = _thinned(tier, strong, dense, team)
    depth = dense if thinned is None else thinned
    kept, number = np.flatnonzero(depth == 0), np.empty(n, np.int32)
    number[kept] = np.arange(len(kept), dtype=np.int32)
    splitting = interpolation.Splitting(tier.K, strong, depth, tier.anchored, number)
    make: Callable[[], Writer]
    if thinned is None:
        anchors = interpolation.Anchors(splitting)
        team.map(anchors.collect, tier.ranges)
        make = partial(interpolation.Classical, anchors)
    else:
        scale = np.empty(n)
        team.map(interpolation.parent_scales, tier.ranges, splitting, scale)
        make = partial(interpolation.Multipass, splitting, scale)
    arrays = stacked(make, n, 4 * n, team)
    return arrays and (sparse.csr_array(tuple(arrays), shape=(n, len(kept))), kept)
