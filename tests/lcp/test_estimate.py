"""A success is right against the truth, and `error` is of the size of the true error."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from planting import dominant, plant_lcp
from scipy import sparse
from scipy.optimize import LinearConstraint
from scipy.sparse.csgraph import shortest_path
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from ave_sparse import LCPSolver, Status, minimize_ave, minimize_qp, solve_lcp
from ave_sparse._kernels.sizes import inherit
from ave_sparse._operators import as_operator
from benchmarks.planted import ave, lcp, models, nonlinear, program

FREE = (-np.inf, np.inf)


def cantilever(count):
    """Cubic elements of a unit beam that is clamped at 0, and the places of its free nodes.

    Each slope is multiplied by the element's length, so the entries are whole numbers.
    """
    element = np.array([[6, 3, -6, 3], [3, 2, -3, 1], [-6, -3, 6, -3], [3, 1, -3, 2]])
    select = sparse.eye_array(2 * count + 2, format="csr")[
        (2 * np.arange(count)[:, None] + np.arange(4)).ravel()
    ]
    K = select.T @ sparse.kron(sparse.eye_array(count), 2.0 * count**3 * element) @ select
    return sparse.csr_array(K)[2:, 2:], np.arange(1, count + 1) / count


def pressed_tip(count, force):
    """The load and the bounds for a force on the tip, which meets a stop at a force of 1."""
    q, lb = np.zeros(2 * count), np.full(2 * count, -np.inf)
    q[-2], lb[-2] = force, -1 / 3
    return q, (lb, np.inf)


def deflection(s, force):
    return -min(force, 1) * s**2 * (3 - s) / 6


def true_error(found, exact):
    return abs(found - exact).max() / abs(exact).max()


@pytest.mark.parametrize("count", [10, 100, 400])
@pytest.mark.parametrize("force", [0.5, 3.0])
def test_a_beam_and_the_force_of_its_stop_are_right(count, force):
    (K, s), (q, bounds) = cantilever(count), pressed_tip(count, force)
    result = solve_lcp(K, q, bounds=bounds)
    assert result.success
    assert true_error(result.x[::2], deflection(s, force)) <= 30 * result.error + 1e-11
    assert_allclose(result.jac[-2], max(force - 1, 0), atol=1e-3)


def test_a_beam_that_rounding_spoils_stalls_with_an_estimate():
    count = 30_000
    (K, s), (q, bounds) = cantilever(count), pressed_tip(count, 0.5)
    result = solve_lcp(K, q, bounds=bounds, options={"max_time": 5})
    assert not result.success
    assert true_error(result.x[::2], deflection(s, 0.5)) <= 30 * result.error


def test_each_load_step_moves_a_beam_whose_tip_is_prescribed():
    """The prescribed value makes the residual at the origin huge beside that of each step."""
    count = 600
    (K, s), last = cantilever(count), None
    lb, ub = np.full(2 * count, -np.inf), np.full(2 * count, np.inf)
    lb[-2] = ub[-2] = -1 / 3
    solver, weight = LCPSolver(K), np.tile([1 / count, 0], count)
    weight[-1] = -1 / (12 * count)
    for load in (0, 10, 20, 30):
        last = solver.solve(load * weight, None if last is None else last.x, bounds=(lb, ub))
        exact = deflection(s, 1) - load * s**2 * (3 - 5 * s + 2 * s**2) / 48
        assert last.success and true_error(last.x[::2], exact) < 1e-4


def test_a_start_with_a_small_residual_is_not_taken_on_trust():
    M, q = np.array([[1, 1], [1, 1 + 1e-10]]), np.array([-2, -2 - 1e-10])
    tested = solve_lcp(M, q, [2, 0], bounds=FREE, options={"maxiter": 0})
    assert tested.residual < 1e-9 and not tested.success
    assert_allclose(solve_lcp(M, q, [2, 0], bounds=FREE).x, [1, 1], atol=1e-4)


@pytest.mark.parametrize("method", ["auto", "bcd", "newton"])
def test_large_loads_hide_no_error_in_rows_that_do_not_depend_on_them(method):
    """States drift to the right, and the values on the left are 1e12 times as large."""
    n = 400
    M = sparse.diags_array([1.0, -0.95], offsets=[0, 1], shape=(n, n), format="csr")
    x = np.logspace(12, 0, n) * (2 + np.sin(np.arange(n)))
    result = solve_lcp(M, -(M @ x), method=method)
    assert result.success
    assert_allclose(result.x, x, rtol=1e-2)


@pytest.mark.parametrize("method", ["bcd", "newton", "auto"])
def test_a_soft_mode_that_the_load_barely_shows_is_not_missed(method):
    n = 60
    M = np.eye(n) - (1 - 1e-10) / n
    x = 1 + np.resize([1.0, -1.0], n)
    result = solve_lcp(M, -(M @ x), bounds=FREE, method=method, options={"maxiter": 300})
    assert result.success or method == "bcd"
    assert not result.success or true_error(result.x, x) < 1e-4


def test_a_singular_problem_is_judged_on_what_it_determines():
    D = sparse.diags_array([-1.0, 1.0], offsets=[0, 1], shape=(199, 200))
    x = np.sin(np.arange(200.0))
    result = solve_lcp(D.T @ D, -(D.T @ (D @ x)), bounds=FREE)
    assert result.success
    assert_allclose(D @ result.x, D @ x, atol=1e-6)


@pytest.mark.parametrize("seed", range(5))
def test_rounding_error_in_the_zeros_changes_no_answer(seed):
    rng, n = np.random.default_rng(seed), 150
    M, units = dominant(n, seed=seed), 10 ** rng.uniform(-6, 6, n)
    q, (lb, ub), x = plant_lcp(M, seed)
    dust = sparse.random_array((n, n), density=0.05, rng=rng) * 1e-17
    scale = sparse.diags_array(units)
    result = solve_lcp(
        scale @ (M + dust + dust.T) @ scale, units * q, bounds=(lb / units, ub / units)
    )
    assert result.success
    assert_allclose(units * result.x, x, atol=1e-6)


def test_an_operator_in_single_precision_stalls_near_its_answer():
    A = dominant(300).astype(np.float32)
    x = np.random.default_rng(0).standard_normal(300)
    operator = LinearOperator(A.shape, lambda v: A @ v.astype(np.float32), dtype=np.float32)
    result = minimize_ave(operator, A @ x - abs(x))
    assert result.status == Status.STALLED
    assert_allclose(result.x, x, atol=1e-4)


def test_a_failure_returns_the_best_point_of_all_tries():
    """Costs 40 decades apart are past every scaling, but the first try gets the spring right."""
    rows = {"A": [[1, 1, 0], [0, 1, 1]], "ub": [0.25, 3]}
    result = minimize_qp(
        np.diag([1, 0, 0]),
        [-1, 1e-40, -1e-40],
        bounds=(0, None),
        constraints=LinearConstraint(**rows),
    )
    assert_allclose(result.x[:2], [0.25, 0], atol=1e-6)
    assert result.success == np.isclose(result.x[2], 3)


TRAPS = {
    "a penalty holds a variable beside a larger one": (program, 3582),
    "a penalty's units make a variable look tiny": (ave, 3294),
    "a size does not pass through a penalty": (ave, 5348),
    "scaled variables differ by 1e15": (ave, 3024),
    "a second try's units hide a loaded row": (program, 3156),
    "a loose tolerance and a runaway": (program, 4470),
    "rounding makes a singular matrix regular": (lcp, 3399),
    "a bound's value is a load": (lcp, 8188),
    "a heavy load elsewhere does not excuse a drift": (lcp, 9311),
    "a runaway drags the multipliers with it": (program, 9059),
    "a bound that bears nothing should bear much": (models, 700200),
    "huge multipliers cancel beside a constraint's large limit": (program, 702014),
    "exact factors of a singular matrix hide its null vector": (program, 801440),
    "motions and multipliers drift together": (program, 802498),
    "a poor state is no tail when factors are at hand": (models, 802794),
    "a loose tolerance excuses no rounding far along a ray": (program, 902741),
    "a merit whose square underflows": (nonlinear, 901907),
    "a load is too small to be rounding error": (lcp, 802494),
    "a row with no terms follows the worst row": (ave, 1002795),
    "a penalty hides that an unbounded program is feasible": (program, 1003038),
    "multipliers make a slight overstep a large force": (models, 1200469),
    "a settlement hides the error in an AVE's springs": (models, 1501104),
    "a settlement makes an AVE's error look smaller": (models, 1503429),
    "multipliers that cancel have no unit without an objective": (program, 1600607),
    "a penalty's load hides a runaway that no constraint touches": (program, 1700242),
    "a variable that looks penalised is not of its neighbours' size": (ave, 1703510),
    **{f"model {seed}": (models, seed) for seed in range(20)},
}


@pytest.mark.parametrize("name", TRAPS)
def test_planted_problems_give_no_false_claim(name):
    family, seed = TRAPS[name]
    assert family.trial(seed).verdict in ("right", "unsolved")


@pytest.mark.parametrize("seed", range(20))
def test_a_size_is_inherited_along_every_path(seed):
    rng, n = np.random.default_rng(seed), 30
    graph = sparse.csr_array(rng.random((n, n)) < 1.5 / n, dtype=float)
    sizes, zeros = rng.random(n), np.zeros(n)
    expected = (np.isfinite(shortest_path(graph)) * sizes).max(axis=1)
    inherit(as_operator(graph, "A").rows, zeros, zeros, np.ones(n, np.int8), sizes)
    assert_array_equal(sizes, expected)


def with_one_soft_mode(seed, softness, n=300):
    """A monotone matrix, which is skew too for an odd seed; its soft mode; and a positive x."""
    rng = np.random.default_rng(seed)
    Q = np.linalg.qr(rng.standard_normal((n, n)))[0]
    skew = np.pad(0.05 * (seed % 2) * rng.standard_normal((n - 1, n - 1)), (1, 0))
    modal = np.diag(np.append(softness, rng.uniform(0.2, 1, n - 1))) + skew - skew.T
    return Q @ modal @ Q.T, Q[:, 0], rng.uniform(1, 2, n)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("form", [np.asarray, aslinearoperator])
def test_a_soft_mode_that_the_load_all_but_misses_is_found(seed, form):
    M, _, x = with_one_soft_mode(seed, 1e-10)
    for result in solve_lcp(form(M), -M @ x), minimize_ave(form(M + np.eye(len(x))), M @ x):
        assert result.success or result.status == Status.STALLED
        assert not result.success or abs(result.x - x).max() < 1e-3


@pytest.mark.parametrize("seed", range(6))
def test_the_stiff_side_of_a_kink_does_not_hold_x_far_along_a_soft_mode(seed):
    M, mode, x = with_one_soft_mode(seed, 1e-11)
    at_a_kink = x - (1 + 1e-15) * (x / mode)[mode > 0].min() * mode
    result = minimize_ave(M + np.eye(len(x)), M @ x, at_a_kink)
    assert result.success
    assert_allclose(result.x, x, atol=1e-3)
