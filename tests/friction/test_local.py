"""`solve_friction`."""

import numpy as np
import pytest
from friction_cases import assert_obeys_the_law, planted_local
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

from ave_sparse import ColumnOperator, Status, gallery, show_options, solve_friction, solve_lcp
from ave_sparse._friction import costs

METHODS = ["auto", "bcd", "active-set", "newton"]
QUICK = settings(max_examples=25, deadline=None, derandomize=True, database=None)
SEEDS, DIMS = st.integers(0, 10**6), st.sampled_from([2, 3])
FORMS = {
    "dense": np.asarray,
    "sparse": sparse.coo_array,
    "operator": aslinearoperator,
    "columns": lambda M: ColumnOperator(M.shape, M.dot, M.diagonal(), lambda j: M[:, j]),
}


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("method", METHODS)
def test_a_planted_solution_is_found(method, form, dim):
    problem, forces, state = planted_local(1, dim=dim)
    result = solve_friction(**problem | {"M": FORMS[form](problem["M"])}, method=method)
    assert_obeys_the_law(problem, result)
    assert np.allclose(result.x, forces, atol=1e-6)
    assert np.array_equal(result.state, state)
    for stage in result.stages:
        assert stage.method in METHODS and show_options(stage.method, disp=False)


@pytest.mark.parametrize("method", METHODS)
def test_a_large_operator_is_never_copied(method, monkeypatch):
    monkeypatch.setattr(costs, "COPIED_UP_TO", 0)
    problem, forces, _ = planted_local(2, count=200)
    result = solve_friction(**problem | {"M": aslinearoperator(problem["M"])}, method=method)
    assert result.success and np.allclose(result.x, forces, atol=1e-5)
    assert result.nfev < len(forces)


@pytest.mark.parametrize(("mu", "left"), [(0, 0.5), (0.2, 0.3), (0.9, 0)])
def test_a_landing_mass_loses_mu_times_its_normal_speed(mu, left):
    result = solve_friction(np.eye(3) / 2, [-1, 0.3, 0.4], mu)
    assert np.allclose(result.gaps, [0, 0.6 * left, 0.8 * left])


