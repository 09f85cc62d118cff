import numpy as np
import pytest
from numpy.testing import assert_allclose
from planting import dominant, plant_lcp
from scipy import sparse

from ave_sparse import gallery, lcp_to_ave, minimize_ave


@pytest.mark.parametrize("huge", [np.inf, 1e20])
@pytest.mark.parametrize("symmetric", [True, False])
def test_the_ave_gives_back_the_planted_solution(symmetric, huge):
    M = dominant(40, symmetric)
    q, bounds, x = plant_lcp(M)
    A, B, b, recover = lcp_to_ave(M, q, bounds=tuple(np.clip(bounds, -huge, huge)))
    assert_allclose(recover(minimize_ave(A, b, B=B).x), x, atol=1e-6)


def test_the_ave_is_as_sparse_as_the_lcp():
    problem = gallery.planted_lcp(gallery.dome(20).M)
    A, B, b, recover = lcp_to_ave(problem.M, problem.q)
    assert sparse.issparse(A)
    assert max(A.nnz, B.nnz) <= problem.M.nnz
    assert_allclose(recover(minimize_ave(A, b, B=B).x), problem.solution, atol=1e-6)
