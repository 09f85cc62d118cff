import warnings

import numpy as np
import pyamg
import pytest
from fem_cases import CASES
from numpy.testing import assert_allclose, assert_array_equal
from planting import solve
from reference import assert_never_rises, assert_solved
from scipy import sparse
from scipy.optimize import LinearConstraint

from ave_sparse import LCPSolver, Status, gallery, minimize_ave, minimize_qp, solve_lcp
from ave_sparse._lcp.methods.multigrid.cycle import Cycle
from ave_sparse._lcp.problem import LCPProblem, System
from ave_sparse._linalg.multigrid.classical import coarsen
from ave_sparse._linalg.multigrid.coarsening import Coarsening
from ave_sparse._linalg.multigrid.hierarchy import (
    build_hierarchy,
    galerkin_product,
    operator_of,
    transfer_by,
)
from ave_sparse._linalg.multigrid.level import Level
from ave_sparse._operators import as_operator
from ave_sparse._system.parallel import ONE_THREAD, ThreadPool


def iterations(problem, **settings):
    result = solve(problem, method="multigrid", **settings)
    assert_solved(problem, result)
    return result.nit


@pytest.mark.parametrize(
    ("make", "sizes", "most"),
    [
        (gallery.membrane_ave, (100, 300, 900), 12),
        (gallery.dome, (127, 1023), 15),
        (gallery.membrane_lcp, (127, 1023), 15),
        (gallery.torsion, (127, 1023), 15),
        (gallery.basket_put, (127, 1023), 15),
    ],
)
def test_iterations_do_not_grow_with_the_grid(make, sizes, most):
    counts = [iterations(make(m)) for m in sizes]
    assert max(counts) <= most
    assert counts[-1] <= counts[0] + 4


@pytest.mark.parametrize(
    ("name", "size"),
    [("membrane_ave", (63, 3)), ("dome", (63, 3)), ("disc", (8,)), ("signorini", (192,))],
)
def test_solids_and_unordered_meshes_take_few_iterations(name, size):
    assert iterations(getattr(gallery, name)(*size)) <= 12


@pytest.mark.parametrize("name", CASES)
def test_real_discretisations_take_few_iterations(name):
    problem = CASES[name](72)
    assert iterations(problem) <= 15
    assert_solved(problem, solve(problem))


@pytest.mark.parametrize("method", ["auto", "multigrid", "newton", "interior-point", "bcd"])
@pytest.mark.parametrize("name", ["identity rows", "penalty 1e30"])
def test_dirichlet_rows_give_the_answer_that_fixing_them_gives(name, method):
    expected = solve(CASES["fixed by bounds"](16), method="newton").x
    result = solve(CASES[name](16), method=method, tol=1e-11)
    assert result.success
    assert_allclose(result.x, expected, atol=1e-5)


@pytest.mark.parametrize("start", [0.0, 300.0, "noise"])
@pytest.mark.parametrize("make", [gallery.membrane_ave, gallery.dome, gallery.torsion])
def test_any_start_descends_in_few_iterations(make, start):
    problem, n = make(200), 200 * 200
    x0 = np.random.default_rng(0).standard_normal(n) if start == "noise" else np.full(n, start)
    points = [np.clip(x0, getattr(problem, "lb", None), getattr(problem, "ub", np.inf))]
    assert iterations(problem, x0=x0, callback=points.append) <= 10
    assert_never_rises(problem, points)


@pytest.mark.parametrize("make", [gallery.membrane_ave, gallery.dome])
@pytest.mark.parametrize("given", ["classical", "aggregates", "list", "negated", "modes"])
def test_a_callers_hierarchy_is_used(make, given):
    problem, K = make(120), gallery.dome(120).M
    build = pyamg.ruge_stuben_solver if given == "classical" else pyamg.smoothed_aggregation_solver
    solver = build(K)
    options = {
        "list": {"hierarchy": [solver.levels[0].P]},
        "negated": {"hierarchy": [-level.P for level in solver.levels[:-1]]},
        "modes": {"near_nullspace": np.ones(120 * 120)},
    }.get(given, {"hierarchy": solver})
    assert iterations(problem, **options) <= 7


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"hierarchy": 3}, "pyamg solver or a list"),
        ({"hierarchy": [np.ones((5, 2))]}, "must have 9 rows"),
        ({"hierarchy": [np.full((9, 2), np.nan)]}, "NaN"),
        ({"near_nullspace": np.ones((4, 2))}, r"shape \(9, k\)"),
    ],
)
def test_bad_options_are_named(options, cause):
    with pytest.raises((ValueError, TypeError), match=f"{next(iter(options))}.*{cause}"):
        solve(gallery.dome(3), method="multigrid", **options)