@pytest.mark.parametrize("skew", [0, 1e-4])
def test_redundant_contacts_and_a_slight_skew_are_solved(skew):
    """With ten forces to a freedom, about one problem in twenty is missed. Rounding picks which."""
    missed = 0
    for seed in range(72):
        problem, forces, _ = planted_local(seed, dim=2 + seed % 2, rank=3 + seed // 4)
        S = skew * np.triu(problem["M"], 1)
        problem |= {"M": problem["M"] + S - S.T, "q": problem["q"] - (S - S.T) @ forces}
        result = solve_friction(**problem, options={"maxiter": 500})
        missed += not result.success
        if result.success:
            assert_obeys_the_law(problem, result)
    assert missed <= 3


@QUICK
@given(SEEDS, DIMS, st.integers(-200, 200), st.integers(-200, 200))
def test_units_change_no_bit(seed, dim, force, length):
    problem, _, _ = planted_local(seed, dim=dim, rank=10)
    each = 2.0 ** np.random.default_rng(seed).integers(-30, 30, 12).repeat(dim)
    M, q = each[:, None] * problem["M"] * each * 2.0 ** (length - force), problem["q"] * each
    first, second = (
        solve_friction(**problem),
        solve_friction(M, q * 2.0**length, problem["mu"], dim=dim),
    )
    assert (first.status, first.nit, first.residual) == (second.status, second.nit, second.residual)
    assert np.array_equal(first.x * 2.0**force, second.x * each)


def test_without_friction_the_answer_is_that_of_the_lcp():
    problem, _, _ = planted_local(3)
    result = solve_friction(**problem | {"mu": 0})
    normal = solve_lcp(problem["M"][::3, ::3], problem["q"][::3])
    assert np.allclose(result.x.reshape(-1, 3), np.outer(normal.x, [1, 0, 0]), atol=1e-7)


def test_packed_beads_need_newtons_steps():
    problem = gallery.beads(3, 0.4).local()
    result = solve_friction(**problem)
    assert_obeys_the_law(problem, result)
    assert [stage.method for stage in result.stages] == ["bcd", "newton"]


def test_an_earlier_result_needs_one_iteration_at_most():
    problem, _, _ = planted_local(4)
    assert solve_friction(**problem, x0=solve_friction(**problem)).nit <= 1


def test_a_huge_force_that_moves_nothing_hides_no_overlap():
    M = np.kron([[1, -1], [-1, 1]], np.eye(2))
    result = solve_friction(M, [-1, 0, -1, 0], 0.3, [1e17, 0, 1e17, 0], dim=2)
    assert not result.success


def test_a_body_squeezed_between_walls_fails_with_a_finite_point():
    result = solve_friction(np.kron([[1, -1], [-1, 1]], np.eye(2)), [-1, 0, -1, 0], 0.3, dim=2)
    assert not result.success and "no solution" in result.message
    assert np.isfinite(result.x).all() and 0.1 < result.residual <= 1


def test_a_distant_contact_excuses_no_other():
    result = solve_friction(np.eye(4), [1e300, 0, -1e-20, 0], 0.3, dim=2)
    assert result.success and np.allclose(result.x, [0, 0, 1e-20, 0], atol=0)


@pytest.mark.parametrize("q", [[], [1, 5, 0]])
def test_with_nothing_to_resist_there_is_no_force(q):
    result = solve_friction(np.eye(len(q)), q, 0.5, np.ones(len(q)))
    assert result.success and not result.x.any() and not result.state.any()


def test_a_tolerance_below_rounding_stalls():
    result = solve_friction(**planted_local(5)[0], tol=1e-20)
    assert result.status == Status.STALLED and result.residual < 1e-13


def test_limits_and_the_callback_stop_at_the_best_point():
    problem, seen = gallery.beads(3).local(), []

    def watch(intermediate_result):
        seen.append(intermediate_result.state)
        if len(seen) == 2:
            raise StopIteration

    assert solve_friction(**problem, callback=watch).status == Status.CALLBACK
    assert solve_friction(**problem, options={"max_time": 0}).status == Status.TIME_LIMIT
    result = solve_friction(**problem, options={"maxiter": 3})
    assert result.status == Status.ITERATION_LIMIT
    assert result.residual == pytest.approx(result.history.min())


def test_the_callers_arrays_are_left_alone():
    problem = gallery.beads(3).local()
    x0 = np.ones(len(problem["q"]))
    for array in problem["M"].data, problem["M"].indices, problem["q"], x0:
        array.flags.writeable = False
    assert solve_friction(**problem, x0=x0).success


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"mu": -0.1}, ValueError, "mu must not be negative"),
        ({"mu": [0.1, np.nan]}, ValueError, "mu contains NaN at index 1"),
        ({"mu": np.ones(6)}, ValueError, "one for each of the 2 contacts"),
        ({"mu": "high"}, TypeError, "mu must hold real numbers"),
        ({"dim": 4}, ValueError, "dim must be 2 or 3"),
        ({"dim": 2.5}, TypeError, "dim must be the integer"),
        ({"M": np.eye(4), "q": np.ones(4)}, ValueError, "4 rows, which is no multiple of dim=3"),
        ({"q": np.ones(5)}, ValueError, "q must have shape"),
        ({"x0": {"x": np.ones(6)}}, TypeError, "earlier result with x and forces"),
        ({"method": "lemke"}, ValueError, "method must be one of"),
    ],
)
def test_bad_input_is_named(change, error, message):
    with pytest.raises(error, match=message):
        solve_friction(**{"M": np.eye(6), "q": -np.ones(6), "mu": 0.3} | change)
