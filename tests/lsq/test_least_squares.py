"""`lsq_linear` reaches the least misfit, and says so only then."""

import pickle
import tracemalloc

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from numpy.linalg import norm
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from ave_sparse import Status, lsq_linear

SEEDS, SIZES = st.integers(0, 2**32 - 1), st.integers(1, 25)
FORMS = st.sampled_from([np.asarray, sparse.csc_array, aslinearoperator])
POSITIVE = (0, np.inf)


def conditioned(rng, m, n, digits):
    U, V = (np.linalg.qr(rng.standard_normal((size, min(m, n))))[0] for size in (m, n))
    return U * np.logspace(0, -digits, min(m, n)) @ V.T


def planted(A, rng, share=0.5):
    """[A; I], and data whose residual makes a chosen x >= 0 optimal."""
    m, n = A.shape
    x = rng.random(n) * (rng.random(n) < share)
    top = rng.standard_normal(m)
    residual = np.concatenate([top, rng.random(n) * (x == 0) - A.T @ top])
    A = sparse.vstack([A, sparse.eye_array(n)], format="csr")
    return A, A @ x - residual, x


@settings(max_examples=120)
@given(SEEDS, SIZES, SIZES, st.sampled_from([1, 6, 12]), st.sampled_from([0, 1e-9, 1]), FORMS)
def test_the_misfit_is_that_of_nnls_in_any_units(seed, m, n, digits, noise, form):
    rng = np.random.default_rng(seed)
    A = conditioned(rng, m, n, digits)
    if seed % 3 == 0:
        A = A[:, rng.integers(n, size=n)]
    b = A @ (rng.random(n) * (rng.random(n) < 0.5)) + noise * rng.standard_normal(m)
    units, y = 2.0 ** rng.integers(-40, 40, n), optimize.nnls(A, b, maxiter=100 * n)[0]
    assume(y.max() < 1e12 * max(norm(b), 1))  # Past that, nnls fits b with rounding error.
    x0 = rng.random(n) * 10.0 ** rng.integers(15) / units if seed % 2 else None
    result = lsq_linear(form(A * units), b, POSITIVE, x0=x0)
    assert result.success
    assert (result.x >= 0).all()
    rounding = 1e-14 * norm(abs(A) @ y) + 1e-12 * norm(b)
    assert norm(A @ (units * result.x) - b) <= norm(A @ y - b) * (1 + 1e-10) + rounding


@settings(max_examples=40)
@given(SEEDS, SIZES, SIZES)
def test_two_sided_bounds_give_the_misfit_of_bvls(seed, m, n):
    rng = np.random.default_rng(seed)
    A, b, lb = rng.standard_normal((m, n)), 3 * rng.standard_normal(m), rng.standard_normal(n)
    bounds = optimize.Bounds(lb, np.where(rng.random(n) < 0.3, np.inf, lb + rng.random(n)))
    result, peer = lsq_linear(A, b, bounds), optimize.lsq_linear(A, b, bounds, method="bvls")
    assert result.success
    assert_array_equal(result.x, np.clip(result.x, bounds.lb, bounds.ub))
    assert result.cost <= peer.cost * (1 + 1e-10) + 1e-22


def test_a_small_gradient_is_not_success():
    A, b = np.array([[1, 1], [0, 1e-11], [0, 0]]), np.array([1, 1e-5, 1e-6])
    start = np.array([1.0, 0.0])
    assert norm(A.T @ (A @ start - b)) < 1e-15
    assert not lsq_linear(A, b, x0=start, options={"maxiter": 0}).success
    assert_allclose(lsq_linear(A, b, x0=start).x, [1 - 1e6, 1e6])


def test_an_outlier_that_nothing_can_fit_does_not_hide_the_rest():
    assert_allclose(lsq_linear([[1, 0], [1, 2], [0, 0]], [1, 5, 1e12]).x, [1, 2])


