"""A point whose residual is small, and the linear equations for its error."""

from functools import cached_property

import numpy as np

from ..._checks.arrays import Mask, Vector
from ..._thresholds import EPS, NEGLIGIBLE, ROUNDING, SLIGHT
from ..problem import AVEProblem, Jacobian, Problem, System, finding, row_scale
from ..structure.dependence import inherited, is_yielding, source_sizes
from ..structure.diagonal import diagonal_sizes, is_dominant
from ..structure.saddle import saddle_form

# The standard deviation of the rounding error in a row's sum, beside its terms.
TYPICAL_ROUNDING = EPS / 8
# A diagonal entry this small beside the rest of its row is that of a multiplier.
OF_A_MULTIPLIER = 0.1
# A variable that no load reaches counts as this share of the terms around it.
UNLOADED = 1e-5


@finding
def kinds_of(system: System) -> list[Mask]:
    """The motions, and then the multipliers if the matrix shows any. Each kind has its own size."""
    A, multipliers = system.A, system.multipliers
    if (
        multipliers is None
        and system.local_entries
        and not is_dominant(system, 1 / OF_A_MULTIPLIER)
    ):
        form = saddle_form(system)
        slight = diagonal_sizes(system) < OF_A_MULTIPLIER * row_scale(system)
        multipliers = slight if form is None else form.multipliers
    if multipliers is None or not A.ranks.nonzeros(multipliers):
        return [np.ones(A.n, bool)]
    return [~multipliers, multipliers]


class Candidate:
    """The error dx of x solves ``J dx = r``."""

    def __init__(
        self, problem: Problem, x: Vector, F: Vector, last: bool = False, rescaled: bool = False
    ) -> None:
        """It is the `last` if rounding bars a better one."""
        #: Units that we chose are no reason to neglect a row that has a load of its own.
        self.rescaled = rescaled
        self.problem, self.x, self.F, self.last = problem, x, F, last
        self.system = problem.system
        self.held = problem.held(x, F)
        self.free = ~self.held
        self.r = F * self.free if problem.boxed else F
        #: In an AVE, the signs of this choose the Jacobian.
        self.side = x

    @cached_property
    def terms(self) -> Vector:
        return self.terms_of(self.x) + abs(self.problem.b)

    def terms_of(self, v: Vector) -> Vector:
        """|M| |v|. For an operator, to spare its products, each row's scale times its own entry."""
        if self.system.local_entries:
            return self.system.absolute_product(v)
        return row_scale(self.system) * abs(v)

    @cached_property
    def J(self) -> Jacobian:
        problem = self.problem
        return Jacobian(self.system, free=self.free) if problem.boxed else problem.jacobian(self.x)

    def softens(self, dx: Vector) -> bool:
        """Put the variables of an AVE that dx may take past zero on their softer side, once.

        A stiff side can hold x at a kink, far from the solution, with a slight residual and dx.
        """
        problem, diagonal = self.problem, self.system.A.diagonal
        if not isinstance(problem, AVEProblem) or self.side is not self.x:
            return False
        # On the softer side, B takes from the diagonal of A.
        near_zero = (abs(self.x) < 2 * abs(dx)).astype(float)
        softer = problem.times_B(near_zero) * near_zero * (-1 if diagonal is None else -diagonal)
        passing = (softer != 0) & (self.x * softer <= 0)
        # With only rounding error in the residual, nothing pushes x against the kink.
        if not (
            problem.ranks.nonzeros(passing)
            and problem.ranks.nonzeros(abs(self.r) > ROUNDING * self.terms)
        ):
            return False
        self.side = np.where(passing, softer, self.x)
        self.J = problem.jacobian(self.side)
        return True

    @cached_property
    def undecided(self) -> Mask:
        """The variables on a bound whose force is within rounding of zero: held or free alike."""
        on_a_bound = (self.x <= self.problem.lo) | (self.x >= self.problem.hi)
        return on_a_bound & (abs(self.F) <= 2 * EPS * self.terms)

    def rounding(self, factors: Vector) -> Vector:
        """The rounding error that r typically has, with a factor for each row."""
        return TYPICAL_ROUNDING * self.terms * factors * self.free

    @cached_property
    def upstream_terms(self) -> Vector:
        """The terms if each variable were as large as any of its kind on which it depends."""
        problem, system = self.problem, self.system
        kinds = kinds_of(self.system)
        # Neither a support nor an open contact makes one body depend on another.
        is_open = ~kinds[0] & (abs(self.F) > NEGLIGIBLE * self.terms)
        passes_on = ~(self.held & (is_open | (problem.lo == problem.hi)))

        def upstream(sizes: Vector) -> Vector:
            return inherited(system, sizes * passes_on, passes_on)

        loads = self.free * (self.terms_of(self.x * self.held) + abs(problem.b))
        terms = self.free * self.terms / row_scale(system)
        reached = [upstream(loads * kind) > 0 for kind in kinds]
        around = np.where(np.any(reached, axis=0), upstream(terms), problem.largest(terms))
        sizes = np.zeros(problem.n)
        # Limits set the size of the motions, and forces that of the multipliers. With none, a kind
        # may be all zeros, and has no size of its own to be judged by.
        for kind, driven in zip(kinds, reached[::-1], strict=True):
            sources = source_sizes(system, abs(self.x) * kind, passes_on)
            # What an AVE's penalty holds has no source, and yet is far smaller than its neighbours.
            # An LCP's penalties are taken out, and a huge diagonal there is a steep slope.
            unloaded = ~driven | ((sources + loads == 0) & (is_yielding(system) | problem.boxed))
            sizes += kind * np.maximum(sources, UNLOADED * around * unloaded)
        terms = self.terms_of(sizes * ~(self.held & is_open))
        if not self.rescaled:
            return terms
        unloaded = loads <= SLIGHT * self.terms
        if not system.balanced:
            # A load that no step could balance may be what rounding left of a zero. One that is far
            # smaller still shows that our units are wrong.
            stuck = self.last | (self.terms_of(self.free.astype(float)) == 0)
            dust = (EPS**1.5 * terms < loads) & (loads <= SLIGHT * self.terms + EPS * terms)
            unloaded |= stuck & dust
        return terms * unloaded
