"""Every method, on every operator form that it takes, over planted solutions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from planting import FORMS, dominant, plant_ave, plant_lcp

from ave_sparse import AVESolver, LCPSolver, minimize_ave, solve_lcp
from ave_sparse._methods import METHODS

SWEEPS = {"auto", "bcd", "mgsm", "newton"}
TAKES = {"sparse": METHODS, "dense": METHODS, "columns": SWEEPS, "products": {"auto", "newton"}}
BCD_OPTIONS = [
    {"pairing": "coloured"},
    {"pairing": [(0, 7), (5, 2), (3, 4)]},
    {"accelerate": True},
    {"accelerate": True, "pairing": "colored"},
    {"per_block": True},
]
GRID = [(method, form, {}) for form in FORMS for method in METHODS if method in TAKES[form]]
GRID += [("bcd", form, o) for form in ("sparse", "dense", "columns") for o in BCD_OPTIONS]


@pytest.mark.parametrize("symmetric", [True, False])
@pytest.mark.parametrize(("method", "form", "options"), GRID, ids=str)
class TestPlanted:
    def test_ave(self, method, form, options, symmetric):
        A = dominant(9 if method == "enumeration" else 75, symmetric)
        b, x = plant_ave(A)
        result = minimize_ave(FORMS[form](A), b, method=method, options=options)
        assert result.success
        assert_allclose(result.x, x, atol=1e-6)

    def test_lcp(self, method, form, options, symmetric):
        M = dominant(9 if method == "enumeration" else 75, symmetric)
        q, (lb, ub), x = plant_lcp(M)
        if method == "mgsm":
            with pytest.raises(ValueError, match="absolute value equations only"):
                solve_lcp(M, q, method=method)
            return
        result = solve_lcp(FORMS[form](M), q, bounds=(lb, ub), method=method, options=options)
        assert result.success
        assert_allclose(result.x, x, atol=1e-6)
        assert ((lb <= result.x) & (result.x <= ub)).all()


@pytest.mark.parametrize("method", METHODS)
class TestEveryMethod:
    @pytest.mark.parametrize("form", ["sparse", "dense"])
    @pytest.mark.parametrize("n", [0, 1, 2, 3])
    def test_tiny_sizes(self, method, n, form):
        A = dominant(n)
        x = np.array([-1.0, 2, 0])[:n]
        result = minimize_ave(FORMS[form](A), A @ x - abs(x), method=method.upper())
        assert result.success
        assert_allclose(result.x, x, atol=1e-7)

    def test_zero_b_is_solved_at_once(self, method):
        result = minimize_ave(dominant(5), np.zeros(5), method=method)
        assert (result.success, result.nit, result.residual) == (True, 0, 0)
        assert_array_equal(result.x, 0)

    @pytest.mark.parametrize("scale", [1e-200, 1e200])
    def test_the_scale_of_b_scales_x(self, method, scale):
        A = dominant(8)
        b, x = plant_ave(A)
        result = minimize_ave(A, b * scale, method=method)
        assert result.success
        assert_allclose(result.x / scale, x, atol=1e-6)
        assert not np.isnan(result.fun)

    @pytest.mark.parametrize("B", [0.7, 0.0, np.linspace(-1, 1, 8), np.diag(np.linspace(-1, 1, 8))])
    @pytest.mark.parametrize("sign", [1, -1])
    def test_scalar_and_diagonal_B_with_either_sign_of_A(self, method, B, sign):
        A, x = sign * dominant(8), np.linspace(-1, 2, 8)
        b = A @ x + (B @ abs(x) if np.ndim(B) == 2 else B * abs(x))
        assert_allclose(minimize_ave(A, b, B=B, method=method).x, x, atol=1e-6)

    def test_an_equation_with_no_solution_ends_quickly(self, method):
        result = minimize_ave([[0.5]], [1], method=method)
        assert not result.success
        assert result.nit < 200
        assert np.isfinite(result.x).all()

    def test_a_solver_serves_many_right_hand_sides(self, method):
        A = dominant(8)
        original, solver = A.copy(), AVESolver(A, method=method)
        A.data[:] = 0
        for seed in range(3):
            b, x = plant_ave(original, seed)
            assert_allclose(solver.solve(b).x, x, atol=1e-6)


@pytest.mark.parametrize("method", sorted(set(METHODS) - {"mgsm"}))
class TestEveryLCPMethod:
    @pytest.mark.parametrize("scale", [1e-200, 1e-21, 1e12, 1e200])
    def test_units_change_no_answer(self, method, scale):
        M = dominant(8)
        q, bounds, x = plant_lcp(M)
        result = solve_lcp(M * scale, q * scale, bounds=bounds, method=method)
        assert result.success
        assert_allclose(result.x, x, atol=1e-6)
        assert_allclose(result.jac / scale, M @ x + q, atol=1e-6)

    @pytest.mark.parametrize("huge", [1e20, 1e300])
    def test_stand_ins_for_infinity_do_no_harm(self, method, huge):
        M = dominant(8)
        q, bounds, x = plant_lcp(M)
        result = solve_lcp(M, q, bounds=tuple(np.clip(bounds, -huge, huge)), method=method)
        assert_allclose(result.x, x, atol=1e-6)

    def test_a_solver_serves_many_bounds(self, method):
        M = dominant(8)
        solver = LCPSolver(M, method=method)
        for seed in range(3):
            q, bounds, x = plant_lcp(M, seed)
            assert_allclose(solver.solve(q, np.ones(8), bounds=bounds).x, x, atol=1e-6)

    def test_an_origin_that_solves_is_preferred_to_a_start_in_tiny_units(self, method):
        result = solve_lcp(1e-21 * np.eye(2), [1e-21, 0], [5, 5], method=method)
        assert_array_equal(result.x, [0, 0])
