"""The over-relaxed sweeps of `auto`: by blocks on large matrices, and by points on small ones."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from planting import solve
from reference import assert_solved
from scipy import sparse

from ave_sparse import LCPSolver, gallery, minimize_ave, solve_lcp


def grid(m, diagonal, below=-1.0, above=-1.0):
    line = sparse.diags_array([below, diagonal / 2, above], offsets=[-1, 0, 1], shape=(m, m))
    return sparse.csr_array(sparse.kronsum(line, line))


def planted(A, x, boxed, **arguments):
    """A solve, and the answer that it should have."""
    if not boxed:
        return minimize_ave(A, A @ x - abs(x), **arguments), x
    z = np.maximum(x, 0)
    return solve_lcp(A, z - x - A @ z, **arguments), z


@pytest.mark.parametrize("boxed", [False, True])
@pytest.mark.parametrize("A", [grid(150, 6), grid(150, 6, above=1.0)], ids=["membrane", "skew"])
def test_a_large_matrix_takes_fewer_sweeps_than_the_papers_method(A, boxed):
    x = np.sin(np.arange(A.shape[0]) / 2000)
    (overrelaxed, answer), (plain, _) = (planted(A, x, boxed, method=m) for m in ("auto", "bcd"))
    assert overrelaxed.method == "bcd"
    assert_allclose(overrelaxed.x, answer, atol=1e-6)
    assert overrelaxed.nfev < plain.nfev
    assert len(overrelaxed.history) == overrelaxed.nit + 1 <= 8


@pytest.mark.parametrize("boxed", [False, True])
@pytest.mark.parametrize(("m", "diagonal", "method"), [(150, 6.0, "bcd"), (25, 5.001, "sor")])
def test_over_relaxation_never_raises_the_energy(m, diagonal, method, boxed):
    energies = []

    def note(intermediate_result):
        energies.append(intermediate_result.fun)

    A = grid(m, diagonal - boxed)
    x = np.sin(np.arange(m * m) * 3 / m**2) + 0.1 * np.random.default_rng(0).normal(size=m * m)
    result, answer = planted(A, x, boxed, callback=note)
    assert result.method == method
    assert_allclose(result.x, answer, atol=1e-5)
    assert np.diff(energies).max() <= 1e-12 * abs(energies[-1])


@pytest.mark.parametrize("name", ["dome", "torsion", "membrane_ave", "membrane_lcp"])
def test_a_small_membrane_needs_no_hierarchy(name):
    problem = getattr(gallery, name)(31)
    result = solve(problem)
    assert_solved(problem, result)
    # With the best factor a sweep gains 0.085 digits, and with none a twentieth of that.
    # The error estimate takes up to 30 more.
    assert (result.method, result.nfev < 200) == ("sor", True)


@given(st.integers(0, 99), st.floats(0, 3), st.booleans())
def test_a_small_field_is_solved_in_any_numbering_and_units(seed, digits, boxed):
    rng, n = np.random.default_rng(seed), 21 * 21
    order, unit = rng.permutation(n), sparse.diags_array(10 ** rng.uniform(0, digits / 2, n))
    A = unit @ grid(21, 4)[order][:, order] @ unit + (not boxed) * sparse.eye_array(n)
    result, answer = planted(sparse.csr_array(A), rng.normal(size=n), boxed, tol=1e-11)
    assert result.success
    assert_allclose(result.x, answer, atol=1e-5)


def test_a_string_is_too_long_for_sweeps_and_soon_goes_to_multigrid():
    n = 2000
    M = sparse.diags_array([-1.0, 2, -1], offsets=[-1, 0, 1], shape=(n, n), format="csr")
    solver, t = LCPSolver(M), np.arange(1, n + 1)
    first, second = (solver.solve(np.full(n, -2.0)) for _ in range(2))
    assert_allclose(first.x, t * (n + 1 - t), rtol=1e-6)
    assert first.nfev < 200
    assert "sor" not in second.message


def test_sweeps_that_start_fast_and_turn_slow_are_soon_left():
    A, noise = grid(150, 4), np.random.default_rng(0).normal(size=150**2)
    exact = np.full(150**2, 100.0)
    result = solve_lcp(A, -A @ exact, exact - 0.01 + 10 * noise)
    assert (result.success, result.method) == (True, "multigrid")
    assert result.nfev < 120


@pytest.mark.parametrize("load", [-1.0, 0.0, 1.0])
def test_a_small_membrane_with_no_support_rests_only_on_an_obstacle(load):
    K = grid(25, 4)
    K -= sparse.diags_array(K.sum(axis=1))
    result = solve_lcp(K, np.full(625, load), bounds=(-1.0, None))
    assert result.success == (load >= 0)
    assert load <= 0 or (result.x == -1).all()
