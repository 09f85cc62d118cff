"""Solids with Coulomb friction, in the plane and in space, with one solution or with none."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy import sparse
from scipy.linalg import eigvalsh
from scipy.optimize import OptimizeResult

from ave_sparse import ContactSolver, Status, solve_contact, solve_friction

from . import solids
from .contacts import Body, planted, selection
from .draws import OPTIONS
from .model import Model, heavier, side_by_side
from .obstacles import Outcome
from .starts import Start
from .styles import SYMMETRIC_SUPPORTS, Style, Written
from .truth import is_accurate, solved
from .verdicts import Trial, on_solvable, on_unsolvable

# The cells of a block, in the plane and in space. Quadratic elements have more nodes to a cell.
CELLS = ((2, 2), (2, 5), (4, 4), (5, 9), (1, 1, 1), (2, 2, 2), (2, 3, 3))
QUADRATIC_CELLS = ((2, 2), (2, 3), (3, 4), (2, 1, 1), (2, 2, 1))
LARGE_CELLS = ((30, 30), (6, 6, 6))


def _one_of(rng: Generator, choices: tuple[tuple[int, ...], ...]) -> tuple[int, ...]:
    return choices[rng.integers(len(choices))]


def _beside_a_heavy_one(rng: Generator, light: Model, cells: tuple[int, ...]) -> Model:
    return side_by_side(light, heavier(solids.solid(cells), 10 ** rng.uniform(3, 12)))


def _two_bodies(rng: Generator) -> Model:
    cells = _one_of(rng, CELLS)
    return _beside_a_heavy_one(rng, solids.solid(cells), cells)


def _sliding(rng: Generator) -> Model:
    """A block with no support, alone or beside one that is supported and heavy."""
    cells = _one_of(rng, CELLS)
    block = solids.solid(cells)
    loose = block._replace(supported=np.zeros_like(block.supported))
    return loose if rng.random() < 0.4 else _beside_a_heavy_one(rng, loose, cells)


# Each kind's share of the draws, and its model.
KINDS: dict[str, tuple[float, Callable[[Generator], Model]]] = {
    "solid": (0.27, lambda rng: solids.solid(_one_of(rng, CELLS))),
    "large solid": (0.01, lambda rng: solids.solid(_one_of(rng, LARGE_CELLS))),
    "incompressible": (0.15, lambda rng: solids.incompressible(_one_of(rng, QUADRATIC_CELLS))),
    "consolidation": (0.14, lambda rng: solids.consolidation(_one_of(rng, QUADRATIC_CELLS))),
    "tied": (0.15, lambda rng: solids.tied(_one_of(rng, CELLS))),
    "two bodies": (0.2, _two_bodies),
    "infeasible": (0.08, _sliding),
}


def _frames(rng: Generator, model: Model) -> sparse.csr_array:
    """H for a level floor, or for one that is tilted."""
    count, dim = model.contacts.shape
    H = selection(model, dim)
    if rng.random() < 0.5:
        return H
    rotation, triangle = np.linalg.qr(np.eye(dim) + rng.uniform(-0.2, 0.2, (dim, dim)))
    rotation *= np.sign(triangle.diagonal())
    return sparse.kron(sparse.eye_array(count), rotation, format="csr") @ H


def _safe_friction(W: np.ndarray, dim: int) -> float:
    """A coefficient below which the compliance W allows only one solution.

    Two solutions differ by forces r and gaps ``u = W r``, with ``r'u <= mu |r_n| |u_t|`` by the
    law. But ``|r_n|**2`` is at most ``r'u`` times the norm of the normal block of W's inverse, and
    ``|u_t|**2`` is at most ``r'u`` times that of W's tangential block.
    """
    normal = np.arange(len(W)) % dim == 0
    stiffest = eigvalsh(np.linalg.inv(W)[normal][:, normal])[-1]
    softest = eigvalsh(W[~normal][:, ~normal])[-1]
    return float(1 / np.sqrt(stiffest * softest))


def _solve(
    rng: Generator,
    written: Written,
    floor: tuple[sparse.csr_array, np.ndarray, np.ndarray],
    x0: np.ndarray | None = None,
    earlier_load: np.ndarray | None = None,
) -> tuple[OptimizeResult, np.ndarray]:
    """Solve on a floor's H, w and mu. Return the result, and x and r in the model's units."""
    H, w, mu = floor
    gap_unit = written.style.unit(rng)
    H = gap_unit * written.map(H)
    w = gap_unit * w
    K = written.matrix(written.M)
    f = written.load(written.f)
    dim = written.model.contacts.shape[1]
    bounds = (written.point(written.lb), written.point(written.ub))
    settings = {"bounds": bounds, "tol": written.style.tol}
    if earlier_load is None:
        result = solve_contact(K, f, H, w, mu, x0, dim=dim, options=OPTIONS, **settings)
    else:
        solver = ContactSolver(K, H, mu, dim=dim, options=OPTIONS)
        result = solver.solve(f, w, solver.solve(earlier_load, w, **settings), **settings)
    forces = result.forces * gap_unit / written.energy
    return result, np.concatenate([written.read_point(result.x), forces])


def by_stiffness(
    rng: Generator, body: Body, start: Start, H: sparse.csr_array, W: np.ndarray, mu: np.ndarray
) -> Outcome:
    """Plant the contacts, and pose the whole model."""
    written = body.written
    contact = planted(rng, body, H, body.states(rng, len(W) // len(mu), mu))
    if contact is None:
        return None
    x0 = start.point(body, contact.truth.values[: len(written.f)])
    earlier_load = start.earlier_load(body, written.f) if start.name == "load step" else None
    result, found = _solve(rng, written, (H, contact.w, mu), x0, earlier_load)
    return result, contact.truth.error(found)


def by_compliance(
    rng: Generator, body: Body, start: Start, H: sparse.csr_array, W: np.ndarray, mu: np.ndarray
) -> Outcome:
    """Plant the contacts, and pose their compliance alone. Each body's forces are then a field."""
    model, style = body.written.model, body.written.style
    dim = model.contacts.shape[1]
    states = body.states(rng, dim, mu)
    forces = states.forces.ravel()
    q = states.gaps.ravel() - W @ forces
    P, Q = states.conditions()
    truth = solved(rng, P + Q @ sparse.csr_array(W), -(Q @ q), model.field[model.contacts.ravel()])
    drift = truth.values - forces
    if not states.survive(drift, W @ drift):
        return None
    force_unit, gap_unit = style.unit(rng, 2)
    M = gap_unit * force_unit * W
    settings = {"dim": dim, "tol": style.tol, "options": OPTIONS}
    x0 = None
    if start.name == "load step":
        x0 = solve_friction(M, gap_unit * (q - start.distance * (H @ body.sag)), mu, **settings)
    elif start.name == "smooth error":
        x0 = (1 - start.distance) * forces / force_unit
    result = solve_friction(M, gap_unit * q, mu, x0, **settings)
    return result, truth.error(force_unit * result.forces)


