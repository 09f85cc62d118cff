"""Whether the matrix is symmetric once each row is multiplied by a factor.

With factors of +1 and -1 that is the saddle-point form ``[[K, -C'], [C, D]]`` of a quadratic
program's optimality conditions, in any numbering: the negated rows are its constraints. Other
factors undo equations in mixed units. If K and D are semidefinite, the problem is convex, and its
matrix can be factorised with no pivoting.
"""

from typing import NamedTuple

import numpy as np

from ..._checks.arrays import Mask, Places, Vector
from ..._kernels.scaling import is_symmetric, mirror_factors
from ..._kernels.structure import extremes
from ..._operators import StoredOperator
from ..problem import System, finding

# Convection looks like a change of units that grows exponentially along the flow.
WIDEST_FACTORS = 1e60


class SaddleForm(NamedTuple):
    #: diag(factors) A is symmetric, outside the pinned rows and columns.
    factors: Vector
    #: The rows whose pivots in that matrix are negative.
    multipliers: Mask
    #: Rows with nothing but a diagonal, as for a Dirichlet condition, if symmetry is without them.
    pinned: Mask | None


def pivot_sizes(A: StoredOperator, diagonal: Vector) -> Vector:
    """The size of each diagonal entry or, in place of a zero, that of the Schur complement's."""
    sizes = abs(diagonal)
    at = np.flatnonzero(diagonal == 0)
    if 0 < len(at) < A.n:
        inverse = np.divide(1, sizes, out=np.zeros(A.n), where=sizes > 0)
        sizes[at] = abs(A.matrix[at] * A.matrix[:, at].T) @ inverse
    return sizes


def _oriented(factors: Vector, part: Places, diagonal: Vector) -> Vector:
    """Within each connected part, the constraints are the side with the emptier diagonal."""
    side = 2 * part + (factors < 0)
    size = 2 * len(part)
    filled = np.bincount(side, diagonal != 0, size) / np.maximum(np.bincount(side, None, size), 1)
    members = np.bincount(part, np.sign(factors), len(part))
    swapped = np.where(filled[::2] == filled[1::2], members < 0, filled[::2] < filled[1::2])
    return np.where(swapped[part], -factors, factors)


@finding
def saddle_form(system: System) -> SaddleForm | None:
    """None unless there is such a form, with a diagonal of one sign."""
    A = system.A
    if system.B is not None or A.local_block is None or not A.ranks.any(A.n > 0):
        return None
    least, greatest = extremes(A.local_block.diagonal)
    least, greatest = A.ranks.min(least), A.ranks.max(greatest)
    sign = -1.0 if least < 0 else 1.0
    if least < 0 < greatest or (least < 0 and system.boxed):
        return None
    if system.multipliers is not None:
        return SaddleForm(1.0 - 2 * system.multipliers, system.multipliers, None)
    if A.symmetric:
        return SaddleForm(np.full(A.n, sign), np.zeros(A.n, bool), None)
    if not isinstance(A, StoredOperator):  # Over several processes, no factors are sought.
        return None
    sizes = pivot_sizes(A, A.diagonal)
    factors, part = mirror_factors(A.rows, sizes)
    smallest, largest = extremes(abs(factors))
    if not largest <= WIDEST_FACTORS * smallest:
        return None
    factors = _oriented(factors, part, A.diagonal)
    sizes *= abs(factors)
    if is_symmetric(A.rows, factors, sizes):
        return SaddleForm(sign * factors, factors < 0, None)
    ones = np.ones(A.n)
    pinned = (A.diagonal != 0) & (A.peaks(ones, ones, diagonal=False)[0] == 0)
    if pinned.any() and is_symmetric(A.rows, factors * ~pinned, sizes):
        return SaddleForm(sign * factors, factors < 0, pinned)
    return None
