"""Ctrl-C at moments spread over a solve."""

import itertools
import sys

import numpy as np
import pytest
from reference import assert_solved
from scipy import sparse
from threadpoolctl import ThreadpoolController

from ave_sparse import LCPSolver, gallery, minimize_ave
from ave_sparse._lcp.methods.multigrid import bounded as multigrid

# Python reports and drops an interrupt that falls in the closing of a generator.
pytestmark = pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")


def interrupted(call, moment):
    """Whether `call` lasted until this many functions had begun or returned."""
    events = itertools.count(1)

    def hook(frame, event, argument):
        # Python looks for signals after a call of C, such as a lock's `__exit__`, and not before.
        if event != "c_call" and next(events) == moment:
            raise KeyboardInterrupt

    try:
        sys.setprofile(hook)
        call()
        sys.setprofile(None)
    except KeyboardInterrupt:
        return True
    return next(events) > moment


@pytest.mark.parametrize(
    ("problem", "method", "stride"),
    [(gallery.punch(5), "newton", 97), (gallery.dome(260), "multigrid", 997)],
)
def test_no_thread_is_left_and_the_solver_still_serves(problem, method, stride):
    solver = LCPSolver(problem.M, method=method, options={"workers": 3})
    threads = len(sys._current_exceptions())
    for moment in itertools.count(1, stride):
        if not interrupted(lambda: solver.solve(problem.q, bounds=problem.bounds), moment):
            break
        assert len(sys._current_exceptions()) == threads
    assert moment > 5 * stride
    assert_solved(problem, solver.solve(problem.q, bounds=problem.bounds))


@pytest.mark.parametrize("before", [True, False])
def test_a_solver_serves_after_ctrl_c_while_it_replaces_its_levels(monkeypatch, before):
    problem, build = gallery.dome(40), multigrid.build_hierarchy
    jumps = sparse.diags_array(10 ** np.random.default_rng(0).uniform(-0.4, 0.4, len(problem.q)))
    solver = LCPSolver(jumps @ problem.M @ jumps, method="multigrid")
    solver.update(problem.M)

    def interrupt(*args):
        before or build(*args)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(multigrid, "build_hierarchy", interrupt)
        patch.setattr(multigrid.Coarsening, "has_degraded", lambda *_: True)
        with pytest.raises(KeyboardInterrupt):
            solver.solve(problem.q, bounds=problem.bounds)
    assert_solved(problem, solver.solve(problem.q, bounds=problem.bounds))


@pytest.mark.skipif(np.__version__ < "2", reason="NumPy 1 keeps this state out of our reach")
def test_numpys_and_blass_settings_are_as_they_were():
    blas = ThreadpoolController().select(user_api="blas")
    with blas.limit(limits=2):
        before = np.geterr(), blas.info()
        for moment in itertools.count(1):
            if not interrupted(lambda: minimize_ave([[4, 1], [1, 4]], [1, 2]), moment):
                break
            assert (np.geterr(), blas.info()) == before
