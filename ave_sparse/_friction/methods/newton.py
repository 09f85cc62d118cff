"""Proximal Newton steps, each followed by sweeps.

Where contacts are redundant, sweeps soon settle each contact with its neighbours, but then creep
along the forces that move nothing. A Newton step crosses that distance at once, and oversteps the
cones of a few contacts. Sweeps mend those, so a step is judged only after them.

Each contact has its own proximal term. It rises where the last step left the linear model, and
falls elsewhere, so that a few doubtful contacts do not hold back the rest. The problem is not
monotone, and no function need fall at every step. So the error may rise, and when it has not fallen
for long, sweeps alone move the iterate away before the steps begin again.

Source: Acary, Brémond and Huber, On solving contact problems with Coulomb friction, in Advanced
Topics in Nonsmooth Dynamics (2018), 375-457, for the proximal point method around Newton's.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator

import numpy as np

from ..._checks.arrays import Vector, length
from ..._result import Halt, Status
from .. import costs
from ..run import FrictionMethod, FrictionRun, Step
from ..step import LEAST_PROXIMAL

# The proximal term at the start, and at most, beside a compliance of 1.
FIRST_PROXIMAL, MOST_PROXIMAL = 1e-2, 1e-1
# Nor does it exceed this many times the relative error, so that convergence ends superlinearly.
# A large term steadies a dense packing, but makes steps creep along forces of a smaller compliance.
# No one value serves both, so rounds take these in turn.
PROXIMAL_PER_ERROR = (100.0, 1000.0, 10.0, 0.1)
# What multiplies it: after a step that needs no sweeps, a whole step, a shortened one and none.
AFTER_EXACT, AFTER_WHOLE, AFTER_SHORTENED, AFTER_REJECTED = 0.1, 0.5, 1.0, 1.3
# And at a contact that left the model: this times its miss, which counts for at most so much.
AFTER_MISS, MOST_MISS = 4.0, 100.0
# A step that leaves this share of the error needs no sweeps. One is taken up to this rise.
EXACT, RISE = 0.25, 2.0
# The shares of a step that are tried. Each try costs as many sweeps as the first.
LENGTHS = (1.0, 0.25, 0.0625)
# A round ends when so many steps have not halved the error. Then come so many steps' sweeps.
PATIENCE, SWEEPS_BETWEEN_ROUNDS = 30, 15
# Rounds whose least errors agree to this share have found one point. So many end the solve.
SAME_ERROR, SAME_ROUNDS = 1e-3, 4


def _next_proximal(proximal: Vector, misses: Vector, factor: float) -> Vector:
    """A miss is a contact's error after the whole step, over the error of all before it."""
    worst = misses.max() / 2 if factor == AFTER_REJECTED else math.inf
    raised = AFTER_MISS * misses.clip(1, MOST_MISS)
    return proximal * np.where(misses > min(1, worst), raised, factor)


class _Steps:
    """The iterate and its error, from one round to the next."""

    def __init__(self, run: FrictionRun, x: Vector) -> None:
        self.run, self.problem, self.taken, self.sweeps = run, run.reduced, 0, 0
        self.x, self.error = x, self.problem.error(x)

    def relaxed(self, x: Vector, times: int = 1) -> tuple[Vector, float]:
        x = self.problem.relax(x, times * self.sweeps, self.run.keep_time)
        return x, self.problem.error(x)

    def round(self, per_error: float) -> Iterator[Step]:
        proximal, mark, idle = np.full(len(self.problem.law.mu), FIRST_PROXIMAL), self.error, 0
        while idle < PATIENCE:
            relative = self.error / self.run.problem.reference
            most = max(min(MOST_PROXIMAL, per_error * relative), LEAST_PROXIMAL)
            proximal = self._step(proximal.clip(LEAST_PROXIMAL, most))
            if not self.error < math.inf:
                raise Halt(Status.DIVERGED, "The forces grow without bound.", doubt=True)
            yield self.x, self.error
            mark, idle = (self.error, 0) if self.error < mark / 2 else (mark, idle + 1)

    def _step(self, proximal: Vector) -> Vector:
        """Returns the next proximal terms."""
        problem, law = self.problem, self.problem.law
        r, u = problem.pair(self.x)
        linear = law.linearised(r, u)
        matrix = self.run.corrector.factorise(problem, linear, proximal, 1.0)
        step = np.nan_to_num(matrix.step(linear.F), posinf=0, neginf=0)
        self.taken += 1
        self.sweeps = costs.sweeps_per_step(self.taken, matrix.work / problem.W.sweep_work)
        new_r, new_u = problem.pair(whole := self.x + step)
        unmet = law.linearised(new_r, new_u + proximal.repeat(law.dim) * (new_r - r)).F
        misses = np.nan_to_num(law.lengths(unmet) / length(linear.F))
        if (error := sum(law.natural_norms(new_r, new_u))) < EXACT * self.error:
            self.x, self.error = whole, error
            return _next_proximal(proximal, misses, AFTER_EXACT)
        for share in LENGTHS:
            x, error = self.relaxed(self.x + share * step)
            if error < RISE * self.error:
                self.x, self.error = x, error
                factor = AFTER_WHOLE if share == 1 else AFTER_SHORTENED
                return _next_proximal(proximal, misses, factor)
        self.x, self.error = self.relaxed(self.x)
        return _next_proximal(proximal, misses, AFTER_REJECTED)


class ProximalNewton(FrictionMethod):
    """Proximal Newton steps on Alart and Curnier's function, between sweeps."""

    name = "newton"
    maxiter = 2000

    def steps(self, run: FrictionRun, x: Vector) -> Iterator[Step]:
        steps, before, repeats = _Steps(run, x), math.inf, 0
        per_error = itertools.cycle(PROXIMAL_PER_ERROR)
        while repeats < SAME_ROUNDS:
            least = math.inf
            for step in steps.round(next(per_error)):
                least = min(least, steps.error)
                yield step
            if before == math.inf and (obstruction := run.obstruction()):
                raise obstruction
            repeats = repeats + 1 if math.isclose(least, before, rel_tol=SAME_ERROR) else 0
            before = least
            steps.x, steps.error = steps.relaxed(steps.x, SWEEPS_BETWEEN_ROUNDS)
        raise Halt(
            Status.DIVERGED,
            "The error stays the same, however long the iteration goes on.",
            "There may be no solution, as when a press fit is loaded past what friction holds.",
        )
