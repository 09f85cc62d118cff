"""A body on an obstacle with no friction, posed to each of the solvers that can take it.

Each function plants the contacts and solves. It returns the result and its true error, or None if
these contacts cannot be planted in this style.
"""

from __future__ import annotations

import numpy as np
from numpy.random import Generator
from scipy import sparse
from scipy.optimize import LinearConstraint, OptimizeResult

from ave_sparse import AVESolver, LCPSolver, QPSolver, minimize_ave, minimize_qp, solve_lcp

from .contacts import Body, Contact, planted, selection
from .draws import OPTIONS
from .starts import Start
from .truth import solved
from .verdicts import Error

Outcome = tuple[OptimizeResult, Error] | None


def _planted(rng: Generator, body: Body) -> Contact | None:
    return planted(rng, body, selection(body.written.model, 1), body.states(rng))


def _bounds(body: Body, contact: Contact | None) -> tuple[np.ndarray, np.ndarray]:
    """The caller's bounds, which hold the obstacle too if a contact is given."""
    written = body.written
    lb = written.lb.copy()
    if contact is not None:
        lb[written.model.contacts[:, 0]] = -contact.w
    return written.point(lb), written.point(written.ub)


def _forces_at_bounds(contact: Contact, x: np.ndarray, jac: np.ndarray) -> np.ndarray:
    """The part of `jac` that is a force: where x touches, or ought to. The rest is a residual."""
    touches = contact.states.closed | (contact.H @ x + contact.w <= 0)
    return touches * (contact.H @ jac)


def as_lcp(rng: Generator, body: Body, start: Start) -> Outcome:
    """The obstacle is a lower bound."""
    contact = _planted(rng, body)
    if contact is None:
        return None
    written = body.written
    M = written.matrix(written.M)
    q = -written.load(written.f)
    settings = {"bounds": _bounds(body, contact), "tol": written.style.tol}
    if start.name == "load step":
        solver = LCPSolver(M, options=OPTIONS)
        earlier = solver.solve(-start.earlier_load(body, written.f), **settings)
        result = solver.solve(q, earlier.x, **settings)
    else:
        x0 = start.point(body, contact.truth.values[: len(written.f)])
        result = solve_lcp(M, q, x0, options=OPTIONS, **settings)
    x = written.read_point(result.x)
    forces = _forces_at_bounds(contact, x, written.read_load(result.jac))
    return result, contact.truth.error(np.concatenate([x, forces]))


def as_program(rng: Generator, body: Body, start: Start) -> Outcome:
    """The model's multipliers become the program's. The obstacle is a bound or a constraint."""
    contact = _planted(rng, body)
    if contact is None:
        return None
    written = body.written
    dual = written.model.multiplier[written.order]
    primal = ~dual
    M = written.matrix(written.M)
    f = written.load(written.f)
    K = M[primal][:, primal]
    constraints = []
    if dual.any():
        constraints.append(LinearConstraint(M[dual][:, primal], f[dual], f[dual]))
    # `jac` leaves out the forces of constraints, so a bound's force is read only if there are none.
    by_bounds = not dual.any() and rng.random() < 0.5
    gap_unit = written.style.unit(rng)
    if not by_bounds:
        H = gap_unit * written.map(contact.H)[:, primal]
        constraints.append(LinearConstraint(H, -gap_unit * contact.w, np.inf))
    lb, ub = _bounds(body, contact if by_bounds else None)
    settings = {"bounds": (lb[primal], ub[primal]), "tol": written.style.tol}
    if start.name == "load step":
        solver = QPSolver(K, constraints, options=OPTIONS)
        earlier = solver.solve(-start.earlier_load(body, written.f)[primal], **settings)
        result = solver.solve(-f[primal], earlier, **settings)
    else:
        x0 = start.point(body, contact.truth.values[: len(written.f)])
        x0 = None if x0 is None else x0[primal]
        result = minimize_qp(
            K, -f[primal], x0, constraints=constraints, options=OPTIONS, **settings
        )
    unknowns = np.zeros(len(f))
    unknowns[primal] = result.x
    if dual.any():
        unknowns[dual] = -result.multipliers[0]
    x = written.read_point(unknowns)
    if by_bounds:
        forces = _forces_at_bounds(contact, x, written.read_load(result.jac))
    else:
        forces = result.multipliers[-1] * gap_unit / written.energy
    return result, contact.truth.error(np.concatenate([x, forces]))


def as_ave(rng: Generator, body: Body, start: Start) -> Outcome:
    """The obstacle is a bed of springs, which push with the force ``k (|x| - x) / 2``.

    For that, each unknown that may touch is measured from the top of its spring.
    """
    written = body.written
    H = selection(written.model, 1)
    states = body.states(rng)
    forces = states.forces.ravel()
    displacement = body.displacement(H, states)
    # The springs give way by between a thousandth of the sag and all of it.
    give = 10 ** rng.uniform(-3, 0) * abs(H @ body.sag).max()
    stiffness = forces.max() / give
    heights = states.gaps.ravel() - forces / stiffness
    tops = H.T @ (H @ displacement - heights)
    B = -stiffness / 2 * (H.T @ H)
    b = written.f - written.M @ tops
    # The supports have the rows of `body`, which say the same as those that are written.
    true_b = np.where(written.model.supported, body.f - body.M @ tops, b)
    signs = sparse.diags_array(H.T @ np.sign(heights), dtype=np.longdouble)
    truth = solved(rng, (body.M - B) + B @ signs, true_b, written.labels)
    if (np.sign(H @ truth.values) != np.sign(heights)).any():
        return None
    A = written.matrix(written.M - B)
    tol = written.style.tol
    if start.name == "load step":
        solver = AVESolver(A, B=written.matrix(B), options=OPTIONS)
        earlier = solver.solve(start.earlier_load(body, b), tol=tol)
        result = solver.solve(written.load(b), earlier.x, tol=tol)
    else:
        x0 = start.point(body, truth.values)
        result = minimize_ave(A, written.load(b), x0, B=written.matrix(B), tol=tol, options=OPTIONS)
    return result, truth.error(written.read_point(result.x))
