"""Static condensation: a convex problem as a small dense one, in the variables of a working set.

One factorisation has some variables free and the others held. A variable of the working set escapes
that choice. If it was held, it may move. If it was free, it gets a force that keeps it to its
bound. The dense problem is for those moves and forces.
"""

import numpy as np
from scipy import sparse

from ..._checks.arrays import Mask, Places, Vector
from ..._linalg.border import Border
from ..._linalg.quasi_definite import REGULARISATIONS, USUAL_LEVEL, QuasiDefinite
from ..._linalg.resources import Resources
from ..._linalg.supernodal import Analysis, Floor, NumericFactor
from ..._operators import DenseOperator
from ..._result import Halt, Status
from ..._system.memory import require_memory
from ..._thresholds import HALF_THE_DIGITS, NOISE
from .. import costs
from ..problem import LCPProblem, System
from ..setup import LinearSetup

# So many unknowns of a separator are all but sure to stop its body's six rigid motions.
SUPPORTS = 16


def _supports(analysis: Analysis, free: Mask) -> Places:
    """Choose some free unknowns of each connected part, spread over the last front of that part."""
    ends = np.cumsum(analysis.width)
    chosen: list[int] = []
    roots = np.unique(analysis.front[free & (analysis.parent[analysis.front] < 0)])
    for root in roots[analysis.width[roots] > 1]:
        own = analysis.order[ends[root] - analysis.width[root] : ends[root]]
        chosen.extend(np.random.default_rng(0).permutation(own[free[own]])[:SUPPORTS])
    return np.array(chosen, np.intp)


class SchurComplement:
    """A factorisation for the `free` variables, and a working set that only grows."""

    def __init__(self, symmetric: QuasiDefinite, free: Mask, resources: Resources) -> None:
        self.symmetric, self.free = symmetric, free.copy()
        #: The variables that the factors have rows for, and their block of the matrix.
        self.at, self.matrix, analysis = symmetric.analysis_for(free, resources.check)
        require_memory(analysis.bytes)
        self.factor = NumericFactor(analysis)
        #: So many variables join the working set for the price of a factorisation.
        self.batch = costs.batch(analysis.flops, analysis.entries)
        #: The supports are held only so that no body floats. They belong in the working set.
        self.supports = self.working = np.zeros(0, np.intp)
        self.regularised = self._has_free_zeros() or not self._compute(0, resources)
        if self.regularised:
            primal = free & ~symmetric.scaling.negative
            self.supports = self.at[_supports(analysis, primal[self.at])]
            self.free[self.supports] = False
            if not any(self._compute(level, resources) for level in (USUAL_LEVEL, USUAL_LEVEL + 1)):
                raise Halt(Status.BREAKDOWN, "The matrix is not positive semidefinite.")
        self.border = Border(self.factor)
        self._dense: LinearSetup | None = None

    def _has_free_zeros(self) -> bool:
        """Whether a free variable has no diagonal entry to pivot on."""
        return bool(self.symmetric.zero_diagonal[self.free].any())

    def _compute(self, level: int, resources: Resources) -> bool:
        """Factorise at this level of regularisation, and return whether every pivot was sound."""
        symmetric, at = self.symmetric, self.at
        left, right, *_ = symmetric.scaling
        free = self.free[at]
        amounts = REGULARISATIONS[level]
        diagonal = np.where(free, symmetric.added_diagonal(amounts)[at], symmetric.sign[at])
        floor = symmetric.floor(amounts) if level else Floor(HALF_THE_DIGITS)
        if not self._has_free_zeros():  # Then rounding cannot turn the sign of a pivot.
            floor = Floor(floor.least)
        return self.factor.compute(
            self.matrix.data, left[at] * free, right[at] * free, diagonal, floor, resources
        )

    def _rows(self, variables: Places) -> sparse.csr_array:
        """Return these rows of the equilibrated, symmetric matrix."""
        left, right, *_ = self.symmetric.scaling
        rows = self.symmetric.A.matrix[variables]
        rows.data *= left[variables].repeat(np.diff(rows.indptr)) * right[rows.indices]
        return rows

    def _in_order(self, variables: Places) -> Places:
        """Sort variables so that neighbours in the list are near in the mesh."""
        place = np.zeros(len(self.free), np.intp)
        place[self.at] = self.border.place
        # A multiplier has no place of its own, and takes its last neighbour's.
        rows = self.symmetric.A.matrix[variables]
        last = np.maximum.reduceat(np.append(place[rows.indices], 0), rows.indptr[:-1])
        keys = np.where(self.symmetric.scaling.negative[variables], last, place[variables])
        return variables[np.argsort(keys, kind="stable")]

    def sample(self, variables: Places, size: int) -> Places:
        """Choose at most `size` of these variables, spread evenly over the mesh."""
        if len(variables) <= size:
            return variables
        return self._in_order(variables)[np.linspace(0, len(variables) - 1, size).astype(int)]

    def extend(self, variables: Places, resources: Resources) -> None:
        """Add variables to the working set."""
        variables = self._in_order(variables)
        count, n = len(variables), len(self.free)
        require_memory(32.0 * (len(self.working) + count) ** 2)  # Four dense matrices.
        # A held variable's move loads its free neighbours, and a free one's force loads itself.
        free = self.free[variables]
        moves = self._rows(variables)
        moves.data *= -1.0 * (~free).repeat(np.diff(moves.indptr)) * self.free[moves.indices]
        forces = sparse.csr_array((1.0 * free, variables, np.arange(count + 1)), (count, n))
        loads = moves + forces
        self.border.extend(loads if len(self.at) == n else loads[:, self.at], resources)
        self.working = np.append(self.working, variables)
        self._dense = None

    def dense(self) -> LinearSetup:
        """Return the set-up for the dense matrix, which is monotone and has a unit diagonal."""
        if self._dense is not None:
            return self._dense
        working = self.working
        free, sign = self.free[working], self.symmetric.sign[working]
        matrix = self.border.gram.copy()
        held = np.flatnonzero(~free)
        own = self._rows(working[held])[:, working[held]].tocoo()
        matrix[held[own.row], held[own.col]] -= own.data
        row_signs = np.where(free, 1.0, -sign)
        column_signs = np.where(free, sign, 1.0)
        signs = row_signs * column_signs
        # What stands for a zero, as where a constraint is redundant, may be below it by rounding.
        diagonal = np.maximum(signs * matrix.diagonal(), 0)
        self.scale = np.where(diagonal > HALF_THE_DIGITS, diagonal, 1.0) ** -0.5
        self.row_scale = row_signs * self.scale
        self.column_scale = column_signs * self.scale
        matrix *= self.row_scale[:, None]
        matrix *= self.column_scale
        np.fill_diagonal(matrix, diagonal * self.scale**2)
        # The matrix is skew between the variables of either sign. The fewer pass for multipliers.
        multipliers = signs > 0 if signs.sum() < 0 else signs < 0
        self._dense = LinearSetup(System(DenseOperator(matrix, "M"), multipliers=multipliers))
        return self._dense

    def convex_in(self) -> Mask:
        """Mark the unknowns in which the energy is shown to be convex: the free ones, or none."""
        at = np.flatnonzero(np.isin(self.working, self.supports))
        supports = self.working[at]
        shown = self.free.copy()
        shown[supports] = True
        block = self._rows(supports)[:, supports].toarray() - self.border.gram[np.ix_(at, at)]
        convex = not self._has_free_zeros() and np.linalg.eigvalsh(block).min(initial=0) > -NOISE
        return shown & convex


