"""A change of units by powers of two changes neither the status nor the answer."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.optimize import Bounds

from ave_sparse import lsq_linear, solve_mcp

SEEDS, MOST = st.integers(0, 2**32 - 1), 40
POWERS = st.integers(-MOST, MOST).map(lambda k: 2.0**k)


def units(rng, n):
    """Half of the draws take only the extremes."""
    extreme = rng.random() < 0.5
    return 2.0 ** (rng.choice([-MOST, 0, MOST], n) if extreme else rng.integers(-MOST, MOST + 1, n))


def box(rng, n):
    """Each side is infinite or not, and some lower bounds are zero."""
    corner = rng.standard_normal(n) * (rng.random(n) < 0.5)
    open_below, open_above = rng.random((2, n)) < 0.5
    ub = np.where(open_above, np.inf, corner + rng.random(n))
    return np.where(open_below, -np.inf, corner), ub


@settings(max_examples=60)
@given(SEEDS, POWERS, POWERS, st.sampled_from([np.asarray, sparse.csr_array]))
def test_least_squares_in_other_units(seed, rows, load, form):
    rng = np.random.default_rng(seed)
    m, n = rng.integers(1, 12, 2)
    A = rng.standard_normal((m, n)) * (rng.random((m, n)) < rng.choice([0.4, 1]))
    b, (lb, ub), unit = rng.standard_normal(m), box(rng, n), load / units(rng, n)
    unique, weight = np.linalg.matrix_rank(A) == n, rng.choice([1, 1e9])
    A[0], b[0] = weight * A[0], weight * b[0]
    x0 = rng.standard_normal(n) if seed % 2 else None
    plain = lsq_linear(form(A), b, Bounds(lb, ub), x0=x0)
    scaled = lsq_linear(
        form(rows * load * A / unit),
        rows * load * b,
        Bounds(lb * unit, ub * unit),
        x0=None if x0 is None else x0 * unit,
    )
    assert plain.success
    assert scaled.status == plain.status
    if unique:
        assert_allclose(scaled.x / unit, plain.x, rtol=1e-6, atol=1e-6)


@settings(max_examples=100)
@given(SEEDS, st.booleans())
def test_a_nonlinear_problem_in_other_units(seed, exact):
    """It is strongly monotone, so it has one solution."""
    rng = np.random.default_rng(seed)
    n = rng.integers(1, 7)
    G, skew = rng.standard_normal((2, n, n)) * (rng.random((2, n, n)) < rng.choice([0.4, 1]))
    M, q, (lb, ub) = G @ G.T / n + np.eye(n) + skew - skew.T, rng.standard_normal(n), box(rng, n)
    x0 = rng.standard_normal(n) * rng.choice([0, 1, 100], n if seed % 2 else 1)

    def solve(rows, unit):
        def jac(y):
            return rows[:, None] * (M + np.diag(3 * (y / unit) ** 2)) / unit

        return solve_mcp(
            lambda y: rows * (M @ (y / unit) + (y / unit) ** 3 + q),
            x0 * unit,
            jac=jac if exact else None,
            bounds=Bounds(lb * unit, ub * unit),
        )

    plain, scaled = solve(np.ones(n), 1.0), solve(units(rng, n), unit := units(rng, n))
    assert plain.success
    assert scaled.status == plain.status
    assert_allclose(scaled.x / unit, plain.x, rtol=1e-5, atol=1e-5)
