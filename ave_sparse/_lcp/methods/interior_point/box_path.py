"""The path of an LCP, whose pairs are the slacks of its bounds and their multipliers."""

import numpy as np

from ...._checks.arrays import Vector
from ...._kernels.pairs import BoundPairs
from ...._linalg.quasi_definite import ZERO_DIAGONAL
from ...._system.parallel import Ranks
from ...._thresholds import EPS, FEW_REFINEMENTS, ROUGH, TRIES, UNEVEN
from ...linear.factoriser import Factoriser
from ...problem import Jacobian, LCPProblem
from ...run import Run
from ...structure.saddle import saddle_form
from ..base import Iterates
from ..runaway import FAR
from .crossover import crossover
from .path import Path

# Where the solutions are unbounded, so is the path. A proximal term that fades with the gap holds x
# back as bounds would at this many times the start's size.
PROXIMAL_RADIUS = 1000.0


def _typical(values: Vector, ranks: Ranks) -> float:
    """Return the root mean square of the values that are not zero."""
    return (ranks.dot(values, values) / (ranks.nonzeros(values) or 1)) ** 0.5


def _typical_width(widths: Vector, ranks: Ranks) -> float:
    """Return the median of the finite widths, times the share of them that are finite."""
    finite = widths < np.inf
    count = ranks.nonzeros(finite)
    return ranks.median(widths[finite]) * count / ranks.sum(len(widths)) if count else 0.0