def weighted(rng, m, n, heavy, weight, share, density=1.0):
    """A planted problem with some heavy rows, each of which carries a force near 1."""
    rows = sparse.random_array((m, n), density=density, rng=rng, data_sampler=rng.standard_normal)
    A, b, x = planted(rows, rng, share)
    weights = np.ones(m + n)
    weights[rng.choice(m, heavy, replace=False)] = weight
    A, residual = sparse.diags_array(weights) @ A, (A @ x - b) / weights
    return A, A @ x - residual, x


@settings(max_examples=150)
@given(SEEDS, st.integers(1, 3), st.integers(4, 14), st.sampled_from([0, 0.2, 1]), FORMS)
def test_heavy_rows_leave_the_light_ones_their_digits(seed, heavy, digits, share, form):
    rng = np.random.default_rng(seed)
    A, b, x = weighted(rng, 9, 6, heavy, 10.0**digits, share, rng.choice([0.4, 1]))
    lb = rng.standard_normal(6)  # Off zero, heavy rows have rounding even at the bounds.
    x0 = lb + x + 1e-5 * rng.standard_normal(6) if seed % 2 else None
    bounds = (lb, np.inf) if share < 1 else None
    result = lsq_linear(form(A.toarray()), b + A @ lb, bounds, x0=x0)
    assert result.success
    assert_allclose(result.x, lb + x, rtol=0, atol=1e-6)


@pytest.mark.parametrize(("weight", "share"), [(1e9, 0.7), (1e12, 1)])
def test_a_large_sparse_matrix_may_have_heavy_rows(weight, share):
    A, b, x = weighted(np.random.default_rng(0), 1000, 800, 5, weight, share, 0.003)
    result = lsq_linear(A, b, POSITIVE)
    assert result.success
    assert_allclose(result.x, x, atol=1e-6)


@pytest.mark.parametrize("weight", [1e9, 1e12, 1e14])
@pytest.mark.parametrize("total", [1, 3])
def test_a_heavy_row_excuses_no_other_whether_or_not_the_bounds_let_it_hold(weight, total):
    A, b = [[1, 0, 0], [0, 1, 0], [0, 0, 1], [weight, weight, 0]], [0.7, 0.5, 0.5, weight * total]
    x = np.array([0.6, 0.4, 0.5] if total == 1 else [1, 1, 0.5])
    x0 = x + np.array([0, 0, 1e-6])
    assert not lsq_linear(A, b, (0, 1), x0=x0, options={"maxiter": 0}).success
    assert_allclose(lsq_linear(A, b, (0, 1), x0=x0).x, x, rtol=1e-8)


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("n", [6, 40])
@pytest.mark.parametrize(
    ("weight", "targets", "attainable"),
    [
        (1e4, [1, -1], True),
        (1e8, [1, -1], False),
        (1e12, [1, -1], False),
        (1e13, [0], True),
        (1e18, [0, 0], False),
        (1e30, [0], False),
    ],
)
def test_light_rows_that_are_lost_beside_heavy_ones_are_no_success(
    form, n, weight, targets, attainable
):
    """The heavy rows ask for values of one sum of variables. Their mean is the planted value."""
    rng = np.random.default_rng(n)
    A, b, x = planted(sparse.random_array((n, n), density=3 / n, rng=rng), rng)
    row = rng.standard_normal(n) * (np.arange(n) < 6)
    A = np.vstack([A.toarray(), *[weight * row] * len(targets)])
    result = lsq_linear(form(A), np.append(b, weight * (row @ x + np.array(targets))), POSITIVE)
    assert result.success or (not attainable and result.status == Status.STALLED)
    assert not result.success or np.allclose(result.x, x, rtol=0, atol=1e-4)


@pytest.mark.parametrize("weight", [1e15, 1e30])
def test_a_row_of_one_variable_may_have_any_weight(weight):
    rng = np.random.default_rng(0)
    A, b, x = planted(sparse.random_array((20, 20), density=0.2, rng=rng), rng)
    A = sparse.vstack([A, weight * sparse.eye_array(4, 20)])
    result = lsq_linear(A, np.append(b, weight * x[:4]), POSITIVE)
    assert result.success
    assert_allclose(result.x, x, atol=1e-8)


