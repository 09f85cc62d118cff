"""No start, and no choice of units, makes a wrong point pass as a nonlinear solution."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from ave_sparse import solve_mcp

FREE = (None, None)
ROOTLESS = {
    "pole": (lambda x: 1 / (x - 1), lambda x: -((x - 1) ** -2), 1 + 1e-10),
    "wave": (lambda x: np.sin(x) + 2, np.cos, 1e10),
    "wave lost in rounding": (lambda x: np.sin(x) + 2, np.cos, 1e17),
    "parabola": (lambda x: x * x + 1e-12, lambda x: 2 * x, 1e9),
    "underflow": (lambda x: -np.exp(-x), lambda x: np.exp(-x), 630),
    "bell": (lambda x: np.exp(-x * x), lambda x: -2 * x * np.exp(-x * x), 0.01),
    "jump": (lambda x: x + np.where(x > 1, 1, -3), np.ones_like, 3),
    "wrong Jacobian": (np.ones_like, lambda x: 1e20, 3),
}


@pytest.mark.parametrize("name", ROOTLESS)
@pytest.mark.parametrize("exact", [False, True])
def test_a_function_with_no_root_is_never_solved(name, exact):
    fun, jac, x0 = ROOTLESS[name]
    result = solve_mcp(fun, [x0], jac=jac if exact else None, bounds=FREE, options={"maxiter": 150})
    assert not result.success


@settings(max_examples=40)
@given(st.integers(0, 2**32 - 1), st.integers(0, 8), st.integers(3, 30))
def test_a_floating_chain_is_not_solved_far_away(seed, units, far):
    """Far away, the springs' terms dwarf the one force that fixes the chain's place."""
    K = np.array([[1, -1, 0, 0], [-1, 2, -1, 0], [0, -1, 1, 0], [0, 0, 0, 0]])
    rows, columns = 10 ** np.random.default_rng(seed).uniform(-units, units, (2, 4))

    def fun(y):
        x = columns * y
        return rows * (K @ x + np.append(np.arctan(x[:3]) - 1, x[3] - 1e6))

    def jac(y):
        return rows[:, None] * (K + np.diag([*1 / (1 + (columns * y)[:3] ** 2), 1])) * columns

    start = np.array([10.0**far] * 3 + [1e6]) / columns
    assert not solve_mcp(fun, start, jac=jac, bounds=FREE, options={"maxiter": 0}).success
    result = solve_mcp(fun, start, jac=jac, bounds=FREE, options={"maxiter": 60})
    if result.success:
        assert_allclose(columns * result.x, [np.tan(1)] * 3 + [1e6], rtol=1e-4)


@pytest.mark.parametrize("far", [1e4, 1e6, 1e8, 1e11, 1e14])
@pytest.mark.parametrize("tol", [1e-3, 1e-8])
def test_the_error_of_differences_is_not_taken_for_a_load(far, tol):
    """Nothing holds the two ends of this spring against their net force."""

    def fun(x):
        stretch = x[0] - x[1]
        return (stretch + stretch**3) * np.array([1, -1]) - [2, -1]

    assert not solve_mcp(fun, [far + 0.5, far], tol=tol, options={"maxiter": 10}).success


@given(st.integers(-15, 15), st.integers(-15, 15))
@settings(max_examples=40)
def test_a_wrong_equation_cannot_hide_behind_a_large_one(row, column):
    def fun(y):
        return [y[0] ** 2 - 4, 10.0**row * ((10.0**column * y[1]) ** 2 - y[0])]

    for error, solved in [(0, True), (1e-5, False)]:
        x0 = [2, (2**0.5 + error) / 10.0**column]
        assert solve_mcp(fun, x0, options={"maxiter": 0}).success == solved


def test_a_wrong_equation_cannot_hide_in_a_group_with_a_large_load():
    def fun(x):
        return [x[0] + x[1] - 1e10, x[1] ** 2 / 4 - 1]

    assert not solve_mcp(fun, [1e10 - 3, 3], options={"maxiter": 0}).success
    assert_allclose(solve_mcp(fun, [1e10 - 3, 3]).x[1], 2, rtol=1e-6)
