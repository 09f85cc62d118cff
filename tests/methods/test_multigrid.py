import warnings

import numpy as np
import pyamg
import pytest
from fem_cases import CASES
from numpy.testing import assert_allclose, assert_array_equal
from planting import solve
from reference import assert_never_rises, assert_solved
from scipy import sparse

from ave_sparse import LCPSolver, Status, gallery, minimize_ave
from ave_sparse._methods.multigrid.cycle import Cycle
from ave_sparse._methods.multigrid.hierarchy import Tier, build_hierarchy, operator_of
from ave_sparse._parallel import Team
from ave_sparse._problems import LCPProblem, System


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
    tiers = build_hierarchy(Tier(A, A.diagonal), None, [])
    cycle, n = Cycle(tiers, symmetric=False), A.n
    problem = LCPProblem(System(A), np.zeros(n), np.zeros(1), np.ones(1), Team())
    assert len(tiers) > 2
    for seed in range(3):
        cut = np.random.default_rng(seed).random(n) < 0.01
        cycle.linearise(problem, cut.view(np.int8))
        keep = sparse.diags_array(1.0 * ~(cut | tiers[0].pinned))
        expected = keep @ A.matrix @ keep
        for fine, stage in zip(tiers, cycle.stages[1:], strict=False):
            expected = fine.down.P.T @ expected @ fine.down.P
            found = stage.tier.A.with_data(stage.data).matrix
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
    assert sum(tier.A.nnz for tier in build_hierarchy(Tier(A, A.diagonal), None, [])) < 3 * A.nnz
    problem = gallery.planted_lcp(M)
    assert_solved(problem, solve(problem, method="multigrid"))
