import numpy as np
import pytest
from numpy.testing import assert_allclose
from planting import dominant, plant_ave
from scipy.optimize import approx_fprime, differential_evolution, minimize

from ave_sparse import AVEObjective, scipy_method

A = dominant(10)
B, X = plant_ave(A)
F = AVEObjective(A, B)


def test_derivatives_match_differences():
    x, p = np.linspace(-1, 1, 10), np.arange(10.0)
    assert F(x) == pytest.approx(x @ (A @ x) - x @ abs(x) - 2 * B @ x)
    assert_allclose(F.jac(x), approx_fprime(x, F), atol=1e-5)
    assert_allclose(F.hessp(x, p), approx_fprime(x, F.jac) @ p, atol=1e-4)


@pytest.mark.parametrize("method", ["Newton-CG", "trust-ncg"])
def test_scipys_minimisers_find_the_solution(method):
    assert_allclose(
        minimize(F, np.ones(10), jac=F.jac, hessp=F.hessp, method=method).x, X, atol=1e-4
    )


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_scipy_can_share_the_objective_among_processes():
    f = AVEObjective([[3, 0], [0, 3]], [2, -4])
    result = differential_evolution(f, [(-5, 5)] * 2, workers=2, updating="deferred", rng=0)
    assert_allclose(result.x, [1, -1], atol=1e-4)


def test_scipy_runs_our_method_with_its_settings():
    seen = []
    result = minimize(
        F,
        np.zeros(10),
        method=scipy_method,
        tol=1e-12,
        callback=seen.append,
        options={"method": "mgsm"},
    )
    assert (result.method, len(seen)) == ("mgsm", result.nit)
    assert_allclose(result.x, X, atol=1e-10)


def test_what_the_method_cannot_honour_is_refused():
    with pytest.raises(TypeError, match="AVEObjective"):
        minimize(np.sum, np.zeros(10), method=scipy_method)
    with pytest.raises(ValueError, match="bounds"):
        minimize(F, np.zeros(10), method=scipy_method, bounds=[(0, 1)] * 10)