@pytest.mark.parametrize(
    "problem", [gallery.dome(400), gallery.signorini(24), gallery.basket_put(300)]
)
def test_results_repeat_exactly_and_global_state_is_left_alone(problem):
    state, filters = np.random.get_state()[1].copy(), list(warnings.filters)  # noqa: NPY002
    first = solve(problem, method="multigrid")
    assert_array_equal(np.random.get_state()[1], state)  # noqa: NPY002
    assert warnings.filters == filters
    options = {"workers": 2, "near_nullspace": problem.near_nullspace}
    solver = LCPSolver(problem.M, method="multigrid", options=options)
    solver.solve(problem.q - 1e-4, bounds=problem.bounds)
    assert_array_equal(solver.solve(problem.q, bounds=problem.bounds).x, first.x)


def test_refreshed_levels_equal_the_whole_galerkin_product():
    A = operator_of(gallery.basket_put(30).M)
    levels = build_hierarchy(Level(A, A.diagonal), None, [])
    cycle, n = Cycle(levels, symmetric=False), A.n
    problem = LCPProblem(System(A), np.zeros(n), np.zeros(1), np.ones(1), ThreadPool())
    assert len(levels) > 2
    for seed in range(3):
        cut = np.random.default_rng(seed).random(n) < 0.01
        cycle.linearise(problem, cut.view(np.int8))
        keep = sparse.diags_array(1.0 * ~(cut | levels[0].pinned))
        expected = keep @ A.matrix @ keep
        for fine, stage in zip(levels, cycle.works[1:], strict=False):
            expected = fine.down.P.T @ expected @ fine.down.P
            found = stage.level.A.with_data(stage.data).matrix
            assert_allclose(found.toarray(), expected.toarray(), atol=1e-12)


def test_a_diagonal_of_mixed_sign_is_a_status_with_advice():
    result = minimize_ave(np.diag([3.0, -3.0]), [1, 1], method="multigrid")
    assert result.status == Status.BREAKDOWN
    assert "auto" in result.message


def test_a_full_row_does_not_fill_the_coarse_levels():
    K = gallery.dome(70).M
    arm = sparse.csr_array(np.full((1, 4900), -1e-3))
    M = sparse.block_array([[K + 1e-3 * sparse.eye_array(4900), arm.T], [arm, [[5.0]]]])
    A = operator_of(M)
    assert sum(level.A.nnz for level in build_hierarchy(Level(A, A.diagonal), None, [])) < 3 * A.nnz
    problem = gallery.planted_lcp(M)
    assert_solved(problem, solve(problem, method="multigrid"))


def diffusion(conductivity):
    """Finite volumes on a grid of any dimension, held at zero all round."""
    cells, k = np.arange(conductivity.size).reshape(conductivity.shape), conductivity.ravel()
    K = sparse.csr_array((k.size, k.size))
    for axis in range(cells.ndim):
        i, j = (np.delete(cells, end, axis).ravel() for end in (-1, 0))
        w, edge = 2 / (1 / k[i] + 1 / k[j]), np.take(cells, [0, -1], axis).ravel()
        places = (np.r_[i, j, i, j, edge], np.r_[i, j, j, i, edge])
        K += sparse.coo_array((np.r_[w, w, -w, -w, 2 * k[edge]], places), K.shape)
    return K


@pytest.mark.parametrize("shape", [(101, 90), (24, 21, 22)])
def test_a_narrow_stencil_is_halved_in_every_direction_and_interpolated_linearly(shape):
    A = operator_of(diffusion(np.ones(shape)))
    down = build_hierarchy(Level(A, A.diagonal), None, [])[0].down
    points = np.indices(shape).reshape(len(shape), -1).T
    assert_array_equal(down.kept, np.flatnonzero((points % 2 == 0).all(axis=1)))
    inside = ((points > 1) & (points < np.array(shape) - 3)).all(axis=1)
    assert_allclose((down.P @ points[down.kept])[inside], points[inside])