@pytest.mark.parametrize("weight", [1e6, 1e9, 1e16])
def test_a_heavy_fit_does_not_excuse_a_poor_start_in_an_independent_one(weight):
    rng = np.random.default_rng(0)
    A, b, x = planted(sparse.random_array((50, 50), density=0.06, rng=rng), rng)
    both = sparse.block_diag([A, weight * A])
    result = lsq_linear(both, np.append(b, weight * b), POSITIVE, x0=np.append(2 * x, x))
    assert result.success
    assert_allclose(result.x, np.append(x, x), atol=1e-4)


@pytest.mark.parametrize("huge", [1e20, 1e300])
@pytest.mark.parametrize("lb", [0, -np.inf])
def test_a_huge_bound_acts_as_none(huge, lb):
    rng = np.random.default_rng(0)
    A, b, _ = planted(sparse.random_array((1500, 300), density=0.15, rng=rng), rng)
    result, plain = lsq_linear(A, b, (max(lb, -huge), huge)), lsq_linear(A, b, (lb, np.inf))
    assert result.success
    assert (result.method, result.nit) == (plain.method, plain.nit)
    assert_allclose(result.x, plain.x, atol=1e-9)


def test_single_precision_data_is_solved_in_double():
    rng = np.random.default_rng(0)
    A, b = conditioned(rng, 30, 12, 6).astype("f4"), rng.standard_normal(30).astype("f4")
    x = np.linalg.lstsq(A.astype(float), b.astype(float), rcond=1e-14)[0]
    assert_allclose(lsq_linear(A, b).x, x, rtol=1e-6)


@pytest.mark.parametrize("form", [sparse.csr_array, aslinearoperator])
@pytest.mark.parametrize(("density", "share"), [(0.003, 0.7), (0.03, 0.1)])
def test_a_large_planted_solution_is_found(form, density, share):
    rng = np.random.default_rng(0)
    A, b, x = planted(sparse.random_array((1500, 1200), density=density, rng=rng), rng, share)
    result = lsq_linear(form(A), b, POSITIVE)
    assert result.success
    assert_allclose(result.x, x, atol=1e-6)
    assert lsq_linear(form(A), b, POSITIVE, x0=x).nit == 0


def test_a_full_row_does_not_fill_memory():
    n, rng = 8000, np.random.default_rng(0)
    steps = sparse.diags_array([3.0, -3], offsets=[0, 1], shape=(n - 1, n))
    A, b, x = planted(sparse.vstack([steps, np.ones((1, n))]), rng)
    tracemalloc.start()
    result = lsq_linear(A, b, POSITIVE)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.success
    assert_allclose(result.x, x, atol=1e-7)
    assert peak < n * n / 2


def test_a_large_sparse_matrix_may_be_too_ill_conditioned_to_square():
    n, rng = 3000, np.random.default_rng(0)
    # The third differences of a vector that is zero beyond its ends. Squared, cond is 1e18.
    A = sparse.diags_array([1.0, -3, 3, -1], offsets=[0, -1, -2, -3], shape=(n + 3, n))
    b = rng.standard_normal(n + 3)
    # The residual is the part of b that is a quadratic.
    quadratics = np.linalg.qr(np.vander(np.linspace(-1, 1, n + 3), 3))[0]
    result = lsq_linear(A, b)
    assert result.success
    assert_allclose(norm(result.fun), norm(b @ quadratics), rtol=1e-7)


def test_narrow_peaks_in_a_dense_matrix_give_the_misfit_of_nnls():
    rng = np.random.default_rng(0)
    A = np.exp(-(np.subtract.outer(np.arange(600) / 2, np.arange(300)) ** 2))
    b = rng.standard_normal(600)
    assert_allclose(norm(lsq_linear(A, b, POSITIVE).fun), optimize.nnls(A, b)[1], rtol=1e-13)


