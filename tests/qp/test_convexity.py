"""A saddle is never a success, and rounding in a convex K is never a saddle."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint
from scipy.sparse.linalg import aslinearoperator

from ave_sparse import Status, gallery, minimize_qp
from ave_sparse._qp.curvature import Curvature


def chain(n, diagonal):
    return sparse.diags_array([-1, diagonal, -1], offsets=[-1, 0, 1], shape=(n, n), dtype=float)


def membrane(m, share):
    """Its least eigenvalue is reduced by this share of itself."""
    least = 8 * np.sin(np.pi / (2 * m + 2)) ** 2
    return sparse.csr_array(sparse.kronsum(chain(m, 2 - share * least), chain(m, 2)))


def with_a_penalty(K):
    return K + sparse.diags_array(np.r_[1e20, np.zeros(K.shape[0] - 1)])


NOT_CONVEX = {
    "concave": -np.eye(2),
    "small units": np.diag([1e4, -1e-4]),
    "tiny units": np.diag([1e12, 1e12, -1e-12]),
    "three at once": 1.6 * np.eye(3) - 0.6,
    "one entry": sparse.diags_array(np.r_[np.ones(999), -1e-3]),
    "one pair": sparse.block_diag([sparse.eye_array(998), [[1, 1.01], [1.01, 1]]]),
    "many modes": chain(1000, 1.2),
    "one mode": chain(400, 2 - 1.2 * (np.pi / 401) ** 2),
    "one slight mode": chain(20_000, 2 - 1.2 * (np.pi / 20_001) ** 2),
    "membrane": membrane(120, 1.3),
    "penalty": with_a_penalty(chain(10, 1.5)),
    "membrane with a penalty": with_a_penalty(membrane(60, 1.3)),
    "products": aslinearoperator(np.diag([1.0, -1.0])),
    "many products": aslinearoperator(membrane(25, 1.3)),
}


@pytest.mark.parametrize("load", ["even", "none", "odd"])
@pytest.mark.parametrize("name", NOT_CONVEX)
def test_a_saddle_is_not_called_a_minimum(name, load):
    """An odd load does no work on the lowest mode."""
    K = NOT_CONVEX[name]
    n = K.shape[0]
    q = {"even": np.ones(n), "none": np.zeros(n), "odd": np.linspace(-1, 1, n)}[load]
    result = minimize_qp(K, q, tol=1e-6)
    assert result.status == Status.BREAKDOWN
    assert not result.success
    assert "stationary point" in result.message


@pytest.mark.parametrize("method", ["auto", "multigrid", "newton", "bcd"])
def test_a_body_that_no_load_reaches_is_checked_too(method):
    K = sparse.block_diag([chain(900, 4), membrane(20, 1.5)], format="csr")
    result = minimize_qp(K, np.r_[np.ones(900), np.zeros(400)], method=method)
    assert result.status == Status.BREAKDOWN


@pytest.mark.parametrize("share", [0.9, 1.1])
@pytest.mark.parametrize("method", ["auto", "multigrid"])
def test_a_membrane_on_a_few_supports_is_judged_by_its_least_eigenvalue(share, method):
    K, lb = membrane(80, share), np.where(np.arange(6400) < 80, -1e9, -np.inf)
    result = minimize_qp(K, np.linspace(-1, 1, 6400), bounds=(lb, None), method=method)
    assert result.success == (share < 1)


@pytest.mark.parametrize("n", [100, 400])
def test_covariances_from_gappy_data_give_no_saddle(n):
    rng = np.random.default_rng(n)
    seen = 1.0 * (rng.random((n // 2, n)) > 0.05)
    returns = seen * rng.standard_normal(seen.shape)
    K, budget = returns.T @ returns / (seen.T @ seen), LinearConstraint(np.ones(n), 1, 1)
    result = minimize_qp(K, np.zeros(n), bounds=(-1, 1), constraints=budget)
    assert not result.success
    assert "not positive semidefinite" in result.message


@pytest.mark.parametrize("copies", [1, 300])
def test_curvature_that_equalities_forbid_does_no_harm(copies):
    K, q = sparse.diags_array(np.tile([1.0, -0.5], copies)), np.tile([1, 0], copies)
    ties = LinearConstraint(sparse.kron(sparse.eye_array(copies), [[1, -1]], "csr"), 0, 0)
    tied = minimize_qp(K, q, constraints=ties)
    fixed = minimize_qp(K, q, bounds=Bounds(*np.tile([[-np.inf, 3], [np.inf, 3]], copies)))
    assert tied.success
    assert fixed.success
    assert_allclose([tied.x, fixed.x], np.tile([[-2, -2], [-1, 3]], copies))


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("n", [40, 400])
def test_a_singular_matrix_is_convex_in_either_precision(n, dtype):
    root = np.random.default_rng(0).standard_normal((n, 5)).astype(dtype)
    assert minimize_qp(root @ root.T, np.zeros(n)).success


@pytest.mark.parametrize("p", [gallery.dome(60), gallery.punch(6)], ids=["multigrid", "condensed"])
def test_a_solve_that_shows_convexity_is_not_checked_again(p, monkeypatch):
    monkeypatch.delattr(Curvature, "is_negative")
    assert minimize_qp(p.M, p.q, bounds=p.bounds).success


@pytest.mark.parametrize("method", ["auto", "bcd", "multigrid", "newton", "interior-point"])
def test_a_local_minimum_gets_one_verdict_from_every_method(method):
    """Bounds hold every variable of the part that curves down, so no step meets that curvature."""
    K = sparse.block_diag([chain(900, 4), [[1, -3], [-3, 1]]], format="csr")
    result = minimize_qp(K, np.r_[-np.ones(900), 1, 1], bounds=(0, None), method=method)
    assert result.status == Status.BREAKDOWN


def test_a_convex_program_with_no_minimum_is_unbounded_and_one_with_no_point_infeasible():
    spring, pull = [[1, -1], [-1, 1]], [0, -1]
    assert minimize_qp(spring, pull, bounds=(0, None)).status == Status.UNBOUNDED
    apart = LinearConstraint([[1, -1], [1, -1]], [1, -np.inf], [np.inf, 0])
    assert minimize_qp(spring, pull, constraints=apart).status == Status.INFEASIBLE
