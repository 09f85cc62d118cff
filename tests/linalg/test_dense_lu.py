import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import lu_factor, lu_solve

from ave_sparse._kernels.dense_lu import factorise
from ave_sparse._system.parallel import ThreadPool


def factors(A, workers=1, check=bool):
    lu, pivots = A.copy(), np.empty(len(A), np.intc)
    with ThreadPool(workers) as pool:
        return (lu.T, pivots) if factorise(lu, pivots, check, pool) else None


def random(n):
    return np.random.default_rng(n).standard_normal((n, n))


@pytest.mark.parametrize("n", [1, 7, 383, 384, 901])
def test_the_factors_are_lapacks(n):
    for ours, theirs in zip(factors(random(n)), lu_factor(random(n).T), strict=True):
        assert_allclose(ours, theirs, atol=1e-9)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_threads_change_no_bit(dtype):
    A = random(901).astype(dtype)
    alone, shared = factors(A), factors(A, workers=3)
    assert_array_equal(alone[0], shared[0])
    x = lu_solve(shared, A[0])
    assert abs(x @ A - A[0]).max() < 1e4 * np.finfo(dtype).eps


@pytest.mark.parametrize("row", [0, 300, 599])
def test_a_zero_pivot_is_reported(row):
    A = random(600)
    A[row] = 0
    assert factors(A) is None


def test_a_check_can_end_it():
    def check():
        raise TimeoutError

    with pytest.raises(TimeoutError):
        factors(random(1400), workers=2, check=check)
