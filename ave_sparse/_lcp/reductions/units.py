"""A problem's own units: powers of two in which its variables are of like size.

They serve speed and pivoting, and depend on the matrix alone. A matrix that is in like units
already is not copied. On a mesh that matters, since multigrid relies on its annulling a constant.
"""

from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np

from ..._checks.arrays import Mask, Vector
from ..._kernels.structure import extremes
from ..._operators import DenseOperator, MatrixFreeOperator, Operator, SparseOperator, as_sparse
from ..._operators.base import Exponents
from ..._thresholds import ALIKE, UNEVEN
from ..costs import SMALL
from ..problem import System, finding, row_sizes
from ..structure.diagonal import diagonal_sizes, is_dominant
from ..structure.equilibration import scaled_peaks, scales_for
from ..structure.saddle import saddle_form

# An operator up to this size is read, by n products, if its rows are uneven.
READABLE = 1000
# Simple data gives sizes halfway between two powers, which rounding errors must not decide.
OFF_HALF = 0.4987


class Units(NamedTuple):
    """A scaled entry is ``2**rows[i] * a[i, j] * 2**columns[j]``, and x's unit ``2**columns``."""

    rows: Exponents
    columns: Exponents
    #: Whether a program's loads and limits set them, and not its diagonal.
    balanced: bool = False


def _spread(sizes: Vector) -> float:
    least, greatest = extremes(sizes)
    return greatest / least if least else np.inf


def _is_a_mesh(system: System, among: Mask) -> bool:
    """Whether most of these rows annul a constant, as a differential operator's do."""
    A = system.A
    if not isinstance(A.local_block, SparseOperator) or A.ranks.sum(A.n) < SMALL:
        return False
    ones = among.astype(float)
    couplings = A.peaks(ones, ones, diagonal=False)[0]
    diagonal = abs(cast(Vector, A.diagonal))
    if A.ranks.nonzeros(among & (diagonal > 0) & (couplings > ALIKE * diagonal)):
        return False
    annulled = among & (ALIKE * abs(A.multiply(ones)) < diagonal)
    return 2 * A.ranks.nonzeros(annulled) > A.ranks.nonzeros(among)


@finding
def in_like_units(system: System) -> bool:
    """Whether the caller's units serve as they are."""
    A = system.A
    if not system.local_entries:
        even = _spread(row_sizes(system)) <= UNEVEN
        return A.n > READABLE or (even and _spread(diagonal_sizes(system)) <= ALIKE**2)
    if is_dominant(system, ALIKE):
        return True
    if A.ranks.sum(A.n) < SMALL:
        return False
    if isinstance(A, DenseOperator) and system.B is None:
        columns = np.maximum(A.matrix.max(axis=0), -A.matrix.min(axis=0))
        return max(A.row_spread, _spread(columns)) <= ALIKE and bool(A.diagonal.all())
    # In an AVE whose rows and columns are alike, units by the diagonal would spoil the condition.
    if not system.boxed and _spread(scaled_peaks(system, np.ones((2, A.n))).ravel()) <= ALIKE**2:
        return True
    return system.B is None and _is_a_mesh(system, np.ones(A.n, bool))


def _read(A: Operator) -> Operator:
    if not isinstance(A, MatrixFreeOperator):
        return A
    return DenseOperator(np.array([A.matvec(unit) for unit in np.eye(A.n)]).T.copy(), A.name)


def exponents(sizes: Vector) -> Exponents:
    return np.floor(np.log2(sizes) + OFF_HALF).astype(np.intc)


@finding
def units_of(system: System) -> Units | None:
    """None if the caller's units serve."""
    if in_like_units(system):
        return None
    if not system.local_entries:
        return units_of(replace(system, A=_read(system.A), B=system.B and _read(system.B)))
    form = saddle_form(system)
    if form is not None and form.pinned is not None:
        form = None
    elif form is not None and (abs(form.factors) != 1).any() and not form.multipliers.any():
        form = None  # To make convection symmetric takes units that grow exponentially.
    scales = scales_for(system, form)
    # A penalty is no unit. So a variable gets the one in which it moves its neighbours by theirs.
    couplings = scaled_peaks(system, scales, diagonal=False)
    if form is not None and system.A.ranks.nonzeros(form.multipliers):
        # A constraint on one variable has its unit from that, and so has none to give it.
        shared = np.diff(as_sparse(system.local_entries[0]).indptr) > 1
        in_shared = scaled_peaks(system, scales * (shared | ~form.multipliers), diagonal=False)
        couplings = np.where(in_shared > 0, in_shared, couplings)
        among_motions = scaled_peaks(system, scales * ~form.multipliers, diagonal=False)
        couplings = np.where(among_motions > 0, among_motions, couplings)
    scales /= np.where(couplings > 0, couplings, 1.0)
    if form is None:
        return Units(*exponents(scales))
    columns = scales[1]
    multipliers = form.multipliers
    if _is_a_mesh(system, ~multipliers):
        columns[~multipliers] = system.A.ranks.median(columns[~multipliers])
    if system.A.ranks.nonzeros(multipliers):
        motions = abs(form.factors) * columns * ~multipliers
        forces = system.A.peaks(motions, motions)[1]
        columns = np.where(multipliers & (forces > 0), 1 / forces, columns)
    return Units(exponents(columns) + exponents(abs(form.factors)), exponents(columns))
