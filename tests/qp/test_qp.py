"""`minimize_qp` against planted solutions, closed forms and SciPy."""

import pickle
import tracemalloc

import numpy as np
import pyamg
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from planted_programs import planted
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, minimize
from scipy.sparse.linalg import aslinearoperator, splu

from ave_sparse import ColumnOperator, Status, gallery, minimize_qp
from benchmarks.problems import public_programs

INF = np.inf
FORMS = {
    "dense": np.asarray,
    "csr": sparse.csr_array,
    "coo": sparse.coo_matrix,
    "products": aslinearoperator,
    "columns": lambda K: ColumnOperator(K.shape, K.dot, K.diagonal(), lambda j: K[:, j]),
}


@settings(max_examples=40)
@given(st.integers(0, 2**32), st.sampled_from(list(FORMS)), st.integers(0, 4))
def test_a_planted_minimum_and_its_multipliers_are_found(seed, form, cut):
    K, q, bounds, (C, low, high), x, v = planted(seed)
    first = LinearConstraint(C[:cut], low[:cut], high[:cut])
    second = LinearConstraint(sparse.csc_array(C[cut:]), low[cut:], high[cut:])
    result = minimize_qp(FORMS[form](K), q, bounds=bounds, constraints=[first, second])
    assert result.success
    assert_allclose(result.x, x, atol=1e-5)
    assert [len(part) for part in result.multipliers] == [cut, 4 - cut]
    assert_allclose(np.concatenate(result.multipliers), v, atol=1e-4)
    assert result.fun == pytest.approx(x @ K @ x / 2 + q @ x, abs=1e-5)
    assert_allclose(result.jac, K @ result.x + q, atol=1e-12)
    moving = bounds.lb < bounds.ub
    assert_array_equal(
        result.active_mask[moving], (1 * (x == bounds.ub) - (x == bounds.lb))[moving]
    )


@settings(max_examples=25)
@given(st.integers(0, 2**32), st.booleans())
@example(4012, True)  # Newton's steps leave a small residual, with huge multipliers that cancel.
def test_redundant_rows_share_the_force(seed, many):
    K, q, bounds, (C, low, high), x, v = planted(seed, m=3)
    constraints = [LinearConstraint(k * C, k * low, k * high) for k in range(1, 9 if many else 3)]
    result = minimize_qp(K, q, bounds=bounds, constraints=constraints)
    assert result.success
    assert_allclose(result.x, x, atol=1e-5)
    assert_allclose(sum(k * part for k, part in enumerate(result.multipliers, 1)), v, atol=1e-4)


def test_it_agrees_with_slsqp():
    K, q, _, (C, _, _), _, _ = planted(0, m=12)
    given = {"bounds": [(-0.3, None)] * 8, "constraints": LinearConstraint(C, -1, 0.5)}
    theirs = minimize(lambda x: x @ K @ x / 2 + q @ x, 0 * q, method="SLSQP", tol=1e-12, **given)
    assert_allclose(minimize_qp(K, q, **given).x, theirs.x, atol=1e-5)


@pytest.mark.parametrize("constraints", [(), [], None])
def test_by_default_nothing_bounds_x(constraints):
    result = minimize_qp([[2, 1], [1, 2]], [4, -1], constraints=constraints)
    assert_allclose(result.x, [-3, 2])
    assert result.fun == pytest.approx(-7)
    assert result.multipliers == []


def test_rows_that_say_nothing_get_zeros():
    idle = [LinearConstraint([[1, 1], [0, 0]], [-INF, 0], [INF, 0]), LinearConstraint(np.eye(0, 2))]
    result = minimize_qp(np.eye(2), [1, 2], constraints=idle)
    assert_allclose(result.x, [-1, -2])
    assert [part.tolist() for part in result.multipliers] == [[0, 0], []]


def test_no_unknowns():
    assert minimize_qp(np.eye(0), []).success


