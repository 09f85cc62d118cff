"""Sweeps, and the coarse-to-fine start, where B is a matrix."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from planting import dominant
from reference import ave_by_cases, ave_residual

from ave_sparse import gallery, minimize_ave

seeds = st.integers(0, 2**32)


@given(seeds)
def test_one_block_is_solved_exactly(seed):
    rng = np.random.default_rng(seed)
    A, B, b = rng.standard_normal((2, 2)), rng.standard_normal((2, 2)), rng.standard_normal(2)
    result = minimize_ave(A, b, B=B, method="bcd", options={"maxiter": 1})
    assert result.success == (ave_by_cases(A, B, b) is not None)


@pytest.mark.parametrize("dense", [False, True])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"accelerate": True},
        {"per_block": True},
        {"pairing": "coloured", "workers": 2},
        {"pairing": [[4, 0]]},
    ],
)
def test_sweeps_find_a_planted_solution(options, dense):
    A, B, x = 4 * dominant(41), dominant(41, False, 1) / 3, np.sin(np.arange(41))
    result = minimize_ave(
        A, A @ x + B @ abs(x), B=B.toarray() if dense else B, method="bcd", options=options
    )
    assert_allclose(result.x, x, atol=1e-6)


@pytest.mark.parametrize("shuffled", [False, True])
@pytest.mark.parametrize("m", [60, 180])
def test_a_bearing_takes_few_steps_on_any_grid(m, shuffled):
    problem = gallery.bearing(m)
    n = len(problem.b)
    order = np.random.default_rng(0).permutation(n) if shuffled else np.arange(n)
    A, B, b = problem.A[order][:, order], problem.B[order][:, order], problem.b[order]
    result = minimize_ave(A, b, B=B)
    assert ave_residual(A, b, result.x, B) <= 1e-8
    assert result.nit <= 9
