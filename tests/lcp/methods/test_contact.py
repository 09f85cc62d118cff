"""Solids in contact, with no options: by condensation, and by multigrid."""

import weakref
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from planting import plant_lcp, solve
from reference import assert_solved
from scipy import sparse
from scipy.sparse.linalg import spsolve

from ave_sparse import LCPSolver, Status, gallery, minimize_qp, solve_lcp
from ave_sparse._lcp import costs
from ave_sparse._linalg.supernodal import NumericFactor

SOLIDS = {
    "punch": lambda: gallery.punch(24, 2),
    "punch in 3D": lambda: gallery.punch(6, cells="simplices"),
    "rubber": lambda: gallery.punch(24, 2, 0.499),
    "resting": lambda: gallery.resting(24),
    "two bodies": lambda: gallery.two_bodies(24).as_lcp(),
    "two bodies in 3D": lambda: gallery.two_bodies(5, 3).as_lcp(),
    "floating": lambda: gallery.two_bodies(24, clamped=False).as_lcp(),
    "mortar": lambda: gallery.two_bodies(24, mortar=True).as_lcp(),
    "groove": lambda: gallery.groove(4).as_lcp(),
}


def bare(name):
    return replace(SOLIDS[name](), near_nullspace=None)


@pytest.fixture
def by_multigrid(monkeypatch):
    """Make factorising look as dear as it is for a large mesh."""
    monkeypatch.setattr(costs, "MULTIGRID_PER_ENTRY", 0)


@pytest.mark.parametrize("name", SOLIDS)
def test_one_factorisation_solves_it(name):
    problem = bare(name)
    result = solve(problem)
    assert_solved(problem, result)
    assert (result.method, result.nit <= 2) == ("condensation", True)


@pytest.mark.usefixtures("by_multigrid")
@pytest.mark.parametrize("name", [name for name in SOLIDS if name != "rubber"])
def test_multigrid_needs_no_hint(name):
    problem = bare(name)
    result = solve(problem)
    assert_solved(problem, result)
    assert (result.method, result.nit <= 14) == ("multigrid", True)


def planted_contact(rng, K, redundant):
    """Constraints of every sense on K's unknowns, some fixed or bounded, and the solution."""
    n, k = K.shape[0], 30
    own, shared = np.split(rng.permutation(n)[: k + 20], [k])
    C = np.zeros((k, n))
    C[:, shared[:12]] = rng.uniform(-0.4, 0.4, (k, 12)) * (rng.random((k, 12)) < 0.2)
    C[np.arange(k), own] = rng.choice([-1, 1], k)
    C = sparse.csr_array(np.vstack([C, C[:redundant] + C[1 : redundant + 1]]))
    M = sparse.block_array([[K, -C.T], [C, None]], format="csr")
    sense = rng.integers(0, 3, C.shape[0])
    lb = np.r_[np.full(n, -np.inf), np.choose(sense, [0, -np.inf, -np.inf])]
    ub = np.r_[np.full(n, np.inf), np.choose(sense, [np.inf, 0, np.inf])]
    lb[shared[8:]], ub[shared[10:14]] = 1e-4, 1e-4
    x = np.clip(
        1e-3 * rng.standard_normal(len(lb)) * np.r_[np.ones(n), np.full(len(sense), 2e11)], lb, ub
    )
    w = 1e-3 * rng.random(len(x)) * (1.0 * (x == lb) - (x == ub))
    w[:n] *= 2e11
    return gallery.LCP(M, w - M @ x, lb, ub), x[:n]


