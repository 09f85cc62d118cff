"""Accelerated projected gradient steps, to tell which variables end free.

Where few do, as in deblurring, factorising only those costs a small part of factorising all.

Source: Beck and Teboulle, SIAM J. Imaging Sci. 2 (2009), 183-202.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..._checks.arrays import Vector
from ..._engine.method import Method, Step
from ..._result import Halt, Status
from ..run import LeastSquaresRun

# An iteration is this many steps, so that judging it adds little.
STEPS = 50
# With a greater share of the variables free, the inner solver's methods are the better ones.
FEW_FREE = 0.5
# It ends when no more than this share of the free variables change sides in an iteration.
SETTLED = 0.005
# Steps of the power method, and the margin for what they leave of the greatest eigenvalue.
POWERS, MARGIN = 12, 1.2


class Screening(Method):
    """Accelerated projected gradient steps, which tell what is free, and then active-set steps."""

    name = "gradient"
    maxiter = 40
    #: Whether few variables were free at the latest iterate.
    few_free = False

    def _step_length(self, run: LeastSquaresRun) -> float:
        A, size = run.problem.A, 1.0
        v = np.random.default_rng(0).random(A.shape[1])
        for _ in range(POWERS):
            v = A.rmatvec(A.matvec(v / np.linalg.norm(v)))
            size = float(np.linalg.norm(v))
        return 1 / (MARGIN * size)

    def iterate(self, run: LeastSquaresRun, x: Vector) -> Iterator[Step]:
        problem, t = run.problem, self._step_length(run)
        ahead, age, free, proofs = x, 0, problem.inside(x), run.proofs
        while run.proofs == proofs:
            for _ in range(STEPS):
                last, x = x, problem.project(ahead - t * problem.A.rmatvec(problem.residual(ahead)))
                # Momentum that points uphill is dropped (O'Donoghue and Candes).
                age = 0 if (ahead - x) @ (x - last) > 0 else age + 1
                ahead = x + age / (age + 3) * (x - last)
            before, free = free, problem.inside(x)
            self.few_free = bool(free.mean() <= FEW_FREE)
            yield x, None
            if not self.few_free or np.count_nonzero(free != before) <= SETTLED * free.sum():
                break
        raise Halt(Status.DIVERGED, "Gradient steps alone do not give the least misfit.")