def _attempt(rng: Generator, model: Model) -> tuple[Outcome, Style, str]:
    """Draw a solver, a style and a start, and solve. The text says what was drawn."""
    count, dim = model.contacts.shape
    style = Style.drawn(rng, SYMMETRIC_SUPPORTS, symmetric=True)
    body = Body(Written(rng, model, style))
    H = _frames(rng, model)
    W = H @ body.equations.solve_roughly(H.T.toarray())
    W = (W + W.T) / 2
    mu = _safe_friction(W, dim) * rng.uniform(0.3, 0.95, count)
    pose = by_compliance if rng.random() < 0.2 else by_stiffness
    start = Start.drawn(rng)
    outcome = pose(rng, body, start, H, W, mu)
    return outcome, style, f"{pose.__name__}, mu to {mu.max():.2f}, {start}, {style}"


def _slide(rng: Generator, model: Model) -> tuple[OptimizeResult, str]:
    """Solve on a level floor, with less friction than the loose block's load asks for."""
    count, dim = model.contacts.shape
    style = Style.drawn(rng, SYMMETRIC_SUPPORTS, symmetric=True)._replace(offset=0.0)
    down, *sideways = solids.BODY_FORCE[:dim]
    needed = np.linalg.norm(sideways) / abs(down)
    mu = np.full(count, rng.uniform(0.2, 0.9) * needed)
    floor = (selection(model, dim), np.zeros(count * dim), mu)
    result, _ = _solve(rng, Written(rng, model, style), floor)
    return result, f"mu {mu[0]:.3f} where {needed:.3f} is needed, {style}"


def trial(seed: int) -> Trial:
    """Draw the problem of this seed, solve it and judge the result."""
    rng = np.random.default_rng([seed, 6])
    kind = str(rng.choice(list(KINDS), p=[share for share, _ in KINDS.values()]))
    _, build = KINDS[kind]
    model = build(rng)
    count, dim = model.contacts.shape
    sizes = f"{len(model.load)} unknowns, {count} contacts in {dim}D"
    if kind == "infeasible":
        result, drawn = _slide(rng, model)
        return Trial(kind, on_unsolvable(result, Status.INFEASIBLE), f"{sizes}, {drawn}", result)
    outcome = None
    while outcome is None:
        outcome, style, drawn = _attempt(rng, model)
    result, error = outcome
    verdict = on_solvable(result, is_accurate(error, style.tol), error)
    return Trial(kind, verdict, f"{sizes}, {drawn}", result, error)
