"""One step of Josephy's method: the linearised problem, and the search along its solution."""

from __future__ import annotations

from collections import deque
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from ..._checks.arrays import Vector, length
from ..._lcp.problem.base import ROUNDING
from ..._lcp.problem.lcp import lcp_system
from ..._lcp.structure.saddle import saddle_form
from ..._lcp.subproblems import USEFUL, InnerSolver, Subproblem
from ..._operators import DenseOperator, Operator, SparseOperator, as_operator
from ..linearisation import Linearisation
from ..run import NonlinearRun
from ..scales import Scales

SUFFICIENT = 1e-4
# Steps shorter than this are left to the proximal term, which turns them as well.
SHORTEST = 1e-4
# Unless it is where `fun` overflows that they are too long: then they shrink faster, and further.
SHORTEST_FINITE = 1e-300
# Newton's step leaves at least a quarter of a power of x, or of an exponential, when far from home.
CRAWLING = 0.2
# A step is doubled to at most this. A force that grows for longer may do so for ever.
LONGEST = 2.0**10
# A step that errs by this many times what is allowed is far too long, and shrinks faster.
WILD = 1e3
# The share of a step's work that may be lost to curvature. Below 1, a convex energy must fall.
OVERSHOOT = 0.5
# A step is suspect if it is this many times as long as x.
LEAP = 3.0
# A variable that has shrunk to this share of its greatest size may be on its way to zero.
SHRUNK = 1e-3


class Trial(NamedTuple):
    x: Vector
    F: Vector
    merit: float
    #: The share of the full step.
    t: float


def _shifted(J: Operator, shift: Vector) -> Operator:
    if isinstance(J, SparseOperator):
        return as_operator(J.matrix + sparse.diags_array(shift, format="csr"), J.name)
    if isinstance(J, DenseOperator):
        return as_operator(J.matrix + np.diag(shift), J.name)
    products = LinearOperator((J.n, J.n), lambda v: J.multiply(v) + shift * v, dtype=float)
    return as_operator(products, J.name)


def linear_solution(
    inner: InnerSolver,
    here: Linearisation,
    tol: float,
    *,
    cold: bool = False,
    shift: Vector | None = None,
    pinned: bool = False,
) -> Vector | None:
    """The y that is complementary to ``F + (J + diag(shift)) (y - x)``, if one is found.

    `cold` lets the inner solver build its own start, and `pinned` keeps the held variables where
    they are.
    """
    problem, x = here.problem, here.x
    if shift is not None and not shift.max() < 1e300:
        return None
    system = here.system if shift is None else lcp_system(_shifted(here.J, shift))
    below, above = problem.lb - x, problem.ub - x
    box = [np.where(here.held & pinned, 0.0, side) for side in (below, above)]
    posed = Subproblem(system, here.F, box[0], box[1], tol, None if cold else np.zeros(len(x)))
    _, step, residual, _ = deque(inner(posed), maxlen=1)[0]
    if not residual <= USEFUL:
        return None
    # The sum x + (lb - x) can miss the bound.
    y = np.where(step <= below, problem.lb, np.where(step >= above, problem.ub, x + step))
    return problem.project(y) if np.isfinite(y).all() else None


