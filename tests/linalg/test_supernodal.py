"""The sparse factorisation against dense algebra."""

import numpy as np
import pytest
from hypothesis import given, settings
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.sparse.linalg import splu
from symmetric_matrices import factorised, laplacian, patterns, quasi_definite

from ave_sparse._linalg.resources import Resources
from ave_sparse._linalg.supernodal import Analysis, Floor, NumericFactor, TooWide
from ave_sparse._system.parallel import ONE_THREAD, ThreadPool


@settings(max_examples=300)
@given(patterns())
def test_a_solve_agrees_with_dense_algebra_on_any_pattern(case):
    H = quasi_definite(*case)
    factor, sound = factorised(H, case[1])
    x = case[2].standard_normal(len(H))
    assert sound
    assert_allclose(factor.solve(H @ x), x, atol=1e-10)


@settings(max_examples=100)
@given(patterns())
def test_one_analysis_serves_any_scaling_shift_and_subset(case):
    H, (_, negative, rng) = quasi_definite(*case), case
    n, sign = len(H), np.where(negative, -1.0, 1.0)
    # The diagonal comes as the shift, so some columns are stored empty.
    S = sparse.csr_array(sign[:, None] * (H - np.diag(H.diagonal())))
    factor = NumericFactor(Analysis(S, negative))
    for _ in range(2):
        free = rng.random(n) < 0.7
        scale, x = rng.uniform(0.5, 2, n) * free, rng.standard_normal(n) * free
        shift = np.where(free, scale**2 * H.diagonal(), sign)
        assert factor.compute(S.data, sign * scale, scale, shift, Floor(), Resources())
        assert_allclose(factor.solve(sign * (H @ x)), x, atol=1e-10)


def test_fronts_wider_than_a_tile_are_right():
    rng = np.random.default_rng(0)
    negative = rng.random(2700) < 0.1
    side = np.arange(2700) // 900 - 1  # Two blocks that only the middle one joins.
    H = quasi_definite(np.outer(side, side) >= 0, negative, rng)
    x = rng.standard_normal(2700)
    assert_allclose(factorised(H, negative)[0].solve(H @ x), x, atol=1e-9)


def test_threads_share_large_fronts_and_change_no_bit():
    class Counting(ThreadPool):
        steps = 0

        def map(self, *arguments):
            self.steps += 1
            return super().map(*arguments)

    K, x = laplacian(24, 3), np.random.default_rng(0).standard_normal(24**3)
    with Counting(3) as pool:
        one, three = (factorised(K, pool=t)[0].solve(K @ x) for t in (ONE_THREAD, pool))
    assert pool.steps > 10
    assert_allclose(three, x, atol=1e-11)
    assert one.tobytes() == three.tobytes()


def test_an_entry_stored_on_one_side_only_is_harmless():
    K = laplacian(12, 2).tolil()
    K[3, 100] = K[140, 7] = 1e-18
    assert_allclose(factorised(K)[0].solve(K @ np.ones(144)), 1.0)


@pytest.mark.parametrize(("m", "dim"), [(70, 2), (14, 3)])
def test_the_fill_is_near_that_of_superlus_minimum_degree(m, dim):
    K = laplacian(m, dim)
    theirs = splu(K.tocsc(), "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True}).L.nnz
    # Fronts that were merged for speed store some zeros.
    assert Analysis(K).entries <= 1.7 * theirs


def test_a_full_row_causes_no_fill():
    n = 3000
    arrow = sparse.lil_array(sparse.eye_array(n))
    arrow[0], arrow[:, 0] = 1.0, 1.0
    arrow = arrow.tocsr()
    assert Analysis(arrow).entries <= 3 * n


@pytest.mark.parametrize("n", [30, 100])
def test_dense_rows_share_fronts(n):
    rng = np.random.default_rng(0)
    negative = np.arange(2100) >= n
    pattern = np.zeros((2100, 2100))
    pattern[:n], pattern[:, :n] = 1.0, 1.0
    H = quasi_definite(pattern, negative, rng)
    factor, sound = factorised(H, negative)
    x = rng.standard_normal(len(H))
    assert sound
    assert_allclose(factor.solve(H @ x), x, atol=1e-9)
    assert len(factor.analysis.parent) <= 2000 / 10


def test_the_memory_is_known_before_it_is_taken():
    factor, _ = factorised(laplacian(12, 3))
    lists = 4 * factor.analysis.below.sum()
    taken = factor.values.nbytes + factor.stack.nbytes + lists
    assert taken <= factor.analysis.bytes <= taken + factor.values.nbytes  # Threads may add some.


def test_a_pivot_of_the_wrong_sign_is_reported():
    K = sparse.block_diag([laplacian(6, 2), -sparse.eye_array(3)])
    assert not factorised(K)[1]


def test_the_ordering_gives_up_at_a_front_that_is_too_wide():
    K = laplacian(12, 3)
    with pytest.raises(TooWide):
        Analysis(K, widest=100)


def test_both_the_analysis_and_the_factorisation_can_be_stopped_part_way():
    def stop():
        raise KeyboardInterrupt

    K = laplacian(400, 2)
    with pytest.raises(KeyboardInterrupt):
        Analysis(K, check=stop)
    with pytest.raises(KeyboardInterrupt):
        factorised(K, check=stop)
