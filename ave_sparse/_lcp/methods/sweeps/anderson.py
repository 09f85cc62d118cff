"""Nonmonotone block coordinate descent: Anderson extrapolation of the sweep, with a safeguard.

Let S be a sweep and s = S(x) - x. The extrapolated point y replaces S(x) only if

    E(y) <= (the largest of the last few values of E) - SUFFICIENT * s'D s,

where E is the energy and D the diagonal. S(x) itself lowers E by a multiple of s'D s, so s tends
to zero either way. Without symmetry there is no energy, and y must instead bring the residual
below both its recent maximum and a summable sequence. docs/mathematics.md has the arguments.

Source: Anderson, J. ACM 12 (1965), 547-560.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator

import numpy as np

from ...._checks.arrays import Vector
from ...._engine.method import Step
from ...problem import Problem
from ...run import Run
from .blocks import Sweeper

MEMORY = 8
WINDOW = 5
SUFFICIENT = 1e-4


class _Extrapolator:
    """Finds the combination of recent sweeps whose step would be shortest."""

    def __init__(self, n: int) -> None:
        self.points, self.steps = np.empty((2, MEMORY, n))
        self.gram = np.zeros((MEMORY, MEMORY))
        self.count = 0
        self.last: tuple[Vector, Vector] | None = None

    def propose(self, swept: Vector, step: Vector) -> Vector | None:
        last, self.last = self.last, (swept, step)
        if last is None:
            return None
        slot, used = self.count % MEMORY, min(self.count + 1, MEMORY)
        self.count += 1
        np.subtract(swept, last[0], out=self.points[slot])
        np.subtract(step, last[1], out=self.steps[slot])
        self.gram[slot, :used] = self.gram[:used, slot] = self.steps[:used] @ self.steps[slot]
        scale = np.sqrt(self.gram.diagonal()[:used])
        if not (np.isfinite(scale).all() and scale.all()):
            self.count = 0
            return None
        gram = self.gram[:used, :used] / np.outer(scale, scale) + 1e-12 * np.eye(used)
        weights = np.linalg.solve(gram, self.steps[:used] @ step / scale) / scale
        return swept - weights @ self.points[:used]

    def forget(self) -> None:
        self.count = 0


def _orientation(problem: Problem) -> float:
    """The sign that makes E an energy which sweeps lower, or zero if there is none."""
    if problem.system.B is not None:
        return 0.0
    diagonal = problem.system.softest_diagonal()
    sign = 1.0 if diagonal.min() > 0 else -1.0 if diagonal.max() < 0 and not problem.boxed else 0.0
    return sign if sign and problem.A.symmetric else 0.0


def accelerated_sweeps(run: Run, x: Vector, sweeper: Sweeper) -> Iterator[Step]:
    problem, n = run.problem, len(x)
    sign, root = _orientation(problem), np.sqrt(problem.A.weight)
    extrapolator = _Extrapolator(n)
    Fx, Fy = np.empty((2, n))
    swept, first_size, _ = sweeper.sweep(problem, x, measure=True, F=Fx)
    # Recent energies, less the present one so as to keep their digits; or recent residuals.
    recent, accepted = deque([0.0 if sign else first_size], maxlen=WINDOW), 0
    while True:
        step = root * (swept - x)
        proposal = extrapolator.propose(swept, step)
        for y in [swept] if proposal is None else [problem.project(proposal), swept]:
            ahead, size, _ = sweeper.sweep(problem, y, measure=True, F=Fy)
            run.nblock += sweeper.schedule.count
            if sign:
                value = sign * problem.energy_change(x, Fx, y, Fy)
                limit = max(recent) - SUFFICIENT * (step @ step)
            else:
                value, limit = size, min(max(recent), 1e3 * first_size / (1 + accepted) ** 1.1)
            if y is swept:
                break
            if value <= limit:
                accepted += 1
                break
            extrapolator.forget()
        recent.append(value)
        if sign:
            recent = deque((energy - value for energy in recent), maxlen=WINDOW)
        x, swept, Fx, Fy = y, ahead, Fy, Fx
        yield x, size
