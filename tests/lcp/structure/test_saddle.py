"""The saddle-point form and the equilibration, in any numbering and units."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

from ave_sparse._lcp.problem.lcp import lcp_system
from ave_sparse._lcp.structure.equilibration import equilibration
from ave_sparse._lcp.structure.saddle import saddle_form
from ave_sparse._operators import as_operator

forms = st.sampled_from([np.array, sparse.csr_array])
seeds = st.integers(0, 2**32)


def system_of(M, form=sparse.csr_array):
    return lcp_system(as_operator(form(M), "M"))


def shuffled_saddle(rng, n=20, k=6):
    G = rng.standard_normal((n, n)) * (rng.random((n, n)) < 0.1) + np.eye(n)
    C = rng.standard_normal((k, n)) * (rng.random((k, n)) < 0.2) + np.eye(k, n)
    order = rng.permutation(n + k)
    M = np.block([[G @ G.T, -C.T], [C, np.zeros((k, k))]])
    return M[np.ix_(order, order)], order >= n


@given(seeds, forms)
def test_constraints_are_found_in_any_numbering_and_units(seed, form):
    rng = np.random.default_rng(seed)
    M, constraints = shuffled_saddle(rng)
    rows, columns = 10.0 ** rng.uniform(-8, 8, (2, len(M)))
    system = system_of(rows[:, None] * M * columns, form)
    assert_array_equal(saddle_form(system).multipliers, constraints)
    left, right = equilibration(system)
    H = (np.where(constraints, -left, left) * rows)[:, None] * M * (columns * right)
    assert_allclose(H, H.T, atol=1e-9)
    assert_allclose(abs(H).max(axis=1), 1.0, rtol=0.5)
    left, right = equilibration(system_of(M, form))
    assert_allclose(abs(H), abs(left[:, None] * M * right), atol=1e-8)


@given(seeds, forms)
def test_one_entry_out_of_step_is_noticed(seed, form):
    rng = np.random.default_rng(seed)
    M = np.ones((8, 8)) * (rng.random((8, 8)) < 0.5) + np.eye(8, k=1) + np.eye(8, k=2)
    M = 1.0 * (M + M.T > 0) + 9 * np.eye(8)
    assert saddle_form(system_of(M, form)) is not None
    i, j = rng.choice(8, 2, replace=False)
    M[i, j] += 1e-3
    assert saddle_form(system_of(M, form)) is None


def test_constraints_in_metres_are_not_lost_beside_a_stiffness_in_pascals():
    M = np.array([[4e12, -1e12, -1.0], [-1e12, 4e12, 0.0], [1.0, 0.0, 0.0]])
    assert_array_equal(saddle_form(system_of(M)).multipliers, [False, False, True])


@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
def test_dirichlet_rows_do_not_hide_symmetry(form):
    M = 4 * np.eye(6) - 1.0
    M[[0, 4]] = np.eye(6)[[0, 4]]
    assert_array_equal(np.flatnonzero(saddle_form(system_of(M, form)).pinned), [0, 4])


@given(seeds, forms)
def test_any_matrix_is_balanced(seed, form):
    rng = np.random.default_rng(seed)
    M = rng.standard_normal((15, 15)) * (rng.random((15, 15)) < 0.3) + np.eye(15)[::-1]
    M *= np.outer(*10.0 ** rng.uniform(-12, 12, (2, 15)))
    left, right = equilibration(system_of(M, form))
    H = abs(left[:, None] * M * right)
    assert_allclose([H.max(axis=0), H.max(axis=1)], 1.0, rtol=0.5)
