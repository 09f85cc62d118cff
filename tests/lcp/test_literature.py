"""The families of the literature on AVEs, and the work that the default call does on them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from planting import plant_ave
from scipy import linalg, sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator, cg, spsolve

from ave_sparse import LCPSolver, gallery, minimize_ave, solve_lcp
from ave_sparse._linalg import superlu


def solved(problem, **keywords):
    result = minimize_ave(problem.A, problem.b, B=problem.B, **keywords)
    assert result.success
    return result


@pytest.mark.parametrize("n", [20, 21])
def test_conditioned_has_the_singular_values_that_it_promises(n):
    values = linalg.svdvals(gallery.conditioned(n, 10.0).A.toarray())
    assert_allclose(values, np.geomspace(30, 3, n))


@pytest.mark.parametrize(
    "problem",
    [gallery.rohn(300), gallery.bai(20), gallery.bai(20, 0.0, False), gallery.conditioned(301)],
)
def test_the_planted_solution_is_found(problem):
    assert_allclose(solved(problem).x, problem.solution, atol=1e-5)


def test_mangasarians_problems_are_solved_even_where_newtons_steps_cycle():
    for seed in range(300):
        problem = gallery.mangasarian(32, seed)
        result = solved(problem)
        assert_allclose(problem.A @ result.x - abs(result.x), problem.b, atol=1e-9)
        assert result.method == "active-set"


@pytest.mark.parametrize("seed", range(3))
def test_a_well_conditioned_sparse_ave_is_not_factorised(seed, monkeypatch):
    monkeypatch.setattr(superlu, "splu", lambda *_, **__: pytest.fail("it was factorised"))
    problem = gallery.conditioned(2000, seed=seed)
    result = solved(problem)
    assert_allclose(result.x, problem.solution, atol=1e-3)
    assert result.nfev < 2500


def test_an_ill_conditioned_sparse_ave_is_factorised_after_all():
    problem = gallery.conditioned(800, 1e6)
    assert_allclose(solved(problem, tol=1e-12).x, problem.solution, atol=1e-3)


@pytest.mark.parametrize(("mass", "most"), [(1.0, 2.2), (-0.5, 3.0)])
def test_a_stencil_takes_few_more_products_than_cg_told_the_signs(mass, most):
    line = sparse.diags_array([-1.0, 2, -1], offsets=[-1, 0, 1], shape=(60, 60))
    A = 400 * sparse.kronsum(line, line, "csr") + mass * sparse.eye_array(3600)
    x = np.sin(np.arange(3600) / 300) + 0.1 * np.random.default_rng(0).standard_normal(3600)
    steps = []
    cg(A - sparse.diags_array(np.sign(x)), A @ x - abs(x), rtol=1e-8, callback=steps.append)
    result = minimize_ave(aslinearoperator(A), A @ x - abs(x))
    assert result.success and result.method == "nonlinear-cg"
    assert_allclose(result.x, x, atol=1e-4)
    assert result.nfev < most * len(steps)


def test_an_indefinite_operator_goes_on_to_newton():
    A = sparse.diags_array(np.tile([3.0, -3.0], 50))
    b, x = plant_ave(A)
    result = minimize_ave(LinearOperator(A.shape, A.dot), b)
    assert result.success and result.method == "newton"
    assert_allclose(result.x, x, atol=1e-7)


@pytest.mark.parametrize("share", [0.9, 0.94, 0.98])
def test_a_surface_that_nearly_all_yields_is_solved_from_its_products(share):
    m, rng = 64, np.random.default_rng(1)
    waves = np.hypot(*np.meshgrid(np.fft.rfftfreq(m), np.fft.fftfreq(m)))
    compliance = np.divide(0.3, waves, out=0 * waves, where=waves > 0)

    def sag(p):
        return np.fft.irfft2(compliance * np.fft.rfft2(p.reshape(m, m))).ravel()

    smooth = sag(sag(rng.standard_normal(m * m)))
    level = (smooth - np.quantile(smooth, 1 - share)) / smooth.std()
    pressure = np.clip(1 + 5 * level, 0, 1)
    height = sag(pressure) + 10 * (1 + 5 * level - pressure)
    M = LinearOperator((m * m + 1,) * 2, lambda z: np.append(sag(z[:-1]) - z[-1], z[:-1].sum()))
    bounds = np.append(0 * level, -np.inf), np.append(0 * level + 1, np.inf)
    result = solve_lcp(M, -np.append(height, pressure.sum()), bounds=bounds)
    assert result.success
    assert_allclose(result.x[:-1], pressure, atol=1e-4)


def test_multigrid_finds_a_narrow_patch_in_which_to_stop():
    def generator(m, drift, spread):
        up, down = np.full(m - 1, spread), np.full(m - 1, spread + drift)
        rates = sparse.diags_array([down, up], offsets=[-1, 1])
        return sparse.diags_array(rates.sum(axis=1)) - rates

    M = sparse.kronsum(generator(20, 0.0, 4.0), generator(500, 50.0, 600.0), "csr")
    M += sparse.kron(generator(500, 50.0, 0.0), sparse.diags_array(np.linspace(0, 1, 20)))
    M += 0.05 * sparse.eye_array(10_000)
    stock, demand = np.indices((500, 20)).reshape(2, -1) / [[499], [19]]
    reward = -10 * (stock - 0.5) ** 2
    waiting = spsolve(M.tocsc(), reward)
    prize = waiting + 0.02 * np.ptp(waiting) * (1 - 40 * np.hypot(stock - 0.9, demand - 0.5) ** 2)
    result = solve_lcp(M, -reward, bounds=(prize, None))
    assert result.success and result.method == "multigrid" and result.nit < 20
    stops = result.active_mask == -1
    policy = sparse.diags_array(1.0 * ~stops) @ M + sparse.diags_array(1.0 * stops)
    value = spsolve(policy.tocsc(), np.where(stops, prize, reward))
    assert (value >= prize - 1e-9).all() and (M @ value >= reward - 1e-6).all()
    assert_allclose(result.x, value, rtol=1e-5)


def test_time_steps_by_sweeps_agree_with_newtons_method():
    """Correlation gives the matrix couplings of both signs, which outweigh its diagonal."""
    second = sparse.diags_array([-1.0, 2, -1], offsets=[-1, 0, 1], shape=(50, 50))
    first = sparse.diags_array([-1.0, 1], offsets=[-1, 1], shape=(50, 50))
    M = sparse.eye_array(2500) + sparse.kronsum(second, second) + 0.3 * sparse.kron(first, first)
    payoff = np.maximum(40.0 - np.indices((50, 50)).sum(axis=0), 0).ravel()
    solver, value = LCPSolver(M), payoff
    for _ in range(30):
        result = solver.solve(-value, value, bounds=(payoff, None))
        exact = solve_lcp(M, -value, bounds=(payoff, None), method="newton")
        assert_allclose(result.x, exact.x, atol=1e-6)
        value = result.x
    assert result.method == "bcd"


@pytest.mark.parametrize(
    ("A", "fault"),
    [
        ([[1.5, 0, 9], [9, 1.5, 0], [0, 9, 1.5]], "symmetric"),
        ([[2, 9, 8], [9, 2, 7], [8, 7, 2]], "positive definite"),
    ],
)
def test_bcd_says_which_part_of_the_papers_condition_fails(A, fault):
    result = minimize_ave(A, [1, -2, 3], method="bcd")
    assert not result.success
    assert f"it is not {fault}." in result.message and "method='newton'" in result.message
    assert minimize_ave(A, [1, -2, 3], method="newton").success


def test_bcd_does_not_blame_a_matrix_that_meets_the_condition():
    problem = gallery.membrane_ave(20)
    result = minimize_ave(problem.A, problem.b, method="bcd", options={"maxiter": 3})
    assert not result.success and "definite" not in result.message
