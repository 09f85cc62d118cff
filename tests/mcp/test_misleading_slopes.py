"""Problems whose Jacobian vanishes, explodes or falls at the start, or is not that of `fun`."""

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize, sparse

from ave_sparse import solve_mcp
from benchmarks.problems.degenerate import dead_core, glacier, mains, seepage

SEEDS, FREE = st.integers(0, 2**32 - 1), (None, None)


def solved(case, force=1.0, unit=1.0):
    """From zero, with `fun` and x in other units."""
    result = solve_mcp(
        lambda y: force * case.fun(unit * y),
        np.zeros(len(case.lb)),
        jac=lambda y: force * unit * case.jac(unit * y),
        bounds=(case.lb / unit, None),
    )
    assert result.success
    return unit * result.x, result.njev


@settings(max_examples=12)
@given(SEEDS, st.integers(10, 150), st.sampled_from([1, -1]))
@example(0, 200, 1)
@example(0, 1000, 1)
def test_a_network_of_pipes_is_solved_from_rest(seed, junctions, sign):
    case = mains(junctions, seed, sign)
    x, jacobians = solved(case)
    assert case.error(x) < 1e-6
    assert jacobians <= 30


@pytest.mark.parametrize("make", [seepage, dead_core, glacier])
@pytest.mark.parametrize(("cells", "force", "unit"), [(9, 1, 1), (17, 1e-6, 1e5), (17, 1e7, 1e-4)])
def test_a_front_advances_from_nothing_in_any_units(make, cells, force, unit):
    case = make(cells)
    assert case.error(solved(case, force, unit)[0]) < 1e-6


def test_the_step_of_a_dry_node_is_not_taken_for_rounding_error():
    case = seepage(40)
    x, jacobians = solved(case)
    assert case.error(x) < 1e-6
    assert jacobians <= 40


def test_seepage_is_an_obstacle_problem_in_the_square_of_the_height():
    case = seepage(12)
    load, K = -case.fun(np.zeros(144)), case.jac(np.full(144, 0.5)).toarray()
    L = np.linalg.cholesky(K)
    squares = optimize.nnls(L.T, np.linalg.solve(L, load))[0]
    assert_allclose(solved(case)[0] ** 2, squares, atol=1e-7 * squares.max())


@settings(max_examples=25)
@given(st.floats(1, 60), st.integers(-9, 9), st.booleans())
def test_an_exponential_is_solved_from_its_bound(digits, power, exact):
    rate, level = 10.0**power, 10.0 ** (digits if exact else digits / 3)
    jac = (lambda x: rate * np.exp(rate * x)) if exact else None
    result = solve_mcp(lambda x: np.exp(rate * x) - level, [0], jac=jac)
    assert result.success
    assert_allclose(rate * result.x, np.log(level), rtol=1e-7)


@pytest.mark.parametrize("form", [np.diag, sparse.diags_array])
@pytest.mark.parametrize("slip", [-1, 1e9])
def test_a_wrong_jacobian_is_named_with_its_row(form, slip):
    calls = []

    def jac(x):
        calls.append(x)
        return form(3 * x**2 * [1, slip, 1])

    result = solve_mcp(lambda x: x**3 - 8, [3, 3, 3], jac=jac, bounds=FREE, options={"maxiter": 8})
    assert not result.success
    assert result.message.endswith("jac, which disagrees with differences of fun in row 1.")
    assert result.njev == len(calls)


@pytest.mark.parametrize(
    ("fun", "jac", "bounds"),
    [
        (lambda x: x * x + 1, lambda x: 2 * x, FREE),
        (lambda x: abs(x - 1) + 1, lambda x: np.sign(x - 1), FREE),
        (lambda x: -np.sqrt(x) - 1, lambda x: -0.5 / np.sqrt(np.maximum(x, 1e-300)), None),
        (lambda x: np.sin(1e7 * x) + 2, lambda x: 1e7 * np.cos(1e7 * x), FREE),
        (lambda x: np.arctan(x) + 1e20, lambda x: 1 / (1 + x * x), FREE),
        (lambda x: np.float32(x * x + 1e4), lambda x: 2 * x, FREE),
    ],
)
def test_a_failed_search_blames_neither_a_true_jacobian_nor_the_problem(fun, jac, bounds):
    result = solve_mcp(fun, [3], jac=jac, bounds=bounds, options={"maxiter": 100})
    assert not result.success
    assert "jac" not in result.message
    assert "no solution" not in result.message