def test_a_linear_program():
    rows = LinearConstraint([[1, 2], [3, 1]], ub=[4, 7])
    result = minimize_qp(sparse.csr_array((2, 2)), [-1, -1], bounds=(0, None), constraints=rows)
    assert_allclose([result.x, *result.multipliers], [[2, 1], [-0.4, -0.2]], atol=1e-7)


@pytest.mark.parametrize(
    ("K", "rows", "cause"),
    [
        (np.eye(2), LinearConstraint([[1, 1], [1, 1]], [1, -INF], [INF, 0]), "infeasible"),
        (np.eye(2), LinearConstraint([0, 0], 1), "infeasible"),
        (np.diag([0.0, 1.0]), LinearConstraint([1, 1], ub=1), "unbounded"),
    ],
)
def test_no_minimum_is_a_status(K, rows, cause):
    result = minimize_qp(K, [1, 1], constraints=rows)
    assert result.status == Status[cause.upper()]
    assert f"The program is {cause}" in result.message


@pytest.mark.parametrize("none", [1e12, 1e20, 1e100, np.finfo(float).max])
def test_a_huge_limit_means_none(none):
    rows = LinearConstraint([[1, 2], [3, 1], [0.01, 0], [0, 1]], [4, 7, 0, 0], none)
    result = minimize_qp(np.zeros((2, 2)), [1, 1], bounds=(-none, none), constraints=rows)
    assert result.success
    assert_allclose(result.x, [2, 1])


@pytest.mark.parametrize("n", [10, 5000])
def test_a_load_that_is_held_for_a_step_leaves_x_as_it_is(n):
    """As with damage, which never heals, the last x is the next lower bound."""
    rng = np.random.default_rng(57)
    D = sparse.diags_array([-1.0, 1.0], offsets=[0, 1], shape=(n - 1, n))
    K = D.T @ sparse.diags_array(0.5 + rng.random(n - 1)) @ D + 0.1 * sparse.eye_array(n)
    x = minimize_qp(K, q := rng.standard_normal(n), bounds=(0, None)).x
    result = minimize_qp(K, q, x, bounds=(x, None))
    assert result.success
    assert_allclose(result.x, x, atol=1e-6)


@pytest.mark.parametrize("cost", [1e-6, 1e-12, 1e-20])
def test_a_spring_beside_a_slight_cost_gives_way_to_a_constraint(cost):
    """Beside that cost the spring is a penalty, but to fix its variable would be infeasible."""
    rows = LinearConstraint([[1, 1, 0], [0, 1, 1]], ub=[0.25, 3])
    result = minimize_qp(np.diag([1, 0, 0]), [-1, cost, -cost], bounds=(0, None), constraints=rows)
    assert result.success
    assert_allclose(result.x, [0.25, 0, 3], atol=1e-6)


def test_an_operators_program_is_proved_infeasible():
    rows = LinearConstraint([[1, 1], [1, 1]], [1, -INF], [INF, 0])
    result = minimize_qp(aslinearoperator(np.eye(2)), [1, 1], constraints=rows)
    assert result.status == Status.INFEASIBLE


@pytest.mark.parametrize("seed", range(3))
def test_a_plant_that_no_control_holds_is_given_up_soon(seed):
    """It is feasible and strictly convex, but its states grow to 1e7 times the data."""
    rng, steps = np.random.default_rng(seed), 60
    A, B = 1.3 * np.linalg.qr(rng.standard_normal((3, 3)))[0], rng.standard_normal((3, 1))
    shift = sparse.kron(sparse.eye_array(steps, k=-1), A, "csr")
    C = sparse.hstack(
        [sparse.eye_array(3 * steps) - shift, sparse.kron(sparse.eye_array(steps), B, "csr")]
    )
    start, limit = np.pad([30.0, 20, 10], (0, 3 * steps - 3)), np.repeat([INF] * 3 + [1], steps)
    rows, K = LinearConstraint(C, start, start), sparse.eye_array(4 * steps)
    result = minimize_qp(K, np.zeros(4 * steps), bounds=(-limit, limit), constraints=rows)
    assert result.status in (Status.CONVERGED, Status.STALLED)
    assert result.nit < 200