class Condensed:
    """The dense problem for a step from x, which need not be within its bounds, and has this F."""

    def __init__(self, given: LCPProblem, schur: SchurComplement, x: Vector, F: Vector) -> None:
        self.schur, self.x = schur, x
        system = schur.dense().system
        at, scale = schur.working, schur.scale
        load = -F
        load[at] = 0
        #: The load on the other variables, after the forward half of a substitution.
        self.half_solved = schur.factor.forward(load[schur.at])

        left, right, *_ = schur.symmetric.scaling
        self.lo, self.hi = lo, hi = [side[at] for side in given.full_bounds()]
        free, unit, here = schur.free[at], right[at], x[at]
        force = abs(left[at]) * F[at]
        # A free variable's force serves its nearer bound, and has either sign if it is fixed.
        upper_is_nearer = here - lo > hi - here
        lower = ~upper_is_nearer & (lo > -np.inf) | (lo == hi)
        upper = upper_is_nearer | (lo == hi)
        self.bound = np.where(lower, lo, np.where(upper, hi, here))

        own = np.where(free, (here - self.bound) / unit, force)
        b = -(scale * own + schur.row_scale * schur.border.restrict(self.half_solved))
        least = np.where(free, np.where(upper, -np.inf, -force), (lo - here) / unit)
        most = np.where(free, np.where(lower, np.inf, -force), (hi - here) / unit)
        self.problem = LCPProblem(system, b, least / scale, most / scale, given.pool)
        #: A variable that is off its bound starts with no force.
        self.start = np.where(free & (here != self.bound), -force / scale, 0.0)

    def back(self, z: Vector) -> Vector:
        """Return the x to which the moves and forces z lead."""
        schur, dense, at = self.schur, self.problem, self.schur.working
        half_solved = schur.border.loaded(self.half_solved, schur.column_scale * z)
        x = self.x.copy()
        x[schur.at] += schur.factor.backward(half_solved)
        # A variable that belongs on a bound is put there exactly.
        moved = x[at] + schur.symmetric.scaling.right[at] * schur.scale * z
        moved = np.where(z <= dense.lo, self.lo, np.where(z >= dense.hi, self.hi, moved))
        pressed = (dense.lo < z) & (z < dense.hi)
        x[at] = np.where(schur.free[at], np.where(pressed, self.bound, x[at]), moved)
        return x
