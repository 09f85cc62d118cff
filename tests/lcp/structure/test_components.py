"""A solid's translations, from its matrix alone."""

import numpy as np
import pytest
import skfem
from scipy import sparse
from skfem.models import laplace
from skfem.models.elasticity import lame_parameters, linear_elasticity

from ave_sparse import gallery
from ave_sparse._kernels import nodes
from ave_sparse._lcp.problem import System
from ave_sparse._lcp.structure import components
from ave_sparse._operators import as_operator

# A wave needs a spot that is three cells from every face.
SIDE = np.linspace(0, 1, 14)
ELEMENTS = {
    "squares": (skfem.MeshQuad().refined(5), skfem.ElementQuad1()),
    "triangles": (skfem.MeshTri.init_circle(4), skfem.ElementTriP1()),
    "quadratic triangles": (skfem.MeshTri.init_circle(3), skfem.ElementTriP2()),
    "tetrahedra": (skfem.MeshTet.init_tensor(SIDE, SIDE, SIDE), skfem.ElementTetP1()),
}


def solid(mesh, element, stored_zeros=True):
    """The matrix, and each unknown's component and place."""
    basis = skfem.Basis(mesh, skfem.ElementVector(element))
    K = linear_elasticity(*lame_parameters(2e11, 0.3)).assemble(basis).tocoo()
    if stored_zeros:
        dofs, size = basis.element_dofs.T, len(basis.element_dofs)
        rows, columns = dofs.repeat(size, axis=1).ravel(), np.tile(dofs, size).ravel()
        K = (np.r_[K.data, 0.0 * rows], (np.r_[K.row, rows], np.r_[K.col, columns]))
    K = sparse.csr_array(K)
    if not stored_zeros:
        K.data[abs(K.data) < 1e-10 * K.max()] = 0
        K.eliminate_zeros()
    return K, np.arange(basis.N) % mesh.dim(), basis.doflocs


def share_right(K, component, kept):
    modes = components.translations(System(as_operator(K[kept][:, kept], "K")))
    truth = np.equal.outer(component[kept], np.arange(component.max() + 1))
    assert modes.shape == truth.shape
    agreement = modes.T @ truth
    assert sorted(agreement.argmax(axis=1)) == list(range(truth.shape[1]))
    return agreement.max(axis=1).sum() / len(kept)


@pytest.mark.parametrize("rollers", [False, True])
@pytest.mark.parametrize("stored_zeros", [True, False])
@pytest.mark.parametrize("numbering", ["by node", "by component", "at random"])
@pytest.mark.parametrize("name", ELEMENTS)
def test_components_are_found_in_any_numbering(monkeypatch, name, numbering, stored_zeros, rollers):
    monkeypatch.setattr(components, "WAVES_FROM", 0)
    K, component, places = solid(*ELEMENTS[name], stored_zeros)
    clamped = places[-1] < places[-1].min() + 0.03
    rolling = rollers & (places[0] < places[0].min() + 0.05) & (component == 0)
    kept = np.flatnonzero(~clamped & ~rolling)
    if numbering == "by component":
        kept = kept[np.argsort(component[kept], kind="stable")]
    elif numbering == "at random":
        kept = np.random.default_rng(0).permutation(kept)
    assert share_right(K, component, kept) >= 0.98


def with_a_full_row(K):
    hub = np.full((K.shape[0], 1), -1e-9 * K.max())
    return sparse.block_array([[K, hub], [hub.T, np.full((1, 1), K.max())]], format="csr")


def test_a_full_row_does_not_carry_a_wave_across_the_body(monkeypatch):
    monkeypatch.setattr(components, "WAVES_FROM", 0)
    K, component, _ = solid(*ELEMENTS["squares"], stored_zeros=False)
    kept = np.random.default_rng(0).permutation(len(component) + 1)
    assert share_right(with_a_full_row(K), np.append(component, -1), kept) >= 0.98


def test_a_full_row_encloses_no_other():
    K = with_a_full_row(gallery.membrane_lcp(30).M)
    pattern = sparse.safely_cast_index_arrays(K, np.int32)[::-1]
    assert not nodes.enclosed(*pattern, nodes.leaders(*pattern)).any()


def test_in_a_hierarchical_basis_only_the_vertices_translate():
    mesh = skfem.MeshTri.init_circle(4)
    K, component, _ = solid(mesh, skfem.ElementTriP2())
    vertices, edges = mesh.nvertices, mesh.nfacets
    # A value at a midpoint is its ends' mean plus the edge's own coefficient.
    resources = sparse.csr_array(
        (np.full(2 * edges, 0.5), (np.tile(np.arange(edges), 2), mesh.facets.ravel()))
    )
    T = sparse.block_array(
        [[sparse.eye_array(vertices), None], [resources, sparse.eye_array(edges)]]
    )
    T = sparse.kron(T, np.eye(2), format="csr")
    K.data = (T.T @ K @ T).toarray()[
        np.repeat(np.arange(len(component)), np.diff(K.indptr)), K.indices
    ]
    modes = components.translations(System(as_operator(K, "K")))
    expected = (
        np.equal.outer(component, [0, 1]) & (np.arange(len(component)) < 2 * vertices)[:, None]
    )
    assert np.mean((modes == expected).all(axis=1)) >= 0.99


@pytest.mark.parametrize(
    "make",
    [
        lambda: gallery.dome(12, 3).M,
        lambda: gallery.skinning(4).M,
        lambda: gallery.fibres(5).M,
        lambda: gallery.blurred(30).M,
        lambda: laplace.assemble(skfem.Basis(skfem.MeshTri().refined(3), skfem.ElementTriP4())),
    ],
)
def test_a_scalar_field_is_no_solid(monkeypatch, make):
    monkeypatch.setattr(components, "WAVES_FROM", 0)
    assert components.translations(System(as_operator(make(), "K"))) is None