def test_the_callback_sees_the_program_and_not_its_conditions():
    K, q, bounds, rows, _, _ = planted(1)
    points, states = [], []

    def stop(intermediate_result):
        states.append(intermediate_result)
        raise StopIteration

    given = {"bounds": bounds, "constraints": LinearConstraint(*rows)}
    result = minimize_qp(K, q, callback=points.append, **given)
    assert_array_equal(points[-1], result.x)
    assert minimize_qp(K, q, callback=stop, **given).status == Status.CALLBACK
    x = states[0].x
    assert states[0].fun == pytest.approx(x @ K @ x / 2 + q @ x)
    assert len(states[0].multipliers[0]) == 4


@pytest.mark.parametrize(
    "problem", [gallery.two_bodies(4), gallery.two_bodies(4, clamped=False, mortar=True)]
)
def test_an_earlier_answer_needs_at_most_one_step(problem):
    first = minimize_qp(problem.K, problem.q, constraints=problem.constraints, tol=1e-10)
    again = minimize_qp(problem.K, problem.q, first.x, constraints=problem.constraints)
    assert again.success
    assert again.nit <= 1
    assert_allclose(again.multipliers, first.multipliers, rtol=1e-6, atol=1)


@pytest.mark.parametrize("clamped", [True, False])
def test_an_operator_in_pascals_meets_constraints_in_metres(clamped):
    problem = gallery.two_bodies(6, clamped=clamped)
    result = minimize_qp(aslinearoperator(problem.K), problem.q, constraints=problem.constraints)
    [forces], gaps = result.multipliers, problem.C @ result.x - problem.g
    assert result.success
    assert_allclose(np.minimum(forces, gaps), 0, atol=1e-8)
    assert_allclose(
        problem.K @ result.x + problem.q, problem.C.T @ forces, atol=1e-6 * forces.max()
    )


@pytest.mark.parametrize("option", ["near_nullspace", "hierarchy", "preconditioner"])
def test_options_are_given_for_x_alone(option):
    problem = gallery.two_bodies(3)
    value = {
        "near_nullspace": problem.near_nullspace,
        "hierarchy": pyamg.ruge_stuben_solver(problem.K),
        "preconditioner": splu(problem.K.tocsc()),
    }[option]
    given = {"K": problem.K, "q": problem.q, "constraints": problem.constraints}
    result = minimize_qp(**given, options={option: value})
    assert result.success
    assert result.fun == pytest.approx(minimize_qp(**given).fun)


def test_the_arguments_are_kept_and_the_result_pickles():
    K, q, bounds, (C, low, high), x, _ = planted(2)
    K, C = sparse.csr_array(K), sparse.csr_array(C)
    C.data[0] = 0
    rows = LinearConstraint(C, low, high)
    before = pickle.dumps((K.data, q, x, C.data, C.indices, low, high))
    result = minimize_qp(K, q, x, bounds=bounds, constraints=rows)
    assert pickle.dumps((K.data, q, x, C.data, C.indices, low, high)) == before
    assert_array_equal(pickle.loads(pickle.dumps(result)).multipliers, result.multipliers)
    assert "multipliers" in repr(result)


