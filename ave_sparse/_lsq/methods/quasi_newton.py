"""Limited-memory BFGS steps within bounds, for an operator. Each takes one product each way.

The direction minimises the quasi-Newton model over the variables that no bound holds, and is cut
off at the bounds. The misfit is quadratic, so one product gives its exact minimum along that chord.
Once the bounds that hold are settled, these are the steps of conjugate gradients. Unlike those,
they keep what they know of the curvature when a variable meets or leaves a bound.

Sources: Byrd, Lu, Nocedal and Zhu, SIAM J. Sci. Comput. 16 (1995), 1190-1208. Byrd, Nocedal and
Schnabel, Math. Program. 63 (1994), 129-156, for the compact form.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..._checks.arrays import DEFAULT_TOL, Vector
from ..._engine.method import Method, Step
from ..._result import Halt, Status
from ..fits import is_worth_reading
from ..problem import LeastSquaresProblem
from ..run import LeastSquaresRun, Mask

# The steps that are remembered. Twice as many save a thirtieth of the products.
MEMORY = 10
# Along directions that it has not seen, the model takes this many times the usual step. That step
# suits the greatest curvature, and twice it is the longest that is stable there.
BOLD = 2.0
# What this share of the steps has lately removed is taken for what is still to be removed.
LATELY = 0.1
# Active-set steps drop few variables each. They wait until doubling the work has left this share
# of the variables free.
SETTLED = 0.8
# A direction that the bounds turn uphill is halved at most this many times.
HALVINGS = 30


class Curvature:
    """The model ``theta I - W' inv(K) W`` of A'A, from steps s and their changes of gradient y."""

    def __init__(self, n: int) -> None:
        #: Rows of y, and then rows of s. The oldest pair is overwritten.
        self.pairs = np.zeros((2, MEMORY, n))
        #: Each s times each y, and times each s.
        self.products = np.zeros((2, MEMORY, MEMORY))
        self.count = 0

    def add(self, s: Vector, y: Vector) -> None:
        place = self.count % MEMORY
        self.pairs[:, place] = y, s
        self.products[:, place] = self.products[:, :, place] = self.pairs @ s
        self.count += 1

    def direction(self, gradient: Vector, free: Mask) -> Vector:
        """The model's minimum over the free variables, by Woodbury's formula."""
        if not self.count:
            return -gradient * free
        at, k, last = np.flatnonzero(free), min(self.count, MEMORY), (self.count - 1) % MEMORY
        (sy, ss), W = self.products[:, :k, :k], self.pairs[:, :k].take(at, axis=2)
        theta = W[0, last] @ W[0, last] / (BOLD * sy[last, last])
        age = (last - np.arange(k)) % MEMORY
        newer = sy * (age[:, None] < age) / theta
        K = np.block([[-np.diag(sy.diagonal()), newer.T], [newer, ss / theta]])
        rows, g, step = W.reshape(2 * k, -1), gradient[at], np.zeros(len(free))
        try:
            step[at] = -(g + np.linalg.solve(theta * K - rows @ rows.T, rows @ g) @ rows) / theta
        except np.linalg.LinAlgError:
            step[at] = np.nan
        return step


def _chord_end(problem: LeastSquaresProblem, x: Vector, g: Vector, step: Vector) -> Vector | None:
    """The step, cut off at the bounds, and halved until it leads downhill."""
    for _ in range(HALVINGS):
        end = problem.project(x + step)
        if g @ (end - x) < 0:
            return end
        step = step / 2
    return None


def _share(problem: LeastSquaresProblem, x: Vector, chord: Vector, least: float) -> float:
    """How far to go along a chord, whose misfit is least at the share `least`."""
    moving = np.flatnonzero(chord)
    bound = np.where(chord < 0, problem.lb, problem.ub)
    room = float(((bound - x)[moving] / chord[moving]).min())
    # Past a half, the chord's end is lower than x, and it puts variables on their bounds.
    return 1.0 if room <= 1 and least > 0.5 else min(least, room)


class QuasiNewton(Method):
    """Limited-memory BFGS steps, which need only products, and then active-set steps."""

    name = "l-bfgs"
    maxiter = 20_000

    def iterate(self, run: LeastSquaresRun, x: Vector) -> Iterator[Step]:
        problem, A = run.problem, run.problem.A
        r, model = problem.residual(x), Curvature(problem.n)
        g, removed, counts = A.rmatvec(r), [], []
        # A proof costs as much as the last digits do, so an early one is not worth the risk.
        enough = min(run.tol, DEFAULT_TOL)
        while True:
            free = problem.movable & ~problem.outward(x, -g)
            if (end := _chord_end(problem, x, g, model.direction(g, free))) is None:
                if not model.count:
                    break
                model = Curvature(problem.n)
                continue
            chord = end - x
            image = A.matvec(chord)
            if not (curvature := float(image @ image)) > 0:
                break
            t = _share(problem, x, chord, -float(g @ chord) / curvature)
            x, r = end if t == 1 else problem.project(x + t * chord), r + t * image
            g, before = A.rmatvec(r), g
            model.add(t * chord, g - before)
            removed.append(t * t * curvature)
            lately = sum(removed[-1 - int(LATELY * len(removed)) :]) ** 0.5
            if not (gain := lately / np.linalg.norm(r)) > enough or lately <= run.harmless:
                break
            counts.append(np.count_nonzero(free))
            if counts[-1] >= SETTLED * counts[len(counts) // 2] and is_worth_reading(A, free):
                break
            run.known = x, r
            yield x, max(gain, 2 * run.tol)
        # Active-set steps begin with the proof, and go on from it if it fails.
        run.known = x, r
        yield x, 2 * run.tol
        raise Halt(Status.DIVERGED, "Quasi-Newton steps alone do not prove the misfit least.")
