"""An operator is fitted in few products."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.linalg import norm
from numpy.testing import assert_allclose
from scipy import optimize
from scipy.sparse.linalg import aslinearoperator

from ave_sparse import Status, lsq_linear
from benchmarks.problems.deblurring import by_lbfgsb, by_ours, products_within
from benchmarks.problems.least_squares import Blur


@settings(max_examples=40)
@given(st.integers(0, 2**32 - 1), st.integers(1, 25), st.integers(1, 25))
def test_the_misfit_is_that_of_bvls(seed, m, n):
    rng = np.random.default_rng(seed)
    A, b, lb = rng.standard_normal((m, n)), 3 * rng.standard_normal(m), rng.standard_normal(n)
    bounds = optimize.Bounds(lb, np.where(rng.random(n) < 0.3, np.inf, lb + rng.random(n)))
    result = lsq_linear(A, b, bounds, method="l-bfgs")
    assert result.success
    assert result.cost <= optimize.lsq_linear(A, b, bounds, "bvls").cost * (1 + 1e-10) + 1e-22


@pytest.mark.parametrize(("width", "stars"), [(1.2, 0.1), (1.6, 0.03)])
def test_deblurring_takes_no_more_products_than_lbfgsb(width, stars):
    blur = Blur(34, width, stars)
    least = optimize.nnls(blur.entries(), blur.image, maxiter=10**5)[1] ** 2 / 2
    ours, theirs = by_ours(blur), by_lbfgsb(blur, 2000)
    assert_allclose(ours[-1][1], least, rtol=1e-12)
    assert products_within(ours, least, 1e-5) <= products_within(theirs, least, 1e-5)


def test_a_solve_that_is_cut_short_reports_its_true_residual():
    blur = Blur(34, 1.2, 0.1)
    result = lsq_linear(aslinearoperator(blur), blur.image, (0, None), max_iter=50)
    assert (result.status, result.nit) == (Status.ITERATION_LIMIT, 50)
    assert result.nfev == blur.products < 130
    assert norm(result.fun - (blur @ result.x - blur.image)) < 1e-13 * norm(blur.image)