@pytest.mark.parametrize("width", [20, 50, 77])
def test_a_level_that_hardly_shrinks_does_not_end_the_hierarchy(width):
    K = diffusion(np.where((np.indices((400, 400)) // width).sum(axis=0) % 2, 1e5, 1.0))
    result = solve_lcp(K, -np.ones(400**2), method="multigrid", tol=1e-5)
    assert result.success
    assert result.nfev < 60


@pytest.mark.parametrize("make", [gallery.dome, gallery.basket_put])
def test_a_cycle_over_many_ranges_returns_the_product_with_its_direction(make):
    A, rng = operator_of(make(450).M), np.random.default_rng(0)
    levels = build_hierarchy(Level(A, A.diagonal), None, [])
    assert len(levels[0].phases) == 2
    cycle, cut = Cycle(levels, symmetric=False), rng.random(A.n) < 0.1
    problem = LCPProblem(System(A), np.zeros(A.n), np.zeros(1), np.ones(1), ThreadPool())
    cycle.linearise(problem, cut.view(np.int8))
    free = ~(cut | levels[0].pinned)
    r, s = rng.standard_normal((2, A.n)) * free
    z, Hz, rz = cycle.direction(r, None, ThreadPool())
    assert_allclose(Hz, free * (A.matrix @ z), atol=1e-10)
    assert_allclose(rz, r @ z)
    if make is gallery.dome:
        assert_allclose(s @ z, r @ cycle.direction(s, None, ThreadPool()).z)


@pytest.mark.parametrize("workers", [2, 5])
@pytest.mark.parametrize("problem", [gallery.dome(40, 3), gallery.disc(7)])
def test_threads_build_the_same_levels(problem, workers):
    A = operator_of(problem.M)
    with ThreadPool(workers) as pool:
        shared = build_hierarchy(Level(A, A.diagonal, pool), None, [], pool)
    for ours, alone in zip(shared, build_hierarchy(Level(A, A.diagonal), None, []), strict=True):
        assert_array_equal(ours.A.indices, alone.A.indices)
        assert_array_equal(ours.A.data, alone.A.data)


@pytest.mark.parametrize("shuffled", [False, True])
def test_a_full_row_does_not_spoil_the_numbering(shuffled):
    m = 110
    mesh, hub = gallery.membrane_lcp(m).M, np.full((m * m, 1), -1e-5)
    M = sparse.block_array([[mesh, hub], [hub.T, np.ones((1, 1))]], format="csr")
    if not shuffled:
        assert Coarsening(operator_of(M)).order is None
        return
    shuffle = np.random.default_rng(0).permutation(m * m + 1)
    order = shuffle[Coarsening(operator_of(M[shuffle][:, shuffle])).order]
    assert order[-1] == m * m
    renumbered = mesh[order[:-1]][:, order[:-1]].tocoo()
    assert abs(renumbered.row - renumbered.col).max() <= 2 * m


@pytest.mark.parametrize("angle", [0.0, 0.22, 0.3, 1.27])
def test_a_sliding_line_of_contact_takes_few_iterations(angle):
    problem = gallery.fibres(7, angle=angle)
    result = solve(problem, method="multigrid")
    assert_solved(problem, result)
    assert result.nit <= 10


def test_the_coarse_levels_of_a_seven_point_stencil_keep_shrinking():
    top = Level(A := as_operator(gallery.dome(31, 3).M, "M"), A.diagonal)
    first = galerkin_product(top, transfer_by(*coarsen(top, ONE_THREAD)), ONE_THREAD)
    _, kept = coarsen(Level(first, first.diagonal), ONE_THREAD)
    assert len(kept) < 1.5 * first.n / 8  # Twice the spacing keeps an eighth.


@pytest.mark.parametrize("seed", [0, 1, 4])
def test_a_beam_that_the_projection_dents_does_not_creep(seed):
    problem = gallery.draw("cantilever", 4000, seed)
    result = solve(problem, method="multigrid", near_nullspace=problem.near_nullspace, maxiter=20)
    assert_solved(problem, result)
    assert_allclose(result.x, solve(problem).x, atol=1e-4 * abs(result.x).max())


@pytest.mark.parametrize("stiffer", [1e3, 1e6])
def test_a_press_fit_takes_the_same_steps_however_stiff_it_is(stiffer):
    """Only the overlap loads it, so the residual compares forces with gaps."""
    bodies = gallery.two_bodies(24)
    overlap = LinearConstraint(bodies.C, lb=bodies.g + 0.01)
    soft, stiff = (
        minimize_qp(factor * bodies.K, 0 * bodies.q, constraints=overlap, method="multigrid")
        for factor in (1, stiffer)
    )
    forces = stiffer * soft.multipliers[0]
    assert stiff.success
    assert stiff.nit == soft.nit <= 10
    assert_allclose(stiff.multipliers[0], forces, atol=1e-5 * forces.max())
