"""Groups of equations that the matrix shows to be in like units.

A norm over rows means something only where the rows are comparable. Two rows are taken to be so
if their diagonals are of like size, neither has an entry far above its diagonal, and one has a
significant entry in the other's column. A penalty, a constraint, a change of units or of material,
and a body that touches no other all break that, and start a group of their own.
"""

from __future__ import annotations

from typing import NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from .._checks.arrays import Vector
from .._kernels import groups as kernels
from .._kernels.structure import extremes
from .._operators import StoredOperator
from .._problems import System, finding
from .spanning_sets import SpanningSets, SplitOperator

# Quadratic elements, and the corners of a mesh, have diagonals several times their neighbours'.
STEP = 10.0
# In a definite matrix with such steps, no entry exceeds its row's diagonal by more than this.
DOMINANCE = STEP**0.5
# The smallest entry, over its diagonal, that links two rows. Trilinear elements have 1/32.
WEAKEST = 0.01
# An operator's row sizes are estimates, which scatter by a factor of some tens.
OPERATOR_SPREAD = 1e3


class Groups(NamedTuple):
    #: On several ranks, these two are of the pieces of groups that this rank holds.
    label: NDArray[np.intp]
    number: int
    #: The size of each row's diagonal, with B's.
    diagonal: Vector
    #: Whether a row's diagonal is large enough to speak for the row.
    regular: NDArray[np.bool_]
    #: The ratio of the greatest diagonal to the least, over all ranks.
    spread: float
    #: On several ranks, the whole groups.
    spanning: SpanningSets | None

    @property
    def total(self) -> int:
        """The number of groups over all ranks."""
        return self.number if self.spanning is None else self.spanning.total


def _diagonal_size(system: System) -> Vector:
    A, B = system.A, system.B
    diagonal = A.weight if A.diagonal is None or A.diagonal is A.weight else abs(A.diagonal)
    if system.slopes is not None:
        return diagonal + abs(system.slopes[1])
    return diagonal if B is None or B.diagonal is None else diagonal + abs(B.diagonal)


def _of_entries(
    system: System, parts: list[StoredOperator], d: Vector, spread: float, greatest: float
) -> tuple[NDArray, int, NDArray]:
    A, B = system.A, system.B
    # A rank's block does not show the entries in other ranks' columns, but `row_sizes` does.
    if A is parts[0] and B is None and parts[0].survey.dominance <= DOMINANCE:
        regular = np.ones(A.n, bool)
        if spread <= STEP and parts[0].survey.tie >= WEAKEST * greatest:
            return np.zeros(A.n, np.intp), min(A.n, 1), regular
    else:
        sizes = A.row_sizes() if B is None else np.maximum(A.row_sizes(), B.row_sizes())
        regular = (sizes <= DOMINANCE * d) & (d > 0)
    label = np.zeros(A.n, np.intp)
    number = kernels.link(parts[0].rows, d, regular.view(np.int8), WEAKEST, STEP, label)
    return label, number, regular


def _of_products(system: System, spread: float) -> tuple[NDArray, int, NDArray]:
    """Without entries there are two choices: all rows together, or each alone."""
    A, B = system.A, system.B
    sizes = A.row_sizes() if B is None else A.row_sizes() + B.row_sizes()
    least, greatest = extremes(sizes)
    if spread <= STEP**2 and greatest <= OPERATOR_SPREAD * least:
        return np.zeros(A.n, np.intp), min(A.n, 1), np.ones(A.n, bool)
    return np.arange(A.n), A.n, np.zeros(A.n, bool)


def _joined(A: SplitOperator, label: NDArray, regular: NDArray, d: Vector) -> SpanningSets:
    """Join the ranks' pieces by the rule of `kernels.link`."""
    remote, linkable = A.remote, np.where(regular, d, np.nan)
    mine, theirs = linkable[remote.row], A.ghosts.fetch(linkable)[remote.col]
    links = (remote.data >= WEAKEST * mine) & (theirs <= STEP * mine) & (mine <= STEP * theirs)
    return SpanningSets(A, label, links)


@finding
def like_units(system: System) -> Groups:
    """The groups of this process's rows. They do not depend on how rows are dealt to ranks."""
    d, ranks = _diagonal_size(system), system.A.ranks
    least, greatest = extremes(d)
    least, greatest = -ranks.max(-least), ranks.max(greatest)
    spread = greatest / least if least else np.inf
    if parts := system.local_entries:
        label, number, regular = _of_entries(system, parts, d, spread, greatest)
    else:
        label, number, regular = _of_products(system, spread)
    spanning = None
    if ranks.count > 1:
        spanning = _joined(cast(SplitOperator, system.A), label, regular, d)
    return Groups(label, number, d, regular, spread, spanning)
