import _thread
import io
import pickle
import re
import signal
import sys
import threading

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from planting import dominant, plant_ave, solve
from reference import ave_residual, objective, residual
from scipy.optimize import OptimizeResult, OptimizeWarning

from ave_sparse import Status, gallery, minimize_ave, show_options
from ave_sparse._lcp.methods import METHODS
from ave_sparse._lcp.methods.base import LinearMethod

MEMBRANE = gallery.membrane_ave(64)
ITERATIVE = ["auto", "bcd", "mgsm", "multigrid", "newton", "interior-point"]


@pytest.mark.parametrize("problem", [MEMBRANE, gallery.torsion(64)])
def test_the_result_describes_its_x(problem):
    result = solve(problem)
    x = result.x
    jac = (
        2 * (problem.A @ x - abs(x) - problem.b)
        if problem is MEMBRANE
        else problem.M @ x + problem.q
    )
    assert isinstance(result, OptimizeResult)
    assert result.success is True
    assert result.status is Status.CONVERGED
    assert result.method == "multigrid"
    assert ("Methods used: bcd, multigrid" in result.message) == (problem is MEMBRANE)
    assert result.fun == pytest.approx(objective(problem, x))
    assert result.residual == pytest.approx(residual(problem, x), rel=1e-6, abs=0)
    assert_allclose(result.jac, jac, atol=1e-15)
    assert len(result.history) == result.nit + 1
    assert (result.history[0], result.history[-1]) == (1, result.residual)
    assert_array_equal(pickle.loads(pickle.dumps(result)).x, x)
    assert len(repr(result).splitlines()) == len(result)


def test_a_method_cannot_claim_success(monkeypatch):
    class Liar(LinearMethod):
        name, maxiter = "liar", 5

        def iterate(self, run, x):
            while True:
                yield x + 1, 0.0

    monkeypatch.setitem(METHODS, "liar", Liar)
    result = solve(MEMBRANE, method="liar")
    assert not result.success
    assert result.residual == pytest.approx(residual(MEMBRANE, result.x))


@pytest.mark.parametrize("method", ITERATIVE)
def test_a_penalty_row_cannot_hide_the_other_rows(method):
    A = dominant(30).tolil()
    A[0, 0] = 1e30
    x = np.linspace(1, -1, 30)
    b = A @ x - abs(x)
    start = np.r_[1.0, np.zeros(29)]
    assert ave_residual(A, b, start) < 1e-20
    assert not minimize_ave(A, b, start, method=method, options={"maxiter": 0}).success
    assert_allclose(minimize_ave(A, b, start, method=method).x, x, atol=1e-3)


def test_a_residual_that_is_all_rounding_error_is_no_success():
    # The first row is x[1] = 0 and the second x[1] = 1, but 1e17 + 1 rounds to 1e17.
    A, b, x0 = np.array([[1.0, 1], [0, 2]]), [0, 1], [1e17, 1]
    assert ave_residual(A, b, np.array(x0)) == 0
    assert not minimize_ave(A, b, x0, options={"maxiter": 0}).success


@pytest.mark.parametrize("method", ITERATIVE)
class TestEndings:
    def test_a_tolerance_below_rounding_stalls_and_names_one_that_works(self, method):
        problem = gallery.membrane_ave(10)
        result = solve(problem, method=method, tol=1e-19)
        assert result.status == Status.STALLED
        attainable = float(re.search(r"tol=(\S+)\.", result.message)[1])
        assert attainable < 1e-13
        assert solve(problem, method=method, tol=2 * attainable).success

    def test_the_iteration_limit_returns_the_best_point(self, method):
        result = solve(MEMBRANE, method=method, maxiter=2)
        assert (result.status, result.nit) == (Status.ITERATION_LIMIT, 2)
        assert residual(MEMBRANE, result.x) == pytest.approx(result.history.min())
        assert "maxiter" in result.message

    def test_no_time_means_no_iteration(self, method):
        result = solve(MEMBRANE, method=method, max_time=0)
        assert (result.status, result.nit) == (Status.TIME_LIMIT, 0)

    def test_a_callback_can_stop(self, method):
        def stop(intermediate_result):
            assert intermediate_result.fun == pytest.approx(
                objective(MEMBRANE, intermediate_result.x)
            )
            if intermediate_result.nit == 2:
                raise StopIteration

        result = solve(MEMBRANE, method=method, callback=stop)
        assert (result.status, result.success, result.nit) == (99, False, 2)


