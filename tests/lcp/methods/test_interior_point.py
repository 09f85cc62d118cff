"""Convex problems that are singular, degenerate or badly scaled."""

import csv

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import io, sparse
from scipy.optimize import LinearConstraint, linprog, nnls

from ave_sparse import Status, minimize_qp, solve_lcp


def conditions(P, G):
    return sparse.block_array([[sparse.csr_array(P), -G.T], [G, None]], format="csr")


def planted_program(rng):
    """The conditions of a degenerate QP or LP with redundant constraints, and one solution."""
    n, k = rng.integers(5, 120), rng.integers(2, 80)
    root = sparse.random_array((rng.integers(0, 2) * n // 3 + 1, n), density=0.1, rng=rng)
    G = sparse.random_array((k, n), density=0.15, rng=rng, data_sampler=rng.standard_normal)
    G = sparse.csr_array(G)[rng.integers(0, k, k + 3)]
    M, size = conditions(root.T @ root, G), n + k + 3
    lb = np.r_[rng.choice([-np.inf, -1, 0], n), rng.choice([-np.inf, 0, 0], k + 3)]
    ub = np.r_[rng.choice([np.inf, np.inf, 2, 1e3], n), np.full(k + 3, np.inf)]
    x = np.clip(2 * rng.standard_normal(size), lb, ub)
    w = rng.random(size) * (rng.random(size) < 0.7) * (1.0 * (x == lb) - (x == ub))
    return M, w - M @ x, lb, ub, x, n


@pytest.mark.parametrize("method", ["auto", "interior-point"])
@pytest.mark.parametrize(
    ("seed", "decades"),
    # The last three have unbounded solutions, along which the path drifts unless it is held back.
    [*((seed, 3 * (seed % 2)) for seed in range(70)), (7518, 3), (1455, 3), (3716, 0)],
)
def test_a_degenerate_program_is_solved_in_any_numbering_and_units(seed, decades, method):
    rng = np.random.default_rng(seed)
    M, q, lb, ub, planted, n = planted_program(rng)
    order, unit = rng.permutation(len(q)), 10.0 ** rng.uniform(-decades, decades, len(q))
    T = sparse.csr_array(sparse.diags_array(unit))[:, order]
    bounds = ((lb / unit)[order], (ub / unit)[order])
    result = solve_lcp(T.T @ M @ T, T.T @ q, bounds=bounds, method=method)
    assert result.success, result.message

    def objective(x):
        return x[:n] @ (M[:n, :n] @ x[:n]) / 2 + q[:n] @ x[:n]

    assert objective(T @ result.x) == pytest.approx(objective(planted), rel=1e-5, abs=1e-5)
    pushed = abs(result.jac) > 1e-5 * unit[order]
    assert ((result.x == bounds[0]) | (result.x == bounds[1]))[pushed].all()


@pytest.mark.parametrize("seed", range(5))
def test_a_limit_that_rounding_has_left_of_a_zero_costs_no_further_steps(seed):
    """The first constraint holds three unknowns at zero, or just misses that."""
    rng = np.random.default_rng(seed)
    G = rng.uniform(0, 1, (60, 150)) * (rng.random((60, 150)) < 0.1)
    G[0] = np.arange(150) < 3
    x = rng.uniform(1, 2, 150) * (G[0] == 0)
    G *= 10.0 ** rng.uniform(-3, 3, (60, 1))
    c, limits = rng.uniform(1, 2, 150), G @ x
    M, lb = (
        conditions(np.zeros((150, 150)), sparse.csr_array(G)),
        np.repeat([0, -np.inf], [150, 60]),
    )
    clean = solve_lcp(M, np.append(c, -limits), bounds=(lb, np.inf))
    optimum = linprog(c, A_eq=G, b_eq=limits).fun
    limits[0] = -1e-16 * G[0, 0]
    result = solve_lcp(M, np.append(c, -limits), bounds=(lb, np.inf))
    assert result.success
    assert c @ result.x[:150] == pytest.approx(optimum)
    assert result.nit <= clean.nit + 2


def test_a_transport_problem_has_the_cost_that_highs_finds():
    rng = np.random.default_rng(0)
    demand, cost = rng.integers(1, 5, 30) * 1.0, rng.integers(1, 6, 20 * 30) * 1.0
    eye = sparse.eye_array
    rows = [sparse.kron(-eye(20), np.ones((1, 30))), sparse.kron(np.ones((1, 20)), eye(30))]
    G, h = sparse.vstack(rows), np.r_[np.full(20, -demand.sum() / 20), demand]
    result = solve_lcp(conditions((600, 600), G), np.r_[cost, -h])
    assert cost @ result.x[:600] == pytest.approx(linprog(cost, -G, -h).fun)
    assert result.nit <= 20


@pytest.mark.parametrize("width", [1.0, 1e3, 1e6])
def test_a_matrix_of_rank_three_with_wide_bounds(width):
    rng = np.random.default_rng(0)
    points = rng.standard_normal((150, 3))
    y, both = np.tanh(points[:, 0]) + 0.3 * rng.standard_normal(150), np.vstack([points, -points])
    M = conditions(both @ both.T, sparse.csr_array(np.repeat([[1.0, -1.0]], 150, axis=1)))
    bounds = np.r_[np.zeros(300), -np.inf], np.r_[np.full(300, width), np.inf]
    assert solve_lcp(M, np.r_[0.1 - y, 0.1 + y, 0], bounds=bounds).success


def test_the_answer_has_the_zeros_that_nnls_finds():
    rng = np.random.default_rng(0)
    A = np.exp(-((np.subtract.outer(np.arange(400) / 2, np.arange(200)) / 3) ** 2))
    b = A @ (rng.random(200) * (rng.random(200) < 0.3)) + 1e-3 * rng.standard_normal(400)
    x, expected = solve_lcp(A.T @ A, -A.T @ b, method="interior-point").x, nnls(A, b)[0]
    assert_allclose(x, expected, atol=1e-3)
    assert np.mean((x == 0) != (expected == 0)) <= 0.02


def test_a_gram_matrix_in_single_precision_ends_soon_with_a_usable_answer():
    rng = np.random.default_rng(1)
    A, b = rng.standard_normal((80, 300), np.float32), rng.standard_normal(80, np.float32)
    result = solve_lcp(A.T @ A, -A.T @ b)
    assert result.status == Status.STALLED
    assert "barely indefinite" in result.message
    assert result.nit < 100
    assert np.linalg.norm(A @ result.x - b) <= nnls(A, b)[1] + 1e-4 * np.linalg.norm(b)


def test_doubt_of_a_solution_needs_evidence():
    M, q, lb, ub, *_ = planted_program(np.random.default_rng(3))
    for method in ("bcd", "multigrid", "newton", "interior-point", "auto"):
        result = solve_lcp(
            M, q, bounds=(lb, ub), method=method, tol=1e-30, options={"maxiter": 300}
        )
        assert "no solution" not in result.message
    contradictory = conditions(np.eye(2), sparse.csr_array([[1.0, 1], [-1, -1]]))
    result = solve_lcp(contradictory, [0, 0, -2, 1], method="interior-point")
    assert result.status == Status.DIVERGED
    assert "grow without bound" in result.message
    assert "may be no solution" in result.message


def test_the_public_quadratic_programs_reach_their_optima(shared_data):
    with open(shared_data / "qp" / "OPTIMA.tsv", encoding="utf-8") as table:
        optima = {
            row["name"]: float(row["optimum"]) for row in csv.DictReader(table, delimiter="\t")
        }
    for name, optimum in optima.items():
        data = io.loadmat(shared_data / "qp" / f"{name}.mat", spmatrix=False)
        P, A, G = (sparse.csr_array(data[key], dtype=float) for key in "PAG")
        c, b, low, high, lb, ub = (
            data[key].ravel().astype(float) for key in ("c", "b", "h_l", "h_u", "x_l", "x_u")
        )
        above, below = np.isfinite(low), np.isfinite(high)
        rows, h = sparse.vstack([A, G[above], -G[below]]), np.r_[b, low[above], -high[below]]
        lb = np.r_[lb, np.where(np.arange(len(h)) < len(b), -np.inf, 0)]
        result = solve_lcp(conditions(P, rows), np.r_[c, -h], bounds=(lb, np.r_[ub, h + np.inf]))
        x = result.x[: len(c)]
        assert result.success, name
        assert x @ (P @ x) / 2 + c @ x == pytest.approx(optimum, rel=1e-5, abs=1e-5), name


@pytest.mark.parametrize("seed", range(3))
def test_a_start_near_the_solution_saves_steps(seed):
    rng = np.random.default_rng(seed)
    A = np.exp(-(np.subtract.outer(np.arange(600) / 2, np.arange(300)) ** 2) / 4)
    b = A @ (rng.random(300) * (rng.random(300) < 0.3)) + 0.01 * rng.standard_normal(600)
    M, q = A.T @ A, -A.T @ b
    nearby = solve_lcp(M, q + 1e-4 * rng.standard_normal(300)).x
    cold, warm = (solve_lcp(M, q, x0, method="interior-point") for x0 in (None, nearby))
    assert warm.success
    assert_allclose(warm.x, nnls(A, b)[0], atol=1e-4)
    assert warm.nit <= 0.7 * cold.nit


@pytest.mark.parametrize("seed", range(4))
def test_a_solution_a_million_times_larger_than_the_data_is_reached(seed):
    """Five columns of the basis all but cancel, and every feasible point lies far along them."""
    rng, m, far = np.random.default_rng(seed), 150, 1e6
    A = sparse.random_array((m, 2 * m), density=0.03, rng=rng, data_sampler=rng.standard_normal)
    A = A.toarray() + 2 * np.eye(m, 2 * m)
    A[:, 0] = A[:, 0] / far - A[:, 1:5].sum(axis=1)
    A[:, m:] *= -np.sign(np.linalg.solve(A[:, :m], A[:, m:])[0])
    x = np.append(rng.uniform(0.5, 2, m), np.zeros(m))
    x[:5] += far
    c = A.T @ rng.standard_normal(m) + (x == 0) * rng.uniform(0.1, 1, 2 * m)
    rows = LinearConstraint(sparse.csr_array(A), A @ x, A @ x)
    result = minimize_qp(sparse.csr_array((2 * m, 2 * m)), c, bounds=(0, np.inf), constraints=rows)
    assert result.success
    assert_allclose(result.x, x, rtol=1e-4, atol=1e-4)
