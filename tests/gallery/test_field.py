"""The other families, against the laws that they model."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import linalg, sparse
from scipy.optimize import nnls

from ave_sparse import gallery, minimize_ave, solve_lcp
from ave_sparse.gallery._contacts import sphere_contacts

SYMMETRIC = {
    "plate": 1,
    "skinning": 3,
    "crack": 3,
    "fibres": 3,
    "grains": 3,
    "blurred": 8,
    "spectra": 30,
    "classifier": 40,
    "rough_surface": 12,
}


def solved(problem):
    result = solve_lcp(problem.M, problem.q, bounds=problem.bounds)
    assert result.success
    return result


@pytest.mark.parametrize(("name", "size"), SYMMETRIC.items())
def test_a_convex_family_is_semidefinite_and_meets_its_bounds_in_part(name, size):
    problem = getattr(gallery, name)(size)
    M = problem.M @ np.eye(len(problem.q))
    assert_allclose(M, M.T, atol=1e-13 * M.max())
    assert linalg.eigvalsh(M)[0] > -1e-13 * M.max()
    held = solved(problem).active_mask[problem.lb < problem.ub] != 0
    assert held.any()
    assert not held.all()


def test_a_clamped_plate_sags_as_timoshenkos_table_says():
    problem = gallery.plate(4)
    x = sparse.linalg.spsolve(problem.M.tocsc(), -problem.q)
    assert x[np.isfinite(problem.lb)].min() == pytest.approx(-0.00126 * 400, rel=0.03)


def test_a_patch_of_the_half_space_sinks_as_loves_formula_says():
    sinking = 16 * (gallery.rough_surface(16).M @ np.eye(256)[0])
    assert sinking[0] == pytest.approx(4 * np.log(1 + np.sqrt(2)))
    assert sinking[-1] == pytest.approx(1 / np.hypot(15, 15), rel=1e-3)


def test_the_spectrum_is_fitted_as_by_scipy():
    problem = gallery.spectra(20)
    R = linalg.cholesky(problem.M)
    x = nnls(R, linalg.solve(R.T, -problem.q), maxiter=1000)[0]
    assert solved(problem).fun == pytest.approx(x @ problem.q / 2)


def test_the_plume_follows_its_streamlines():
    problem = gallery.plume(5)
    x, y = problem.mesh.points.T
    radius, tracer = np.hypot(x, y + 0.1), solved(problem).x
    assert tracer[abs(radius - 0.6) < 0.05].min() > 0.9
    assert tracer[abs(radius - 0.6) > 0.3].max() < 0.01


def test_hestons_generator_is_exact_on_the_product_of_price_and_variance():
    m, dt = 6, 0.05
    S, v = np.meshgrid(np.linspace(0, 300, 2 * m), np.linspace(0, 1, m), indexing="ij")
    change = (-0.7 * 0.6 * v + 2 * (0.1 - v)) * S
    found = (gallery.heston(m, dt).M @ (S * v).ravel()).reshape(S.shape)
    assert_allclose(found[:-1, :-1], (S * v - dt * change)[:-1, :-1], atol=1e-10)


def test_the_best_heating_is_the_clipped_adjoint():
    temperature, source, adjoint = solved(gallery.heating(8)).x.reshape(3, -1)
    assert_allclose(81 * gallery.dome(8).M @ temperature, source, atol=1e-6)
    assert_allclose(source, np.clip(-adjoint / 1e-5, -30, 30), atol=1e-3)


@settings(max_examples=10)
@given(st.integers(1, 4), st.sampled_from([2, 3]))
def test_the_matrix_free_dome_is_the_dome(m, dim):
    M, operator = gallery.dome(m, dim).M.toarray(), gallery.dome(m, dim, matrix_free=True).M
    assert_allclose(operator @ np.eye(len(M)), M)
    assert_allclose(operator.diagonal(), M.diagonal())
    for j in range(len(M)):
        assert_allclose(np.bincount(*operator.column(j), len(M)), M[:, j])


def test_the_aquifer_loses_only_what_is_pumped():
    problem = gallery.aquifer(12)
    x = minimize_ave(problem.A, problem.b, B=problem.B).x
    grid = np.linspace(-1, 1, 14)[1:-1] ** 2
    water = np.maximum(8 - 10 * np.add.outer(grid, grid), 0).sum()
    assert np.maximum(x, 0).sum() == pytest.approx(0.7 * water, rel=1e-6)


def test_only_an_eccentric_bearing_has_pressure_and_a_cavity():
    assert not gallery.bearing(2, eccentricity=0, dimples=0).b.any()
    problem = gallery.bearing(24, dimples=0)
    x = minimize_ave(problem.A, problem.b, B=problem.B).x.reshape(24, 12)
    assert_allclose(x, x[:, ::-1], atol=1e-6)
    assert (x[:12] > 0).all()
    assert ((x[16:22] > -1) & (x[16:22] < 0)).all()


def test_spheres_touch_their_neighbours_and_the_walls_with_normals_that_point_at_them():
    sites = np.array([[0, 0, 0], [1, 0, 0], [3, 0, 1]])
    walls = np.array([[-1, 0, 0], [0, 0, 1]])
    owners, partners, normals = sphere_contacts(sites, 2.0 * sites, 2.5, walls)
    assert (owners.tolist(), partners.tolist()) == ([0, 2, 0, 1], [1])
    assert_allclose(normals, [[-1, 0, 0], [-1, 0, 0], [0, 0, 1], [0, 0, 1]])