class BoxPath(Path):
    """Pair k belongs to ``side[k] * (x[at[k]] - bound[k]) >= 0``."""

    problem: LCPProblem
    #: How often the level of regularisation has been lowered.
    lowerings = 0

    def __init__(self, run: Run, factoriser: Factoriser, every_limit: bool = False) -> None:
        super().__init__(run, factoriser)
        problem = self.problem
        self.full_diagonal = self.ranks.all_nonzero(problem.A.diagonal)
        lo, hi = problem.full_bounds()
        if not every_limit:
            # A program's far limits would set the size of the start, and drown the rest.
            beyond = 1e13 if self.full_diagonal else FAR
            lo, hi = problem.near_bounds(self.rows, self.columns, beyond)
        self.limits = lo, hi
        #: The variables with a limit that is left out.
        self.relaxed = (lo != problem.lo) | (hi != problem.hi)
        self.free = lo < hi
        self.width = (hi - lo) / self.columns
        lower, upper = (np.flatnonzero(np.isfinite(bound) & self.free) for bound in self.limits)
        self.at = np.append(lower, upper)
        self.side = np.repeat([1.0, -1.0], [len(lower), len(upper)])
        self.given_bound = np.append(lo[lower], hi[upper])
        self.bound = self.given_bound / self.columns[self.at]

    def _scatter(self, values: Vector) -> Vector:
        """Sum the pairs' values for each variable."""
        return np.bincount(self.at, values, self.problem.n).astype(float, copy=False)

    def _slack(self) -> Vector:
        return self.side * (self.x[self.at] - self.bound)

    def _block_units(self, load: Vector) -> Vector:
        """Find further units, in which unknowns and multipliers are of like size.

        Equilibrating the matrix leaves that open: for a linear program it is the objective's unit.
        """
        form, ranks = saddle_form(self.problem.system), self.ranks
        if form is not None and ranks.nonzeros(form.multipliers):
            dual = self.free & form.multipliers
            primal = self.free & ~form.multipliers
            unknowns = max(_typical(load[dual], ranks), _typical_width(self.width[primal], ranks))
            multipliers = _typical(load[primal], ranks)
            if unknowns and multipliers:
                unit = np.sqrt(unknowns / multipliers)
                return np.where(form.multipliers, 1 / unit, unit)
        return np.ones(len(load))

    def _factorise_with(self, shift: Vector) -> None:
        """Factorise the matrix with this added to its equilibrated diagonal."""
        self.J = Jacobian(self.problem.system, shift / (self.rows * self.columns), free=self.free)
        self.factorise(self.J)

    def start(self, size: float) -> None:
        """Take a proximal step from the origin for x, and centre the pairs beyond its reach."""
        problem, ranks, at = self.problem, self.ranks, self.at
        load = self.rows * problem.at_origin[0] * self.free
        units = self._block_units(load)
        # Where neither a bound nor a diagonal holds a variable, the step could be of any size. So
        # it gets the least diagonal that makes a pivot.
        shift = np.where(problem.A.diagonal == 0, ZERO_DIAGONAL, 0.0)
        shift[at] = 1.0
        self._factorise_with(shift / units**2)
        dx = self.factor.substitute(-load / self.rows) / self.columns
        self.x = problem.origin / self.columns + dx
        unit = units[at]
        slack = self._slack() / unit
        step = ranks.largest(self.influence[at] * np.maximum(abs(dx[at]) / unit, -slack))
        force = size * (step or ranks.largest(dx) or 1.0)
        reach = max(force, _typical_width(self.width[at] / unit, ranks) / 2)
        slack = np.maximum(slack, reach)
        self.s = slack * unit
        self.y = reach / slack * force / unit
        # With a full diagonal, a solution far beyond the start is likelier a soft plate's own.
        self.radius = np.inf if self.full_diagonal else PROXIMAL_RADIUS * reach * units

    def warm(self) -> None:
        """Move to the best point so far, and keep a share of the cold pairs to stay inside.

        Source: Skajaa, Andersen and Ye, Math. Program. Comput. 5 (2013), 1-25.
        """
        best = self.run.best
        share = best.merit**0.5
        x = best.x / self.columns
        # Newton's steps can throw redundant multipliers far out, where the path would leave them.
        if share < ROUGH and self.size_of(x) < UNEVEN * self.ranks.largest(self.s):
            self.x = x
            slack = self._slack()
            force = self.side * (self.rows * self.run.evaluate(best.x)[0])[self.at]
            self.s = slack + share * self.s
            self.y = np.maximum(force, 0) * (slack <= 0) + share * self.y

    def linearise(self) -> None:
        problem, s, y = self.problem, self.s, self.y
        F = self.rows * (problem.A.matvec(self.columns * self.x) - problem.b)
        self.imbalance = (F - self._scatter(self.side * y)) * self.free
        outside = self._slack() - s
        self.pairs = BoundPairs(self.at, self.side, s, y, outside)
        imbalance = self.size_of(self.imbalance)
        # A far bound's slack has a rounding error that is no infeasibility.
        beyond = self.ranks.largest(outside * (abs(outside) > 8 * EPS * s))
        self.infeasibility = max(imbalance, beyond)
        # An error in a direction joins the imbalance, which must stay below the least multiplier.
        reach = self.size_of(self.x) or 1.0
        self.harmless = max(0.01 * imbalance, 4 * EPS * reach, 0.1 * self.gap / reach)
        self._factorise_with(self._scatter(y / s) + self.gap / self.radius**2)

    def _refined(self, r: Vector, d: Vector) -> Vector:
        """Refine the solution d of J d = r. If that is slow, regularise the next step less."""
        left = r - self.J.matvec(d)
        error = self.size_of(self.rows * left)
        if not error > self.harmless:
            return d
        target = self.harmless / error
        steps = FEW_REFINEMENTS - 1  # The first has given d.
        more, relative = self.factor.refine(self.problem.pool, self.J, left, target, steps)
        if relative > 10 * target and self.level > 1 and self.lowerings < TRIES:
            self.level -= 1
            self.lowerings += 1
        return d + more

    def changes_for(self, change: Vector, refine: bool) -> tuple[Vector, Vector, Vector]:
        r = self.pairs.load(change, self.imbalance) / self.rows
        d = self.factor.substitute(r)
        dx = (self._refined(r, d) if refine else d) / self.columns
        return dx, *self.pairs.follow(change, dx)

    def reaches_a_far_limit(self) -> bool:
        if not self.ranks.nonzeros(self.relaxed):
            return False
        problem = self.problem
        x = self.columns * self.x
        turned = ~self.free & (problem.evaluate(x)[0] * problem.at_origin[0] < 0)
        passed = self.free & (problem.project(x) != np.clip(x, *self.limits))
        return self.ranks.nonzeros(self.relaxed & (turned | passed)) > 0

    def point(self) -> Vector:
        x = np.where(self.free, self.problem.project(self.columns * self.x), self.problem.origin)
        x[self.at[self.active]] = self.given_bound[self.active]
        return x

    def crossover(self) -> Iterates:
        free = self.free.copy()
        free[self.at[self.active]] = False
        return crossover(self, free)
