import copy
import io
import pickle
from functools import partial

import numpy as np
import pyamg
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from planting import dominant, plant_ave, plant_lcp
from scipy import sparse
from scipy.optimize import OptimizeWarning

from ave_sparse import AVEObjective, AVESolver, ColumnOperator, LCPSolver, Status, gallery

A = dominant(12)
DENSE = A.toarray()
X = plant_ave(A)[1]
FORMS = {
    "sparse": A,
    "dense": DENSE,
    "columns": ColumnOperator(A.shape, DENSE.dot, A.diagonal(), partial(np.take, DENSE, axis=1)),
}
TERMS = {
    "default": (None, -np.eye(12)),
    "number": (0.5, np.eye(12) / 2),
    "vector": (np.linspace(-1, 1, 12), np.diag(np.linspace(-1, 1, 12))),
    "matrix": (A / 20, DENSE / 20),
}


class PublicOnly(pickle.Unpickler):
    def find_class(self, module, name):
        assert not module.startswith(("ave_sparse.", "scipy", "pyamg"))
        return super().find_class(module, name)


def reloaded(thing):
    return PublicOnly(io.BytesIO(pickle.dumps(thing))).load()


@pytest.mark.parametrize("clone", [reloaded, copy.deepcopy, copy.copy])
@pytest.mark.parametrize("form", FORMS)
class TestAClone:
    @pytest.mark.parametrize("term", TERMS)
    def test_of_an_ave_solver_or_objective_has_the_same_equation(self, clone, form, term):
        B, dense = TERMS[term]
        b, solver = A @ X + dense @ abs(X), AVESolver(FORMS[form], B=B)
        solver.solve(b)
        assert_allclose(clone(solver).solve(b).x, X, atol=1e-6)
        f = clone(AVEObjective(FORMS[form], b, B=B))
        assert f(X) == pytest.approx(-b @ X)
        assert_allclose(f.jac(X), 0, atol=1e-12)

    def test_of_an_lcp_solver_keeps_its_method_and_options(self, clone, form):
        q, bounds, x = plant_lcp(A)
        result = clone(LCPSolver(FORMS[form], method="BCD")).solve(q, bounds=bounds)
        assert result.method == "bcd"
        assert_allclose(result.x, x, atol=1e-6)
        idle = clone(LCPSolver(FORMS[form], options={"maxiter": 0}))
        assert idle.solve(q, bounds=bounds).status == Status.ITERATION_LIMIT


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_data_of_extreme_size_keeps_its_units(scale):
    solver = reloaded(AVESolver(scale * A, B=-scale))
    assert_allclose(solver.solve(scale * (A @ X - abs(X))).x, X, atol=1e-6)


def test_a_pickle_holds_the_arguments_as_they_were_and_none_of_the_set_up():
    problem = gallery.membrane_lcp(40)
    M, modes = problem.M.copy(), np.ones(1600)
    for method, options in [
        ("multigrid", {"near_nullspace": modes}),
        ("multigrid", {"hierarchy": pyamg.ruge_stuben_solver(sparse.csr_matrix(problem.M))}),
        ("newton", {"preconditioner": sparse.eye_array(1600), "workers": -1}),
    ]:
        M.data[:], modes[:] = problem.M.data, 1
        solver = LCPSolver(M, method=method, options=options)
        size, expected = len(pickle.dumps(solver)), solver.solve(problem.q).x
        M.data[:] = modes[:] = np.nan
        options.clear()
        assert len(pickle.dumps(solver)) == size
        assert_array_equal(reloaded(solver).solve(problem.q).x, expected)


def test_an_unknown_option_warns_only_once():
    with pytest.warns(OptimizeWarning):
        solver = AVESolver([[3]], options={"colour": lambda: None})
    assert reloaded(solver).solve([2]).x == pytest.approx(1)


def test_a_subclass_keeps_its_attributes():
    class Scalar(AVESolver):
        def __init__(self, a):
            super().__init__([[a]])
            self.a = a

    clone = copy.deepcopy(Scalar(3))
    assert (type(clone), clone.a, clone.solve([2]).x) == (Scalar, 3, pytest.approx(1))


# LCPSolver(csr_array([[2, 1], [1, 2]]), method="lemke"), with lists in place of NumPy's arrays.
FORMAT_1 = (
    b"cave_sparse\nLCPSolver\n)\x81(dVformat\nI1\nsVattributes\n(dsVarguments\n(Vdict\n(d"
    b"VM\n(Vcsr\n(((F2\nF1\nF1\nF2\nl(I0\nI1\nI0\nI1\nl(I0\nI2\nI4\nlt(I2\nI2\nttts"
    b"Vmethod\n(Vobject\nVlemke\ntsVoptions\n(Vdict\n(dtstsb."
)


def test_the_first_format_still_opens():
    result = pickle.loads(FORMAT_1).solve([-4, 1])
    assert result.method == "lemke"
    assert_allclose(result.x, [2, 0])


def test_a_later_format_is_refused_with_the_remedy():
    with pytest.raises(ValueError, match=r"format 99.*upgrade"):
        pickle.loads(FORMAT_1.replace(b"format\nI1", b"format\nI99"))
