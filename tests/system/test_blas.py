"""BLAS's threads and work space. threadpoolctl's own reading is the witness."""

import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.sparse.linalg import LinearOperator
from threadpoolctl import ThreadpoolController

import ave_sparse as ave

BLAS = ThreadpoolController().select(internal_api=["openblas", "mkl"])
M, q = np.array([[4.0, 1.0], [1.0, 4.0]]), np.array([-1.0, 2.0])


def threads():
    return {library.num_threads for library in BLAS.lib_controllers}


@pytest.fixture
def three_threads():
    with BLAS.limit(limits=3):
        if threads() != {3}:
            pytest.skip("this BLAS's threads cannot be set")
        yield
        assert threads() == {3}


class Spy(LinearOperator):
    """M, which calls a function whenever it is used."""

    def __init__(self, function):
        super().__init__(float, M.shape)
        self.function = function

    def _matvec(self, x):
        self.function()
        return M @ x

    _rmatvec = _matvec

    def diagonal(self):
        self.function()
        return M.diagonal()


def every_method(solver, A):
    solver.update(A)
    derivative = solver.derivative(solver.solve(q))
    return derivative @ q, derivative.T @ q


CALLS = {
    "minimize_ave": lambda A: ave.minimize_ave(A, q, options={"workers": 2}),
    "solve_lcp": lambda A: ave.solve_lcp(A, q),
    "minimize_qp": lambda A: ave.minimize_qp(A, q),
    "lsq_linear": lambda A: ave.lsq_linear(A, q),
    "solve_mcp": lambda A: ave.solve_mcp(lambda x: A @ x + q, [1, 1]),
    "AVESolver": lambda A: every_method(ave.AVESolver(A), A),
    "LCPSolver": lambda A: every_method(ave.LCPSolver(A), A),
    "AVEObjective": lambda A: ((f := ave.AVEObjective(A, q))(q), f.jac(q), f.hessp(q, q)),
}


@pytest.mark.parametrize("solver", CALLS)
def test_blas_has_one_thread_within_a_call(three_threads, solver):
    seen = set()
    CALLS[solver](Spy(lambda: seen.update(threads())))
    assert seen == {1}


@pytest.mark.parametrize("error", [KeyError, KeyboardInterrupt])
def test_an_error_restores_the_setting(three_threads, error):
    def fail():
        raise error

    with pytest.raises(error):
        ave.solve_lcp(Spy(fail), q)


def test_a_callers_function_may_have_its_own_setting_and_solve_under_it(three_threads):
    seen = []

    def callback(x):
        with BLAS.limit(limits=2):
            ave.solve_lcp(Spy(lambda: seen.append(threads())), q)
            assert threads() == {2}
        ave.minimize_ave(M, q)
        seen.append(threads())

    ave.minimize_ave(M, q, callback=callback)
    assert set.union(*seen) == {1}


def test_a_call_keeps_its_limit_when_an_earlier_one_ends(three_threads):
    begun, ended, later = threading.Event(), threading.Event(), []
    seen = set()

    def wait(x):
        begun.set()
        ended.wait(60)
        seen.update(threads())

    def begin_another(x):
        later.append(pool.submit(ave.minimize_ave, M, q, callback=wait))
        begun.wait(60)
        raise StopIteration

    with ThreadPoolExecutor(1) as pool:
        ave.minimize_ave(M, q, callback=begin_another)
        ended.set()
        assert later[0].result().success
    assert seen == {1}


@pytest.mark.skipif(sys.platform != "linux", reason="it forks")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_child_forked_during_another_threads_call_has_the_callers_setting(three_threads):
    begun, forked = threading.Event(), threading.Event()
    with ThreadPoolExecutor(1) as pool:
        pool.submit(ave.minimize_ave, M, q, callback=lambda x: (begun.set(), forked.wait(60)))
        begun.wait(60)
        if not (child := os.fork()):
            os._exit(threads() != {3})
        forked.set()
    assert os.waitpid(child, 0)[1] == 0


@pytest.mark.parametrize("symmetric", [True, False])
def test_a_dense_solve_has_the_same_bits_for_any_threads(three_threads, symmetric):
    rng = np.random.default_rng(0)
    A, b = rng.standard_normal((700, 700)), rng.standard_normal(700)
    A = A @ A.T / 700 + 2 * np.eye(700) if symmetric else A + 60 * np.eye(700)
    with BLAS.limit(limits=1):
        expected = ave.minimize_ave(A, b, method="newton").x
    for workers in (1, 3):
        x = ave.minimize_ave(A, b, method="newton", options={"workers": workers}).x
        assert_array_equal(x, expected)


UNDER_A_LIMIT = """
import mmap, resource, sys
from ave_sparse import gallery, solve_lcp

p = gallery.punch(6)
size = int(open("/proc/self/statm").read().split()[0]) * mmap.PAGESIZE
resource.setrlimit(resource.RLIMIT_AS, (size + int(sys.argv[1]) * 2**20,) * 2)
try:
    solve_lcp(p.M, p.q, bounds=p.bounds, options={"workers": int(sys.argv[2]), "maxiter": 1})
except MemoryError:
    pass
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the limit binds only on Linux")
@pytest.mark.parametrize(("megabytes", "workers"), [(40, 1), (70, 4)])
def test_a_solve_returns_though_ulimit_leaves_no_room_for_a_buffer(megabytes, workers):
    command = [sys.executable, "-c", UNDER_A_LIMIT, str(megabytes), str(workers)]
    subprocess.run(command, check=True, timeout=120)