def test_posing_takes_one_copy_of_the_matrix_and_one_of_its_values_in_other_units():
    problem = gallery.two_bodies(6, 3)
    tracemalloc.start()
    rows, options = problem.constraints, {"maxiter": 0}
    minimize_qp(problem.K, problem.q, constraints=rows, method="newton", options=options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.25 * (12 + 8) * problem.K.nnz


@pytest.mark.parametrize("form", ["dense", "csr", "columns"])
@pytest.mark.parametrize("spread", [0, 12])
def test_asymmetry_is_refused_in_any_units(form, spread):
    units = np.logspace(-spread, spread, 3)
    K = units[:, None] * np.array([[2, 1.01, 0], [1, 2, 1], [0, 1, 2]]) * units
    for matrix in K, np.triu(K), np.tril(K):
        with pytest.raises(ValueError, match=r"K is not symmetric.*solve_lcp"):
            minimize_qp(FORMS[form](matrix), units)


def test_one_triangle_is_named():
    with pytest.raises(ValueError, match="only one triangle"):
        minimize_qp([[2, 1], [0, 2]], [1, 1])


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("noise", [1e-15, 1e-7])
def test_assembly_noise_is_not_asymmetry(form, noise):
    K, q, bounds, rows, x, _ = planted(3)
    K = K * (1 + noise * np.random.default_rng(0).uniform(-1, 1, K.shape))
    result = minimize_qp(FORMS[form](K), q, bounds=bounds, constraints=LinearConstraint(*rows))
    assert result.success
    assert_allclose(result.x, x, atol=1e-4)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"K": [[1, np.nan], [0, 1]]}, "K contains NaN"),
        ({"K": np.ones((2, 3))}, "K must be a square"),
        ({"q": [1, 2, 3]}, r"q must have shape \(2,\)"),
        ({"x0": [1, 2, 3]}, r"x0 must have shape \(2,\)"),
        ({"bounds": (1, 0)}, "bounds: lb > ub"),
        ({"options": {"near_nullspace": np.ones(3)}}, r"must have shape \(2, k\)"),
        ({"constraints": LinearConstraint([1, 1, 1])}, r"constraints\.A must have 2 columns"),
        ({"constraints": [LinearConstraint([1, np.nan])]}, r"\[0\]\.A contains NaN at row 0, col"),
        ({"constraints": LinearConstraint([1, 1], np.nan)}, "constraints: lb is NaN"),
        ({"constraints": LinearConstraint([1, 1], INF)}, r"constraints: lb is \+inf"),
        ({"constraints": LinearConstraint(np.eye(2), [0, 2], 1)}, "lb > ub at index 1"),
        ({"constraints": LinearConstraint([1, 1], keep_feasible=True)}, "keep_feasible"),
        ({"constraints": NonlinearConstraint(sum, 0, 1)}, "only linear constraints"),
        ({"constraints": [{"type": "eq", "fun": sum}]}, r"constraints\[0\] must be .* not dict"),
        ({"constraints": Bounds(0, 1)}, "pass it as bounds"),
        ({"constraints": (np.eye(2), 0, 1)}, r"LinearConstraint\(A, lb, ub\)"),
    ],
)
def test_bad_input_is_named(arguments, message):
    valid = {"K": np.eye(2), "q": [1, 1], "constraints": LinearConstraint([1, 1], 0)}
    with pytest.raises((ValueError, TypeError), match=message):
        minimize_qp(**valid | arguments)


def test_public_linear_programs_are_proved_infeasible(shared_data):
    """Netlib lists all of these as infeasible, but for `etamacro`."""
    paths = sorted((shared_data / "lp").glob("*.mat"))
    assert paths
    for path in paths:
        lp = public_programs.read(path)
        rows = LinearConstraint(*public_programs.constraints(lp))
        result = minimize_qp(lp.P, lp.c, bounds=Bounds(lp.x_l, lp.x_u), constraints=rows)
        expected = Status.CONVERGED if path.stem == "etamacro" else Status.INFEASIBLE
        assert result.status == expected, path.stem


def test_with_no_objective_no_limit_has_a_price():
    rows = LinearConstraint([[1], [-3], [-1]], [2, -np.inf, -2], [7, -6, -2])
    result = minimize_qp([[0.0]], [0.0], [0.5], bounds=(-np.inf, 3), constraints=rows)
    assert result.success
    assert_allclose(result.x, [2])
    assert_array_equal(result.multipliers[0], 0)
