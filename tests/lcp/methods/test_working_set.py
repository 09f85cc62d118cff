"""Convex problems in which most variables rest on a bound."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import sparse

from ave_sparse import Status, solve_lcp

N = 600


def overlapping_peaks():
    """A Gram matrix whose condition number is about 1e8."""
    offsets = np.arange(-8, 9)
    A = sparse.diags_array(np.exp(-(offsets**2) / 4), offsets=offsets, shape=(N, N))
    return sparse.csr_array(A.T @ A)


def planted(M, share, seed):
    """q for an x in [0, 1], of which this share is off its bounds."""
    rng = np.random.default_rng(seed)
    side = rng.choice([-1, 0, 1], N, p=[0.8 * (1 - share), share, 0.2 * (1 - share)])
    x = np.where(side, side > 0, rng.uniform(0.1, 0.9, N))
    return -side * rng.uniform(1e-4, 1e-3, N) - M @ x, x


@settings(max_examples=10)
@given(st.integers(0, 2**32 - 1), st.booleans(), st.sampled_from([0.05, 0.2, 0.7]))
def test_the_planted_solution_is_found(seed, dense, share):
    M = overlapping_peaks()
    q, x = planted(M, share, seed)
    M = M.toarray() if dense else M
    result = solve_lcp(M, q, bounds=(0, 1), method="working-set", tol=1e-11)
    assert result.success
    assert_allclose(result.x, x, atol=1e-4)
    assert result.nit <= 8


@pytest.mark.parametrize(("share", "method"), [(0.05, "working-set"), (0.9, "interior-point")])
def test_auto_leaves_it_if_most_variables_are_free(share, method):
    M, rng = overlapping_peaks(), np.random.default_rng(0)
    x = rng.uniform(0.5, 1, N) * (rng.random(N) < share)
    result = solve_lcp(M, 1e-5 * (x == 0) - M @ x)
    assert result.success
    assert result.method == method
    assert_allclose(result.x, x, atol=1e-2)


def test_a_problem_with_no_solution_is_still_proved_so():
    M = sparse.block_diag([overlapping_peaks(), [[1, -1], [-1, 1]]], format="csr")
    assert solve_lcp(M, np.append(np.ones(N), [-1, -1])).status == Status.INFEASIBLE
