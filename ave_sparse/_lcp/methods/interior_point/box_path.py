"""The path of an LCP, whose pairs are the slacks of its bounds and their multipliers."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...._checks.arrays import Vector
from ...._engine.method import Step
from ...._kernels.pairs import BoundPairs
from ...._system.parallel import Ranks
from ...linear.factoriser import Factoriser
from ...problem import Jacobian, LCPProblem
from ...problem.base import EPS
from ...run import Run
from ...structure.saddle import saddle_form
from .crossover import crossover
from .path import Path

# Refinement removes the error of a direction in this many steps, or regularisation is to blame.
REFINEMENTS = 3
# A lower level may fail at each try, and cost a factorisation.
MOST_LOWERINGS = 4
# Where the solutions are unbounded, so is the path. A proximal term that fades with the gap holds x
# back as bounds would at this many times the start's size.
PROXIMAL_RADIUS = 1000.0
# The start's proximal weight for an unbounded variable with no diagonal; a bounded one's is 1.
LOOSE = 1e-4
# A program's limits this far beyond its load would set the size of the start, and drown the rest.
FAR = 1e7


def _typical(values: Vector, ranks: Ranks) -> float:
    """The root mean square of those that are not zero."""
    return (ranks.dot(values, values) / (ranks.nonzeros(values) or 1)) ** 0.5


def _typical_width(widths: Vector, ranks: Ranks) -> float:
    """The median of the finite ones, reduced by the share of those."""
    if not (count := ranks.nonzeros(finite := widths < np.inf)):
        return 0.0
    return ranks.median(widths[finite]) * count / ranks.sum(len(widths))


class BoxPath(Path):
    """Pair k belongs to ``side[k] * (x[at[k]] - bound[k]) >= 0``."""

    def __init__(
        self, run: Run, factoriser: Factoriser, problem: LCPProblem, every_limit: bool = False
    ) -> None:
        super().__init__(run, factoriser)
        self.problem, given = problem, problem.full_bounds()
        self.full_diagonal = self.ranks.all_nonzero(problem.A.diagonal)
        beyond = 1e13 if self.full_diagonal else FAR
        lo, hi = given if every_limit else problem.near_bounds(self.rows, self.columns, beyond)
        #: The variables with a limit that is left out.
        self.relaxed, self.limits = (lo != given[0]) | (hi != given[1]), (lo, hi)
        self.free, self.width = lo < hi, (hi - lo) / self.columns
        lower, upper = (np.flatnonzero(np.isfinite(bound) & self.free) for bound in (lo, hi))
        self.at = np.concatenate([lower, upper])
        self.side = np.repeat([1.0, -1.0], [len(lower), len(upper)])
        self.given_bound = np.concatenate([lo[lower], hi[upper]])
        self.bound = self.given_bound / self.columns[self.at]
        self.lowerings = 0

    def _scatter(self, values: Vector) -> Vector:
        return np.bincount(self.at, values, self.problem.n).astype(float, copy=False)

    def _slack(self) -> Vector:
        return self.side * (self.x[self.at] - self.bound)

    def _block_units(self, w: Vector) -> Vector:
        """Further units, in which unknowns and multipliers are of like size.

        Equilibrating the matrix leaves that open: for a linear program it is the objective's unit.
        """
        form, ones = saddle_form(self.problem.system), np.ones(len(w))
        if form is None or not self.ranks.nonzeros(form.multipliers):
            return ones
        dual, primal = self.free & form.multipliers, self.free & ~form.multipliers
        unknowns, multipliers = (
            max(_typical(w[dual], self.ranks), _typical_width(self.width[primal], self.ranks)),
            _typical(w[primal], self.ranks),
        )
        if not (unknowns and multipliers):
            return ones
        unit = np.sqrt(unknowns / multipliers)
        return np.where(form.multipliers, 1 / unit, unit)

    def _factorise(self, shift: Vector) -> None:
        self.J = Jacobian(self.problem.system, shift / (self.rows * self.columns), free=self.free)
        self.factorise(self.J)

    def start(self, size: float) -> None:
        """x is a proximal step from the origin, and the pairs are centred and beyond its reach."""
        at, w = self.at, self.rows * self.problem.at_origin[0] * self.free
        unit, shift = self._block_units(w), np.zeros(len(w))
        # Where neither a bound nor a diagonal holds a variable, the step could be of any size.
        shift[self.problem.A.diagonal == 0] = LOOSE
        shift[at] = 1.0
        shift /= unit**2
        self._factorise(shift)
        dx = self.factor.substitute(-w / self.rows) / self.columns
        self.x = self.problem.origin / self.columns + dx
        units, unit = unit, unit[at]
        slack = self._slack() / unit
        size *= (
            self.ranks.largest(self.influence[at] * np.maximum(abs(dx[at]) / unit, -slack))
            or self.ranks.largest(dx)
            or 1.0
        )
        reach = max(size, _typical_width(self.width[at] / unit, self.ranks) / 2)
        slack = np.maximum(slack, reach)
        # With a full diagonal, a solution far beyond the start is likelier a soft plate's own.
        self.radius = np.inf if self.full_diagonal else PROXIMAL_RADIUS * reach * units
        self.s, self.y = slack * unit, reach / slack * size / unit

    def linearise(self) -> None:
        problem, s, y = self.problem, self.s, self.y
        w = self.rows * (problem.A.matvec(self.columns * self.x) - problem.b)
        self.imbalance, outside = (w - self._scatter(self.side * y)) * self.free, self._slack() - s
        self.pairs, imbalance = (
            BoundPairs(self.at, self.side, s, y, outside),
            self.size_of(self.imbalance),
        )
        # A far bound's slack has a rounding error that is no infeasibility.
        beyond = self.ranks.largest(outside * (abs(outside) > 8 * EPS * s))
        self.infeasibility = max(imbalance, beyond)
        # An error in a direction joins the imbalance, which must stay below the least multiplier.
        reach = self.size_of(self.x) or 1.0
        self.harmless = max(0.01 * imbalance, 4 * EPS * reach, 0.1 * self.gap / reach)
        self._factorise(self._scatter(y / s) + self.gap / self.radius**2)

    def _refined(self, r: Vector, d: Vector) -> Vector:
        left, pool = r - self.J.matvec(d), self.problem.pool
        if not (error := self.size_of(self.rows * left)) > self.harmless:
            return d
        more, relative = self.factor.refine(pool, self.J, left, self.harmless / error, REFINEMENTS)
        may_lower = self.level > 1 and self.lowerings < MOST_LOWERINGS
        if relative * error > 10 * self.harmless and may_lower:
            self.level, self.lowerings = self.level - 1, self.lowerings + 1
        return d + more

    def changes_for(self, change: Vector, final: bool) -> tuple[Vector, Vector, Vector]:
        r = self.pairs.load(change, self.imbalance) / self.rows
        d = self.factor.substitute(r)
        dx = (self._refined(r, d) if final else d) / self.columns
        return dx, *self.pairs.follow(change, dx)

    def reaches_a_far_limit(self) -> bool:
        if not self.ranks.nonzeros(self.relaxed):
            return False
        problem, x = self.problem, self.columns * self.x
        turned = ~self.free & (problem.evaluate(x)[0] * problem.at_origin[0] < 0)
        passed = self.free & (problem.project(x) != np.clip(x, *self.limits))
        return self.ranks.nonzeros(self.relaxed & (turned | passed)) > 0

    def point(self) -> Vector:
        x = np.where(self.free, self.problem.project(self.columns * self.x), self.problem.origin)
        x[self.at[self.active]] = self.given_bound[self.active]
        return x

    def crossover(self) -> Iterator[Step]:
        free = self.free.copy()
        free[self.at[self.active]] = False
        return crossover(self, free)
