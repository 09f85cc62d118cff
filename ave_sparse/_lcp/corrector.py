"""Solving a candidate's equations for its error, by whatever is cheapest and can be trusted."""

import math
from contextlib import suppress

import numpy as np

from .._checks.arrays import Mask, Measured, Vector
from .._engine.success import allowed_error
from .._kernels.sizes import over_margins
from .._linalg.quasi_definite import USUAL_LEVEL
from .._thresholds import EASY_STEPS, FAIR, HALF_THE_DIGITS, NEAR, NOISE, PATIENCE, SLIGHT
from . import costs
from .error import Candidate, Correction, Look, size_of
from .error.candidate import kinds_of
from .error.estimate import HIDDEN
from .linear.factor import Factor
from .linear.factoriser import is_banded
from .linear.steps import StepSolver
from .problem import Jacobian, System, finding, row_scale
from .run import Run
from .structure.equilibration import equilibration


@finding
def scattered(system: System) -> Vector:
    """Random numbers of unit variance, one for each row."""
    return np.random.default_rng(0).standard_normal(system.A.n)


def _by_dominance(look: Look) -> Correction | None:
    """If each diagonal entry outweighs the rest of its row, r over that margin bounds the error.

    Source: Varah, Linear Algebra Appl. 11 (1975), 3-5.
    """
    problem, system, A = look.candidate.problem, look.candidate.system, look.candidate.system.A
    if not system.local_entries:
        return None
    others = np.zeros(1) if system.slopes is None else abs(system.slopes[1])
    if system.B is not None or A.ranks.count > 1:
        ones = np.ones(A.n)
        others = system.absolute_product(ones) - system.local_entries[0].absolute_product(ones)
    dx = np.empty(A.n)
    block = system.local_entries[0]
    arrays = block.rows, block.diagonal, others, SLIGHT, look.r, dx
    dominant = all(problem.pool.map(over_margins, A.ranges, *arrays))
    return None if A.ranks.any(not dominant) else Correction(dx, left=0.0)


def _with_a_random_load(run: Run, look: Look) -> Measured:
    """Return r with as much noise again, and the reduction at which any one mode of that shows."""
    system = look.candidate.system
    root = math.sqrt(run.ranks.sum(system.A.n))
    scale = row_scale(system)
    noise = run.problem.norm(look.r / scale) / root * scale * scattered(system)
    return look.r + noise * look.candidate.free, FAIR / root


def correction(steps: StepSolver, run: Run, look: Look) -> Correction | None:
    """None if the error cannot be told."""
    system, factoriser = steps.system, steps.factoriser
    small = system.stored and system.A.n <= costs.SMALL
    found = None if small else _by_dominance(look)
    if found:
        return found
    if steps.normal_equations_pay(run):
        solved = steps.by_normal_equations(run, look.candidate.J, *_with_a_random_load(run, look))
        if solved:
            return Correction(*solved)
    may_factorise = steps.preconditioner is None and factoriser.cheap(run.keep_time)
    if factoriser.latest is not None or may_factorise:
        with suppress(MemoryError):
            return _by_factors(steps, run, look)
    return _under_a_random_load(steps, run, look) or _down_to_rounding(steps, run, look)


def correction_after_sweeps(steps: StepSolver, run: Run, look: Look) -> Correction | None:
    """A singular matrix fails under a random load, so the last word is left to factors."""
    system = steps.system
    trivial = system.stored and (system.A.n <= costs.SMALL or is_banded(system))
    if look.candidate.last or trivial or not system.local_entries:
        return correction(steps, run, look)
    return _by_dominance(look) or _under_a_random_load(steps, run, look)


def _under_a_random_load(steps: StepSolver, run: Run, look: Look) -> Correction | None:
    """An iteration does not see a soft mode that the load all but misses. A random load does."""
    # To need more steps than the whole solve took shows a soft mode. An operator gets more to
    # spare, since it has no factors to turn to.
    most = run.products + (costs.SPARSE_SWEEPS if steps.system.stored else EASY_STEPS)
    r, reduction = _with_a_random_load(run, look)
    dx, left = steps.iterate(run, look.candidate.J, r, reduction, most)
    return Correction(dx, left) if left <= reduction else None


def _down_to_rounding(steps: StepSolver, run: Run, look: Look) -> Correction | None:
    """Solve for all of r but its rounding error, which has no solution if J is singular."""
    problem, candidate = run.problem, look.candidate
    rounding = problem.A.eps * problem.row_scaled(candidate.terms)
    share = rounding / (problem.row_scaled(look.r) or math.inf)
    reduction = min(share, 0.5)
    dx, left = steps.iterate(run, candidate.J, look.r, reduction)
    if left <= reduction:
        return Correction(dx, left)
    return Correction(np.zeros(problem.n)) if share > 0.1 else None