def test_many_more_columns_than_rows_fit_exactly():
    rng = np.random.default_rng(0)
    A = rng.random((10, 1500))
    b = A @ rng.random(1500)
    result = lsq_linear(A, b, (0, 1))
    assert result.success
    assert norm(result.fun) < 1e-13 * norm(b)


@pytest.mark.parametrize("method", ["auto", "bcd", "newton", "interior-point", "lemke"])
def test_the_result_has_scipys_fields(method):
    A, b = np.array([[2.0, 0, 0], [0, 1e9, 0], [0, 0, 1], [0, 0, 1]]), np.array([-2, 3e9, 0, 1])
    given_A = A.copy()
    result = pickle.loads(pickle.dumps(lsq_linear(A, b, (0, 1), method=method)))
    assert_allclose(result.x, [0, 1, 0.5])
    assert_allclose(result.fun, [2, -2e9, 0.5, -0.5])
    assert_allclose(result.jac, [4, -2e18, 0], atol=1e-6)
    assert_allclose([result.cost, result.optimality], [2e18, 0], atol=1e-6)
    assert_array_equal(result.active_mask, [-1, 1, 0])
    assert_array_equal(A, given_A)


@pytest.mark.parametrize("shape", [(0, 0), (0, 3), (3, 0), (3, 2)])
@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array, aslinearoperator])
def test_a_matrix_of_nothing_leaves_b(shape, form):
    result = lsq_linear(form(np.zeros(shape)), np.ones(shape[0]), (1, 2))
    assert result.success
    assert result.cost == shape[0] / 2
    assert_array_equal(result.x, np.ones(shape[1]))


@pytest.mark.parametrize(("a", "b"), [(1e-200, 1), (1e200, 1), (1e-300, 1e-300), (1e150, 1e150)])
def test_extreme_scales_neither_overflow_nor_underflow(a, b):
    result = lsq_linear(a * np.array([[1, 0], [1, 1], [0, 1]]), b * np.array([1, 3, -9]), POSITIVE)
    assert_allclose(result.x, [2 * b / a, 0])


def test_limits_and_callbacks_end_a_solve():
    rng, seen = np.random.default_rng(0), []
    A, b = conditioned(rng, 200, 150, 4), rng.standard_normal(200)

    def stop(intermediate_result):
        assert_allclose(intermediate_result.fun, A @ intermediate_result.x - b)
        raise StopIteration

    assert lsq_linear(A, b, POSITIVE, callback=stop).status == Status.CALLBACK
    assert lsq_linear(A, b, POSITIVE, options={"max_time": 0}).status == Status.TIME_LIMIT
    result = lsq_linear(A, b, POSITIVE, callback=seen.append, options={"maxiter": 3})
    assert (result.status, result.nit, len(seen)) == (Status.ITERATION_LIMIT, 3, 3)


def operator(**products):
    return LinearOperator((3, 2), lambda x: np.ones((3, 2)) @ x, dtype=float, **products)


@pytest.mark.parametrize(
    ("changes", "kind", "words"),
    [
        ({"A": np.ones(3)}, ValueError, "A must be a matrix"),
        ({"A": [[1, 2], [3, np.nan], [5, 6]]}, ValueError, "A contains NaN at row 1, column 1"),
        ({"A": 1j * np.ones((3, 2))}, TypeError, "A is complex"),
        ({"A": operator()}, TypeError, "no rmatvec"),
        ({"A": operator(rmatvec=lambda r: r[:2])}, ValueError, "not the transpose"),
        ({"b": np.ones(2)}, ValueError, r"b must have shape \(3,\)"),
        ({"x0": np.ones(3)}, ValueError, r"x0 must have shape \(2,\)"),
        ({"bounds": (1, 0)}, ValueError, "lb > ub"),
        ({"method": "dogbox"}, ValueError, "method must be one of"),
    ],
)
def test_bad_input_is_named(changes, kind, words):
    with pytest.raises(kind, match=words):
        lsq_linear(**({"A": np.ones((3, 2)), "b": np.ones(3)} | changes))