@pytest.mark.parametrize("flops", [0, costs.MULTIGRID_PER_ENTRY])
@settings(max_examples=12)
@given(st.integers(0, 2**32), st.sampled_from([0, 3]))
def test_planted_constraints_in_any_numbering_and_row_units(flops, seed, redundant):
    rng, K = np.random.default_rng(seed), gallery.punch(16, 2).M
    problem, x = planted_contact(rng, K, redundant)
    order, rows = rng.permutation(len(problem.q)), np.where(problem.M.diagonal() == 0, 1e5, 1.0)
    M, q = (
        (sparse.diags_array(rows) @ problem.M).tocsr()[order][:, order],
        (rows * problem.q)[order],
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(costs, "MULTIGRID_PER_ENTRY", flops)
        result = solve_lcp(M, q, bounds=(problem.lb[order], problem.ub[order]), tol=1e-10)
    assert result.success, result.message
    assert redundant or result.method == ("condensation" if flops else "multigrid")
    assert_allclose(result.x[np.argsort(order)][: len(x)], x, atol=1e-8)


@pytest.mark.parametrize("flops", [0, costs.MULTIGRID_PER_ENTRY])
@pytest.mark.parametrize("style", ["bounds", "identity rows", "penalty"])
def test_supports_may_be_imposed_in_any_way(monkeypatch, style, flops):
    monkeypatch.setattr(costs, "MULTIGRID_PER_ENTRY", flops)
    problem = bare("two bodies")
    M, q, lb, ub = problem.M, problem.q, problem.lb, problem.ub
    exact, held = solve(problem, method="interior-point", tol=1e-11).x, np.arange(len(q)) < 9
    if style == "bounds":
        lb, ub = np.where(held, exact, lb), np.where(held, exact, ub)
    elif style == "penalty":
        M, q = M + sparse.diags_array(1e30 * held), q - 1e30 * held * exact
    else:
        M = sparse.diags_array(1.0 * ~held) @ M + sparse.diags_array(1.0 * held)
        q = np.where(held, -exact, q)
    result, unknowns = solve_lcp(M, q, bounds=(lb, ub)), problem.M.diagonal() > 0
    assert result.method == ("condensation" if flops else "multigrid")
    assert_allclose(result.x[unknowns], exact[unknowns], atol=1e-7)


def test_a_solver_condenses_once_for_any_load_and_gap(monkeypatch):
    calls, compute = [], NumericFactor.compute
    monkeypatch.setattr(NumericFactor, "compute", lambda *args: calls.append(1) or compute(*args))
    problem = bare("punch")
    solver = LCPSolver(problem.M)
    for shift in (0.0, 0.01, -0.01):
        moved = replace(problem, lb=problem.lb + shift, ub=problem.ub + shift)
        assert_solved(moved, solver.solve(moved.q, bounds=moved.bounds))
    assert len(calls) == 1


@pytest.mark.parametrize("name", ["resting", "floating", "groove"])
def test_a_body_that_is_pulled_away_is_named_at_once(name):
    problem = bare(name)
    result = solve(replace(problem, q=np.where(problem.M.diagonal() > 0, -problem.q, problem.q)))
    assert result.status in (Status.INFEASIBLE, Status.DIVERGED)
    assert "Farkas" in result.message or "a ray that nothing resists" in result.message
    assert result.nit <= 2


def test_with_an_exact_matrix_that_is_proved():
    K = gallery.dome(40).M
    K = K - sparse.diags_array(K.sum(axis=1))
    lb = np.where(np.arange(1600) < 40, 0, -np.inf)
    assert solve_lcp(K, -np.ones(1600), bounds=(lb, None)).status == Status.INFEASIBLE
    assert solve_lcp(K, np.ones(1600), bounds=(lb, None)).jac.sum() == pytest.approx(1600)


@pytest.mark.usefixtures("by_multigrid")
def test_the_display_says_what_was_found(capsys):
    solve(bare("punch in 3D"), disp=True)
    assert "Found: a solid, with 3 unknowns a node." in capsys.readouterr().out


@pytest.mark.parametrize("gap", [1e2, 1e4, 1e6])
def test_a_body_that_falls_through_a_wide_gap_is_not_taken_to_fly_away(gap):
    problem = bare("resting")
    fixed = problem.lb == problem.ub
    lowered = replace(problem, lb=np.where(fixed, problem.lb, problem.lb - gap))
    result = solve(lowered, tol=1e-12 * gap)
    assert result.status in (Status.CONVERGED, Status.STALLED)
    assert result.jac[~fixed & (result.active_mask < 0)].sum() == pytest.approx(
        problem.q.sum(), rel=1e-3
    )


@pytest.mark.parametrize("warm", [False, True])
def test_a_plate_on_a_floor_takes_a_few_factorisations(monkeypatch, warm):
    problem = gallery.plate(5)
    x0 = solve(replace(problem, q=1.3 * problem.q)).x if warm else None
    calls, compute = [], NumericFactor.compute
    monkeypatch.setattr(NumericFactor, "compute", lambda *args: calls.append(1) or compute(*args))
    result = solve(problem, x0)
    assert_solved(problem, result)
    assert (result.method, len(calls) <= 5) == ("condensation", True)


@pytest.mark.parametrize("seed", [0, 29])
def test_a_step_that_leaves_more_variables_wrong_does_not_end_condensation(seed):
    problem = gallery.draw("mindlin", 15_000, seed)
    result = solve(problem)
    assert_solved(problem, result)
    assert result.method == "condensation"


@pytest.mark.parametrize("seed", range(4))
def test_a_plate_in_moments_and_deflections_does_too(monkeypatch, seed):
    rng = np.random.default_rng(seed)
    L = gallery.dome(70).M
    n = L.shape[0]
    M = sparse.block_array([[sparse.eye_array(n), -L], [L, None]], format="csr")
    places = np.indices((70, 70)).reshape(2, -1) / 70 - rng.uniform(0.3, 0.7, (2, 1))
    distance = np.maximum(np.hypot(*places) - 0.2, 0)
    load, forces = np.ones(n), (distance == 0) * rng.uniform(1, 2, n)
    moments = spsolve(L.tocsc(), forces - load)
    w = spsolve(L.tocsc(), moments)
    lb = np.append(np.full(n, -np.inf), w - abs(w).max() * distance**2)
    unit = np.repeat(10.0 ** rng.uniform(-4, 4, 2), n)
    D = sparse.diags_array(unit)
    calls, compute = [], NumericFactor.compute
    monkeypatch.setattr(NumericFactor, "compute", lambda *args: calls.append(1) or compute(*args))
    result = solve_lcp(D @ M @ D, unit * np.append(np.zeros(n), load), bounds=(lb / unit, np.inf))
    assert (result.success, result.method, len(calls) <= 5) == (True, "condensation", True)
    assert_allclose((unit * result.x)[n:], w, atol=1e-6 * abs(w).max())
    assert_allclose((result.jac / unit)[n:], forces, atol=1e-3)


def test_condensation_lets_go_of_its_factors_before_it_makes_new_ones(monkeypatch):
    made, initialise = [], NumericFactor.__init__

    def watched(factor, *arguments):
        assert all(earlier() is None for earlier in made)
        made.append(weakref.ref(factor))
        initialise(factor, *arguments)

    monkeypatch.setattr(NumericFactor, "__init__", watched)
    assert solve(gallery.plate(5), method="condensation").success
    assert len(made) > 1


@settings(max_examples=10)
@given(st.integers(0, 2**32))
def test_condensation_finds_planted_bounds_on_both_sides_of_every_unknown(seed):
    K = gallery.dome(45).M
    q, bounds, x = plant_lcp(K, seed)
    assert_allclose(solve_lcp(K, q, bounds=bounds, method="condensation").x, x, atol=1e-6)


@pytest.mark.parametrize("seed", range(6))
def test_multigrid_recovers_when_a_step_tips_a_floating_body_off_its_contacts(seed):
    problem = gallery.draw("mortar_towers", 3000, seed)
    given = {"K": problem.K, "q": problem.q, "constraints": problem.constraints}
    result = minimize_qp(**given, method="multigrid")
    assert result.success and result.nit <= 20
    assert result.fun == pytest.approx(minimize_qp(**given, method="interior-point").fun)
