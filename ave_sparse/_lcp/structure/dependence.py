"""Which variables depend on which, through entries that are more than rounding error."""

import numpy as np

from ..._checks.arrays import Mask, Vector
from ..._kernels.sizes import inherit
from ..problem import System, finding, row_scale
from .diagonal import diagonal_sizes
from .equilibration import scaled_peaks

# A diagonal entry this many times the others of its row is a penalty, and not a mass or a spring.
STIFF = 1e6


@finding
def couplings(system: System) -> Vector:
    """Each row's largest entry off the diagonal."""
    return scaled_peaks(system, np.ones((2, system.A.n)), diagonal=False)[0]


@finding
def is_yielding(system: System) -> Mask:
    """The variables that their neighbours can move, unlike one that a penalty holds."""
    if not system.local_entries:
        return np.ones(system.A.n, bool)
    return diagonal_sizes(system) <= STIFF * couplings(system)


def inherited(system: System, sizes: Vector, passes_on: Mask) -> Vector:
    """For each variable, the greatest size among those on which it depends, and its own."""
    A, parts = system.A, system.local_entries
    if not parts:  # An operator does not show what depends on what.
        return np.full(A.n, A.ranks.largest(sizes))
    scale = row_scale(system)
    while True:
        before = sizes
        sizes = np.maximum(sizes, A.remote_maxima(sizes * passes_on, scale))
        for part in parts:
            inherit(part.rows, scale, couplings(system), passes_on.view(np.int8), sizes)
        in_one_piece = len(parts) == 1 and A.ranks.count == 1
        if in_one_piece or not A.ranks.nonzeros(sizes > before):
            return sizes


def source_sizes(system: System, sizes: Vector, passes_on: Mask) -> Vector:
    """As `inherited`, but a variable that does not yield neither has a size nor passes one on."""
    passes_on = passes_on & is_yielding(system)
    return inherited(system, sizes * passes_on, passes_on) * is_yielding(system)