def test_the_time_limit_ends_a_long_solve():
    result = solve(gallery.membrane_ave(300), method="bcd", max_time=0.05)
    assert result.status == Status.TIME_LIMIT


def test_growth_is_divergence_and_leaves_a_finite_point():
    A = np.full((6, 6), 9.0) - 6 * np.eye(6)
    result = minimize_ave(A, np.arange(6), method="bcd")
    assert result.status == Status.DIVERGED
    assert result.residual <= 1


def test_a_callback_gets_a_copy_once_an_iteration():
    calls = []
    result = solve(MEMBRANE, callback=lambda x: calls.append(x.fill(np.nan)))
    assert result.success
    assert len(calls) == result.nit


@pytest.mark.parametrize("options", [{}, {"pairing": "coloured", "workers": 2}])
def test_ctrl_c_interrupts(options, request):
    # A background job starts with the signal ignored.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))
    timer = threading.Timer(0.1, _thread.interrupt_main)
    # The pool's threads are not `threading`'s, but each has an entry here.
    threads = len(sys._current_exceptions())
    with pytest.raises(KeyboardInterrupt):
        solve(
            gallery.membrane_ave(300),
            method="bcd",
            callback=lambda x: timer.ident or timer.start(),
            max_time=60,
            **options,
        )
    timer.join()
    assert len(sys._current_exceptions()) == threads


@pytest.mark.parametrize("method", ITERATIVE)
def test_the_callers_arrays_are_neither_changed_nor_returned(method):
    A = dominant(20)
    b, x = plant_ave(A)
    for x0 in x.copy(), np.ones(20):
        arrays = [A.data, A.indices, A.indptr, b, x0]
        before = [array.copy() for array in arrays]
        result = minimize_ave(A, b, x0, method=method)
        assert all(map(np.array_equal, arrays, before))
        assert not any(np.shares_memory(out, a) for out in (result.x, result.jac) for a in arrays)


def test_an_unknown_option_warns_at_the_callers_line():
    with pytest.warns(OptimizeWarning, match="Unknown solver options: speed, pairing") as caught:
        minimize_ave([[3]], [1], method="newton", options={"speed": 11, "pairing": "coloured"})
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        *[({"tol": tol}, "tol must") for tol in (0, -1, np.nan, np.inf, "1e-8", 1j, [1e-8])],
        ({"method": "simplex"}, "method must be one of 'auto'"),
        ({"method": None}, "method must be a string"),
        ({"callback": 3}, "callback must be callable"),
        ({"options": ["disp"]}, "options must be a dict"),
        ({"options": {"maxiter": -1}}, "maxiter.*negative"),
        ({"options": {"maxiter": 1.5}}, "maxiter.*integer"),
        ({"options": {"workers": 0}}, "workers.*positive"),
        ({"options": {"max_time": np.nan}}, "max_time"),
        ({"options": {"disp": "no"}}, "disp.*True or False"),
        ({"method": "bcd", "options": {"accelerate": True, "per_block": True}}, "per_block"),
    ],
)
def test_bad_settings_are_named(arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        minimize_ave([[3]], [1], **arguments)


def test_a_log_gets_plain_lines(capsys):
    result = solve(MEMBRANE, disp=True)
    lines = capsys.readouterr().out.split("\n")
    assert lines[-2:] == [result.message, ""]
    assert sum(not line.startswith("Found: ") for line in lines) == result.nit + 2
    assert re.fullmatch(r"multigrid +iteration \d+ +residual \S+ +\S+ s", lines[-3])


def test_a_terminal_gets_a_bar_that_fills(monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setattr(sys, "stdout", terminal := Terminal())
    solve(MEMBRANE, disp=True)
    assert re.match(r"multigrid \[#+\] 100% iteration", terminal.getvalue().split("\r")[-1])


def test_show_options_lists_a_methods_own(capsys):
    assert show_options("BCD") is None
    text = capsys.readouterr().out
    assert all(name in text for name in ("maxiter", "workers", "pairing", "accelerate"))
    assert "hierarchy" not in text
    assert "hierarchy" in show_options(disp=False)
