"""Obstacle problems as finite element users really assemble them."""

import numpy as np
import skfem
from scipy import sparse
from skfem.helpers import dot, grad

from ave_sparse import gallery


def obstacle_problem(mesh, element, flux=lambda u, x: grad(u), dirichlet="eliminate"):
    """A loaded membrane over a bump on the unit square or cube, with boundary values 0.1 x."""
    basis = skfem.Basis(mesh, element)
    K = skfem.BilinearForm(lambda u, v, w: dot(flux(u, w.x), grad(v))).assemble(basis)
    load = skfem.LinearForm(lambda v, w: -4 * v).assemble(basis)
    lb = 0.2 - 2 * ((basis.doflocs - 0.5) ** 2).sum(axis=0)
    ub = np.full(basis.N, np.inf)
    edge, values = basis.get_dofs().all(), 0.1 * basis.doflocs[0]
    if dirichlet == "eliminate":
        K, load, _, inside = skfem.condense(K, load, x=values, D=edge)
        lb, ub = lb[inside], ub[inside]
    elif dirichlet == "identity":
        K, load = skfem.enforce(K, load, x=values, D=edge)
    elif dirichlet == "bounds":
        lb[edge] = ub[edge] = values[edge]
    else:
        penalty = np.zeros(basis.N)
        penalty[edge] = dirichlet
        K, load = K + sparse.diags_array(penalty), load + penalty * values
    return gallery.LCP(sparse.csr_array(K), -load, lb, ub)


def triangles(m, grading=1.0):
    t = np.linspace(-1, 1, m + 1)
    points = 0.5 + 0.5 * np.sign(t) * abs(t) ** grading
    return skfem.MeshTri.init_tensor(points, points)


def quadrilaterals(m):
    return skfem.MeshQuad.init_tensor(*[np.linspace(0, 1, m + 1)] * 2)


def tetrahedra(m):
    mesh = skfem.MeshTet.init_tensor(*[np.linspace(0, 1, m + 1)] * 3)
    shake = np.random.default_rng(0).uniform(-0.2 / m, 0.2 / m, mesh.p.shape)
    shake[:, mesh.boundary_nodes()] = 0
    return skfem.MeshTet(mesh.p + shake, mesh.t)


def checkerboard(u, x):
    return np.where((np.floor(4 * x[0]) + np.floor(4 * x[1])) % 2 == 0, 1e4, 1.0) * grad(u)


def anisotropic(angle):
    along = np.array([np.cos(angle), np.sin(angle)])
    tensor = 1e-3 * np.eye(2) + np.outer(along, along)
    return lambda u, x: np.einsum("ij,j...->i...", tensor, grad(u))


P1 = skfem.ElementTriP1()

# Each takes the number of unknowns along a side, roughly.
CASES = {
    "graded": lambda m: obstacle_problem(triangles(m, 2.5), P1),
    "refined": lambda m: obstacle_problem(skfem.MeshTri().refined(round(np.log2(m))), P1),
    "jumping": lambda m: obstacle_problem(triangles(m), P1, checkerboard),
    "anisotropic": lambda m: obstacle_problem(triangles(m), P1, anisotropic(0)),
    "rotated": lambda m: obstacle_problem(
        quadrilaterals(m), skfem.ElementQuad1(), anisotropic(0.5)
    ),
    "quadratic": lambda m: obstacle_problem(triangles(m // 2), skfem.ElementTriP2()),
    "cubic": lambda m: obstacle_problem(triangles(m // 3), skfem.ElementTriP3()),
    "biquadratic": lambda m: obstacle_problem(quadrilaterals(m // 2), skfem.ElementQuad2()),
    "tetrahedra": lambda m: obstacle_problem(tetrahedra(round(m ** (2 / 3))), skfem.ElementTetP1()),
    "quadratic tetrahedra": lambda m: obstacle_problem(
        tetrahedra(round(m ** (2 / 3) / 2)), skfem.ElementTetP2()
    ),
    "identity rows": lambda m: obstacle_problem(triangles(m), P1, dirichlet="identity"),
    "fixed by bounds": lambda m: obstacle_problem(triangles(m), P1, dirichlet="bounds"),
    "penalty 1e8": lambda m: obstacle_problem(triangles(m), P1, dirichlet=1e8),
    "penalty 1e30": lambda m: obstacle_problem(triangles(m), P1, dirichlet=1e30),
}
