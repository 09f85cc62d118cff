"""Ruge and Stueben's coarsening for scalar problems, made aggressive where it would be slow.

Source: Ruge and Stueben, Algebraic multigrid, in Multigrid Methods, SIAM (1987), 73-130.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import sparse

from ..._checks.arrays import Flags, Places
from ..._kernels import interpolation
from ..._kernels.coarsen import deepen, mark_strong, split_points, thin_points
from ..._system.parallel import ThreadPool
from ..._thresholds import SAMPLE
from .level import Level
from .stacking import Writer, stacked

# Only negative entries count as strong: quadratic elements have large positive ones that mislead.
# A quarter of a row's largest is Ruge and Stüben's choice. With more, 3D levels shrink slowly.
THETA = 0.25
# But stretched bilinear elements have weak entries of a quarter or more, and those along slanted
# fibres have more still. They show by their positive entries, which tend to a quarter of the
# diagonal, so half of that marks them. A half would be a ratio that regular stencils have exactly.
STRETCHED_THETA, STRETCHED = 0.45, 0.125
# A five- or seven-point stencil keeps half its points, and the level so made costs as much as the
# first but saves few cycles. So above this share they are thinned, if that leaves under `THINNED`.
CROWDED, THINNED = 0.4, 0.3
# A fine point is a step from the first set of coarse points, and those are two from the thinned.
DEEPEST = 3


def _theta(level: Level) -> float:
    """Choose the threshold of strength, from a sample of the entries."""
    A = level.A
    # An even stride could meet the same entry of every row.
    sample = np.random.default_rng(0).integers(A.nnz, size=SAMPLE, dtype=A.indptr.dtype)
    rows = np.searchsorted(A.indptr, sample, side="right") - 1
    positive = A.data[sample] > STRETCHED * level.diagonal[rows]
    return STRETCHED_THETA if (positive & (A.indices[sample] != rows)).any() else THETA


def _choose_points(level: Level, strong: Flags) -> tuple[Flags, bool]:
    """Return depth 0 for the coarse points, and whether they were thinned."""
    n = level.n
    dense = split_points(level.A.rows, strong, n)
    if n - np.count_nonzero(dense) < CROWDED * n:
        return dense, False
    thin = thin_points(level.A.rows, strong, dense)
    return (dense, False) if n - np.count_nonzero(thin) > THINNED * n else (thin, True)


def _last_corner(level: Level, forced: Places) -> int:
    """Among the forced rows that come first, find the last that has no earlier neighbour.

    The choice of points begins there. Each such row would begin a pattern of its own, and
    interpolation is poor where two patterns meet.
    """
    leading = forced[forced == np.arange(len(forced))]
    return int(leading[level.centre[leading] == level.A.indptr[leading]].max(initial=0))


def coarsen(
    level: Level,
    pool: ThreadPool,
    meanwhile: Callable[[], object] = bool,
    forced: Places | None = None,
) -> tuple[sparse.csr_array, Places] | None:
    """Return the prolongation, and the coarse points, which include those `forced`.

    They are chosen in order, so by one thread, while the caller runs `meanwhile`.
    """
    n, A = level.n, level.A
    strong = np.empty(A.nnz, np.int8)
    pool.map(mark_strong, level.ranges, A.rows, level.anchored, _theta(level), strong)
    if forced is not None:
        strong[: A.indptr[_last_corner(level, forced)]] = 0
    _, (depth, thinned) = pool.alongside(meanwhile, partial(_choose_points, level, strong))
    for found in range(DEEPEST if thinned else 0):
        if not pool.sum(deepen, level.ranges, A.rows, strong, found, depth):
            break
    # Forced last, they leave their neighbours the parents on the other side.
    if forced is not None:
        depth[forced] = 0
    kept = np.flatnonzero(depth == 0)
    number = np.empty(n, np.int32)
    number[kept] = np.arange(len(kept), dtype=np.int32)
    splitting = interpolation.Splitting(level.K, strong, depth, level.anchored, number)
    make: Callable[[], Writer]
    if not thinned:
        anchors = interpolation.Anchors(splitting)
        pool.map(anchors.collect, level.ranges)
        make = partial(interpolation.Classical, anchors)
    else:
        scale = np.empty(n)
        pool.map(interpolation.parent_scales, level.ranges, splitting, scale)
        make = partial(interpolation.Multipass, splitting, scale)
    arrays = stacked(make, n, 4 * n, pool)
    return arrays and (sparse.csr_array(tuple(arrays), shape=(n, len(kept))), kept)
