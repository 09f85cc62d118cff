"""A factorised Jacobian, and solves with it or with a Jacobian near it."""

from dataclasses import dataclass

import numpy as np

from ..._checks.arrays import Measured, Vector
from ..._linalg.krylov import LinearSystem, conjugate_residuals
from ..._linalg.lu import Solve
from ..._system.parallel import ThreadPool
from ..._thresholds import FEW_REFINEMENTS, MOST_REFINEMENTS
from ..problem import Jacobian
from ..structure.equilibration import row_weights


@dataclass(frozen=True, eq=False)
class Factor:
    J: Jacobian
    #: One substitution. Variables that are not free come back as zero.
    substitute: Solve
    #: The level of regularisation that it has.
    level: int
    #: Whether a substitution solves with J to rounding, and needs no refinement.
    exact: bool
    #: How many substitutions cost about half as much as new factors.
    substitutions: int
    #: Whether its pivots had the signs of a convex problem.
    convex: bool = False

    def refine(
        self, pool: ThreadPool, J: Jacobian, r: Vector, target: float, budget: int
    ) -> Measured:
        """Solve with any J, iterating on these factors: k + 1 steps, if k variables differ."""
        A, known = J.system.A, self.J.free

        def precondition(r: Vector) -> Vector:
            if J.free is None or known is None or J.free is known:
                return self.substitute(r)
            return np.where(known, self.substitute(r * known), r / A.weight) * J.free

        def enough(steps: int, relative: float) -> bool:
            too_slow = steps >= FEW_REFINEMENTS and relative ** (2 * budget / steps) > target
            return relative <= target or steps >= budget or too_slow

        H = LinearSystem(J.matvec, precondition, row_weights(J.system), pool, A.ranges, A.ranks)
        return conjugate_residuals(H, r.copy(), enough)

    def solve(self, pool: ThreadPool, r: Vector, target: float) -> Vector:
        """To a relative residual of `target`, if J is not singular."""
        J = self.J
        d = self.substitute(r)
        if self.exact:
            return d
        left = r - J.matvec(d)
        root = np.sqrt(row_weights(J.system))
        ranks = J.system.A.ranks

        def norm(v: Vector) -> float:
            weighted = root * v
            return ranks.dot(weighted, weighted) ** 0.5

        size = norm(left)
        wanted = target * norm(r)
        if not size > wanted:
            return d
        # Where no solution exists, iterating returns noise, and the regularised step is better.
        better = d + self.refine(pool, J, left, wanted / size, MOST_REFINEMENTS)[0]
        return better if norm(r - J.matvec(better)) < 0.5 * size else d