def _by_factors(steps: StepSolver, run: Run, look: Look) -> Correction | None:
    candidate, factoriser, J = look.candidate, steps.factoriser, look.candidate.J
    # A residual that is exact by chance would not show that J is singular.
    r = look.r + candidate.rounding(scattered(steps.system))
    factor = factoriser.latest
    if factor and not _serves(factor, candidate):
        if factor.level == 0 and not look.thorough:
            # The factors of another Jacobian need not share its soft modes.
            noisy, reduction = _with_a_random_load(run, look._replace(r=r))
            dx = steps.with_the_latest(run, J, noisy, reduction)
            if dx is not None:
                return Correction(dx, reduction, by_factors=True)
        factor = None
    factor = factor or factoriser.factorise(J, run.resources)
    factor = factor or factoriser.factorise(J, run.resources, USUAL_LEVEL)
    if not factor:
        return None
    found = _with_factor(factor, r, candidate)
    oversteps = _oversteps(candidate, found.dx)
    if run.ranks.nonzeros(oversteps) and size_of(found, look) <= allowed_error(look.tol):
        free = candidate.free & ~oversteps
        held = factoriser.factorise(Jacobian(steps.system, free=free), run.resources, factor.level)
        return None if held is None else _with_factor(held, r * free, candidate)
    if not (factor.exact and look.thorough) or size_of(found, look) <= allowed_error(look.tol):
        return found
    # A singular matrix may have pivots that are rounding error, and not zeros.
    factor = factoriser.factorise(J, run.resources, USUAL_LEVEL)
    singular = _with_factor(factor, r, candidate) if factor else None
    return found if singular is None or singular.drift is None else singular


def _oversteps(candidate: Candidate, dx: Vector) -> Mask:
    """Mark the variables that dx takes past a bound, where multipliers would have to hold them.

    A variable's own stiffness tells the force that holds it. One that is tied to others by
    multipliers has theirs too, which may be any number of times as great.
    """
    problem = candidate.problem
    if not problem.boxed or len(kinds_of(candidate.system)) == 1:
        return np.zeros(problem.n, bool)
    corrected = candidate.x - dx
    beyond = corrected - problem.project(corrected)
    matters = problem.ranks.nonzeros(candidate.terms_of(beyond) > NOISE * candidate.terms)
    return (beyond != 0) & (matters > 0)


def _with_factor(factor: Factor, r: Vector, candidate: Candidate) -> Correction:
    dx, drift = (factor.substitute(r), None) if factor.exact else _refined(factor, r, candidate)
    far_out = _null_part(factor, candidate)
    return Correction(dx, by_factors=True, drift=drift if far_out is None else far_out)


def _null_part(factor: Factor, candidate: Candidate) -> Vector | None:
    """Of an x that lies far out along a null vector: what a fresh solve fails to give back."""
    problem, J = candidate.problem, factor.J
    if HALF_THE_DIGITS * problem.A.magnitude * problem.norm(candidate.x) < problem.reference:
        return None
    columns = equilibration(candidate.system).columns
    x = candidate.x if J.free is None else candidate.x * J.free
    lost = (x - factor.substitute(J.matvec(x))) / columns
    for kind in kinds_of(candidate.system):
        if problem.largest(lost * kind) > (1 - NEAR) * problem.largest(x / columns * kind) > 0:
            return lost * kind
    return None


def _serves(factor: Factor, candidate: Candidate) -> bool:
    """Whether it is of the candidate's Jacobian, but for variables that may go either way."""
    known, ranks = factor.J, candidate.problem.ranks
    if known.free is None or known.shift is not None:
        return candidate.J.fingerprint() == known.fingerprint()
    differing = candidate.free != known.free
    return not (ranks.nonzeros(differing) and ranks.nonzeros(differing & ~candidate.undecided))


def _refined(factor: Factor, r: Vector, candidate: Candidate) -> tuple[Vector, Vector | None]:
    """Regularised steps die away in the modes that J determines, and repeat its null vectors."""
    J = factor.J
    columns = equilibration(candidate.system).columns

    def largest(v: Vector) -> float:
        return candidate.problem.largest(v / columns)

    left = r if J.free is None else r * J.free
    dx = before = np.zeros(len(r))
    for count in range(1, PATIENCE + 1):
        step = factor.substitute(left)
        dx = dx + step
        if largest(step) <= NEAR * largest(dx):
            return dx, None
        if largest(step - before) <= NEAR * largest(step):
            return dx - count * step, step / columns
        left = left - J.matvec(step)
        before = step
    return dx + HIDDEN * step, None
