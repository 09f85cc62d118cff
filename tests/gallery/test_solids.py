"""The solids, against scikit-fem's assembly and the laws of statics."""

import numpy as np
import pytest
import skfem
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import linalg
from skfem.models.elasticity import lame_parameters, linear_elasticity

from ave_sparse import gallery, solve_lcp

KINDS = {
    (2, "boxes"): (skfem.MeshQuad, skfem.ElementQuad1),
    (2, "simplices"): (skfem.MeshTri, skfem.ElementTriP1),
    (3, "boxes"): (skfem.MeshHex, skfem.ElementHex1),
    (3, "simplices"): (skfem.MeshTet, skfem.ElementTetP1),
}


@pytest.mark.parametrize(("dim", "cells"), KINDS)
@pytest.mark.parametrize(("m", "poisson"), [(1, 0.3), (2, 0.49)])
def test_the_punch_has_the_matrix_of_scikit_fem(dim, cells, m, poisson):
    kind, element = KINDS[dim, cells]
    mesh = kind.init_tensor(*[np.linspace(-1, 1, 2 * m + 1)] * (dim - 1), np.linspace(0, 1, m + 1))
    basis = skfem.Basis(mesh, skfem.ElementVector(element()), intorder=3)
    K = linear_elasticity(*lame_parameters(2e11, poisson)).assemble(basis).toarray()
    nodes = np.lexsort(mesh.p[::-1])
    kept = basis.nodal_dofs[:, nodes[mesh.p[-1, nodes] > 0]].T.ravel()
    problem = gallery.punch(m, dim, poisson, cells)
    assert problem.M.has_canonical_format
    assert_allclose(problem.M.toarray(), K[np.ix_(kept, kept)], atol=1e-13 * K.max())


def test_rigid_motions_strain_no_floating_body():
    block, disc = gallery.resting(40), gallery.groove(2)
    for K, modes in (block.M, block.near_nullspace), (disc.K, disc.near_nullspace):
        assert np.linalg.matrix_rank(modes) == 3
        assert abs(K @ modes).max() < 1e-13 * K.max()


@settings(max_examples=12)
@given(st.integers(1, 5), st.sampled_from([2, 3]), st.booleans())
def test_bodies_that_tilt_together_keep_their_gap(m, dim, mortar):
    problem = gallery.two_bodies(m, dim, mortar=mortar)
    assert_allclose(problem.C @ problem.near_nullspace, 0, atol=1e-11)
    area = problem.C.maximum(0).sum()
    assert area == pytest.approx((1.4 if mortar else 2 * (3 * m // 4 + 1) + 1) ** (dim - 1))


def test_a_moved_clamp_carries_its_body_along():
    problem = gallery.two_bodies(3)
    x = linalg.solve(problem.K.toarray(), -problem.q)
    assert_allclose(problem.C @ x, -0.02)


@pytest.mark.parametrize("dim", [2, 3])
def test_contact_carries_the_load_of_a_floating_body(dim):
    problem = gallery.two_bodies(2, dim, clamped=False)
    lcp = problem.as_lcp()
    result = solve_lcp(lcp.M, lcp.q, bounds=lcp.bounds)
    assert result.x[len(problem.q) :].sum() == pytest.approx(3e8, rel=1e-6)


def test_the_walls_of_the_groove_carry_the_disc():
    problem = gallery.groove(2)
    lcp = problem.as_lcp()
    forces = solve_lcp(lcp.M, lcp.q, bounds=lcp.bounds).x[len(problem.q) :]
    area = 8 * np.sin(np.pi / 8)
    assert forces.sum() * np.cos(0.5) == pytest.approx(5 * area, rel=1e-6)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"m": 0}, "m must be at least 1"),
        ({"dim": 4}, "dim must be 2 or 3"),
        ({"poisson": 0.5}, "poisson must lie strictly between -1 and 0.5"),
        ({"cells": "prisms"}, "cells must be 'boxes' or 'simplices'"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        gallery.punch(**{"m": 2, **arguments})
