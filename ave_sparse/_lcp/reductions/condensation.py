"""Static condensation: a convex problem as a small dense one, in the variables of a working set.

One factorisation has some variables free and the others held. A variable of the working set escapes
that choice. If it was held, it may move. If it was free, it gets a force that keeps it to its
bound. The dense problem is for those moves and forces.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ..._checks.arrays import Vector
from ..._linalg.border import Border
from ..._linalg.quasi_definite import REGULARISATIONS, SINGULAR, USUAL_LEVEL, QuasiDefinite
from ..._linalg.supernodal import Analysis, Floor, Mask, NumericFactor, Resources
from ..._operators import DenseOperator
from ..._result import Halt, Status
from ..._system.memory import require_memory
from ..problem import LCPProblem, Problem, System
from ..setup import LinearSetup
from .base import Reduction

Indices = NDArray[np.intp]

# An equilibrated pivot below this may be what rounding leaves of a floating body's zero.
FLOATING = 1e-8
# So many unknowns of a separator are all but sure to stop its body's six rigid motions.
SUPPORTS = 16


def _supports(analysis: Analysis, free: Mask) -> Indices:
    """Some free unknowns of each connected part, spread over the last front of that part."""
    ends = np.cumsum(analysis.width)
    chosen: list[NDArray[np.integer]] = [np.zeros(0, np.intp)]
    roots = np.unique(analysis.front[free & (analysis.parent[analysis.front] < 0)])
    for root in roots[analysis.width[roots] > 1]:
        own = analysis.order[ends[root] - analysis.width[root] : ends[root]]
        chosen.append(np.random.default_rng(0).permutation(own[free[own]])[:SUPPORTS])
    return np.concatenate(chosen)


class SchurComplement:
    """A factorisation for the `free` variables, and a working set that only grows."""

    def __init__(self, symmetric: QuasiDefinite, free: Mask, resources: Resources) -> None:
        self.symmetric, self.free = symmetric, free.copy()
        self.at, self.matrix, analysis = symmetric.analysis_for(free, resources.check)
        require_memory(analysis.bytes)
        self.factor = NumericFactor(analysis)
        #: Held only so that no body floats. They belong in the working set.
        self.supports = np.zeros(0, np.intp)
        self.regularised = symmetric.zero_diagonal[free].any() or not self._compute(0, resources)
        if self.regularised:
            primal = free & ~symmetric.scaling.negative
            self.supports = self.at[_supports(analysis, primal[self.at])]
            self.free[self.supports] = False
            if not any(self._compute(USUAL_LEVEL + k, resources) for k in range(2)):
                raise Halt(Status.BREAKDOWN, "The matrix is not positive semidefinite.")
        self.border, self.working = Border(self.factor), np.zeros(0, np.intp)
        self.setup: LinearSetup | None = None

    def _compute(self, level: int, resources: Resources) -> bool:
        symmetric, at, free = self.symmetric, self.at, self.free[self.at]
        amounts, (left, right, *_) = REGULARISATIONS[level], symmetric.scaling
        diagonal = np.where(free, symmetric.added_diagonal(amounts)[at], symmetric.sign[at])
        floor = symmetric.floor(amounts) if level else Floor(FLOATING)
        floor = floor if symmetric.zero_diagonal[self.free].any() else Floor(floor.least)
        scales = left[at] * free, right[at] * free
        return self.factor.compute(self.matrix.data, *scales, diagonal, floor, resources)

    def _rows(self, variables: Indices) -> sparse.csr_array:
        """Of the equilibrated, symmetric matrix."""
        left, right, *_ = self.symmetric.scaling
        rows = self.symmetric.A.matrix[variables]
        rows.data *= left[variables].repeat(np.diff(rows.indptr)) * right[rows.indices]
        return rows

    def in_order(self, variables: Indices) -> Indices:
        """Sorted so that neighbours in the list are near in the mesh."""
        place, rows = np.zeros(len(self.free), np.intp), self.symmetric.A.matrix[variables]
        place[self.at] = self.border.place
        # A multiplier has no place of its own, and takes its last neighbour's.
        last = np.maximum.reduceat(np.append(place[rows.indices], 0), rows.indptr[:-1])
        keys = np.where(self.symmetric.scaling.negative[variables], last, place[variables])
        return variables[np.argsort(keys, kind="stable")]

    def extend(self, variables: Indices, resources: Resources) -> None:
        """Add them to the working set."""
        variables, n = self.in_order(variables), len(self.free)
        free, count = self.free[variables], len(variables)
        require_memory(32.0 * (len(self.working) + count) ** 2)
        rows = self._rows(variables)
        rows.data *= -1.0 * (~free).repeat(np.diff(rows.indptr)) * self.free[rows.indices]
        units = sparse.csr_array((1.0 * free, variables, np.arange(count + 1)), (count, n))
        columns = rows + units
        self.border.extend(columns if len(self.at) == n else columns[:, self.at], resources)
        self.working, self.setup = np.append(self.working, variables), None

    def dense(self) -> LinearSetup:
        """For the dense matrix, which is monotone and has a unit diagonal."""
        if self.setup is not None:
            return self.setup
        working, matrix = self.working, self.border.gram.copy()
        free, sign = self.free[working], self.symmetric.sign[working]
        held = np.flatnonzero(~free)
        own = self._rows(working[held])[:, working[held]].tocoo()
        matrix[held[own.row], held[own.col]] -= own.data
        rows, columns = np.where(free, 1.0, -sign), np.where(free, sign, 1.0)
        # What stands for a zero, as where a constraint is redundant, may be below it by rounding.
        diagonal = np.maximum(rows * columns * matrix.diagonal(), 0)
        scale = np.where(diagonal > FLOATING, diagonal, 1.0) ** -0.5
        self.rows, self.columns, self.scale = rows * scale, columns * scale, scale
        matrix *= self.rows[:, None]
        matrix *= self.columns
        np.fill_diagonal(matrix, diagonal * scale**2)
        negative = rows * columns < 0
        negative ^= 2 * np.count_nonzero(negative) > len(negative)
        self.setup = LinearSetup(System(DenseOperator(matrix, "M"), multipliers=negative))
        return self.setup

    def convex_in(self) -> Mask:
        """The unknowns in which it has shown the energy to be convex: the free ones, or none."""
        shown, at = self.free.copy(), np.flatnonzero(np.isin(self.working, self.supports))
        shown[own := self.working[at]] = True
        block = self._rows(own)[:, own].toarray() - self.border.gram[np.ix_(at, at)]
        regularised = self.symmetric.zero_diagonal[self.free].any()
        return shown & (not regularised and np.linalg.eigvalsh(block).min(initial=0) > -SINGULAR)


class Condensed(Reduction):
    """The dense problem for a step from x, which need not be within its bounds, and has this F."""

    def __init__(self, given: Problem, schur: SchurComplement, x: Vector, F: Vector) -> None:
        self.schur, self.x, at, system = schur, x, schur.working, schur.dense().system
        left, right, *_ = schur.symmetric.scaling
        load = -F
        load[at] = 0
        self.y = schur.factor.forward(load[schur.at])
        self.lo, self.hi = lo, hi = [np.broadcast_to(v, given.n)[at] for v in (given.lo, given.hi)]
        free, unit, here = schur.free[at], right[at], x[at]
        force, response = abs(left[at]) * F[at], schur.border.restrict(self.y)
        # A free variable's force serves its nearer bound.
        lower, upper = here - lo <= hi - here, here - lo >= hi - here
        lower, upper = (lower | (lo == hi)) & (lo > -np.inf), (upper | (lo == hi)) & (hi < np.inf)
        upper &= ~lower | (lo == hi)
        self.bound = np.where(lower, lo, np.where(upper, hi, here))
        own = np.where(free, (here - self.bound) / unit, force)
        b = -(schur.scale * own + schur.rows * response)
        least = np.where(free, np.where(upper, -np.inf, -force), (lo - here) / unit)
        most = np.where(free, np.where(lower, np.inf, -force), (hi - here) / unit)
        dense = LCPProblem(system, b, least / schur.scale, most / schur.scale, given.pool)
        super().__init__(given, dense)
        #: No force, for a variable that is off its bound.
        self.start = np.where(free & (here != self.bound), -force / schur.scale, 0.0)

    def back(self, z: Vector) -> Vector:
        schur, dense, x, y = self.schur, self.problem, self.x.copy(), self.y.copy()
        at = schur.working
        schur.border.add(y, schur.columns * z)
        x[schur.at] += schur.factor.backward(y)
        moved = x[at] + schur.symmetric.scaling.right[at] * schur.scale * z
        moved = np.where(z <= dense.lo, self.lo, np.where(z >= dense.hi, self.hi, moved))
        pressed = (dense.lo < z) & (z < dense.hi)
        x[at] = np.where(schur.free[at], np.where(pressed, self.bound, x[at]), moved)
        return x