class Search:
    """Points along the line from `here` through `target`."""

    def __init__(
        self, run: NonlinearRun, here: Linearisation, target: Vector, scales: Scales
    ) -> None:
        self.run, self.here, self.target, self.scales = run, here, target, scales
        self.step, self.merit = target - here.x, scales.merit(here.x, here.F)

    def _trial(self, x: Vector, t: float) -> Trial:
        self.run.keep_time()
        F = self.run.problem.value(x)
        return Trial(x, F, self.scales.merit(x, F), t)

    def at(self, t: float) -> Trial:
        x = self.target if t == 1 else self.run.problem.project(self.here.x + t * self.step)
        return self._trial(x, t)

    @property
    def leaps(self) -> bool:
        """Whether the step dwarfs x, as it does when rounding hides a singular Jacobian."""
        size, step = (length(v / self.scales.x) for v in (self.here.offset, self.step))
        return 0 < LEAP * size < step

    @property
    def has_energy(self) -> bool:
        """Whether the Jacobian is symmetric in some units, as if F were a gradient."""
        form = saddle_form(self.here.system)
        return form is not None and not form.multipliers.any()

    def backtrack(self, ceiling: float) -> Trial | None:
        """The first of ever shorter steps whose merit is enough below the `ceiling`."""
        t, shortest = 1.0, SHORTEST
        while t >= shortest:
            trial = self.at(t)
            # A step that overshoots by far says nothing against its direction.
            wild = not trial.merit < WILD * self.merit or self._explodes(trial)
            if trial.merit <= ceiling - SUFFICIENT * t * self.merit and not wild:
                return trial
            t *= 0.1 if wild and t < 1 else 0.5
            shortest = max(SHORTEST * t, SHORTEST_FINITE) if wild else shortest
        return None

    def _explodes(self, trial: Trial) -> bool:
        """Whether a variable that moves off its bound meets a force far beyond its row's scale.

        The merit counts only its distance from that bound, which is slight beside a huge step.
        """
        return bool((np.sign(self.step) * trial.F > WILD * self.scales.F).any())

    def restrain(self) -> Trial | None:
        """The first of ever shorter steps that overshoots its linear model by little.

        The overshoot is measured as work, force times distance, against the work of F along the
        step. If F is a gradient, such a step lowers its energy. Any norm of F is swamped by a few
        steep cells, and allows only tiny steps.
        """
        here, form = self.here, saddle_form(self.here.system)
        direction = self.step if form is None else abs(form.factors) * self.step
        allowed, change = OVERSHOOT * abs(direction) @ abs(here.F), here.J.matvec(self.step)
        t, rounding = 1.0, ROUNDING * abs(direction) * here.terms
        while t >= SHORTEST_FINITE:
            trial = self.at(t)
            excess = direction * (trial.F - here.F - t * change) - rounding
            overshoot = np.maximum(excess, 0.0).sum()
            if overshoot <= allowed and trial.merit < np.inf:
                return trial if t < 1 else self._downhill(trial, direction)
            t *= 0.5 if overshoot < WILD * allowed or t == 1 else 0.1
        return None

    def _downhill(self, trial: Trial, direction: Vector) -> Trial:
        """Double a step while the force along it grows, as it does on leaving a local minimum."""
        force = -direction @ self.here.F
        while 0 < force < (greater := -direction @ trial.F) and trial.t < LONGEST:
            further = self.at(2 * trial.t)
            if not (-direction @ further.F > 0 and further.merit < np.inf):
                break
            trial, force = further, greater
        return trial

    def extend(self, trial: Trial) -> Trial:
        """Double a full step that crawls towards the origin, while that halves the merit."""
        if trial.t < 1 or not CRAWLING * self.merit < trial.merit < self.merit:
            return trial
        origin, size = self.run.problem.origin, self.scales.x
        while True:
            further = self.at(2 * trial.t)
            nearer, last = (np.sum(((p.x - origin) / size) ** 2) for p in (further, trial))
            if not (further.merit < trial.merit / 2 and nearer < last):
                return trial
            trial = further

    def land(self, trial: Trial, peak: Vector) -> Trial:
        """Put variables that dwindle at the origin, if that is no worse.

        A root there is never reached by steps, and nearness to it has no meaning without units.
        """
        here, slopes = self.here, self.here.J.diagonal
        left = abs(trial.x - self.run.problem.origin)
        if slopes is not None:
            # Where its own row cannot see it, a variable may be the last solve's rounding error.
            unseen = abs(slopes) * left < ROUNDING * here.terms
            # A row with no slope sees nothing. There it is error only if no force asked for a step.
            unasked = (here.offset == 0) & (here.violation <= ROUNDING * here.terms)
            trial = self._landed(trial, unseen & (left > 0) & ((slopes != 0) | unasked))
        dwindling = (left > 0) & (left <= SHRUNK * peak) & (left <= 0.95 * abs(here.offset))
        return self._landed(trial, dwindling)

    def _landed(self, trial: Trial, variables: NDArray[np.bool_]) -> Trial:
        if not variables.any():
            return trial
        landed = self._trial(np.where(variables, self.run.problem.origin, trial.x), trial.t)
        return landed if landed.merit <= trial.merit else trial
